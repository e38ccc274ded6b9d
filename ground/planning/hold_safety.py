"""Whether a hold at a point can be passively safe. A plan's own check ends at the arrival."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from fsw.guidance.tuning import TUNING
from ground.astro.yamanaka_ankersen import transition
from ground.planning.mission import arrival_tolerance, goal_state
from ground.scenario.model import Leg, Scenario

__all__: list[str] = []

_FAILURES_AN_ORBIT, _SAMPLES_AN_ORBIT, _MOST_SAMPLES = 12, 360, 4000


def hold_warnings(scenario: Scenario) -> Iterator[str]:
    for leg in scenario.all_legs:
        is_at_point = not (leg.faces or leg.in_elements or leg.periodic or leg.is_ellipse)
        if leg.hold_s and is_at_point and leg.safety and leg.safety.drift_zone:
            margin_m, time_s = _least_margin(scenario, leg)
            if margin_m < 0:
                yield (
                    f"The hold{f' of {leg.name}' if scenario.legs else ''} cannot be passively safe inside "
                    f"its tolerance: from rest at t = {time_s:,.0f} s, a drift enters the zone by "
                    f"{-margin_m:.3g} m or more. Move the goal, or shorten safety.drift_orbits."
                )


def _least_margin(scenario: Scenario, leg: Leg) -> tuple[float, float]:
    """Of the drift from rest, at the worst time of the hold and the best place that guidance may use then."""
    assert leg.safety is not None and leg.safety.drift_zone is not None
    target, orbits = scenario.target.elements, leg.safety.followed_orbits
    room_m = (TUNING.hold_aim_share + TUNING.hold_sag_share) * np.array(arrival_tolerance(scenario, leg)[:3])
    places = np.array(goal_state(scenario, leg)[:3]) + room_m * np.array(list(product((-1, 0, 1), repeat=3)))
    span_s = min(leg.hold_s or 0.0, target.period)
    failures_s = leg.time_s + np.linspace(
        0, span_s, 1 + math.ceil(_FAILURES_AN_ORBIT * span_s / target.period)
    )
    drift_s = np.linspace(0, orbits * target.period, min(2 + int(_SAMPLES_AN_ORBIT * orbits), _MOST_SAMPLES))
    margins = []
    for time_s in failures_s.tolist():
        drifts = np.einsum("tij,pj->pti", transition(target, time_s, time_s + drift_s)[:, :3, :3], places)
        distances_m = leg.safety.drift_zone.distances_m(drifts.reshape(-1, 3)).reshape(len(places), -1)
        margins.append((float(distances_m.min(axis=1).max()), time_s))
    return min(margins)
