"""Our own plant for a scenario with [vehicle]: the world, with a rigid body in place of the point."""

import math
from array import array
from typing import Any

import numpy as np
from msgspec import structs

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import Actuators, Contact
from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.astro.propagator import check_status
from ground.astro.rotations import rotated
from ground.errors import NoSolutionError
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.hardware.body import Body, drawn_factor
from ground.sim.hardware.body_sensors import GyroSensor, ReflectorSensor, StarSensor
from ground.sim.hardware.sampling import Sensor
from ground.sim.vehicle_course import KnownTrack, course_along, spells
from ground.sim.vehicle_log import VehicleLog, refuse_fire
from ground.sim.world import World

__all__: list[str] = []

_NO_THRUST = ffi.new("hm_body_thrust *")


def world_for(scenario: Scenario, seed: int) -> World:
    return VehicleWorld(scenario, seed) if scenario.vehicle else World(scenario, seed)


class VehicleWorld(World):
    """Orders and faults come through `vehicle`. Nothing holds the ports together once they have touched."""

    vehicle: VehicleLog

    def __init__(self, scenario: Scenario, seed: int) -> None:
        assert scenario.vehicle is not None
        assert scenario.chaser.mass_kg is not None
        mass_kg = scenario.chaser.mass_kg * drawn_factor(seed, "vehicle_mass", scenario.vehicle.mass_error)
        super().__init__(
            structs.replace(scenario, chaser=structs.replace(scenario.chaser, mass_kg=mass_kg)), seed
        )
        self._near: list[tuple[Any, Any]] = []  # copies of the body and the truth within this second
        self._thrust = array("d")  # as a KnownTrack takes it
        self._track: tuple[int, KnownTrack] | None = None
        self._docks = scenario.docking is not None

    def fire(self, burn: Burn) -> None:
        refuse_fire()

    def advance(self) -> list[Packet]:
        packets = super().advance()
        time_s = float(self.time_s)
        if self._given.spent_m_s:
            self._book_thrust()
        self._given.since_s = time_s
        self._keep_record()
        if self._near:
            self.vehicle.contact = self.body.ports.first_touch(self.time_s - 1, self._pose_at)
            self._near.clear()
        packets.append(tuple.__new__(Actuators, (time_s, self.body.obeyed_id, *ffi.unpack(self._wheels, 3))))
        if self.vehicle.contact:
            packets.append(Contact(time_s))
        return packets

    def _sensors(self, seed: int) -> dict[str, Sensor]:
        scenario, vehicle = self.scenario, self.scenario.vehicle
        assert vehicle is not None
        self.vehicle = VehicleLog(scenario)
        self.vehicle.first_s = self.time_s
        self.body = body = Body(scenario, seed, self.vehicle)
        body.start(self._truth, scenario, seed)
        self._kernel, self._given = body.kernel, body.kernel.given
        self._given.since_s = self.time_s
        self._record = ffi.new("hm_body_record *")
        self._record_bytes = ffi.buffer(self._record)
        self._wheels = self._record.wheel_momentum
        lib.hm_body_observe(self._kernel, self._truth, body.ports.kernel, self._record)
        self._keep_record()
        sensors, pose = super()._sensors(seed), ffi.addressof(self._record, "pose")
        sensors["gyro"] = GyroSensor(vehicle, seed, pose, self.time_s)
        sensors["star_tracker"] = StarSensor(vehicle, seed, pose)
        if scenario.docking:
            position_m = np.subtract(vehicle.sensor_m, body.centre_of_mass_m)
            sensors["docking_sensor"] = ReflectorSensor(scenario.docking, seed, pose, position_m)
        return sensors

    def _move_to(self, time_s: float) -> None:
        self.body.take_orders(self.time_s + 1)
        if self._docks and not self.vehicle.contact and (self._near or self._may_touch()):
            self._near.append((ffi.new("hm_body *", self._kernel[0]), ffi.new("hm_truth *", self._truth[0])))
        if self._arrival_s < time_s:
            self._move(self._kernel, self._truth, self._arrival_s)
            self.arrival_lvlh, self._arrival_s = self.relative_lvlh, math.inf
        self._move(self._kernel, self._truth, time_s)
        lib.hm_body_observe(self._kernel, self._truth, self.body.ports.kernel, self._record)

    @property
    def delivered(self) -> list[Burn]:
        """The net thrust of each run of seconds in which any valve was open."""
        return spells(self._tracked().burns)

    def course(self) -> Course:
        return course_along(self.scenario, self._tracked())

    def _tracked(self) -> KnownTrack:
        if self._track is None or self._track[0] != self.time_s:
            thrust = np.array(self._thrust).reshape(-1, 5)
            self._track = (
                self.time_s,
                KnownTrack(self.scenario, self.vehicle, thrust[thrust[:, 0] < self.time_s]),
            )
        return self._track[1]

    def _end_warm_up(self) -> None:
        self._truth.least_range_m = math.hypot(*self.relative_lvlh[:3])

    def _camera_axes(self) -> Array:
        """The camera is fixed to the body, and looks along +x."""
        return rotated(list(self._kernel.rotation.attitude), np.eye(3))

    def _move(self, body: Any, truth: Any, time_s: float) -> None:
        from_s = truth.time_s
        if status := lib.hm_body_advance(body, truth, time_s):
            if status == lib.HM_TRUTH_BROKE_DOWN and truth.time_s == from_s:
                raise NoSolutionError("The vehicle spins too fast to be simulated, or has no mass left.")
            check_status(truth, status)

    def _book_thrust(self) -> None:
        given = self._given
        self.vehicle.spent_m_s += given.spent_m_s
        self._thrust.extend((given.since_s, given.moment_m / given.spent_m_s, *given.dv_eci))
        self._kernel.given = _NO_THRUST[0]

    def _keep_record(self) -> None:
        self.vehicle.raw_records += self._record_bytes
        self.vehicle.peak_wheel_momentum = self._kernel.peak_wheel_momentum

    def _may_touch(self) -> bool:
        """At the start of a second: whether the ports could touch in it."""
        if self._truth.time_s != self.time_s:
            return False
        offset = ffi.unpack(self._truth.state.offset_eci, 6)
        # Twice a second's travel leaves room for the thrust in it.
        return math.hypot(*offset[:3]) <= self.body.ports.within_m + 2 * math.hypot(*offset[3:])

    def _pose_at(self, time_s: float) -> Any:
        body, truth = next(copy for copy in reversed(self._near) if copy[1].time_s <= time_s)
        body, truth = ffi.new("hm_body *", body[0]), ffi.new("hm_truth *", truth[0])
        record = ffi.new("hm_body_record *")
        self._move(body, truth, time_s)
        lib.hm_body_observe(body, truth, self.body.ports.kernel, record)
        return ffi.new("hm_pose *", record.pose)
