"""Someone else's simulator as the plant of a [vehicle]: it hands in true attitudes too."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import Actuators, Contact
from ground.astro.burn import Burn
from ground.astro.orbit import G0, Array, lvlh_axes
from ground.astro.rotations import rotated
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.external import VEHICLE_SENSORS, ExternalPlant, PlantError, checked_numbers
from ground.sim.ports import Ports
from ground.sim.recorded_course import between
from ground.sim.vehicle_course import VehicleTrack, course_along, spells
from ground.sim.vehicle_log import FIRST_ON_TIME, RECORD, WHOLE_SECOND_MS, VehicleLog, refuse_fire

__all__: list[str] = []

# A quaternion that was rounded on its way is this near to unit length.
_UNIT_SHARE = 1e-3


class Rotations(NamedTuple):
    """The true attitudes of a second. Without the target's, it keeps to its docking frame."""

    attitude: ArrayLike | None = None
    rate_rad_s: ArrayLike | None = None
    target_attitude: ArrayLike | None = None
    target_rate_rad_s: ArrayLike | None = None
    centre_of_mass_m: ArrayLike | None = None  # in the body, if it is not where the scenario says


class ExternalVehiclePlant(ExternalPlant):
    """It records by `record_with`. It adds Contact, and Actuators if there are no wheels."""

    vehicle: VehicleLog
    sensors = VEHICLE_SENSORS
    _track_kind = VehicleTrack

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.vehicle is not None
        super().__init__(scenario)
        self.vehicle = VehicleLog(scenario)
        self._ports = Ports(scenario, scenario.vehicle.centre_of_mass_m)
        self._port_m = scenario.vehicle.port_m
        self._has_wheels = scenario.vehicle.wheel_torque_n_m is not None
        self._thrusts_n = np.array([thruster.thrust_n for thruster in scenario.vehicle.thrusters])
        self._forces_n = np.array([thruster.unit_direction for thruster in scenario.vehicle.thrusters])
        self._forces_n *= self._thrusts_n[:, None]
        self._mass_kg = scenario.chaser.mass_kg or 1.0
        self._wheels = (0.0, 0.0, 0.0)
        self._begun = self._obeyed_id = 0
        self._last: Any = None  # the hm_body_record of the second before

    def fire(self, burn: Burn) -> None:
        refuse_fire()

    def advance(self) -> list[Packet]:
        self._account_for_pulses()
        readings = super().advance()
        echo = next((reading for reading in readings if isinstance(reading, Actuators)), None)
        if echo:
            self._wheels = echo.wheel_x, echo.wheel_y, echo.wheel_z
            self.vehicle.peak_wheel_momentum = max(self.vehicle.peak_wheel_momentum, *map(abs, self._wheels))
        elif not self._has_wheels:
            readings.append(Actuators(float(self.time_s), self._obeyed_id, 0.0, 0.0, 0.0))
        if self.vehicle.contact:
            readings.append(Contact(float(self.time_s)))
        return readings

    def record_with(self, target_eci: ArrayLike, chaser_eci: ArrayLike, rotations: Rotations) -> None:
        when = f"at t = {self.time_s:,} s"
        record = ffi.new("hm_body_record *")
        pose = ffi.addressof(record, "pose")
        pose.chaser = _rotation(rotations.attitude, rotations.rate_rad_s, "", when)
        is_target_given = rotations.target_attitude is not None or rotations.target_rate_rad_s is not None
        if is_target_given:
            pose.target = _rotation(rotations.target_attitude, rotations.target_rate_rad_s, "target_", when)
        if rotations.centre_of_mass_m is not None:
            centre_m = checked_numbers(rotations.centre_of_mass_m, f"The centre_of_mass_m {when}", 3)
            self._ports.kernel.chaser_port = np.subtract(self._port_m, centre_m).tolist()
        self.record(target_eci, chaser_eci)
        target, chaser = self._states[-12:-6], self._states[-6:]
        pose.target_eci, pose.offset_eci = list(target), np.subtract(chaser, target).tolist()
        if not is_target_given:
            lib.hm_ports_turn_target(self._ports.kernel, self.time_s, pose)
        state = self._ports.relate(pose)
        record.port_offset, record.attitude, record.wheel_momentum = (
            state.offset,
            state.attitude,
            self._wheels,
        )
        self._keep(record)

    @property
    def delivered(self) -> list[Burn]:
        return spells(self._tracked().burns)

    @property
    def propellant_kg(self) -> float:
        return (self.scenario.chaser.mass_kg or 1.0) - self._mass_kg

    def course(self) -> Course:
        return course_along(self.scenario, self._tracked())

    def _keep(self, record: Any) -> None:
        log, before = self.vehicle, self._last
        log.raw_records += ffi.buffer(record)
        self._last = record
        if before is None:
            log.first_s = self.time_s
        elif not log.contact and math.hypot(*record.pose.offset_eci[0:3]) < self._ports.within_m:
            ends = np.frombuffer(bytes(log.raw_records[-2 * RECORD.itemsize :]), RECORD)
            log.contact = self._ports.first_touch(
                self.time_s - 1, partial(_pose_between, ends, self.time_s - 1)
            )

    def _account_for_pulses(self) -> None:
        """What the second that is ending was ordered to give. Only the simulator knows each valve's truth."""
        log, chaser = self.vehicle, self.scenario.chaser
        open_s = np.array(log.stuck, dtype=float)
        while self._begun < len(log.pulses) and (pulses := log.pulses[self._begun]).time_s < self.time_s + 1:
            self._begun, self._obeyed_id = self._begun + 1, pulses.pulses_id
            on_s = np.minimum(pulses[FIRST_ON_TIME : FIRST_ON_TIME + log.count], WHOLE_SECOND_MS) / 1000
            open_s = np.maximum(open_s, on_s)
            if on_s.any() and self._last is not None:
                self._note_order(pulses.time_s, on_s)
        if spent_m_s := float(open_s * log.efficiency @ self._thrusts_n) / self._mass_kg:
            log.spent_m_s += spent_m_s
            self._mass_kg *= math.exp(-spent_m_s / (G0 * (chaser.isp_s or math.inf)))

    def _note_order(self, time_s: float, on_s: Array) -> None:
        """As one LVLH burn, which tells the track when in the second the thrust came."""
        pose = self._last.pose
        dv_eci = rotated(list(pose.chaser.attitude), on_s @ self._forces_n / self._mass_kg)
        x, y, z = (lvlh_axes(list(pose.target_eci)) @ dv_eci).tolist()
        weights = on_s * self._thrusts_n
        self.orders.fire(Burn(time_s, float(weights @ on_s / weights.sum()), (x, y, z)), self.time_s)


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
