"""A rigid body flown through the link: docking, its faults, and turning to burn."""

from contextlib import closing

import pytest

from fsw.link.packets import Abort, EnterSafe, Hold, Outcome, Pulses, Resume
from ground.errors import InputError
from ground.flight import Flight
from ground.planning.mission import mission_for
from ground.scenario.faults import Fault
from ground.scenario.load import load
from ground.station.link import Station
from hil.in_process import in_process_board
from tests.fsw.flights import dockings
from tests.fsw.flights.dockings import dock, gap_m, until_gap
from tests.fsw.flights.flown import Flown, fly, flying
from tests.fsw.flights.mortal import ImpatientStation, MortalBoard
from tests.fsw.wired import Wired, framed, only
from tests.vehicles import BACKWARD, from_gap, random_vehicle, shipped


@pytest.mark.parametrize("name", ["docking", "docking-rbar"])
def test_the_tug_docks_well_inside_the_idss_limits_on_little_more_than_the_ideal(name):
    run = dockings.sound(0, name)
    touch = run.contact
    assert run.flown.verdict.passed and not run.retired and run.over_ideal < 1.35
    assert 0.07 < touch.closing_m_s < 0.08 and touch.lateral_m < 0.025 and touch.lateral_m_s < 0.005
    assert touch.misalignment_deg < 1.5 and touch.rate_deg_s < 0.1
    assert not {"sensor_failed", "measurement_rejected", "filter_widened"} & set(run.flown.counts)


@pytest.mark.parametrize("seed", range(4))
def test_other_vehicles_dock_with_no_setting_changed(seed):
    run = dock(from_gap(random_vehicle(seed)), seed)
    assert run.flown.verdict.passed and not run.retired, run.flown.verdict.reason


@pytest.mark.parametrize("thruster", [1, 2, 7])
def test_a_dead_thruster_is_named_and_done_without(thruster):
    run = dock(from_gap(shipped("docking")), 0, [Fault(kind="thruster_dead", thruster=thruster, time_s=0)])
    assert run.flown.verdict.passed and run.retired == [thruster] and run.over_ideal < 1.8


def test_a_dead_thruster_is_not_taken_for_the_opposite_one_stuck():
    """It dies at a hold point, and is first missed at full thrust."""
    run = dockings.dead(16)
    assert run.flown.verdict.passed and run.retired == [1]


@pytest.mark.parametrize("thruster", [5, 12])
def test_a_thruster_stuck_for_good_is_latched_shut(thruster):
    run = dock(from_gap(shipped("docking")), 0, [Fault(kind="thruster_stuck", thruster=thruster, time_s=400)])
    assert run.flown.verdict.passed and run.retired == [thruster]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "sensor_outage", "sensor": "docking_sensor"},
        {"kind": "thruster_stuck", "thruster": 3, "duration_s": 2},
    ],
)
def test_a_fault_at_four_metres_ends_in_a_collision_avoidance(fault):
    with flying(load(from_gap(shipped("docking"), 8))) as flown:
        until_gap(flown, 4.2)
        flown.flight.inject(Fault(time_s=flown.flight.time_s + 1, **fault))
        flown.until(flown.flight.time_s + 400)
        assert flown.mode == "abort" and gap_m(flown) > 30 and not flown.flight.world.vehicle.contact


@pytest.mark.parametrize("seed", [0, 1])
def test_an_abort_at_a_metre_stays_fifty_metres_off_for_two_orbits(seed):
    flown, least_m = dockings.aborted(seed, at_gap_m=1.1)
    assert least_m > 50 and not flown.flight.world.vehicle.contact


def test_a_hold_point_waits_for_the_go_and_hold_pauses_the_approach():
    stages = [{"speed_m_s": 0.1, "until_m": 10}, {"wait_for_go": True, "speed_m_s": 0.075, "until_m": 0}]
    with flying(load(from_gap(shipped("docking", docking={"stages": stages}), 20))) as flown:
        flown.until(500)
        assert flown.counts["awaiting_go"] == 1 and gap_m(flown) == pytest.approx(10, abs=0.3)
        assert flown.command(Resume()) == Outcome.DONE
        until_gap(flown, 6)
        assert flown.command(Hold()) == Outcome.DONE
        flown.until(flown.flight.time_s + 200)
        assert 4.5 < gap_m(flown) < 6
        flown.command(Resume())
        assert flown.finish().passed


def test_after_an_abort_resume_flies_back_and_docks():
    tables = from_gap(shipped("docking"), goal_s=3000)
    tables["docking"]["time_limit_s"] = 9000
    with flying(load(tables)) as flown:
        flown.until(3000)
        until_gap(flown, 15)
        flown.command(Abort())
        flown.until(flown.flight.time_s + 30)
        assert flown.command(Resume()) == Outcome.WRONG_MODE  # it is still too near
        while flown.command(Resume()) != Outcome.DONE:
            flown.until(flown.flight.time_s + 5)
        touch = flown.finish().contact
    assert touch.lateral_m < 0.025 and 0.07 < touch.closing_m_s < 0.08
    assert flown.counts["aborted"] == 1


@pytest.mark.parametrize(("drift_s", "outcome"), [(10, Outcome.DONE), (300, Outcome.WRONG_MODE)])
def test_a_stopped_approach_goes_on_only_from_inside_the_corridor(drift_s, outcome):
    with flying(load(from_gap(shipped("docking"), 35))) as flown:
        until_gap(flown, 25)
        flown.command(EnterSafe())
        flown.until(flown.flight.time_s + drift_s)
        assert flown.command(Resume()) == outcome
        assert flown.finish().passed == (outcome == Outcome.DONE)


@pytest.mark.parametrize("pause_s", [20, 200])
def test_a_pause_in_the_last_metre_still_ends_at_the_speed_of_contact(pause_s):
    with flying(load(from_gap(shipped("docking"), 8))) as flown:
        until_gap(flown, 0.6)
        flown.command(Hold())
        flown.until(flown.flight.time_s + pause_s)
        flown.command(Resume())
        assert 0.07 < flown.finish().contact.closing_m_s < 0.08


@pytest.mark.parametrize("point", [0, 3])
def test_kills_all_the_way_in_forget_neither_the_stage_nor_a_retired_thruster(point):
    with closing(MortalBoard()) as line:
        flown = Flown(Flight(load(from_gap(shipped("docking"))), 0, ImpatientStation(line)))
        flown.flight.start()
        flown.flight.inject(Fault(kind="thruster_dead", thruster=1, time_s=0))
        for moment in (30, 125, 500, 1000, 1200, 1400, 1470):
            flown.until(moment)
            line.points_left = point
            flown.flight.step()
            line.points_left = None
        assert flown.finish().passed, flown.verdict.reason
    assert line.kills >= 5 and flown.counts["thruster_retired"] == 1 and flown.verdict.contact.time_s < 1560


def test_a_docking_fits_half_of_115200_baud_and_its_uplink_replays_to_the_same_pulses():
    up, pulses = [], []
    with in_process_board() as line:
        write = line.write
        line.write = lambda data: up.append(bytes(data)) or write(data)
        flight = Flight(load(from_gap(shipped("docking"), 8)), 0, Station(line))
        flight.station.on(Pulses, pulses.append)
        flight.start()
        assert flight.run().passed
    again = Wired()
    down = [framed(*again.write(data)) for data in up]
    assert max(map(len, up[-200:] + down[-200:])) < 115_200 / 10 / 2
    assert only(Pulses, again.heard) == pulses


def test_a_vehicle_that_cannot_brake_is_refused_with_the_reason():
    tables = shipped("docking")
    thrusters = tables["vehicle"]["thrusters"]
    tables["vehicle"]["thrusters"] = [one for at, one in enumerate(thrusters, 1) if at not in BACKWARD]
    with pytest.raises(InputError, match="a force along -x"):
        mission_for(load(tables))


def test_the_cubesat_turns_before_each_burn_and_never_fills_a_wheel():
    verdict = fly("cubesat").verdict
    assert verdict.passed and verdict.thrust_aim_deg < 1.5, verdict.reason
    assert verdict.peak_wheel_momentum_n_m_s < 0.03
