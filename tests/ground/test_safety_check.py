import numpy as np
import pytest

from ground.astro.burn import Burn
from ground.sim.course import Course
from ground.verdict.clearances import _FailureSearch, clearances, stages
from tests.ground.hand_flown import scenario_of


def random_course(seed):
    random = np.random.default_rng(seed)
    e, anomaly = (0.0, 0.01, 0.3, 0.6, 0.9)[seed % 5], random.uniform(0, 360)
    scenario = scenario_of(f"""
        target = {{ a_km = {7000 / (1 - e)}, e = {e}, i_deg = 60, true_anomaly_deg = {anomaly} }}
        start.position_m = {random.normal([-50, 0, 0], [300, 10, 20]).tolist()}
        goal = {{ time_s = 100, position_m = [-100, 0, 0] }}
        safety = {{ keep_out_m = 5, drift_orbits = {random.uniform(0.2, 2)} }}
    """)
    dv = random.normal(0, [30, 5, 30]) * scenario.target.elements.mean_motion
    return Course(scenario, [Burn(10, 3, tuple(dv)), Burn(12, 3, tuple(-2 * dv * [1, 0, 0]))])


@pytest.mark.parametrize("seed", range(10))
def test_the_search_is_as_good_as_trying_moments_densely(seed):
    course = random_course(seed)
    stage, stops = stages(course.scenario)[0], np.linspace(10, 15, 400)
    drift_s = stage.safety.drift_orbits * course.scenario.target.elements.period
    dense_m = course.least_drift_ranges(stops, stops + drift_s).min() - 5
    found = list(clearances(course, stage, 100))[-1]
    assert not found.cut_short
    assert found.margin_m <= dense_m + 0.01 * abs(dense_m) + 0.01


@pytest.mark.parametrize("seed", range(60))
def test_no_drift_moves_further_than_the_search_assumes(seed):
    scenario = random_course(seed).scenario
    stage, dv = stages(scenario)[0], np.eye(3)[seed % 3] * 1e-4
    coast = Course(scenario, [])
    times = coast.times(0, stage.safety.drift_orbits * scenario.target.elements.period, 200)
    moved = Course(scenario, [Burn(0, 0, tuple(dv))]).states(times) - coast.states(times)
    assumed = _FailureSearch(coast, stage, 100)._shifts_m(np.zeros(1), dv[None])
    assert np.linalg.norm(moved[:, :3], axis=1).max() <= assumed
