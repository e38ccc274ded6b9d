"""The final-approach law: port to port along V-bar or R-bar."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.vehicle import Vehicle, docking_frame
from fsw.guidance.law import Assignment, GuidanceLaw
from fsw.link.events import Events
from fsw.link.packets import EventId
from fsw.platform.steps import Steps
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class FinalApproach(GuidanceLaw):
    """It steers each second through the vehicle's demand, and leaves the plan of burns empty."""

    def __init__(self, vehicle: Vehicle, solution: hm_navigation, events: Events) -> None:
        self._vehicle, self._solution, self._events = vehicle.kernel, ffi.addressof(solution), events
        self.kernel = ffi.new("hm_approach *")

    def configure(self, mission: Mission) -> None:
        kernel, docking, centre = self.kernel, mission.docking, mission.vehicle.centre_of_mass
        kernel.stages, kernel.stage = len(docking.stages), docking.stages
        kernel.frame, kernel.target_port, kernel.reflector = (
            docking_frame(mission),
            docking.port,
            docking.reflector,
        )
        kernel.port = [at - middle for at, middle in zip(mission.vehicle.port, centre, strict=True)]
        kernel.sensor = [at - middle for at, middle in zip(docking.sensor, centre, strict=True)]
        kernel.corridor_radius, kernel.corridor_slope = docking.corridor_radius, docking.corridor_slope
        kernel.range_noise, kernel.range_noise_share = docking.range_noise, docking.range_noise_share
        kernel.range_bias, kernel.bearing_bias = docking.range_bias, docking.bearing_bias
        kernel.bearing_noise = docking.bearing_noise
        self.rewind()

    def rewind(self) -> None:
        """Back to the first hold point."""
        kernel = self.kernel
        kernel.at = kernel.has_go = kernel.is_paused = kernel.is_waiting = kernel.running = 0
        kernel.waited, kernel.gap, kernel.outside = 0.0, math.inf, -math.inf

    @property
    def can_go_on(self) -> bool:
        return bool(lib.hm_approach_can_go_on(self.kernel, self._solution))

    def pause(self) -> None:
        self.kernel.is_paused = True

    def go(self) -> None:
        """End a pause; or, with none, let the chaser leave the hold point that it is at."""
        kernel = self.kernel
        kernel.has_go = kernel.has_go or not (kernel.is_paused or kernel.reference_speed)
        kernel.is_paused = False

    def begin(self, assignment: Assignment) -> bool:
        self.kernel.running = False
        return assignment.is_final_approach

    def review(self) -> Steps[None]:
        kernel, was_waiting, stage = self.kernel, self.kernel.is_waiting, self.kernel.at
        lib.hm_approach_step(kernel, self._vehicle, self._solution)
        if kernel.at != stage:
            self._events.report(EventId.HOLD_POINT, kernel.gap)
        if kernel.is_waiting and not was_waiting:
            self._events.report(EventId.AWAITING_GO, kernel.gap)
        yield 0

    def next_review_s(self) -> float:
        return self._events.time_s // 1 + 1
