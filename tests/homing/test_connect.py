import json
import math
import re

import numpy as np
import pytest

import homing
from fsw.link.packets import Tock
from ground.astro.burn import Burn
from ground.astro.orbit import chaser_from_relative
from ground.sim.external import ExternalPlant
from ground.sim.world import World
from ground.station.recording import Recording
from ground.verdict.judge import Judge
from tests.ground import hand_flown
from tests.hil.flights import fault, hil_json, run, short
from tests.homing.simulator import Simulator, fly
from tests.variations import varied


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_simulator_gets_the_flight_and_the_verdict_of_our_own_loop():
    scenario = short("[safety]\nkeep_out_m = 20\n")
    sim = Simulator(scenario, seed=2)
    with homing.connect(scenario) as board:
        fly(board, sim)
    theirs, ours = board.verdict(), homing.fly(scenario, seed=2).verdict
    assert str(theirs).startswith("PASSED")
    assert [item[:2] for item in theirs.findings] == [item[:2] for item in ours.findings]
    assert theirs.final_error_m == pytest.approx(ours.final_error_m, abs=1e-4)
    assert theirs.delta_v_m_s == pytest.approx(ours.delta_v_m_s, rel=1e-3)
    assert theirs.min_range_m == pytest.approx(ours.min_range_m, abs=1e-3)
    assert theirs.events == ours.events
    numbers = [order.burn_id for order in sim.orders]
    assert numbers == list(range(1, len(numbers) + 1))
    assert json.loads((board.folder / "result.json").read_text())["plant"] == "external"
    assert "Trajectory" in (board.folder / "report.html").read_text()
    assert hil_json("replay", board.folder)
    assert "another simulator" in run("homing-ground", "export", board.folder).stderr


def test_it_takes_numpy_values_a_start_at_zero_and_the_truth_first():
    names = {
        "Accelerometer": "accelerometer",
        "AbsoluteGnss": "absolute_gnss",
        "RelativeGnss": "relative_gnss",
    }
    sim = Simulator(short(), start_s=0)
    with homing.connect(short(), out="kept") as board:
        while not board.done:
            board.record_truth(np.array(sim.target_eci), sim.chaser_eci.reshape(2, 3))
            readings = {names[type(packet).__name__]: np.array(packet[1:]) for packet in sim.readings()}
            sim.advance(board.step(np.float64(sim.time_s + 1e-9), {**readings, "range_bearing": None}))
    assert board.verdict().passed


def spoil_reading(board, sim):
    board.step(sim.time_s, [sim.readings()[0]._replace(x_m_s=math.nan)])


def spoil_truth(board, sim):
    board.step(sim.time_s, sim.readings())
    board.record_truth(sim.target_eci, sim.chaser_eci * math.nan)


def skip_a_second(board, sim):
    board.step(sim.time_s + 1, sim.readings())


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (spoil_reading, "The Accelerometer reading at t = 30 s is not finite: it holds NaN"),
        (spoil_truth, "The chaser's state at t = 30 s is not finite"),
        (skip_a_second, "went from 29 s to 31 s"),
    ],
)
def test_a_bad_plant_is_named_and_the_recording_is_kept(spoil, cause):
    sim = Simulator(short())
    with pytest.raises(homing.PlantError, match=cause) as raised, homing.connect(short()) as board:
        while sim.time_s < 30:
            orders = board.step(sim.time_s, sim.readings())
            board.record_truth(sim.target_eci, sim.chaser_eci)
            sim.advance(orders)
        spoil(board, sim)
    kept = re.search(r"The recording is kept: (.+)", str(raised.value))[1]
    assert Tock(30) in list(Recording(kept).packets())
    assert board.done
    assert cause in board.verdict().finding("flight").detail


def test_the_scenarios_sensor_and_thruster_faults_reach_the_flight(caplog):
    scenario = short(fault("sensor_outage", 20, sensor="relative_gnss") + fault("thruster_dead", 5, axis="y"))
    with homing.connect(scenario) as board:
        fly(board, Simulator(scenario))
    assert board.verdict().events["navigation_stale"] == 1
    assert board.thruster_efficiency == (1, 0, 1)
    assert "act only if the simulator applies" in caplog.text


def stepped(seconds=2):
    plant, sim = ExternalPlant(short()), Simulator(short())
    for _ in range(seconds):
        plant.hand_in(sim.time_s, sim.readings())
        plant.advance()
        plant.record(sim.target_eci, sim.chaser_eci)
        sim.advance([])
    return plant, sim


@pytest.mark.parametrize(
    ("time_s", "readings", "cause"),
    [
        (-18.5, [], "whole seconds"),
        (-19, [], "went from -19 s to -19 s"),
        (math.nan, [], "time is not finite"),
        (-18, [(1, 2, 3, 4)], "of type tuple; it must be one of the packets RelativeGnss"),
        (-18, {"gps": [1, 2, 3]}, "'gps' is not a sensor"),
        (-18, {"accelerometer": [1, 2]}, "has 2 numbers; it must have 4"),
        (-18, [homing.Accelerometer(-18, "x", 0, 0)], "not made of numbers"),
    ],
)
def test_readings_that_cannot_be_sent_are_refused(time_s, readings, cause):
    with pytest.raises(homing.PlantError, match=cause):
        stepped()[0].hand_in(time_s, readings)


def test_a_sensor_may_give_several_late_readings_or_none():
    plant, rows = stepped()[0], [(-20.25, 1, 2, 3), (-19.75, 4, 5, 6)]
    plant.hand_in(
        -18, {"accelerometer": np.array(rows), "range_bearing": [], "absolute_gnss": np.ones((6, 1))}
    )
    assert plant.advance() == [*rows, (-18, 1, 1, 1, 1, 1, 1)]


@pytest.mark.parametrize(("tag_s", "warnings"), [(-26, 0), (-26.5, 1), (-17.5, 1)])
def test_a_tag_that_the_board_cannot_use_is_pointed_out_once(tag_s, warnings, caplog):
    stepped()[0].hand_in(-18, [homing.Accelerometer(tag_s, 0, 0, 0)] * 2)
    assert caplog.text.count(f"accelerometer reading at t = -18 s is tagged {tag_s} s") == warnings


def test_states_that_cannot_be_judged_are_refused():
    plant, sim = stepped()
    with pytest.raises(homing.PlantError, match="recorded twice"):
        plant.record(sim.target_eci, sim.chaser_eci)
    plant.hand_in(sim.time_s, sim.readings())
    plant.advance()
    with pytest.raises(homing.PlantError, match="No true states were recorded for t = -18 s"):
        plant.hand_in(sim.time_s + 1, [])
    with pytest.raises(homing.PlantError, match="in m and m/s"):
        plant.record(np.divide(sim.target_eci, 1000), sim.chaser_eci / 1000)
    sim.advance([])
    with pytest.raises(homing.PlantError, match="skipped or repeated time"):
        plant.record(sim.target_eci, sim.chaser_eci)


def test_the_truth_of_the_next_second_is_noticed():
    plant, sim = ExternalPlant(short()), Simulator(short(), start_s=-10)
    plant.hand_in(sim.time_s, sim.readings())
    plant.advance()
    sim.advance([])
    with pytest.raises(homing.PlantError, match="before the simulator advances"):
        plant.record(sim.target_eci, sim.chaser_eci)


def judged_both_ways(scenario, burns, truth=None, each_second=lambda world: None):
    """The world's own verdict, and the one from nothing but its states at whole seconds."""
    plant, judge = ExternalPlant(scenario), Judge(scenario)

    def hand_in(world: World):
        plant.hand_in(world.time_s, None)
        plant.advance()
        plant.record(world.target_eci, chaser_from_relative(world.target_eci, world.relative_lvlh))
        if world.time_s <= scenario.goal.end_s:
            judge.observe(plant)
        each_second(world)

    for burn in burns:
        plant.obey(homing.Fire(0, burn.time_s, burn.duration_s, *burn.dv_m_s))
    own_judge, world = hand_flown.fly(scenario, burns, truth=truth, each_second=hand_in)
    hand_in(world)
    return own_judge.verdict(world, None), judge.verdict(plant, None)


GUARDED = """
target = { a_km = 6763, e = 0.0052, i_deg = 51.6, mass_kg = 1000, drag_area_m2 = 8.5 }
start.position_m = [-400, 0, 0]
goal = { time_s = 900, position_m = [-300, 0, 0], hold_s = 100 }
safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 15, keep_out_m = 90, drift_orbits = 1 }
sensors.warm_up_s = 10
chaser = { mass_kg = 150, drag_area_m2 = 1.3, isp_s = 220, thrust_error = 0.01, pointing_error_deg = 1 }
"""
FINITE = [Burn(10.3, 7.4, (-0.05, 0, 0)), Burn(11, 3, (0, 0.02, 0.06)), Burn(895.5, 4.5, (0.04, 0, 0))]
IMPULSES = [Burn(0, 0, (-0.02, 0, 0.1)), Burn(450.4, 0, (0, 0.05, 0)), Burn(900, 0, (0.03, 0, 0))]


@pytest.mark.parametrize(
    ("burns", "tables"),
    [
        (FINITE, {"chaser": {"thrust_n": 4.0}}),
        (FINITE, {"chaser": {"thrust_n": 4.0, "valve_delay_s": 0.03, "rise_time_s": 0.03}}),
        (IMPULSES, {}),
        (IMPULSES, {"target": {"burns": [{"time_s": 300.5, "dv_m_s": [0.01, 0, 0]}]}}),
    ],
    ids=["finite", "slow valves", "impulses", "the target burns"],
)
def test_every_margin_from_recorded_states_is_that_of_the_truth(burns, tables):
    scenario = homing.load(varied(hand_flown.scenario_of(GUARDED), **tables))
    ours, theirs = judged_both_ways(scenario, burns)
    assert [item[:2] for item in theirs.findings] == [item[:2] for item in ours.findings]
    for rule in "corridor", "keep-out", "final drift":
        assert theirs.finding(rule).margin_m == pytest.approx(ours.finding(rule).margin_m, abs=2e-3)
    # The search itself ends within 1% of the margin.
    assert theirs.finding("passive safety").margin_m == pytest.approx(
        ours.finding("passive safety").margin_m, rel=0.01
    )
    assert theirs.finding("hold").used == pytest.approx(ours.finding("hold").used, rel=1e-4)
    assert theirs.final_error_m_s == pytest.approx(ours.final_error_m_s, abs=1e-5)
    assert len(theirs.burns) == len(burns)
    assert (theirs.delta_v_m_s, theirs.propellant_kg) == pytest.approx(
        (ours.delta_v_m_s, ours.propellant_kg), rel=0.02
    )


def test_a_simulators_own_forces_and_unordered_thrust_are_judged():
    scenario = hand_flown.scenario_of(GUARDED + "guidance.no_burn_s = [[500, 600]]")
    dense = varied(scenario, environment={"density_scale": 10.0})

    def stick(world):
        world.set_stuck_force((0, 0, 0.3) if 520 <= world.time_s < 530 else (0, 0, 0))

    ours, theirs = judged_both_ways(scenario, [], dense, stick)
    assert theirs.finding("keep-out").margin_m == pytest.approx(ours.finding("keep-out").margin_m, abs=2e-3)
    assert [burn[:2] for burn in theirs.burns] == [(520, 10)]
    assert theirs.delta_v_m_s == pytest.approx(0.02, abs=10 * 1e-4)  # the drag of those ten seconds is in it
    assert "thrust at t = 520.0 s" in theirs.finding("burn rules").detail
