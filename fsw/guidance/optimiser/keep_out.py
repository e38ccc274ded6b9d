"""The keep-out search. The outside of a zone is not convex, so it is a local search from a table of guesses.

The local solver replaces the zone by its tangent planes, taken from the last plan. From an unsafe guess, it
first lets plans break the rules at a high price, until their tangents have turned to where none need. From
then on every plan is safe, and none costs more than the one before.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import CONVEX, Options, Planner, Waypoint
from fsw.guidance.tuning import TUNING
from fsw.platform.steps import Steps
from fsw.table.kernels import copy_burns
from fsw.table.records import Vector

if TYPE_CHECKING:
    from c_kernels._flight import hm_plan

__all__: list[str] = []

_NONE: Vector = (0.0, 0.0, 0.0)


class Start(NamedTuple):
    """A first guess. With no field set, it is the plan that ignores the zone."""

    side: Vector = _NONE  # the zone is at first replaced by the one plane on this side of it
    on_goals_side: bool = False
    waypoint: Waypoint | None = None  # the guess is the cheapest plan through this
    # A swing out of the plane: its phase in turns, and a radial share.
    swing: tuple[float, float] | None = None
    from_best: bool = False  # the guess is the best plan so far


# From a start on V-bar, a burn's partial drifts are all back on V-bar after each orbit, so they may straddle
# the target. A delayed crossing waits on its own side until it is swinging out of the plane, then goes past.
_CROSSINGS = tuple(
    Start(waypoint=Waypoint(share, y=y, vy=vy, crosses=True))
    for share in (0.3, 0.5, 0.15, 0.7)
    for y, vy in ((2.0, 0.0), (0.0, -2.0))
)
_PASSES = tuple(Start(waypoint=Waypoint(0.5, z=z)) for z in (2.0, -2.0))
_SIDES = tuple(Start(side) for side in ((-1, 0, 0), (1, 0, 0), (0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)))
_FURTHER_CROSSINGS = tuple(
    Start(waypoint=Waypoint(share, y=y, vy=vy, crosses=True))
    for share in (0.22, 0.4, 0.6)
    for y, vy in ((1.5, 0.0), (0.0, -1.5), (1.2, -1.2), (-2.0, 0.0))
)
# Neighbouring phases tend to fail together, so they are taken three eighths of a turn apart.
_SWINGS, _RISING, _FALLING = (
    tuple(Start(swing=(3 * k % 8 / 8, radial)) for k in range(8)) for radial in (0.0, 0.4, -0.4)
)
# A plan that keeps to the orbit's plane is often only a saddle: one that leaves it can pass nearer. And one
# that creeps round the zone has neighbours a few percent apart in cost, which a large radial swing reaches.
_PERTURBATIONS = tuple(
    Start(swing=((3 * k % 8 + 0.5) / 8, size * (-1) ** (k // 2)), from_best=True)
    for size in (2.5, 1.0)
    for k in range(8)
)

_USUAL = (Start(on_goals_side=True), Start(), *_CROSSINGS, *_PASSES)
STARTS = (*_USUAL, *_FURTHER_CROSSINGS, *_RISING, *_PERTURBATIONS, *_SIDES, *_SWINGS, *_FALLING)
USUAL_STARTS = len(_USUAL)
PASSING_STARTS = USUAL_STARTS + len(_FURTHER_CROSSINGS)  # in flight, if the best is a crossing, or costly
THOROUGH_STARTS = PASSING_STARTS + len(_RISING) + len(_PERTURBATIONS)  # the rest: if there is no plan


def _copy(source: hm_plan, target: hm_plan) -> None:
    copy_burns(source, target, source.count)
    target.fixed = source.fixed


class KeepOutSearch:
    def __init__(self, planner: Planner, thorough: bool) -> None:
        """A `thorough` search goes on after the first safe plan. Any other stops there."""
        self._planner, self._thorough = planner, thorough
        self._convex, self._best = ffi.new("hm_plan *"), ffi.new("hm_plan *")
        self._best_cost = self._convex_cost = self._least_slack_m = math.inf
        self._tried = [False] * len(STARTS)
        self.begin_leg()

    def begin_leg(self) -> None:
        self._worth_trying, self._perturbations_left = USUAL_STARTS, TUNING.max_failed_perturbations
        self._favourite = 0  # the start that gave the last plan
        for index in range(len(STARTS)):
            self._tried[index] = False

    @property
    def has_untried_start(self) -> bool:
        return self._next_start() is not None

    def _next_start(self) -> int | None:
        """For a flight that has a plan: the starts worth trying, then perturbations while they pay."""
        for index in range(THOROUGH_STARTS):
            is_worth_it = (
                self._perturbations_left > 0 if STARTS[index].from_best else index < self._worth_trying
            )
            if is_worth_it and not self._tried[index]:
                return index
        return None

    @property
    def has_met_zone(self) -> bool:
        """Whether the last search made plans, and found the zone in their way."""
        return self._least_slack_m < math.inf

    def find(self, persistent: bool = True, to_beat: float = math.inf) -> Steps[int]:
        """Like the planner's `correct`, from a plan that need not be safe."""
        self._best_cost, self._least_slack_m = to_beat, math.inf
        status = yield from self._ignore_zone()
        if status != lib.HM_OK or not (yield from self._enters_zone()):
            return status
        planner, problem = self._planner, self._planner.problem
        if self._thorough and problem.nodes > TUNING.coarse_nodes:
            planner.thinned = True
            while lib.hm_nodes_thin_out(problem) > TUNING.coarse_nodes:
                pass
        first = self._favourite  # the others keep their order
        for turn in range(len(STARTS) if persistent else USUAL_STARTS):
            yield from self._try(first if turn == 0 else turn - (turn <= first))
            is_unbeatable = self._best_cost <= self._convex_cost * (1 + TUNING.unbeatable_gap)
            is_done = not self._thorough or is_unbeatable or turn + 1 >= THOROUGH_STARTS
            if self._best_cost < math.inf and is_done:
                break
        if self._thorough and planner.thinned:  # a later start may have closed nodes that the best plan uses
            lib.hm_nodes_open(problem)
        return (yield from self._finish())

    def improve(self, to_beat: float) -> Steps[int]:
        """From the plan in force, try one more start. HM_INFEASIBLE unless that gives one that costs less."""
        if (index := self._next_start()) is None:
            return lib.HM_INFEASIBLE
        self._best_cost, self._tried[index] = to_beat, True
        self._perturbations_left -= STARTS[index].from_best and self._planner.plan.fixed > 0
        _copy(self._planner.plan, self._best)
        yield from self._planner.drop_burns()
        status = yield from self._ignore_zone()
        if status != lib.HM_OK or self._convex_cost >= to_beat:
            return lib.HM_INFEASIBLE
        if not (yield from self._enters_zone()):
            return status
        yield from self._try(index)
        return (yield from self._finish()) if self._best_cost < to_beat else lib.HM_INFEASIBLE

    def repair(self, persistent: bool) -> Steps[int]:
        """From a plan that was safe, and is nearly so. If its tangents lead astray for good, search anew."""
        planner = self._planner
        before = lib.hm_plan_fuel(planner.rules.cost, planner.plan, planner.plan.fixed)
        allowed = TUNING.astray_ratio * before + TUNING.astray_burns * planner.rules.min_burn
        self._best_cost = math.inf
        for _ in range(TUNING.repair_steps):
            last = self._best_cost
            if (yield from planner.correct()) != lib.HM_OK:
                break
            if planner.solver.solution.fuel <= allowed:
                return lib.HM_OK
            if self._keep_if_best() > last / TUNING.astray_ratio:
                break
            planner.solver.release()
        return (yield from self.find(persistent, self._best_cost))

    def refit(self) -> Steps[int]:
        """From a plan that was safe in a rougher model or on other nodes: go on down from its tangents."""
        planner = self._planner
        before = planner.solver.solution.fuel
        status = yield from planner.correct()
        if status != lib.HM_OK or not planner.constraints.keep_out_m:
            return status
        if planner.solver.solution.fuel <= TUNING.astray_ratio * before:
            return status
        self._best_cost = math.inf
        self._keep_if_best()
        return (yield from self._finish())

    def come_closest(self) -> Steps[int]:
        """After a search has failed: the plan that breaks the rules least, to show which is in the way."""
        if self._least_slack_m < math.inf:
            yield from self._take(self._best)
        return (yield from self._planner.correct(Options(elastic=TUNING.elastic_price, gap=TUNING.local_gap)))

    def _ignore_zone(self) -> Steps[int]:
        planner = self._planner
        planner.solver.release()
        status = yield from planner.correct(CONVEX)
        _copy(planner.plan, self._convex)
        self._convex_cost = self._cost()
        return status

    def _enters_zone(self) -> Steps[bool]:
        planner = self._planner
        return (
            planner.constraints.keep_out_m > 0
            and (yield from planner.worst_violation(planner.path_precision)) > 0
        )

    def _try(self, index: int, most_steps: int | None = None) -> Steps[None]:
        planner, start, before = self._planner, STARTS[index], self._best_cost
        if start.from_best and before == math.inf:
            return
        self._tried[index] = True
        side = start.side
        if start.on_goals_side:
            x, y, z = planner.goal_position()
            size = math.hypot(x, y, z) or 1.0
            side = x / size, y / size, z / size
        yield from self._take(self._best if start.from_best else self._convex)
        if start.waypoint and (yield from planner.guess(start.waypoint)) != lib.HM_OK:
            return
        if side == _NONE:
            yield from self._back_out(start)
        in_flight = TUNING.perturbed_descent if start.from_best else TUNING.flight_descent
        least_gain, usual_steps = TUNING.trial_descent if self._thorough else in_flight
        yield from self._descend(side, least_gain, most_steps or usual_steps)
        if self._best_cost < before * (1 - TUNING.unbeatable_gap):
            self._favourite = self._favourite if start.from_best else index
            self._perturbations_left = TUNING.max_failed_perturbations
            is_costly = self._best_cost > TUNING.costly_ratio * self._convex_cost
            self._worth_trying = PASSING_STARTS if start.waypoint or is_costly else USUAL_STARTS

    def _back_out(self, start: Start) -> Steps[None]:
        planner, last_m, swing = self._planner, math.inf, start.swing
        turns, radial = swing or (0.0, 0.0)
        swing_steps = TUNING.swing_steps if swing else 0
        can_explore = start.from_best or (self._thorough and self._best_cost < math.inf)
        first_price = TUNING.exploring_price if can_explore else TUNING.elastic_price
        for step in range(TUNING.most_elastic_steps):
            reach = (
                TUNING.swing_radii
                * planner.constraints.keep_out_m
                * TUNING.swing_fade**step
                * (step < swing_steps)
            )
            sway = reach * math.cos(math.tau * turns), reach * math.sin(math.tau * turns), radial
            price = min(first_price * TUNING.elastic_price_growth**step, TUNING.elastic_price)
            options = Options(sway=sway, elastic=price, follows=step > 0, gap=TUNING.local_gap)
            if (yield from planner.correct(options)) != lib.HM_OK:
                return
            slack_m = planner.solver.solution.slack
            planner.solver.release()
            if slack_m < self._least_slack_m and self._best_cost == math.inf:
                self._least_slack_m = slack_m
                _copy(planner.plan, self._best)
            if slack_m <= planner.path_precision:
                return
            if step > swing_steps and slack_m > TUNING.elastic_stall_ratio * last_m:
                return
            last_m = slack_m

    def _descend(self, side: Vector, least_gain: float, most_steps: int) -> Steps[None]:
        planner, last = self._planner, math.inf
        for step in range(most_steps):
            options = Options(side=side, follows=step > 0, gap=TUNING.local_gap)
            if (yield from planner.correct(options)) != lib.HM_OK:
                return
            cost = self._keep_if_best()
            # Stop when it has settled, or is falling too slowly ever to catch up with the best.
            gain = last - cost
            if gain < least_gain * cost or cost - TUNING.hopeful_steps * gain > self._best_cost:
                return
            last, side = cost, _NONE
            planner.solver.release()

    def _finish(self) -> Steps[int]:
        """Leave the best plan in the planner, with the solution that gave it."""
        planner = self._planner
        if self._best_cost == math.inf:
            return lib.HM_INFEASIBLE
        if self._thorough:
            yield from self._take(self._best)
            yield from self._descend(_NONE, *TUNING.thorough_descent)
        yield from self._take(self._best)
        status = yield from planner.correct(Options(gap=TUNING.local_gap))
        if status != lib.HM_OK:
            # With margins, a safe plan's own tangents can ask a little more than any plan can give.
            self._best_cost = math.inf
            yield from self._take(self._convex)
            yield from self._try(self._favourite, most_steps=1)
            status = lib.HM_OK if self._best_cost == self._cost() else status
        return status

    def _keep_if_best(self) -> float:
        if (cost := self._cost()) < self._best_cost:
            self._best_cost = cost
            _copy(self._planner.plan, self._best)
        return cost

    def _cost(self) -> float:
        solution = self._planner.solver.solution
        return solution.fuel + solution.penalty

    def _take(self, plan: hm_plan) -> Steps[int]:
        _copy(plan, self._planner.plan)
        self._planner.solver.release()
        return self._planner.fly()
