"""A hold at a point stays within its tolerance under rules on burns, strong drag and passive safety."""

from pathlib import Path

import pytest

from ground.planning.hold_safety import hold_warnings
from ground.scenario.load import load_scenario
from homing import load
from tests.fsw.flights.flown import fly

HOLD = {
    "target": {"altitude_km": 420, "i_deg": 51.6},
    "start": {"position_m": [-600, 0, 0]},
    "goal": {"time_s": 2400, "position_m": [-60, 0, 0], "hold_s": 1000},
    "chaser": {"mass_kg": 1000, "thrust_n": 22},
}
DRAG = {
    "target": {"altitude_km": 300, "i_deg": 51.6, "mass_kg": 100, "drag_area_m2": 5},
    "chaser": {"mass_kg": 500, "drag_area_m2": 2, "thrust_n": 10},
}


@pytest.mark.parametrize(
    "tables",
    [{"guidance": {"min_spacing_s": 200}}, {"guidance": {"no_burn_s": [[2450, 2900]]}}, DRAG],
    ids=["spacing", "window", "drag"],
)
def test_it_holds(tables):
    flown = fly(load(HOLD | tables))
    assert flown.verdict.passed, flown.verdict.reason
    assert not flown.counts["goal_unreachable"]


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 9))])
def test_a_vehicle_stays_in_its_box_under_passive_safety(seed):
    flown = fly(load_scenario(Path(__file__).with_name("cases") / "hold-leaves-box.toml"), seed)
    assert flown.verdict.passed, flown.verdict.reason


def passively_safe_hold(below_m, keep_out_m=15):
    """From rest below the axis, the chaser drifts forward by 38 times that in an orbit."""
    place = {"position_m": [-60, 0, below_m]}
    goal = place | {"time_s": 600, "hold_s": 1500, "tolerance_m": 0.5}
    return HOLD | {
        "start": {"position_m": [-62, 0, 0]},
        "goal": goal,
        "safety": {"keep_out_m": keep_out_m, "drift_orbits": 1},
    }


def test_a_hold_whose_centre_is_barely_safe_stays_in_its_box():
    scenario = load(passively_safe_hold(1.1))
    flown = fly(scenario)
    assert flown.verdict.passed and not list(hold_warnings(scenario)), flown.verdict.reason


def test_plan_says_when_no_place_in_the_box_is_passively_safe():
    (warning,) = hold_warnings(load(passively_safe_hold(2.0, keep_out_m=20)))
    assert "cannot be passively safe inside its tolerance" in warning
