"""The board in a simulator that we did not write."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import homing
from ground.astro.orbit import relative_from_eci
from ground.sim.open_loop import fly_scenario
from ground.sim.world import World
from tests.vehicles import flawless, from_gap, pulses, shipped

pytest.importorskip("Basilisk")
HERE = Path(__file__).parent
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "name", ["atv", *(pytest.param(name, marks=slow) for name in ("approach", "geo", "docking"))]
)
def test_the_board_passes(name, tmp_path):
    done = subprocess.run(
        [sys.executable, HERE / "fly.py", name], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("PASSED")
    assert "went safe" not in done.stdout


LATE = {
    "relative_gnss": {"period_s": 2, "latency_s": 1.3, "offset_s": 0.4},
    "absolute_gnss": {"period_s": 2, "latency_s": 2},
    "accelerometer": {"period_s": 0.5, "latency_s": 0.3, "offset_s": 0.1},
    "gyro": {"period_s": 0.2, "latency_s": 0.1},
    "star_tracker": {"period_s": 0.8, "latency_s": 0.6, "offset_s": 0.25},
    "docking_sensor": {"period_s": 0.5, "latency_s": 1.1, "offset_s": 0.13},
}


def with_late_sensors(tables):
    return tables | {"sensors": tables["sensors"] | {"timing": LATE}}


@slow
def test_docking_passes_with_late_sensors(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    from fly import fly

    verdict = fly(with_late_sensors(shipped("docking")), out=tmp_path).verdict()
    assert verdict.passed and not verdict.setback, verdict
    assert "sensor_failed" not in verdict.events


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


def test_its_rigid_body_and_sensors_agree_with_our_truth_under_the_same_pulses(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    from fly import VehicleSimulator

    wheels = {"wheel_torque_n_m": 0.01, "wheel_momentum_n_m_s": 1, "centre_of_mass_m": [0.03, 0.01, -0.02]}
    valves = {"valve_delay_s": 0.01, "rise_time_s": 0.02, "isp_s": 100}
    tables = from_gap(flawless("docking-rbar", vehicle=wheels, chaser=valves), 10)
    scenario = homing.load(with_late_sensors(tables))
    world, chance = World(scenario, 0), np.random.default_rng(0)
    start = world.vehicle.records[0]
    states = start["target_eci"], start["target_eci"] + start["offset_eci"]
    faults = {"valve_efficiency": np.ones(16), "stuck_valves": np.zeros(16)}
    sim = VehicleSimulator(
        SimpleNamespace(scenario=scenario, start_s=-10, start_states=lambda: states, **faults), 0
    )
    ours, theirs = {}, {}
    while world.time_s < 10:
        order = pulses(
            world.time_s, {int(chance.integers(1, 17)): 60}, chance.uniform(-0.02, 0.02, 3).tolist()
        )
        world.obey(order)
        ours |= {(type(packet), packet.time_s): (world.time_s, packet) for packet in world.advance()}
        sim.advance([order])
        theirs |= {(type(packet), packet.time_s): (sim.time_s, packet) for packet in sim.readings()}
    # The example also reads at its very start.
    assert {key for key in theirs if key[1] > -10} == set(ours)
    for (kind, tag_s), (sent_s, reading) in ours.items():
        assert theirs[kind, tag_s][0] == sent_s
        other = theirs[kind, tag_s][1]
        if kind is homing.StarTracker:
            assert abs(np.dot(other[1:], reading[1:])) > np.cos(1e-4 / 2)
        elif kind in (homing.Gyro, homing.BodyAccelerometer, homing.Actuators, homing.DockingSensor):
            assert other == pytest.approx(reading, abs=1e-4 if kind is homing.DockingSensor else 1e-5)
    # The example spreads the last 5% of each tail-off over the rest of its second: up to 1e-5 m a pulse.
    assert sim.chaser_eci - sim.target_eci == pytest.approx(world.vehicle.records[-1]["offset_eci"], abs=1e-4)
    assert not any("supportDataTools" in name for name in sys.modules), "its data fetcher was imported"
