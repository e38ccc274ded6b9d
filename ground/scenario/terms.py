"""What a scenario gives in operators' terms, turned into times and states: orbits, elements and ellipses."""

import math
from typing import TypeVar

import numpy as np
from msgspec import structs

from ground.astro.orbit import Array
from ground.astro.relative_elements import RelativeElements
from ground.errors import InputError
from ground.scenario.goals import Goal
from ground.scenario.model import Scenario
from ground.scenario.tables import AT_REST, NOWHERE

__all__: list[str] = []

MAX_ECCENTRICITY = 0.01
MIN_TILT_DEG = 5.0

_Goal = TypeVar("_Goal", bound=Goal)


def elements_in(scenario: Scenario, regular: bool = False) -> RelativeElements:
    return RelativeElements(scenario.environment.gravity != "point", regular)


def require_near_circular(scenario: Scenario, subject: str) -> None:
    if scenario.target.e > MAX_ECCENTRICITY:
        raise InputError(
            f"{subject} needs a near-circular orbit: the target's eccentricity is {scenario.target.e:.4g}, "
            f"and must be at most {MAX_ECCENTRICITY:g}"
        )


def require_elements(scenario: Scenario, subject: str) -> None:
    """Refuse an orbit that relative elements do not suit."""
    require_near_circular(scenario, subject)
    i_deg = scenario.target.i_deg
    if min(i_deg, 180 - i_deg) < MIN_TILT_DEG:
        raise InputError(
            f"{subject} needs an inclined orbit, since relative elements count from the node: the target's "
            f"inclination is {i_deg:.4g}°, and must be from {MIN_TILT_DEG:g}° to {180 - MIN_TILT_DEG:g}°"
        )


def suits_elements(scenario: Scenario) -> bool:
    try:
        require_elements(scenario, "")
    except InputError:
        return False
    return True


def resolve_terms(scenario: Scenario) -> Scenario:
    """Afterwards every time is in seconds, and the start is a state. The target's orbit must be known."""
    start = scenario.start
    if start.elements_m:
        require_elements(scenario, "start.elements_m")
        state = elements_in(scenario).relative_lvlh(scenario.target_eci, start.elements_m).tolist()
        try:
            start = structs.replace(
                start, elements_m=None, position_m=tuple(state[:3]), velocity_m_s=tuple(state[3:])
            )
        except InputError as error:
            raise InputError(f"start.elements_m: {error}") from None
    legs = tuple(_resolved(leg, scenario) for leg in scenario.legs)
    return structs.replace(scenario, start=start, legs=legs, goal=_resolved(scenario.goal, scenario))


def _resolved(goal: _Goal, scenario: Scenario) -> _Goal:
    period_s = scenario.target.elements.period
    if goal.is_ellipse and not (goal.elements_tolerance_m or suits_elements(scenario)):
        goal = structs.replace(goal, periodic=True)  # so that it is judged as a state
    if goal.time_orbits is not None:
        goal = structs.replace(goal, time_orbits=None, time_s=goal.time_orbits * period_s)
    if goal.hold_orbits is not None:
        goal = structs.replace(goal, hold_orbits=None, hold_s=goal.hold_orbits * period_s)
    return goal


def start_elements(scenario: Scenario) -> Array:
    return elements_in(scenario).of(scenario.target_eci, scenario.chaser_eci)


def target_at(scenario: Scenario, time_s: float) -> Array:
    """The target's ECI state, under J2 alone."""
    return elements_in(scenario).carried(scenario.target_eci, time_s)


def state_on_orbit(scenario: Scenario, goal: Goal) -> Array:
    """The LVLH state at the arrival, of a goal that is a relative orbit.

    An ellipse has the target's mean semi-major axis under J2, and so stays where it is. The linear model's
    closed orbit would not: 5 km from the target it creeps by 70 m an orbit.
    """
    assert goal.orbit_m
    elements = elements_in(scenario, regular=not goal.in_elements)
    return elements.relative_lvlh(target_at(scenario, goal.time_s), goal.orbit_m)


def as_typed(scenario: Scenario) -> Scenario:
    """With times in orbits and the start in elements, wherever round numbers give exactly these values."""
    period_s, start = scenario.target.elements.period, scenario.start
    if suits_elements(scenario):
        elements_m = tuple((np.round(start_elements(scenario), 3) + 0.0).tolist())
        state = elements_in(scenario).relative_lvlh(scenario.target_eci, elements_m)
        if tuple(state.tolist()) == start.position_m + start.velocity_m_s:
            start = structs.replace(start, elements_m=elements_m, position_m=NOWHERE, velocity_m_s=AT_REST)
    legs = tuple(_in_orbits(leg, period_s) for leg in scenario.legs)
    return structs.replace(scenario, start=start, legs=legs, goal=_in_orbits(scenario.goal, period_s))


def _in_orbits(goal: _Goal, period_s: float) -> _Goal:
    time, hold = (round((time_s or 0.0) / period_s, 6) for time_s in (goal.time_s, goal.hold_s))
    if time * period_s == goal.time_s:
        goal = structs.replace(goal, time_orbits=time, time_s=math.nan)
    if hold and hold * period_s == goal.hold_s:
        goal = structs.replace(goal, hold_orbits=hold, hold_s=None)
    return goal
