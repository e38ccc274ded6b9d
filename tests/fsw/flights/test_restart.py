"""Warm restarts of the real process, and the files that they go on from."""

import os
import struct
import zlib
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from fsw.link.packets import Abort, Clock, EventId, Fire, Hold, Mode, Outcome, Resume, Tick
from fsw.state.slots import FORMAT, HEADER, Slots, StateError
from ground.flight import Flight
from ground.scenario.load import load_scenario
from hil.faults import ProcessKill, ProcessPause
from hil.rig import Rig
from tests.fsw.flights.flown import Flown
from tests.fsw.flights.mortal import ImpatientStation, MortalBoard
from tests.fsw.wired import Wired, coasting, only


@pytest.fixture
def rig():
    with Rig() as made:
        yield made


def killed_at(moments, point, rest_s=0):
    """Fly atv, with a kill at the same point of each of these seconds that has so many."""
    with closing(MortalBoard()) as line:
        flown = Flown(Flight(load_scenario("atv"), 0, ImpatientStation(line)))
        flown.flight.start()
        orders = set()
        flown.flight.station.on(Fire, orders.add)
        for moment in moments:
            if moment < flown.flight.time_s:
                continue
            flown.until(moment)
            line.points_left = point
            flown.flight.step()
            was_killed, line.points_left = line.points_left is None, None
            flown.until(moment + rest_s * was_killed)
        flown.finish()
    return flown, line.kills, orders


def overlaps(orders):
    """Pairs of orders that have one axis firing twice at once, which a burn flown twice would."""
    return [
        (one, other)
        for axis in (3, 4, 5)
        for one, other in pairwise(sorted((order for order in orders if order[axis]), key=lambda o: o.time_s))
        if other.time_s < one.time_s + one.duration_s - 1e-6
    ]


@pytest.mark.parametrize("point", range(6))
def test_a_kill_at_any_point_between_a_save_and_its_order_neither_loses_nor_repeats_a_burn(point):
    """A second that orders a burn has two saves and one write, and so six points."""
    moments = [-1, *range(3, 40, 6), 700, 1500, *range(2575, 2640, 9), *range(2640, 2690, 3)]
    # Few seconds reach the last two points, so then every second is tried, with a rest after each kill.
    flown, kills, orders = killed_at(moments, point) if point < 4 else killed_at(range(-1, 2690), point, 9)
    assert flown.counts["restarted"] == kills >= (len(moments) if point < 4 else 5)
    assert flown.verdict.passed, flown.verdict.reason
    assert not overlaps(orders) and not flown.counts["burn_anomaly"]
    assert flown.verdict.delta_v_m_s < 12.3  # 11.75 with no kill; a burn flown twice costs several m/s


def test_the_real_process_outlives_kills_between_seconds(rig):
    rig.fly("atv", until_s=-100, state=True)
    for moment in (26, 1162, 2645):
        rig.inject(ProcessKill(), at_s=moment)
    assert rig.assert_passed().delta_v_m_s < 12.3
    assert len(rig.events("restarted")) == 3


def test_a_burn_lost_while_the_board_was_down_is_reported(rig):
    rig.fly("atv", until_s=5, state=True)
    rig.inject(ProcessKill(duration_s=60))
    rig.await_event("burn_missed")
    rig.assert_passed()


@pytest.mark.parametrize("time_s", [5, 400])
def test_a_paused_board_catches_up(rig, time_s):
    rig.fly("atv", until_s=time_s)
    rig.inject(ProcessPause(duration_s=20))
    rig.assert_passed()


@pytest.mark.parametrize(("command", "mode"), [(Hold(), "hold"), (Abort(), "abort")])
def test_a_commanded_mode_outlives_a_kill(rig, command, mode):
    rig.fly("approach", until_s=300, state=True)
    rig.send(command)
    rig.inject(ProcessKill())
    rig.run(for_s=60)
    assert rig.mode == mode
    assert len(rig.burns(since=300)) <= 1 or mode == "hold"


def flown_until(folder, second):
    wired = Wired(slots=Slots(folder))
    wired.activate()
    wired.command(Resume())
    for time_s in range(-20, second):
        wired.second(time_s)
    return wired


def restarted(folder):
    wired = Wired(slots=Slots(folder))
    wired.board.link.flush()
    wired.collect()
    return wired


def damage(path):
    content = bytearray(path.read_bytes())
    content[200] ^= 1
    path.write_bytes(content)


def test_an_order_that_may_not_have_left_is_sent_again_under_its_own_number(tmp_path):
    ordered = set(only(Fire, flown_until(tmp_path, 0).heard))
    assert ordered
    assert set(only(Fire, restarted(tmp_path).second(0))) >= ordered


def test_one_too_late_to_send_again_is_reported(tmp_path):
    ordered = only(Fire, flown_until(tmp_path, 0).heard)[0]
    wired = restarted(tmp_path)
    assert ordered not in wired.second(4)
    assert wired.events(EventId.BURN_UNCONFIRMED)[0].value == ordered.time_s


@pytest.mark.parametrize("slot", ["slot-0", "slot-1"])
def test_a_corrupt_slot_falls_back_to_the_other(tmp_path, slot):
    flown_until(tmp_path, 10)
    damage(tmp_path / slot)
    wired = restarted(tmp_path)
    assert [event.value for event in wired.events(EventId.STATE_DAMAGED)] == [1]
    assert wired.events(EventId.RESTARTED)[0].value >= 8.9
    assert wired.board.modes.mode is Mode.TRANSFER


def test_two_corrupt_slots_end_in_safe_mode(tmp_path):
    flown_until(tmp_path, 10)
    for path in tmp_path.iterdir():
        damage(path)
    wired = restarted(tmp_path)
    assert [event.value for event in wired.events(EventId.MODE_CHANGED)] == [Mode.SAFE]
    assert only(Fire, wired.second(11)) == []
    assert wired.command(Resume()) is Outcome.NO_TABLE


def test_a_full_disk_does_not_stop_the_flight(tmp_path):
    for slot in ("slot-0", "slot-1"):
        (tmp_path / slot).symlink_to("/dev/full")
    wired = flown_until(tmp_path, 10)
    assert [os.strerror(int(event.value)) for event in wired.events(EventId.STATE_UNSAVED)] == [
        "No space left on device"
    ]
    assert only(Fire, wired.heard)


def test_a_later_format_is_refused_and_left_alone(tmp_path):
    header = HEADER.pack(b"HMST", FORMAT + 1, 1, 0)
    (tmp_path / "slot-0").write_bytes(later := header + struct.pack(">I", zlib.crc32(header)))
    with pytest.raises(StateError, match=f"format {FORMAT + 1}"):
        Slots(tmp_path)
    assert (tmp_path / "slot-0").read_bytes() == later


def test_the_first_format_still_opens(tmp_path):
    (tmp_path / "slot-0").write_bytes((Path(__file__).parent / "state-format-1.bin").read_bytes())
    wired = restarted(tmp_path)
    assert wired.events(EventId.RESTARTED)[0].value == pytest.approx(9.9)
    wired.send(*coasting(10), Tick(10, 11))
    assert wired.board.modes.mode is Mode.TRANSFER and not wired.events(EventId.TASK_FAILED)


def test_on_the_wall_clock_the_time_comes_from_the_ground_again(tmp_path):
    flown_until(tmp_path, 10)
    board = Wired(Clock.WALL, slots=Slots(tmp_path)).board
    assert board.executive.frame is None and board.modes.mode is Mode.TRANSFER
