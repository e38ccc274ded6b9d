"""The rules that tie one table of a scenario to another."""

import math
from collections.abc import Sequence

import numpy as np

from c_kernels._flight import lib
from ground.astro.burn import Vector
from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.errors import InputError
from ground.scenario.goals import Safety
from ground.scenario.model import Scenario
from ground.scenario.polytope import Face, corners
from ground.scenario.tables import MAX_DAYS, MAX_ORBITS

__all__: list[str] = []

_TUBE_NODES = range(3, 41)


def check_scenario(scenario: Scenario) -> None:
    for check in (
        _check_leg_times,
        _check_duration,
        _check_chaser_orbit,
        _check_burn_limits,
        _check_tube,
        _check_safety,
        _check_onboard,
    ):
        check(scenario)


def _leg_keys(scenario: Scenario) -> list[str]:
    return [f"legs[{index}]" for index in range(len(scenario.legs))] + ["goal"]


def _check_leg_times(scenario: Scenario) -> None:
    keys, legs = _leg_keys(scenario), scenario.all_legs
    for index, before in enumerate(legs[:-1]):
        if legs[index + 1].time_s <= before.end_s:
            raise InputError(
                f"{keys[index + 1]}.time_s is {legs[index + 1].time_s:,.10g}; times count from t = 0, "
                f"so it must be after {keys[index]} ends, at {before.end_s:,.10g} s"
            )


def _check_duration(scenario: Scenario) -> None:
    goal = scenario.goal
    limits = {
        f"{MAX_ORBITS} orbits": MAX_ORBITS * scenario.target.elements.period,
        f"{MAX_DAYS} days": MAX_DAYS * 86400,
    }
    words, limit_s = min(limits.items(), key=lambda limit: limit[1])
    if goal.end_s > math.ceil(limit_s):
        key = "goal.time_s + goal.hold_s" if goal.hold_s else "goal.time_s"
        raise InputError(
            f"{key} is {goal.end_s:,.10g}; it must be at most {words} ({math.ceil(limit_s):,} s)"
        )


def _check_chaser_orbit(scenario: Scenario) -> None:
    keys = "start.position_m and start.velocity_m_s"
    try:
        depth_m = EARTH_RADIUS - Elements.from_eci(scenario.chaser_eci).perigee_radius
    except InputError:
        raise InputError(f"{keys} leave the chaser unbound: its orbit is not an ellipse") from None
    if depth_m >= 0:
        raise InputError(f"{keys} put the chaser's perigee {depth_m / 1e3:,.1f} km inside the Earth")


def _check_burn_limits(scenario: Scenario) -> None:
    least, most = scenario.chaser.min_burn_m_s, scenario.guidance.max_burn_m_s
    if least and most and least > most:
        raise InputError(
            f"chaser.min_burn_m_s is {least:g}; it must be at most guidance.max_burn_m_s, {most:g}"
        )
    if (windows := len(scenario.guidance.no_burn_s)) > lib.HM_MAX_WINDOWS:
        raise InputError(
            f"guidance.no_burn_s has {windows} separate spans; it must have at most {lib.HM_MAX_WINDOWS}"
        )


def _check_onboard(scenario: Scenario) -> None:
    """What the board is told obeys the rules that the truth does."""
    told = scenario.as_told
    try:
        _check_burn_limits(told)
    except InputError as error:
        raise InputError(f"onboard.{error}") from None


def _check_tube(scenario: Scenario) -> None:
    guidance, errors = scenario.guidance, scenario.uncertainty
    if guidance.law != "tube":
        return
    least_error = min((errors.position_m or (0,)) + (errors.velocity_m_s or (0,)))
    needs = {
        "uncertainty.position_m and uncertainty.velocity_m_s above 0 on every axis": least_error > 0,
        f"guidance.nodes from {_TUBE_NODES[0]} to {_TUBE_NODES[-1]}": guidance.nodes in _TUBE_NODES,
        "a point goal": scenario.goal.position_m is not None,
        'the cost "l1" or "l2"': guidance.cost != "energy",
        "a scenario without [[legs]]": not scenario.legs,
        "a scenario without [safety] rules": scenario.safety == Safety(),
    }
    if unmet := [need for need, met in needs.items() if not met]:
        raise InputError(f'guidance.law is "tube", which needs {"; and ".join(unmet)}')


def _check_safety(scenario: Scenario) -> None:
    """Each leg starts and ends where its own rules allow."""
    own = [leg.safety is not None for leg in scenario.legs] + [False]
    from_key = "start"
    from_point: Vector | None = scenario.start.position_m
    from_faces: tuple[Face, ...] = ()
    for key, leg, has_own in zip(_leg_keys(scenario), scenario.all_legs, own, strict=True):
        safety, rules = leg.safety or Safety(), f"{key}.safety" if has_own else "safety"
        for table, point, faces in ((from_key, from_point, from_faces), (key, leg.position_m, leg.faces)):
            role = f", where {key} starts," if table not in ("start", key) else ""
            if point:
                _check_point(f"{table}.position_m{role}", point, safety, rules)
            if faces:
                _check_region(f"the hover region of {table}{role}", faces, safety, rules)
        # A hold on a periodic orbit ends somewhere else on it.
        from_key, from_faces = key, leg.faces
        from_point = None if leg.periodic and leg.hold_s else leg.position_m


def _check_point(subject: str, point: Vector, safety: Safety, rules: str) -> None:
    range_m = math.hypot(*point)
    if range_m < (safety.keep_out_m or 0.0):
        raise InputError(f"{subject} is {range_m:g} m from the target, inside {_sphere(safety, rules)}")
    beyond_m = max((float(np.dot(normal, point)) for normal in safety.corridor_normals), default=0.0)
    if beyond_m > 1e-12 * range_m:
        raise InputError(f"{subject} is outside {_corridor(rules)}, {beyond_m:.4g} m beyond a face")


def _check_region(subject: str, faces: Sequence[Face], safety: Safety, rules: str) -> None:
    def is_in_sphere(region: Sequence[Face]) -> bool:
        return bool(np.linalg.norm(corners(region), axis=1).max() < (safety.keep_out_m or 0.0))

    allowed = [*faces, *((x, y, z, 0.0) for x, y, z in safety.corridor_normals)]
    if is_in_sphere(faces):
        raise InputError(f"{subject} is wholly inside {_sphere(safety, rules)}")
    if not len(corners(allowed)):
        raise InputError(f"{subject} is wholly outside {_corridor(rules)}")
    if is_in_sphere(allowed):
        raise InputError(f"{subject} meets {_corridor(rules)} only inside {_sphere(safety, rules)}")


def _sphere(safety: Safety, rules: str) -> str:
    return f"the keep-out sphere of {rules}.keep_out_m, {safety.keep_out_m:g}"


def _corridor(rules: str) -> str:
    return f"the corridor of {rules}.corridor_axis"
