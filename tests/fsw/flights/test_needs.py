"""What was never heard is stale, each part of the estimate stands alone, and a phase waits for its needs."""

from contextlib import closing

import numpy as np
import pytest

from fsw.link.dictionary import BY_TYPE
from fsw.link.packets import (
    Attitude,
    EnterSafe,
    EventId,
    Gyro,
    Hold,
    Mode,
    Navigation,
    Need,
    Outcome,
    RangeBearing,
    Resume,
    StarTracker,
)
from ground.flight import Flight
from ground.scenario.faults import Fault
from ground.scenario.load import load
from tests.fsw.flights.dockings import gap_m, until_gap
from tests.fsw.flights.flown import Flown, fly, flying
from tests.fsw.flights.mortal import ImpatientStation, MortalBoard
from tests.vehicles import BACKWARD, from_gap, shipped

START_S = -120


def tug(gap_m=25, **tables):
    return load(from_gap(shipped("docking", **tables), gap_m))


def outage(sensor, time_s=START_S, duration_s=None):
    return Fault(kind="sensor_outage", sensor=sensor, time_s=time_s, duration_s=duration_s)


def values(flown, event):
    return [each.value for each in flown.events if each.event == event]


def test_with_no_star_tracker_from_the_start_it_says_so_and_no_phase_begins():
    flown = fly(tug(), faults=[outage("star_tracker")])
    assert values(flown, EventId.SENSOR_FAILED) == [BY_TYPE[StarTracker].apid]
    assert values(flown, EventId.NEED_LACKING) == [Need.ATTITUDE] and flown.counts["attitude_lost"] == 1
    assert not flown.counts["mode_changed"]
    assert "the board lacked the attitude, with no good reading of StarTracker." in flown.verdict.reason


def test_a_flight_that_never_navigates_says_so_and_its_verdict_names_the_cause():
    flown = fly(tug(), faults=[outage("absolute_gnss")])
    assert (
        values(flown, EventId.NEED_LACKING) == [Need.RELATIVE_STATE] and flown.counts["navigation_stale"] == 1
    )
    assert flown.verdict.reason.endswith("The board never navigated, with no good reading of AbsoluteGnss.")


def test_once_what_was_lacking_comes_the_mission_begins():
    flown = fly(tug(8), faults=[outage("star_tracker", duration_s=60)])
    assert flown.verdict.passed and not flown.verdict.setback
    assert flown.counts["need_lacking"] == flown.counts["sensor_recovered"] == 1


@pytest.mark.parametrize(("silent_s", "alarms"), [(2, 0), (8, 0), (14, 1)])
def test_a_gyro_that_starts_late_has_failed_only_after_its_limit(silent_s, alarms):
    with flying(tug(), faults=[outage("gyro", duration_s=silent_s)]) as flown:
        flown.until(START_S + 30)
    assert values(flown, EventId.SENSOR_FAILED) == [BY_TYPE[Gyro].apid] * alarms


@pytest.mark.parametrize(
    ("faults", "alarms"), [([], 0), ([outage("range_bearing")], 1)], ids=["sound", "dead"]
)
@pytest.mark.parametrize(("from_m", "to_m"), [(-100, -300), (-300, -100)], ids=["leaving", "coming"])
def test_a_range_sensor_is_missed_only_within_its_reach(from_m, to_m, faults, alarms):
    tables = {
        "target": {"altitude_km": 420, "i_deg": 51.6},
        "start": {"position_m": [from_m, 0, 0]},
        "goal": {"time_s": 600, "position_m": [to_m, 0, 0]},
        "sensors": {"range_m": 0.1, "bearing_deg": 0.05, "max_range_m": 200},
    }
    flown = fly(load(tables), faults=faults)
    assert flown.verdict.passed and not flown.counts["sensor_recovered"]
    assert values(flown, EventId.SENSOR_FAILED) == [BY_TYPE[RangeBearing].apid] * alarms


def test_without_the_docking_sensor_the_chaser_waits_at_its_goal_and_docks_once_it_is_heard():
    with flying(tug(8), faults=[outage("docking_sensor", duration_s=400)]) as flown:
        flown.until(270)
        assert flown.mode == "hold" and gap_m(flown) > 7
        assert values(flown, EventId.NEED_LACKING) == [Need.TARGET_POSE]
        assert flown.finish().contact.lateral_m < 0.025 and not flown.counts["aborted"]


def test_the_pose_carries_a_final_approach_through_the_loss_of_both_receivers():
    flown = fly(tug(), faults=[outage("relative_gnss", 100), outage("absolute_gnss", 100)])
    assert flown.verdict.passed and flown.counts["navigation_stale"] == 1 and not flown.counts["need_lacking"]


def test_resume_is_refused_while_the_final_approach_lacks_the_thrust_to_brake():
    faults = [
        Fault(kind="thruster_stuck", thruster=each, time_s=70 + 10 * at) for at, each in enumerate(BACKWARD)
    ]
    with flying(tug(60), faults=faults) as flown:
        flown.until(200)
        assert flown.counts["authority_lost"] == 1
        assert flown.command(Resume()) == Outcome.WRONG_MODE


def test_a_hold_that_is_refused_changes_nothing():
    with flying(tug()) as flown:
        until_gap(flown, 22)
        flown.command(EnterSafe())
        assert flown.command(Hold()) == Outcome.WRONG_MODE
        assert not flown.flight.station.line._board.approach.progress.is_paused


@pytest.mark.parametrize("lost", ["star_tracker", "absolute_gnss", "relative_gnss"])
def test_a_restart_keeps_what_a_failed_sensor_could_not_give_again(lost):
    with closing(MortalBoard()) as line:
        flown = Flown(Flight(tug(8), 0, ImpatientStation(line)))
        flown.flight.start()
        flown.flight.inject(outage(lost, 80))
        flown.until(100)
        line.kill()
        assert flown.finish().passed and not flown.counts["aborted"], flown.verdict.reason


def test_when_the_relative_state_starts_again_the_orbit_and_the_attitude_go_on():
    """A lidar's jump restarts the filter, and no receiver is left to give the orbit."""
    lidar = {"relative_gnss": False, "range_m": 0.05, "bearing_deg": 0.05}
    jump = Fault(kind="sensor_biased", sensor="range_bearing", time_s=20, bias_m=3)
    heard = {kind: [] for kind in (Attitude, Navigation)}
    tables = from_gap(shipped("docking", sensors=lidar), 100, 600)
    with flying(load(tables), faults=[outage("absolute_gnss", 0), jump]) as flown:
        for kind, packets in heard.items():
            flown.flight.station.on(kind, packets.append)
        flown.until(120)
        truth = np.array(flown.flight.world.relative_lvlh)
    assert flown.counts["filter_restarted"] and flown.flight.station.mode == Mode.TRANSFER
    assert [each.time_s for each in heard[Attitude] if each.time_s >= 0] == list(range(120))
    assert heard[Navigation][-1][1:4] == pytest.approx(truth[:3] - (3, 0, 0), abs=0.3)


def test_a_docking_sensor_that_a_stuck_thruster_turns_away_has_not_failed():
    stuck = Fault(kind="thruster_stuck", thruster=5, time_s=129.7)
    flown = fly(tug(15, sensors={"timing": {"gyro": {"latency_s": 2, "offset_s": 0.5}}}), 36, [stuck])
    assert flown.verdict.passed and not flown.counts["sensor_failed"], flown.verdict.reason
    assert np.linalg.norm(flown.flight.world.vehicle.records["turn"], axis=1).max() > np.radians(20)
