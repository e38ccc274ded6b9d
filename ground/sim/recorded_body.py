"""A [vehicle] in someone else's simulator, which hands in true attitudes too."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi
from fsw.link.dictionary import Packet
from fsw.link.packets import Actuators, Contact
from ground.astro.burn import Burn
from ground.astro.orbit import G0, Array, lvlh_axes
from ground.astro.rotations import rotated
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.handed_in import PlantError, Readings, checked_numbers, checked_packets
from ground.sim.hardware.sensor_packets import VEHICLE_SENSORS
from ground.sim.ports import Ports
from ground.sim.recorded_chaser import RecordedChaser, Rotations
from ground.sim.track import between
from ground.sim.vehicle_log import FIRST_ON_TIME, RECORD, WHOLE_SECOND_MS, VehicleLog

__all__: list[str] = []

# A quaternion that was rounded on its way is this near to unit length.
_UNIT_SHARE = 1e-3
_PACKETS = VEHICLE_SENSORS | {"actuators": Actuators}


class RecordedBody(RecordedChaser):
    log: VehicleLog
    fault_names = "valve_efficiency and stuck_valves"

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.vehicle is not None
        self.log = VehicleLog(scenario)
        self._burns: list[Burn] = []
        super().__init__(scenario, lambda: self._burns, self.log.size)
        self._ports = Ports(scenario, scenario.vehicle.centre_of_mass_m)
        self._thrusts_n = np.array([thruster.thrust_n for thruster in scenario.thrusters])
        self._forces_n = np.array([thruster.unit_direction for thruster in scenario.thrusters])
        self._forces_n *= self._thrusts_n[:, None]
        self._mass_kg = scenario.chaser.mass_kg or 1.0
        self._wheels = (0.0, 0.0, 0.0)
        self._begun = self._obeyed_id = 0
        self._last: Any = None  # the hm_body_record of the second before

    def packets(self, time_s: int, readings: Readings) -> list[Packet]:
        """With Contact added, and Actuators if there are no wheels."""
        log, packets = self.log, checked_packets(readings, time_s, _PACKETS)
        self._account_for_pulses(time_s)
        echoes = [packet for packet in packets if isinstance(packet, Actuators)]
        for echo in echoes:
            self._wheels = echo.wheel_x, echo.wheel_y, echo.wheel_z
            log.peak_wheel_momentum = max(log.peak_wheel_momentum, *map(abs, self._wheels))
        if not (echoes or log.has_wheels):
            packets.append(Actuators(float(time_s), self._obeyed_id, 0.0, 0.0, 0.0))
        if log.contact:
            packets.append(Contact(float(time_s)))
        return packets

    def record(self, time_s: int, states: list[float], rotations: Rotations) -> None:
        when = f"at t = {time_s:,} s"
        record = ffi.new("hm_body_record *", {"wheel_momentum": self._wheels})
        pose = record.pose
        pose.chaser = _rotation(rotations.attitude, rotations.rate_rad_s, "", when)
        has_target = rotations.target_attitude is not None or rotations.target_rate_rad_s is not None
        if has_target:
            pose.target = _rotation(rotations.target_attitude, rotations.target_rate_rad_s, "target_", when)
        if (centre_m := rotations.centre_of_mass_m) is not None:
            self._ports.set_centre_of_mass(checked_numbers(centre_m, f"The centre_of_mass_m {when}", 3))
        super().record(time_s, states, rotations)
        pose.target_eci, pose.offset_eci = states[:6], np.subtract(states[6:], states[:6]).tolist()
        self._ports.observe(record, time_s, has_target)
        self._keep(time_s, record)

    @property
    def propellant_kg(self) -> float:
        return (self._scenario.chaser.mass_kg or 1.0) - self._mass_kg

    def course(self) -> Course:
        return Course.along(self._scenario, self.track(), is_pulsed=True)

    def _keep(self, time_s: int, record: Any) -> None:
        log, before = self.log, self._last
        log.raw_records += ffi.buffer(record)
        self._last = record
        if before is None:
            log.first_s = time_s
        elif not log.contact and math.hypot(*record.pose.offset_eci[0:3]) < self._ports.within_m:
            ends = np.frombuffer(bytes(log.raw_records[-2 * RECORD.itemsize :]), RECORD)
            log.contact = self._ports.first_touch(time_s - 1, partial(_pose_between, ends, time_s - 1))

    def _account_for_pulses(self, end_s: int) -> None:
        """What the second that is ending was ordered to give. Only the simulator knows each valve's truth."""
        log, chaser = self.log, self._scenario.chaser
        open_s = np.array(log.health.stuck_valves, dtype=float)
        while self._begun < len(log.pulses) and (pulses := log.pulses[self._begun]).time_s < end_s:
            self._begun, self._obeyed_id = self._begun + 1, pulses.pulses_id
            on_s = np.minimum(pulses[FIRST_ON_TIME : FIRST_ON_TIME + log.count], WHOLE_SECOND_MS) / 1000
            open_s = np.maximum(open_s, on_s)
            if on_s.any() and self._last is not None:
                self._note_order(pulses.time_s, on_s)
        if spent_m_s := float(open_s * log.health.valve_efficiency @ self._thrusts_n) / self._mass_kg:
            log.spent_m_s += spent_m_s
            self._mass_kg *= math.exp(-spent_m_s / (G0 * (chaser.isp_s or math.inf)))

    def _note_order(self, time_s: float, on_s: Array) -> None:
        """As one LVLH burn, which tells the track when in the second the thrust came."""
        pose = self._last.pose
        dv_eci = rotated(list(pose.chaser.attitude), on_s @ self._forces_n / self._mass_kg)
        x, y, z = (lvlh_axes(list(pose.target_eci)) @ dv_eci).tolist()
        weights = on_s * self._thrusts_n
        self._burns.append(Burn(time_s, float(weights @ on_s / weights.sum()), (x, y, z)))


def _rotation(attitude: ArrayLike | None, rate: ArrayLike | None, prefix: str, when: str) -> Any:
    if attitude is None or rate is None:
        missing = "attitude" if attitude is None else "rate_rad_s"
        raise PlantError(f"The truth {when} has no {prefix}{missing}, which a [vehicle] needs")
    quaternion = checked_numbers(attitude, f"The {prefix}attitude {when}", 4)
    if abs((size := math.hypot(*quaternion)) - 1) > _UNIT_SHARE:
        raise PlantError(f"The {prefix}attitude {when} has length {size:.4g}; it must be a unit quaternion")
    return [part / size for part in quaternion], checked_numbers(rate, f"The {prefix}rate_rad_s {when}", 3)


def _pose_between(ends: Any, from_s: float, time_s: float) -> Any:
    """An hm_pose between two records."""
    share = time_s - from_s

    def state(name: str) -> Any:
        return between(ends[name][:1], ends[name][1:], np.array([[share]]))[0].tolist()

    def rotation(prefix: str) -> Any:
        (first, last), (first_rate, last_rate) = ends[f"{prefix}attitude"], ends[f"{prefix}rate"]
        attitude = (1 - share) * first + math.copysign(share, first @ last) * last
        rate = first_rate + share * (last_rate - first_rate)
        return (attitude / np.linalg.norm(attitude)).tolist(), rate.tolist()

    return ffi.new("hm_pose *", (state("target_eci"), state("offset_eci"), rotation(""), rotation("target_")))
