"""Each model's position error against the truth, for one scenario."""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ground.analysis.relative.models import MODELS, TRUTHS, drift, is_linear, predict, transition
from ground.astro.orbit import Array, chaser_from_relative
from ground.astro.propagator import propagate_pair
from ground.errors import InputError, NoSolutionError
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, target_burns, vehicles

__all__: list[str] = []

_SAMPLES = 401
_SEPARATIONS_M = np.logspace(0, 6, 25)


class Comparison(NamedTuple):
    """Errors are in metres, and NaN where a model or the truth has no answer."""

    times_s: Array
    truth_lvlh: Array
    over_time: dict[str, Array]
    separations_m: Array
    over_separation: dict[str, Array]  # at goal.time_s, with the start state scaled to each separation
    drag_m: float  # how far drag, which no model has, moves the chaser by goal.time_s


def compare(scenario: Scenario) -> Comparison:
    target, end_s = scenario.target_eci, scenario.goal.time_s
    start = np.array(scenario.start.position_m + scenario.start.velocity_m_s)
    times = np.linspace(0, end_s, _SAMPLES)
    truth = predict(scenario, "truth", times)
    starts = np.outer(_SEPARATIONS_M, _unit_start(start, scenario.target.elements.mean_motion))
    target_vehicle, chaser_vehicle = vehicles(scenario)

    fly = partial(propagate_pair, target, gravity=forces(scenario), target_burns=target_burns(scenario))

    def scaled_truth(scaled: Array) -> Array:
        chaser = chaser_from_relative(target, scaled)
        return fly(chaser, end_s, target=target_vehicle, chaser=chaser_vehicle).relative_lvlh

    def ends(model: str) -> Array:
        states = np.full_like(starts, math.nan)
        for row, scaled in enumerate(starts):
            # A start scaled up may be unbound, or meet the Earth.
            with suppress(InputError, NoSolutionError):
                states[row] = (
                    scaled_truth(scaled) if model == "truth" else drift(model, target, scaled, end_s)
                )[0]
        return states

    true_ends = ends("truth")
    over_time, over_separation = {}, {}
    for model in list(MODELS)[1:]:
        if is_linear(model):
            matrices = transition(model, target, times)
            over_time[model] = _distance(matrices @ start, truth)
            over_separation[model] = _distance(starts @ matrices[-1].T, true_ends)
        else:
            over_time[model] = _distance(predict(scenario, model, times), truth)
            if model not in TRUTHS:
                over_separation[model] = _distance(ends(model), true_ends)
    bare_target, bare_chaser = (vehicle._replace(drag_area_m2=None) for vehicle in vehicles(scenario))
    airless = fly(scenario.chaser_eci, times, target=bare_target, chaser=bare_chaser).relative_lvlh
    drag_m = float(_distance(airless, truth)[-1])
    return Comparison(times, truth, over_time, _SEPARATIONS_M, over_separation, drag_m)


def _unit_start(start: Array, mean_motion: float) -> Array:
    """The start state at a separation of 1 m. One that starts at the target is sized by its speed."""
    size_m = math.hypot(*start[:3]) or math.hypot(*start[3:]) / mean_motion
    return start / size_m if size_m else np.array([-1.0, 0, 0, 0, 0, 0])


def _distance(states: Array, truth: Array) -> Array:
    distance: Array = np.linalg.norm((states - truth)[:, :3], axis=1)
    return distance
