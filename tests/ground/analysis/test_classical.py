import math

import numpy as np
import pytest
from msgspec import structs
from scipy.integrate import solve_ivp

from ground.analysis.classical import burn_cost, local_search, pseudo_inverse, two_impulses
from ground.errors import InputError, NoSolutionError
from ground.scenario.load import load_scenario
from ground.scenario.model import Guidance
from tests.ground.hand_flown import scenario_of

PERIOD = math.tau / 0.001
# The first time after one orbit at which two burns cannot steer in the plane: tan(θ/2) = 3θ/8.
IN_PLANE_SINGULAR = 8.838742844152041 / 0.001


def carter(start, goal="[0, 0, 0]", time_s=PERIOD, rest=""):
    """On a circular orbit of 0.001 rad/s."""
    return scenario_of(f"""
        target = {{ a_km = {(3.986004418e20) ** (1 / 3) / 1e3!r}, e = 0 }}
        start.position_m = {start}
        goal = {{ time_s = {time_s!r}, position_m = {goal} }}
        {rest}
    """)


def cost(norm, burns):
    return burn_cost(norm, [burn.dv_m_s for burn in burns])


def arrival(scenario, burns):
    """By integrating the linear equations, which share nothing with the transition matrix."""
    orbit = scenario.target.elements
    p = orbit.a * (1 - orbit.e**2)
    k2 = math.sqrt(3.986004418e14 / p**3)

    def rates(_, state):
        x, y, z, vx, vy, vz, anomaly = state
        rho = 1 + orbit.e * math.cos(anomaly)
        turn, speedup, pull = k2 * rho**2, -2 * k2**2 * orbit.e * math.sin(anomaly) * rho**3, k2**2 * rho**3
        ax = 2 * turn * vz + speedup * z + (turn**2 - pull) * x
        az = -2 * turn * vx - speedup * x + (turn**2 + 2 * pull) * z
        return [vx, vy, vz, ax, -pull * y, az, turn]

    now_s = 0.0
    state = np.array([*scenario.start.position_m, *scenario.start.velocity_m_s, orbit.true_anomaly])
    for time_s, _, dv in [*burns, (scenario.goal.time_s, 0, (0, 0, 0))]:
        state = solve_ivp(rates, (now_s, time_s), state, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
        state[3:6], now_s = state[3:6] + dv, time_s
    return state[:6]


@pytest.mark.parametrize(("count", "expected"), [(2, 12.354160), (5, 14.631518), (20, 17.978248)])
def test_pseudo_inverse_costs_of_atv(count, expected):
    assert cost("l1", pseudo_inverse(load_scenario("atv"), count)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_every_method_arrives_and_the_search_never_loses_to_two_impulses(seed):
    random, norm = np.random.default_rng(seed), ("l1", "l2", "energy")[seed % 3]
    scenario = scenario_of(f"""
        target = {{ a_km = 40000, e = {random.uniform(0, 0.8)}, true_anomaly_deg = {random.uniform(0, 360)} }}
        start.position_m = {random.normal(0, 2000, 3).tolist()}
        goal.time_s = {random.uniform(2e4, 2e5)}
        goal.position_m = [100, 5, 0]
        goal.velocity_m_s = [0, 0, 0.01]
        guidance.cost = "{norm}"
    """)
    plans = two_impulses(scenario), pseudo_inverse(scenario, 7), local_search(scenario, 4)
    for burns in plans:
        assert arrival(scenario, burns) == pytest.approx([100, 5, 0, 0, 0, 0.01], abs=1e-4)
    assert cost(norm, plans[2]) <= cost(norm, plans[0]) * (1 + 1e-6)


@pytest.mark.parametrize(
    ("norm", "optimum", "published"), [("l1", 11.4466, 11.4613), ("l2", 9.717105, 9.7192)]
)
def test_the_search_on_atv_lies_between_the_optimum_and_the_published_search(norm, optimum, published):
    scenario = structs.replace(load_scenario("atv"), guidance=Guidance(cost=norm))
    assert optimum <= cost(norm, local_search(scenario, 5)) <= published


def test_a_singular_time_is_solved_if_the_goal_is_consistent():
    first, last = two_impulses(carter("[-100, 0, 0]"))
    assert first.dv_m_s == pytest.approx([-0.00530516, 0, 0], abs=1e-8)
    assert last.dv_m_s == pytest.approx([0.00530516, 0, 0], abs=1e-8)
    half = carter("[-100, 20, 0]", "[0, -20, 0]", PERIOD / 2)
    assert arrival(half, two_impulses(half)) == pytest.approx([0, -20, 0, 0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("start", "time_s", "part"),
    [
        ("[0, 0, 1000]", PERIOD, "in the orbit plane"),
        ("[-100, 0, 0]", IN_PLANE_SINGULAR, "in the orbit plane"),
        ("[-100, 20, 0]", PERIOD / 2, "across the orbit plane"),
    ],
)
def test_otherwise_it_is_refused_and_more_burns_mend_it(start, time_s, part):
    scenario = carter(start, time_s=time_s)
    with pytest.raises(NoSolutionError, match=f"singular time for 2 impulses.*{part}"):
        two_impulses(scenario)
    assert arrival(scenario, local_search(scenario, 4)) == pytest.approx(np.zeros(6), abs=1e-5)


def test_a_start_at_the_goal_needs_no_burn():
    scenario = carter("[-100, 0, 0]", "[-100, 0, 0]", 1234.0)
    assert two_impulses(scenario) == pseudo_inverse(scenario, 9) == local_search(scenario) == []


def test_what_the_methods_cannot_take_is_refused():
    with pytest.raises(InputError, match="at least 2"):
        pseudo_inverse(load_scenario("atv"), 1)
    with pytest.raises(InputError, match="one leg"):
        two_impulses(carter("[-100, 0, 0]", rest="legs = [{ time_s = 10, position_m = [-99, 0, 0] }]"))
