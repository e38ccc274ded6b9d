"""Our own plant for a scenario with [vehicle]: the world, with a rigid body in place of the point."""

import math
from array import array
from functools import partial
from typing import Any

import numpy as np
from msgspec import structs

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import Actuators, Bearing, BodyAccelerometer, Contact
from ground.astro.burn import Burn
from ground.astro.propagator import check_status
from ground.astro.rotations import rotated
from ground.errors import NoSolutionError
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.hardware.body import Body, drawn_factor
from ground.sim.hardware.body_sensors import BodySensors
from ground.sim.hardware.camera import CameraSensor
from ground.sim.hardware.sensors import Measurements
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
        self.vehicle = VehicleLog(scenario)
        self.vehicle.first_s = self.time_s
        self.body = body = Body(scenario, seed, self.vehicle)
        body.start(self._truth, scenario, seed)
        self._kernel, self._given = body.kernel, body.kernel.given
        self._record = ffi.new("hm_body_record *")
        self._record_bytes = ffi.buffer(self._record)
        self._wheels = self._record.wheel_momentum
        self._observe()
        self._body_sensors = BodySensors(
            scenario, seed, body.centre_of_mass_m, ffi.addressof(self._record, "pose")
        )
        self._thrust = array("d")  # as a KnownTrack takes it
        self._track: tuple[int, KnownTrack] | None = None
        self._docks = scenario.docking is not None

    def fire(self, burn: Burn) -> None:
        refuse_fire()

    def advance(self) -> list[Packet]:
        packets = super().advance()
        time_s = float(self.time_s)
        packets[0] = tuple.__new__(BodyAccelerometer, packets[0])
        packets += self._body_sensors.read(self.time_s)
        packets.append(tuple.__new__(Actuators, (time_s, self.body.obeyed_id, *ffi.unpack(self._wheels, 3))))
        if self.vehicle.contact:
            packets.append(Contact(time_s))
        return packets

    def step(self) -> Measurements:
        """As the world's, but the accelerometer reads in body axes."""
        start_s, given = self.time_s, self._given
        self.body.take_orders(start_s + 1)
        given.since_s = start_s
        before = self._before_contact() if self._docks and not self.vehicle.contact else None
        if self._arrival_s < start_s + 1:
            self._move(self._kernel, self._truth, self._arrival_s)
            self.arrival_lvlh, self._arrival_s = self.relative_lvlh, math.inf
        self._move(self._kernel, self._truth, start_s + 1)
        if given.spent_m_s:
            self._book_thrust()
        measurements = super().step()
        self._observe()
        if before:
            self.vehicle.contact = self.body.ports.first_touch(start_s, partial(self._pose_at, *before))
        return measurements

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

    def _take_image(self, camera: CameraSensor) -> Bearing | None:
        """The camera is fixed to the body, and looks along +x."""
        return camera.image(
            self.time_s, self._state, rotated(list(self._kernel.rotation.attitude), np.eye(3))
        )

    def _move(self, body: Any, truth: Any, time_s: float) -> None:
        if status := lib.hm_body_advance(body, truth, time_s):
            if status == lib.HM_TRUTH_BROKE_DOWN and truth.time_s == self.time_s:
                raise NoSolutionError("The vehicle spins too fast to be simulated, or has no mass left.")
            check_status(truth, status)

    def _book_thrust(self) -> None:
        given = self._given
        self.vehicle.spent_m_s += given.spent_m_s
        self._thrust.extend((given.since_s, given.moment_m / given.spent_m_s, *given.dv_eci))
        # The accelerometer reads what the truth has gathered here, in whatever axes.
        self._truth.state.thrust_dv_lvlh = given.dv_body
        self._kernel.given = _NO_THRUST[0]

    def _observe(self) -> None:
        lib.hm_body_observe(self._kernel, self._truth, self.body.ports.kernel, self._record)
        self.vehicle.raw_records += self._record_bytes
        self.vehicle.peak_wheel_momentum = self._kernel.peak_wheel_momentum

    def _before_contact(self) -> tuple[Any, Any] | None:
        """Copies of the body and the truth, if the ports could touch in the second that starts now."""
        offset = ffi.unpack(self._truth.state.offset_eci, 6)
        # Twice a second's travel leaves room for the thrust in it.
        if math.hypot(*offset[:3]) > self.body.ports.within_m + 2 * math.hypot(*offset[3:]):
            return None
        return ffi.new("hm_body *", self._kernel[0]), ffi.new("hm_truth *", self._truth[0])

    def _pose_at(self, body: Any, truth: Any, time_s: float) -> Any:
        body, truth = ffi.new("hm_body *", body[0]), ffi.new("hm_truth *", truth[0])
        record = ffi.new("hm_body_record *")
        self._move(body, truth, time_s)
        lib.hm_body_observe(body, truth, self.body.ports.kernel, record)
        return ffi.new("hm_pose *", record.pose)
