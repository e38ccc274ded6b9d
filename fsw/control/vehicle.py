"""The actuation of a rigid body: it reads its sensors, holds its attitude, and flies burns as pulses."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.link.endpoint import Endpoint
from fsw.link.packets import (
    Actuators,
    Attitude,
    BodyAccelerometer,
    DockingSensor,
    Gyro,
    IsolateThruster,
    Pulses,
    StarTracker,
)
from fsw.table.error_model import set_vehicle_errors, valve_lag_s
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_navigation, hm_plan, hm_vehicle

__all__: list[str] = []

COPIES = 2  # of each Pulses, a frame apart
_HALF = math.sqrt(0.5)


def docking_frame(mission: Mission) -> tuple[float, float, float, float]:
    """As a quaternion to LVLH. It is also the attitude that the vehicle rests in."""
    return (_HALF, 0.0, _HALF, 0.0) if mission.docking.rbar else (1.0, 0.0, 0.0, 0.0)


def set_vehicle(kernel: hm_vehicle, mission: Mission) -> None:
    """Fill an hm_vehicle from the table, and work out what it can do."""
    vehicle, allocation = mission.vehicle, kernel.allocation
    kernel.mass, kernel.inertia = vehicle.mass, vehicle.inertia
    kernel.least_on, kernel.lag = mission.valves.min_on_s, valve_lag_s(mission.valves)
    kernel.wheel_torque, kernel.wheel_momentum = vehicle.wheel_torque, vehicle.wheel_momentum
    kernel.nominal, kernel.points_camera = docking_frame(mission), mission.camera.period_s > 0
    allocation.count = len(vehicle.thrusters)
    for index, (position, direction, thrust) in enumerate(vehicle.thrusters):
        x, y, z = (at - centre for at, centre in zip(position, vehicle.centre_of_mass, strict=True))
        fx, fy, fz = (thrust * part for part in direction)
        allocation.column[index] = fx, fy, fz, y * fz - z * fy, z * fx - x * fz, x * fy - y * fx
        allocation.retired[index] = False
    set_vehicle_errors(kernel, mission)
    lib.hm_vehicle_start(kernel)


class Vehicle:
    """It implements `Actuation`. The pulses of a second start with it, so orders need no lead."""

    lead_s = 0.0

    def __init__(self, link: Endpoint, solution: hm_navigation) -> None:
        self._link, self._solution = link, ffi.addressof(solution)
        self.kernel = ffi.new("hm_vehicle *")
        link.handlers[Gyro] = self._take_gyro
        link.handlers[StarTracker] = self._take_star
        link.handlers[BodyAccelerometer] = self._take_accelerometer
        link.handlers[DockingSensor] = self._take_sighting
        link.handlers[Actuators] = self._take_echo
        self.reset()

    def reset(self) -> None:
        self.is_fitted = self.is_docked = False
        self.notice_s = 0.0
        self.pulses_id = self._copies_left = 0
        self.retired = 0  # a bit for each thruster that has failed
        self.ordered_s = -math.inf  # the start of the last second that has been ordered
        self._pulses: Pulses | None = None

    def configure(self, mission: Mission) -> None:
        self.is_fitted, self.is_docked, self.retired = bool(mission.vehicle.thrusters), False, 0
        if self.is_fitted:
            set_vehicle(self.kernel, mission)
            self.notice_s = self.kernel.turn_time

    def sense(self, second: float) -> None:
        kernel = self.kernel
        lib.hm_vehicle_sense(kernel, self._solution, second)
        if kernel.attitude.valid:
            attitude = (second, *ffi.unpack(kernel.attitude.q, 4), *ffi.unpack(kernel.rate, 3), kernel.error)
            self._link.send(Attitude._make(attitude))

    def has_room(self) -> bool:
        return True

    def order(self, burn: hm_burn) -> None:
        """`send` reads each second's share from the plan itself."""

    def cut_off(self, time_s: float) -> None:
        self.kernel.owed = (0.0, 0.0, 0.0)

    def is_delivering(self) -> bool:
        return bool(lib.hm_vehicle_owes(self.kernel))

    def retire(self, thruster: int, time_s: float) -> None:
        """Go on without a thruster, counted from 0, and close its latch valve."""
        lib.hm_vehicle_retire(self.kernel, thruster)
        self.retired |= 1 << thruster
        self._link.send(IsolateThruster(time_s, thruster + 1))

    def send(self, plan: hm_plan, ordered: int) -> None:
        kernel = self.kernel
        if kernel.time + 1 > self.ordered_s and not self.is_docked:
            self.ordered_s, self._copies_left = kernel.time + 1, 0
            if lib.hm_vehicle_command(kernel, self._solution, plan.burns, ordered, plan.count):
                self.pulses_id = kernel.next.id = self.pulses_id + 1
                on_ms = [round(1e3 * on_s) for on_s in ffi.unpack(kernel.next.on, lib.HM_MAX_THRUSTERS)]
                self._pulses = Pulses._make(
                    (self.pulses_id, self.ordered_s, *kernel.next.wheel_torque, *on_ms)
                )
                self._copies_left = COPIES
        if self._copies_left and self._pulses:
            self._copies_left -= 1
            self._link.send(self._pulses)

    def _take_gyro(self, reading: Gyro) -> None:
        lib.hm_vehicle_offer(self.kernel, lib.HM_GYRO, *reading, 0.0, 0.0, 0.0)

    def _take_star(self, reading: StarTracker) -> None:
        lib.hm_vehicle_offer(self.kernel, lib.HM_STAR_TRACKER, *reading, 0.0, 0.0)

    def _take_accelerometer(self, reading: BodyAccelerometer) -> None:
        lib.hm_vehicle_offer(self.kernel, lib.HM_BODY_ACCELEROMETER, *reading, 0.0, 0.0, 0.0)

    def _take_sighting(self, reading: DockingSensor) -> None:
        lib.hm_vehicle_offer(self.kernel, lib.HM_DOCKING_SENSOR, *reading)

    def _take_echo(self, echo: Actuators) -> None:
        kernel = self.kernel
        kernel.echo_time, kernel.echo_id = echo.time_s, echo.pulses_id
        if math.hypot(echo.wheel_x, echo.wheel_y, echo.wheel_z) <= 2 * kernel.wheel_momentum:
            kernel.wheels = echo[2:]
