"""When the board writes to its card, and what it says if it cannot."""

import errno
import os
import threading

import pytest

from fsw.link.packets import Clock, EventId, Mode, Resume, Time
from fsw.state.slots import Slots
from tests.fsw.test_clocks import TimedCable
from tests.fsw.wired import Wired, coasting


def pass_seconds(wired, seconds, uplink=lambda _: []):
    for second in seconds:
        wired.send(*uplink(float(second)))
        while wired.cable.now_s < second + 1:
            wired.board.clock.turn()
            wired.collect()


def contents(folder):
    return [path.read_bytes() for path in sorted(folder.iterdir())]


def test_a_board_without_a_mission_does_not_write_the_time_again_and_again(monkeypatch, tmp_path):
    wired = Wired(Clock.WALL, TimedCable(monkeypatch), slots=Slots(tmp_path))
    pass_seconds(wired, range(100), lambda time_s: [Time(time_s)])
    before = contents(tmp_path)
    pass_seconds(wired, range(100, 200), lambda time_s: [Time(time_s)])
    assert contents(tmp_path) == before


def test_a_board_that_its_ground_has_left_stops_writing_and_restarts_as_it_was(monkeypatch, tmp_path):
    wired = Wired(Clock.WALL, TimedCable(monkeypatch), slots=(slots := Slots(tmp_path)))
    wired.activate()
    wired.command(Resume())
    pass_seconds(wired, range(20), lambda time_s: [Time(time_s), *coasting(time_s)])
    assert slots.sequence >= 20
    pass_seconds(wired, range(20, 400))
    before = contents(tmp_path)
    pass_seconds(wired, range(400, 1000))
    assert contents(tmp_path) == before
    slots.close()
    assert Wired(Clock.WALL, slots=Slots(tmp_path)).board.modes.mode is wired.board.modes.mode is Mode.SAFE


def test_it_saves_where_the_scheduler_cannot_be_asked(monkeypatch, tmp_path):
    def as_on_musl(_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(os, "sched_getscheduler", as_on_musl)
    slots = Slots(tmp_path)
    slots.write_in_background()
    slots.body[:5] = b"saved"
    slots.save(5)
    slots.close()
    assert bytes(Slots(tmp_path).found[0][1]) == b"saved"


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_saving_thread_that_dies_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "pwrite", lambda *_: 1 / 0)
    wired, before = Wired(slots=(slots := Slots(tmp_path))), set(threading.enumerate())
    slots.write_in_background()
    (thread,) = set(threading.enumerate()) - before
    wired.command(Resume())
    thread.join()
    wired.command(Resume())
    assert len(wired.events(EventId.STATE_UNSAVED)) == 1
