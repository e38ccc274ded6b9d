"""Where a target that does not cooperate really is, as against where the scenario believes it to be."""

import math

import numpy as np
from msgspec import structs

from ground.astro.orbit import Array, Elements, relative_from_eci
from ground.scenario.belief import CUT_SIGMAS, start_sigmas
from ground.scenario.model import Scenario
from ground.scenario.terms import elements_in, start_elements
from ground.sim.chance import random_stream

__all__: list[str] = []

_ANGLES = ("i_deg", "raan_deg", "argp_deg", "true_anomaly_deg")


def with_true_start(scenario: Scenario, seed: int) -> Scenario:
    """The chaser's own orbit is known, so it is the target that moves. Without a camera, nothing does."""
    if not scenario.camera or not (offset := true_offset(scenario, seed)).any():
        return scenario
    chaser = scenario.chaser_eci
    orbit = Elements.from_eci(elements_in(scenario).target_eci(chaser, start_elements(scenario) + offset))
    angles = dict(zip(_ANGLES, map(math.degrees, orbit[2:]), strict=True))
    target = structs.replace(scenario.target, a_km=orbit.a / 1e3, e=orbit.e, **angles)
    state = tuple(relative_from_eci(target.elements.to_eci(), chaser).tolist())
    start = structs.replace(
        scenario.start, position_m=state[:3], velocity_m_s=state[3:], true_offset_m=(0.0,) * 6
    )
    return structs.replace(scenario, target=target, start=start)


def true_offset(scenario: Scenario, seed: int) -> Array:
    """The true relative elements less the believed ones."""
    if scenario.start.true_offset_m:
        return np.array(scenario.start.true_offset_m)
    stream = random_stream(seed, "true_start")
    draws = stream.standard_normal(6)
    while (is_cut := abs(draws) > CUT_SIGMAS).any():
        draws[is_cut] = stream.standard_normal(np.count_nonzero(is_cut))
    return np.asarray(draws * start_sigmas(scenario))
