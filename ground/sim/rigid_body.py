"""A chaser with [vehicle]: a rigid body with on/off thrusters and wheels, and a port."""

import math
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec import structs

from c_kernels._ground import ffi
from fsw.link.dictionary import Packet
from fsw.link.packets import Actuators, BodyAccelerometer, Contact
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.astro.rotations import rotated
from ground.scenario.model import Scenario
from ground.sim.chaser import SimulatedChaser
from ground.sim.course import Course
from ground.sim.hardware.body import Body, drawn, drawn_factor, moved
from ground.sim.hardware.body_sensors import GyroSensor, ReflectorSensor, StarSensor, StatusReport
from ground.sim.hardware.sampling import Sensor
from ground.sim.hardware.sensors import new_packet
from ground.sim.plant import State
from ground.sim.ports import Ports
from ground.sim.track import Track, known_thrust
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import ViewLog

__all__: list[str] = []


class RigidBody(SimulatedChaser):
    """Nothing holds the ports together once they have touched."""

    log: VehicleLog
    _accelerometer_packet = BodyAccelerometer

    def __init__(self, scenario: Scenario, seed: int) -> None:
        assert scenario.vehicle is not None
        assert scenario.chaser.mass_kg is not None
        self._table = table = scenario.vehicle
        mass_kg = scenario.chaser.mass_kg * drawn_factor(seed, "vehicle_mass", table.mass_error)
        super().__init__(structs.replace(scenario, chaser=structs.replace(scenario.chaser, mass_kg=mass_kg)))
        self.log = VehicleLog(self.scenario)
        self.log.first_s = self._second_s = -scenario.sensors.warm_up_s
        self._body = Body(scenario, seed, self.log, self._truth)
        self._ports = Ports(scenario, self._body.centre_of_mass_m)
        self._ports.draw_target_errors(seed)
        error = drawn(seed, "start_attitude", math.radians(table.start_attitude_error_deg))
        attitude, rate = self._ports.turned_frame(self.target_eci, error)
        rate_error = drawn(seed, "start_rate", math.radians(table.start_rate_error_deg_s))
        self._body.set_rotation(attitude, (rate + rate_error).tolist())
        self._record = ffi.new("hm_body_record *")
        self._record_bytes, self._wheels = ffi.buffer(self._record), self._record.wheel_momentum
        self._body.observe(self._record)
        self._ports.observe(self._record, self._second_s)
        self.log.raw_records += self._record_bytes
        self._thrust = array("d")  # as `known_thrust` takes it
        self._track: tuple[int, Track] | None = None
        # While the ports could touch in this second: the body as it was before each move.
        self._snapshots: list[tuple[float, Any]] = []

    def sensors(
        self, seed: int, views: ViewLog, camera_eci: Callable[[], Vector | None]
    ) -> dict[str, Sensor]:
        sensors, pose = super().sensors(seed, views, camera_eci), ffi.addressof(self._record, "pose")
        sensors["gyro"] = GyroSensor(self._table, seed, pose, self._second_s)
        sensors["star_tracker"] = StarSensor(self._table, seed, pose)
        if docking := self.scenario.docking:
            position_m = np.subtract(self._table.sensor_m, self._body.centre_of_mass_m)
            sensors["docking_sensor"] = ReflectorSensor(docking, seed, pose, position_m)
        return sensors | {"actuators": StatusReport(self._echo), "contact": StatusReport(self._contact)}

    def move_to(self, time_s: float) -> None:
        body, end_s = self._body, self._second_s + 1
        body.take_orders(end_s)
        if self._snapshots or self._may_touch():
            self._snapshots.append((self.time_s, body.snapshot()))
        body.move_to(time_s)
        body.observe(self._record)
        self._ports.observe(self._record, time_s)
        if time_s == end_s:
            self._end_second()

    def arrive(self, time_s: float) -> State:
        self.move_to(time_s)
        return self.relative_lvlh

    @property
    def thrust(self) -> list[Burn]:
        """One burn for each second in which any valve was open."""
        return self._tracked().burns

    def course(self) -> Course:
        """There are thousands of pulses, so the flight is read back from the log and not flown again."""
        return Course.along(self.scenario, self._tracked(), is_pulsed=True)

    def _camera_axes(self, ordered_eci: Vector | None) -> Array:
        """The camera is fixed to the body, and looks along +x."""
        return rotated(list(self._record.pose.chaser.attitude), np.eye(3))

    def _echo(self, time_s: float, edges: int) -> Packet:
        return new_packet(Actuators, (time_s, self._body.obeyed_id, *ffi.unpack(self._wheels, 3)))

    def _contact(self, time_s: float, edges: int) -> Packet | None:
        return Contact(time_s) if self.log.contact else None

    def _end_second(self) -> None:
        log, start_s = self.log, self._second_s
        self._second_s += 1
        if thrust := self._body.take_thrust(self._second_s):
            spent_m_s, centroid_s, dv_eci = thrust
            log.spent_m_s += spent_m_s
            self._thrust.extend((start_s, centroid_s, *dv_eci))
        log.raw_records += self._record_bytes
        if log.has_wheels:
            log.peak_wheel_momentum = self._body.peak_wheel_momentum
        if self._snapshots:
            log.contact = self._ports.first_touch(start_s, self._pose_at)
            self._snapshots.clear()

    def _may_touch(self) -> bool:
        """Whether a second starts now in which the ports could touch for the first time."""
        if not self._ports.within_m or self.log.contact:
            return False
        x, y, z, vx, vy, vz = ffi.unpack(self._state.offset_eci, 6)
        # Twice a second's travel leaves room for the thrust in it.
        is_near = math.hypot(x, y, z) <= self._ports.within_m + 2 * math.hypot(vx, vy, vz)
        return is_near and self.time_s == self._second_s

    def _pose_at(self, time_s: float) -> Any:
        record = moved(next(body for from_s, body in reversed(self._snapshots) if from_s <= time_s), time_s)
        self._ports.observe(record, time_s)
        return ffi.new("hm_pose *", record.pose)

    def _tracked(self) -> Track:
        if self._track is None or self._track[0] != self._second_s:
            records, first_s = self.log.records, self.log.first_s
            target = records["target_eci"]
            states = np.hstack([target, target + records["offset_eci"]])
            thrust = known_thrust(first_s, target, np.array(self._thrust).reshape(-1, 5))
            self._track = self._second_s, Track(self.scenario.chaser, first_s, states, thrust, self.log.size)
        return self._track[1]
