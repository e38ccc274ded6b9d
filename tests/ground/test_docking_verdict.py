"""A vehicle flown by scripted pulses: its faults, its verdict, its report and its export."""

import json
import math

import numpy as np
import pytest

import homing
from fsw.link.packets import Attitude, DockingSensor, Gyro, IsolateThruster, StarTracker
from ground.flight import Flight
from ground.flight.reflight import reflown_course
from ground.report.results import write_results
from ground.scenario.physics import starting_truth
from ground.sim.external import ExternalPlant
from ground.sim.hardware.body import Body
from ground.sim.recorded_chaser import Rotations
from ground.sim.world import World
from ground.station.link import Station
from tests.ground.scripted_board import ScriptedBoard, flown_by_script
from tests.vehicles import BACKWARD, FORWARD, flawless, from_gap, pulses, push, shipped

M_S_A_SECOND = 4 * 5 * math.cos(math.radians(15)) / 500
ZONE = {"keep_out_m": 10, "drift_orbits": 1}
SIDEWAYS = (3, 12)  # along +z, with no torque


def near(gap_m=1.0, **changes):
    tables = from_gap(flawless(docking={"time_limit_s": 40}), gap_m, goal_s=5)
    return tables | {name: {**tables.get(name, {}), **keys} for name, keys in changes.items()}


def docked(speed_m_s=0.075, more=(), tables=None):
    return flown_by_script(
        homing.load(tables or near()), [], [*push(6, FORWARD, speed_m_s / M_S_A_SECOND), *more]
    )


def failed(verdict):
    return {finding.rule for finding in verdict.findings if not finding.passed}


def test_a_gentle_contact_passes_and_ends_the_flight(tmp_path):
    flight = docked(tables=near(chaser={"isp_s": 200}))
    verdict = flight.verdict()
    assert verdict.passed, verdict
    assert verdict.contact.time_s == pytest.approx(6 + 1.94 / 2 + 1 / 0.075, abs=0.1)
    assert 3 < flight.time_s - verdict.contact.time_s <= 5
    # The thrusters are canted, so they spend more than the chaser gains.
    assert verdict.delta_v_m_s == pytest.approx(0.075 / math.cos(math.radians(15)), rel=1e-3)
    assert verdict.propellant_kg == pytest.approx(500 * verdict.delta_v_m_s / (200 * 9.80665), rel=1e-3)
    write_results(tmp_path, flight, verdict)
    contact = json.loads((tmp_path / "result.json").read_text("utf-8"))["contact"]
    assert list(contact) == [
        "time_s",
        "closing_m_s",
        "lateral_m",
        "lateral_m_s",
        "misalignment_deg",
        "rate_deg_s",
    ]
    assert contact["closing_m_s"] == pytest.approx(0.075, abs=2e-4)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        title in page for title in ("Contact point", "Corridor, the last", "Pulses, by thruster", "Turn from")
    )


@pytest.mark.parametrize(
    ("speed_m_s", "more", "words"),
    [
        (0.11, [], "closing speed"),
        (0.045, [], "closing speed"),
        (0.075, push(9, SIDEWAYS, 0.8), "lateral offset"),
        (0.075, push(18, SIDEWAYS, 2.2), "lateral speed"),
        (0.075, [pulses(19, {3: 100, 11: 100})], "angular rate"),
        (0.075, [pulses(9, {3: 300, 11: 300}), pulses(15, {4: 300, 12: 300})], "misalignment"),
    ],
)
def test_each_limit_on_contact_can_fail_alone(speed_m_s, more, words):
    finding = docked(speed_m_s, more).verdict().finding("contact")
    assert not finding.passed
    assert finding.used > 1
    assert f"but the {words} was" in finding.detail
    assert ";" not in finding.detail


def test_the_limits_are_the_scenario_s_own():
    tables = near(docking={"max_closing_m_s": 0.12})
    assert docked(0.11, tables=tables).verdict().passed


def test_without_contact_the_flight_ends_at_its_time_limit_and_fails(tmp_path):
    flight = flown_by_script(homing.load(near()), [])
    verdict = flight.verdict()
    assert (flight.time_s, failed(verdict), verdict.as_json()["contact"]) == (46, {"contact"}, None)
    write_results(tmp_path, flight, verdict)
    assert "There was no contact" in (tmp_path / "report.html").read_text("utf-8")


def approach_through_zone(orders, limit_s=200):
    """From 9 m outside the port, which is outside the zone. The short drift keeps the goal itself safe."""
    tables = near(
        9,
        safety=ZONE | {"drift_orbits": 0.02},
        docking={"time_limit_s": limit_s, "corridor_half_angle_deg": 15},
    )
    return flown_by_script(
        homing.load(tables), [], [*push(6, FORWARD, 0.075 / M_S_A_SECOND), *orders]
    ).verdict()


def test_the_zone_gives_way_inside_the_corridor_and_no_drift_is_judged_after_contact():
    # Each pulse cancels ten seconds of the Coriolis acceleration.
    verdict = approach_through_zone(
        [pulses(time_s, dict.fromkeys(SIDEWAYS, 85)) for time_s in range(12, 125, 10)]
    )
    assert verdict.passed, verdict
    assert verdict.min_range_m < 3
    assert "final drift" not in [finding.rule for finding in verdict.findings]


def test_the_zone_holds_outside_the_corridor():
    verdict = approach_through_zone(push(40, SIDEWAYS, 2.5), 80)
    assert failed(verdict) == {"docking corridor", "keep-out", "contact", "final drift"}
    assert verdict.finding("keep-out").leg == "final approach"


def test_a_chaser_that_backs_out_of_the_corridor_has_not_broken_the_zone():
    verdict = approach_through_zone([*push(70, BACKWARD, 7), *push(77, SIDEWAYS, 3)])
    assert failed(verdict) == {"docking corridor", "contact"}
    assert [item.rule for item in verdict.findings if item.leg == "final approach"].count(
        "passive safety"
    ) == 1


def test_passive_safety_holds_outside_the_corridor():
    tables = near(30, safety=ZONE | {"drift_orbits": 0.1}, docking={"corridor_half_angle_deg": 0.1})
    verdict = flown_by_script(
        homing.load(tables), [], [*push(6, SIDEWAYS, 1), *push(20, FORWARD, 3)]
    ).verdict()
    assert "keep-out" not in failed(verdict)
    assert (verdict.finding("passive safety").passed, verdict.finding("passive safety").leg) == (
        False,
        "final approach",
    )


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (
            {"max_burns": 2, "min_spacing_s": 30, "max_burn_m_s": 0.08, "no_burn_s": [[20, 40]]},
            "The burns kept every rule",
        ),
        ({"max_burns": 1}, "took 2 burns"),
        ({"min_spacing_s": 50}, "closer than"),
        ({"max_burn_m_s": 0.05}, "more than max_burn_m_s"),
        ({"no_burn_s": [[45, 60]]}, "inside no_burn_s"),
    ],
)
def test_burn_rules_count_burns_and_not_the_pulses_that_hold_the_attitude(rules, words):
    tables = shipped("docking", docking=None, safety=None, goal={"time_s": 70}, guidance=rules)
    turns = [pulses(at, dict.fromkeys((3, 11) if at % 2 else (4, 12), 60)) for at in range(13, 50)]
    orders = [*push(10, FORWARD, 2), *turns, *push(50, BACKWARD, 2), pulses(60, {7: 20})]
    assert words in flown_by_script(homing.load(tables), [], orders).verdict().finding("burn rules").detail


@pytest.mark.parametrize(
    ("fault", "isolated_s", "open_s"),
    [
        ({"kind": "thruster_dead", "thruster": 3}, None, 1),
        ({"kind": "thruster_dead"}, None, 0),
        ({"kind": "thruster_weak", "thruster": 3, "efficiency": 0.25}, None, 1.25),
        ({"kind": "thruster_stuck", "thruster": 7, "duration_s": 3}, None, 5),
        ({"kind": "thruster_stuck", "thruster": 7}, 5, 4),
        ({"kind": "thruster_stuck", "thruster": 3}, 5, 3),
    ],
)
def test_a_fault_acts_on_its_thruster_until_that_is_isolated_for_good(fault, isolated_s, open_s):
    scenario = homing.load(near(30) | {"faults": [fault | {"time_s": 2}]})
    orders = [
        *push(10, SIDEWAYS, 1),
        *([IsolateThruster(isolated_s, fault["thruster"])] if isolated_s else []),
    ]
    flight = flown_by_script(scenario, [], orders * 2)
    assert flight.verdict().delta_v_m_s == pytest.approx(open_s * 5 / 500)


@pytest.mark.parametrize(
    ("sensor", "kind"), [("gyro", Gyro), ("star_tracker", StarTracker), ("docking_sensor", DockingSensor)]
)
def test_each_new_sensor_can_be_faulted_alone(sensor, kind):
    def heard(**fault):
        faults = [fault | {"sensor": sensor, "time_s": 2}] if fault else []
        flight = Flight(homing.load(near(10) | {"faults": faults}), 0, Station(ScriptedBoard([])))
        flight.start()
        while flight.time_s < 4:
            flight.step()
        flight.exchange()
        return {type(packet): packet for packet in flight.measurements}

    sound, biased = heard(), heard(kind="sensor_biased", bias_deg=1)
    assert heard(kind="sensor_outage") == {key: packet for key, packet in sound.items() if key is not kind}
    assert [key for key in sound if sound[key] != biased[key]] == [kind]
    change = np.linalg.norm(np.subtract(biased[kind], sound[kind]))
    share = {Gyro: math.sqrt(3), StarTracker: math.sqrt(3) / 2, DockingSensor: math.sqrt(2)}[kind]
    assert change == pytest.approx(math.radians(share), rel=1e-3)
    assert not np.isfinite(heard(kind="sensor_non_finite")[kind][1:]).any()


def test_the_aim_of_a_single_thruster_adds_what_the_board_cannot_know_to_what_it_reports():
    tables = flawless("cubesat", goal={"time_s": 10}, chaser={"pointing_error_deg": 2})
    tables["vehicle"]["inertia_kg_m2"] = 100 * np.eye(3)  # so that it stays still
    del tables["safety"]
    orders = [pulses(3, {1: 100}, (0.003, 0, 0))]
    world = flown_by_script(homing.load(tables), [], orders).plant
    report = Attitude(3, *world.vehicle.records[13]["attitude"], 0, 0, 0, math.radians(0.3))
    verdict = flown_by_script(homing.load(tables), [], [*orders, report]).verdict()
    force = Body(world.scenario, 0, world.vehicle, starting_truth(world.scenario)).kernel.thrusters[0].force
    assert verdict.thrust_aim_deg == pytest.approx(math.degrees(math.acos(force[0] / 0.1)) + 0.3, abs=0.01)
    assert verdict.peak_wheel_momentum_n_m_s == pytest.approx(0.003)


def test_the_recorded_orders_give_the_truth_again_for_an_export():
    faults = [{"kind": "thruster_stuck", "thruster": 7, "time_s": 20, "duration_s": 1}]
    scenario = homing.load(from_gap(shipped("docking", docking={"time_limit_s": 100}, faults=faults)))
    orders = [*push(-50, SIDEWAYS, 1), *push(10, FORWARD, 2.5), *push(40, BACKWARD, 1.5)]
    flight = flown_by_script(scenario, [], orders, seed=3)
    again = reflown_course(scenario, 3, orders * 2, 160).states([160])[0]
    assert again == pytest.approx(flight.plant.course().states([160])[0], abs=1e-9)


def test_another_simulator_s_states_give_the_same_verdict():
    tables = near(chaser={"isp_s": 200}, docking={"target_attitude_error_deg": 0.5, "target_swing_deg": 0.3})
    scenario, orders = homing.load(tables), push(6, FORWARD, 1.94)
    ours = flown_by_script(scenario, [], orders).verdict()
    world, plant = World(scenario, 0), ExternalPlant(scenario)
    flight = Flight(scenario, 0, Station(ScriptedBoard(orders)), plant=plant)
    flight.each_order.append(world.obey)
    flight.start()
    while not flight.over:
        readings = [packet for packet in world.advance() if type(packet) is not homing.Contact]
        plant.hand_in(world.time_s, readings)
        flight.measurements = plant.advance()
        flight.exchange()
        now = world.vehicle.records[-1]
        rotations = Rotations(*(now[key] for key in ("attitude", "rate", "target_attitude", "target_rate")))
        plant.record(now["target_eci"], now["target_eci"] + now["offset_eci"], rotations)
        flight.observe()
    theirs = flight.verdict()
    assert theirs.passed, theirs
    assert theirs.contact == pytest.approx(ours.contact, abs=1e-4)
    assert (theirs.delta_v_m_s, theirs.propellant_kg) == pytest.approx(
        (ours.delta_v_m_s, ours.propellant_kg), rel=1e-3
    )
    assert theirs.burns[0].dv_m_s == pytest.approx(ours.burns[0].dv_m_s, abs=1e-5)


@pytest.mark.parametrize(
    ("rotations", "words"),
    [
        (Rotations(), "has no attitude"),
        (Rotations((1, 0, 0, 0)), "has no rate_rad_s"),
        (Rotations((1, 1, 0, 0), (0, 0, 0)), "unit quaternion"),
        (Rotations((0.1, 0, 0), (0, 0, 0)), "has 3 numbers"),
        (Rotations((1, 0, 0, 0), (0, 0, 0), (1, 0, 0, 0)), "has no target_rate_rad_s"),
    ],
)
def test_another_simulator_must_give_a_whole_attitude(rotations, words):
    plant = ExternalPlant(scenario := homing.load(near()))
    plant.hand_in(0, {"docking_sensor": (3, 0, 0, math.nan, math.nan, math.nan), "gyro": (0, 0, 0)})
    plant.advance()
    with pytest.raises(homing.PlantError, match=words):
        plant.record(scenario.target_eci, scenario.chaser_eci, rotations)


def test_the_worst_loss_of_thrust_among_many_pulses_is_that_of_trying_every_one():
    tables = flawless(safety={"drift_orbits": 1}, start={"position_m": [-300, 0, 0]}, goal={"time_s": 900})
    del tables["docking"]
    chance = np.random.default_rng(2)
    ways = (FORWARD, BACKWARD, SIDEWAYS)
    orders = [pulses(at, dict.fromkeys(ways[chance.integers(3)], 30)) for at in range(0, 900, 3)]
    flight = flown_by_script(homing.load(tables), [], orders)
    stops_s = np.arange(0.5, 900, 3)
    ends_s = stops_s + 2.5 + flight.scenario.target.elements.period
    margins_m = flight.plant.course().least_drift_ranges(stops_s, ends_s) - 50
    assert np.ptp(margins_m) > 50
    assert flight.verdict().finding("passive safety").margin_m == pytest.approx(margins_m.min(), rel=0.011)
