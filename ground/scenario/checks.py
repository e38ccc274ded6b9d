"""The rules that tie one table of a scenario to another."""

import math

from c_kernels._flight import lib
from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.errors import InputError
from ground.scenario.belief import check_sensors
from ground.scenario.goals import Safety
from ground.scenario.model import Scenario
from ground.scenario.places import check_places
from ground.scenario.tables import MAX_DAYS, MAX_ORBITS
from ground.scenario.terms import require_elements, require_near_circular
from ground.scenario.vehicle_checks import check_vehicle

__all__: list[str] = []

_TUBE_NODES = range(3, 41)


def check_scenario(scenario: Scenario) -> None:
    for check in (
        _check_leg_times,
        check_vehicle,
        _check_duration,
        _check_chaser_orbit,
        _check_burn_limits,
        _check_tube,
        _check_orbit_suits,
        check_places,
        check_sensors,
        _check_onboard,
    ):
        check(scenario)


def _check_leg_times(scenario: Scenario) -> None:
    keys, legs = scenario.leg_keys, scenario.all_legs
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
    if scenario.end_s > math.ceil(limit_s):
        key = "goal.time_s + goal.hold_s" if goal.hold_s else "goal.time_s"
        key += " + docking.time_limit_s" if scenario.docking else ""
        raise InputError(
            f"{key} is {scenario.end_s:,.10g}; it must be at most {words} ({math.ceil(limit_s):,} s)"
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
        check_vehicle(told)
    except InputError as error:
        is_onboard_key = str(error).startswith("chaser.")
        raise InputError(
            f"onboard.{error}" if is_onboard_key else f"with [onboard.vehicle], {error}"
        ) from None
    if told.vehicle and scenario.vehicle and len(told.vehicle.thrusters) != len(scenario.vehicle.thrusters):
        raise InputError(
            f"onboard.vehicle.thrusters has {len(told.vehicle.thrusters)} items; "
            f"it must have one for each of vehicle.thrusters, {len(scenario.vehicle.thrusters)}"
        )


def _check_tube(scenario: Scenario) -> None:
    guidance, errors = scenario.guidance, scenario.uncertainty
    if guidance.law != "tube":
        return
    least_error = min((errors.position_m or (0,)) + (errors.velocity_m_s or (0,)))
    needs = {
        "uncertainty.position_m and uncertainty.velocity_m_s above 0 on every axis": least_error > 0,
        f"guidance.nodes from {_TUBE_NODES[0]} to {_TUBE_NODES[-1]}": guidance.nodes in _TUBE_NODES,
        "a point goal": scenario.goal.has_box,
        'the cost "l1" or "l2"': guidance.cost != "energy",
        "a scenario without [[legs]]": not scenario.legs,
        "a scenario without [safety] rules": scenario.safety == Safety(),
    }
    if unmet := [need for need, met in needs.items() if not met]:
        raise InputError(f'guidance.law is "tube", which needs {"; and ".join(unmet)}')


def _check_orbit_suits(scenario: Scenario) -> None:
    for key, leg in zip(scenario.leg_keys, scenario.all_legs, strict=True):
        if leg.in_elements:
            require_elements(scenario, f"{key}.{'elements_m' if leg.elements_m else 'elements_tolerance_m'}")
        elif leg.is_ellipse:
            require_near_circular(scenario, f"the ellipse of {key}")
        if leg.safety and leg.safety.drift_orbits == "all":
            require_near_circular(scenario, 'drift_orbits = "all"')
