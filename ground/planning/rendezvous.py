"""Planning on the ground, with the flight software's own guidance."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._flight import lib
from fsw.guidance.optimiser.open_loop import rate
from fsw.link.packets import PlanStatus
from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.errors import InputError, NoSolutionError
from ground.planning.advice import advise
from ground.planning.mission import arrival_tolerance
from ground.planning.offline import NoPlanError, OfflinePlanner
from ground.scenario.model import Scenario
from ground.scenario.tables import AT_REST

__all__ = ["Plan", "plan"]


class Plan(NamedTuple):
    """`cost` and `lower_bound` are in m/s, or m²/s² for the energy cost. Burns are in LVLH."""

    status: Literal["optimal", "feasible"]
    cost: float
    lower_bound: float
    burns: list[Burn]
    margin: tuple[float, ...]  # taken off the arrival box for [uncertainty] or a tube, in m and m/s
    primer_samples: tuple[tuple[float, ...], ...] = ()  # rows of a time and an LVLH vector

    def primer(self, times_s: ArrayLike) -> Array:
        """The primer vector at these times, a row for each. Burns pay only where its norm reaches 1."""
        from scipy.interpolate import Akima1DInterpolator

        times = np.atleast_1d(np.asarray(times_s, dtype=float))
        samples = np.array(self.primer_samples)
        if len(samples) < 3:
            return np.zeros((len(times), 3))
        curve = Akima1DInterpolator(samples[:, 0], samples[:, 1:])  # a spline would ring between legs
        return np.asarray(curve(times.clip(samples[0, 0], samples[-1, 0])))


def plan(scenario: Scenario) -> Plan:
    """The least-cost plan. Raises NoSolutionError, saying what to relax, if there is none.

    Legs are planned one after another, and a hold between two of them as a transfer back to its goal.
    """
    try:
        return _plan(OfflinePlanner(scenario))
    except NoPlanError as error:
        advice = advise(scenario, error.remedies, lambda trial: _plan(OfflinePlanner(trial, thorough=False)))
        raise NoSolutionError(f"{error} {advice}") from None


def _plan(offline: OfflinePlanner) -> Plan:
    cost = bound = 0.0
    primer: list[tuple[float, ...]] = []
    start_is_known = True
    for stage in offline.stages():
        stage_cost, stage_bound = offline.plan(stage)
        cost += stage_cost
        # A leg's bound holds only for its own start. Once a leg may end anywhere in a box, another plan
        # could start the later ones from a better place, so their bounds are left out.
        bound += stage_bound if start_is_known else 0.0
        start_is_known = start_is_known and not offline.box.any()
        primer += offline.primer()
    status: Literal["optimal", "feasible"] = (
        "optimal" if rate(cost, bound) is PlanStatus.OPTIMAL else "feasible"
    )
    return Plan(status, cost, bound, offline.planner.burns(), tuple(offline.margin.tolist()), tuple(primer))


def _refuse_contact_as_goal(scenario: Scenario) -> None:
    """A plan can end at the target, where a corridor closes. A flight needs room there for its margins."""
    goal, safety = scenario.goal, scenario.safety
    if goal.position_m != AT_REST or not safety.corridor_half_angle_deg or any(safety.corridor_apex_m or ()):
        return
    room_m = math.hypot(*arrival_tolerance(scenario)[:3]) * math.sin(
        math.radians(safety.corridor_half_angle_deg)
    )
    if room_m < scenario.guidance.margin_sigmas * min(scenario.as_told.sensors.relative_position_m):
        raise InputError(
            f"{scenario.name}: goal.position_m is the target itself, where the corridor leaves no room for "
            "a flight's margins. To dock, put the goal at rest on the way in, such as at [-100, 0, 0], and "
            "add [vehicle] and [docking], which flies from there to contact. For an example, run "
            "homing-ground new mine --from docking"
        )


def refuse_unreachable(scenario: Scenario) -> None:
    """Before a flight: raise NoSolutionError if even perfect knowledge could not reach the goal."""
    _refuse_contact_as_goal(scenario)
    try:
        _reach(scenario)
    except NoPlanError as error:
        if error.status == lib.HM_INFEASIBLE:
            raise NoSolutionError(f"{error} {advise(scenario, error.remedies, _reach)}") from None


def _reach(scenario: Scenario) -> None:
    offline = OfflinePlanner(scenario, in_flight=True)
    for stage in offline.stages():
        offline.plan(stage)
