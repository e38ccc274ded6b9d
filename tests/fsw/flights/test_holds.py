"""A hold at a point stays within its tolerance when burns are restricted, or drag is strong."""

import pytest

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
