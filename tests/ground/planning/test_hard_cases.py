"""The search finds the good plan on any grid, and the plan is fit to fly."""

import math

import pytest

import homing
from ground.errors import InputError
from ground.planning.rendezvous import plan, refuse_unreachable
from tests.fsw.flights.flown import fly
from tests.ground.hand_flown import scenario_of, verdict_of
from tests.ground.planning.drawn_missions import mission_text
from tests.ground.planning.hard_cases import case, linear_case
from tests.ground.test_safe_planning import least_drift_range_m
from tests.variations import varied

slow = pytest.mark.slow
HOP = {
    "target": {"altitude_km": 500, "i_deg": 51.6},
    "start": {"position_m": [-2000, 0, 0]},
    "goal": {"time_s": 4200, "position_m": [-200, 0, 0], "tolerance_m": 2, "tolerance_m_s": 0.005},
    "chaser": {"mass_kg": 200, "thrust_n": 5},
    "safety": {"keep_out_m": 100, "drift_orbits": 2},
}


def sizes_m_s(burns):
    return [math.fsum(map(abs, burn.dv_m_s)) for burn in burns]


@pytest.mark.parametrize(
    ("name", "nodes", "most_m_s"),
    [
        ("rbar", 14, 2.95),
        ("rbar", 25, 2.85),
        *(pytest.param("rbar", nodes, 2.85, marks=slow) for nodes in (40, 79, 100)),
        ("pass-04", 14, 0.175),
        pytest.param("pass-04", 40, 0.175, marks=slow),
    ],
)
def test_every_grid_gives_the_cheap_way_round(name, nodes, most_m_s):
    scenario = case(name, guidance={"nodes": nodes})
    found = plan(scenario)
    assert found.cost <= most_m_s
    assert least_drift_range_m(scenario, found.burns) >= scenario.safety.keep_out_m


@slow
@pytest.mark.parametrize("name", ["rbar", "pass-quiet"])
def test_the_flight_spends_about_what_was_planned(name):
    scenario = case(name, guidance={"nodes": 40})
    flown = fly(scenario)
    assert flown.verdict.passed
    assert sum(sizes_m_s(flown.burns(0))) <= 1.5 * plan(scenario).cost


def test_a_flight_kicks_a_dear_first_plan_into_a_cheaper_one():
    """The other starts give 0.9 m/s or more. There are local optima at 0.24, 0.43 and 0.5."""
    verdict = fly(case("fly-around")).verdict
    assert verdict.passed and verdict.delta_v_m_s < 0.55


@pytest.mark.parametrize("throttle", [True, False])
def test_the_closing_speed_holds_within_a_burn_whose_axes_oppose_each_other(throttle):
    assert fly(case("closing", chaser={"throttle": throttle})).verdict.passed


def test_a_swing_turns_a_passing_drift_back():
    """Only a swing with a radial part turns this drift back cheaply. The other starts give 2.05 m/s."""
    scenario = scenario_of(mission_text(9))
    found = plan(scenario)
    assert found.cost < 0.5
    assert least_drift_range_m(scenario, found.burns) > scenario.safety.keep_out_m - 1e-3


def test_a_plan_leaves_the_orbits_plane_where_that_is_cheaper():
    """It need not pass the target, so no first guess has a reason to. In the plane it costs 0.653 m/s."""
    scenario = linear_case("corridor-04", 40)
    found = plan(scenario)
    assert found.cost < 0.58
    assert least_drift_range_m(scenario, found.burns) > scenario.safety.keep_out_m - 1e-3


def test_an_exact_goal_leaves_no_dust():
    assert min(sizes_m_s(plan(case("geo-servicer")).burns)) > 1e-5


def test_a_plan_that_creeps_along_the_zone_has_no_dust_and_is_safe_in_the_truth():
    """On 100 nodes its drifts graze the zone seconds apart, where a search by samples can miss one."""
    scenario = homing.load(HOP)
    burns = plan(scenario).burns
    assert min(sizes_m_s(burns)) > 1e-5
    assert 0 <= verdict_of(scenario, burns).finding("passive safety").margin_m < 0.5


def test_free_times_under_a_keep_out_beat_a_coarse_grid_and_are_safe():
    scenario = varied(homing.load(HOP), guidance={"nodes": "free"}, safety={"drift_orbits": None})
    scenario = varied(scenario, goal={"position_m": (2000.0, 0.0, 0.0)}, safety={"keep_out_m": 1500.0})
    free, gridded = plan(scenario), plan(varied(scenario, guidance={"nodes": 12}))
    assert free.lower_bound < free.cost < gridded.cost
    assert 0 <= verdict_of(scenario, free.burns).finding("keep-out").margin_m < 1


@slow
def test_free_times_keep_passive_safety():
    scenario = varied(homing.load(HOP), guidance={"nodes": "free"})
    free = plan(scenario)
    assert free.cost < plan(varied(scenario, guidance={"nodes": 12})).cost
    assert least_drift_range_m(scenario, free.burns) >= 100


def test_a_flight_to_the_target_itself_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"the target itself.* no room for a flight's margins.*\[docking\]"):
        refuse_unreachable(case("dock"))
