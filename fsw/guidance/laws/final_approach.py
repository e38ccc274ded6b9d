"""The final-approach law: port to port along V-bar or R-bar."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from c_kernels._flight import ffi, lib
from fsw.control.actuation import CYCLE_S, Demand
from fsw.control.sequencer import Sequencer
from fsw.guidance.law import Assignment, GuidanceLaw
from fsw.link.events import Events
from fsw.link.packets import EventId
from fsw.platform.steps import Steps
from fsw.table.kernels import docking_frame, from_centre_of_mass
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class Progress(NamedTuple):
    """Where the sequence of stages stands. The default is at the first hold point."""

    stage: int = 0
    waited_s: float = 0.0
    has_go: bool = False
    is_paused: bool = False


class Ports(NamedTuple):
    """The chaser's port from the target's."""

    gap_m: float = math.inf
    closing_m_s: float = 0.0
    outside_m: float = -math.inf  # of the corridor, beyond the estimate's errors
    is_sure: bool = False  # those errors fit in the corridor


class FinalApproach(GuidanceLaw):
    """It gives one demand in each cycle, and leaves the plan of burns empty."""

    def __init__(self, sequencer: Sequencer, solution: hm_navigation, events: Events) -> None:
        self._sequencer, self._solution, self._events = sequencer, ffi.addressof(solution), events
        self._kernel, self._demand = ffi.new("hm_approach *"), ffi.new("hm_demand *")

    def configure(self, mission: Mission) -> None:
        kernel, docking = self._kernel, mission.docking
        kernel.stages, kernel.stage = len(docking.stages), docking.stages
        kernel.frame, kernel.target_port = docking_frame(mission), docking.port
        kernel.port = from_centre_of_mass(mission, mission.vehicle.port)
        kernel.corridor_radius, kernel.corridor_slope = docking.corridor_radius, docking.corridor_slope
        kernel.range_bias, kernel.bearing_bias = docking.range_bias, docking.bearing_bias
        self.go_to(Progress())

    @property
    def progress(self) -> Progress:
        kernel = self._kernel
        return Progress(kernel.at, kernel.waited, bool(kernel.has_go), bool(kernel.is_paused))

    def go_to(self, progress: Progress) -> None:
        """Raises ValueError for a stage that the mission does not have."""
        kernel = self._kernel
        if progress.stage >= max(kernel.stages, 1) or math.isnan(progress.waited_s):
            raise ValueError("the final approach has no such stage")
        kernel.at, kernel.waited, kernel.has_go, kernel.is_paused = progress
        kernel.is_waiting, kernel.reference_speed, kernel.time = False, 0.0, math.nan

    def ports(self) -> Ports | None:
        """By the present estimate, if that says."""
        kernel = self._kernel
        if not lib.hm_approach_locate(kernel, self._solution):
            return None
        return Ports(kernel.gap, kernel.closing, kernel.outside, bool(kernel.is_sure))

    def pause(self) -> None:
        self._kernel.is_paused = True

    def go(self) -> None:
        """End a pause; or, with none, let the chaser leave the hold point that it is at."""
        kernel = self._kernel
        kernel.has_go = kernel.has_go or not (kernel.is_paused or kernel.reference_speed)
        kernel.is_paused = False

    def begin(self, assignment: Assignment) -> bool:
        self._kernel.time = math.nan
        return True

    def review(self) -> Steps[None]:
        kernel, demand, sequencer = self._kernel, self._demand, self._sequencer
        was_waiting, stage = kernel.is_waiting, kernel.at
        is_new = self._solution.time != kernel.time
        if is_new and lib.hm_approach_step(kernel, self._solution, sequencer.actuation.capability, demand):
            dv, attitude = tuple(demand.dv), tuple(demand.attitude)
            sequencer.steer(Demand(demand.start, demand.duration, dv, demand.tightness, attitude))
        if kernel.at != stage:
            self._events.report(EventId.HOLD_POINT, kernel.gap)
        if kernel.is_waiting and not was_waiting:
            self._events.report(EventId.AWAITING_GO, kernel.gap)
        yield 0

    def next_review_s(self) -> float:
        return self._events.time_s // 1 + CYCLE_S
