"""The board in a simulator that we did not write."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import homing
from ground.astro.orbit import relative_from_eci
from ground.sim.open_loop import fly_scenario

pytest.importorskip("Basilisk")
HERE = Path(__file__).parent
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "name", ["atv", pytest.param("approach", marks=slow), pytest.param("geo", marks=slow)]
)
def test_the_board_passes(name, tmp_path):
    done = subprocess.run(
        [sys.executable, HERE / "fly.py", name], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("PASSED")
    assert "went safe" not in done.stdout


LOW, HIGH = {"a_km": 6763, "e": 0.001, "i_deg": 51.6}, {"a_km": 42164, "e": 0.001}


@pytest.mark.parametrize(
    ("orbit", "tables", "share"),
    [
        (LOW, {"environment": {"gravity": "8x8"}}, 0.01),
        (HIGH, {"environment": {"gravity": "point", "sun_and_moon": True}}, 0.01),
        (LOW, {"chaser": {"mass_kg": 150, "sun_area_m2": 9}}, 0.01),
        # The two atmospheres differ: ours is over the ellipsoid, and this one over a sphere.
        (LOW, {"chaser": {"mass_kg": 150, "drag_area_m2": 2}}, 0.25),
    ],
    ids=["gravity", "sun and moon", "sunlight", "drag"],
)
def test_each_force_is_there_and_agrees_with_our_truth(orbit, tables, share, monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    from dynamics import Dynamics

    bare = {
        "target": orbit,
        "start": {"position_m": [-10_000, 0, 0]},
        "goal": {"time_s": 3000, "position_m": [-100, 0, 0]},
        "environment": {"gravity": "point"},
    }
    scenario = homing.load({**bare, **tables})
    dynamics = Dynamics(scenario, 0, scenario.target_eci, scenario.chaser_eci)
    for time_s in range(1, 3001):
        dynamics.advance(time_s, np.zeros(3), 0.0, 0.0)
    ours, without = (
        fly_scenario(one, [], [3000]).relative_lvlh[0, :3] for one in (scenario, homing.load(bare))
    )
    theirs = relative_from_eci(*dynamics.states())[:3]
    assert np.linalg.norm(theirs - ours) < share * np.linalg.norm(ours - without)
    assert not any("supportDataTools" in name for name in sys.modules), "its data fetcher was imported"
