"""Both clocks, against a monotonic clock that the test moves."""

import math
import random
from itertools import pairwise

import pytest

from fsw.link import packets
from fsw.link.packets import Clock, EventId, Mode, Task, Tick, Time, Tock
from fsw.platform import clocks
from fsw.platform import executive as executive_module
from fsw.platform.executive import EVERY, Executive, Slot
from tests.fsw.wired import Cable, Wired, coasting, only

BOOT_S = 5000.0  # what the monotonic clock reads at mission time 0
NO_TIMES = [math.nan, math.inf, -math.inf, 1e300]


class TimedCable(Cable):
    """Waiting on it is what makes time pass."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.now_s, self.reads, self.due = 0.0, 0, []
        monkeypatch.setattr(clocks, "monotonic", lambda: BOOT_S + self.now_s)
        monkeypatch.setattr(executive_module, "perf_counter", lambda: self.now_s)

    def read_into(self, buffer, timeout_s, writing=False):
        assert 0 <= timeout_s <= 1
        self.reads += 1
        until_s = self.now_s + timeout_s + 1e-6
        if self.due and self.due[0][0] <= until_s:
            until_s, data = self.due.pop(0)
            self.up += data
        self.now_s = max(self.now_s, until_s)
        return super().read_into(buffer, timeout_s)


class WallBoard(Wired):
    def __init__(self, monkeypatch):
        super().__init__(Clock.WALL, TimedCable(monkeypatch))
        self.clock = self.board.clock

    def deliver(self, at_s, *sent):
        self.cable.due.append((at_s, self.frames(*sent)))

    def run(self, until_s):
        while self.cable.now_s < until_s:
            self.clock.turn()
        self.collect()


class Metronome(WallBoard):
    """The wall clock, driving one task that notes the mission time and the true time of each frame."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.ran, self.stalls_s = {}, {}
        slot = Slot(Task.GUIDANCE, self._task, EVERY, budget_ms=40)
        self.executive = Executive([slot], self.board.events, lambda _, error: pytest.fail(repr(error)))
        self.clock = clocks.Wall(self.executive, self.board.link, self.board.events)

    def _task(self, time_s):
        assert time_s > next(reversed(self.ran), -math.inf), "a frame ran twice, or out of order"
        self.ran[time_s] = self.cable.now_s
        self.cable.now_s += self.stalls_s.get(time_s, 0.003)

    def tell_time(self, seconds, ground=lambda true_s: true_s, delay=lambda: 0.0):
        for second in seconds:
            self.deliver(second + delay(), Time(ground(second)))

    def worst_error_s(self, after_s, ground=lambda true_s: true_s):
        return max(abs(ground(true_s) - time_s) for time_s, true_s in self.ran.items() if true_s > after_s)


@pytest.fixture
def wall(monkeypatch):
    return Metronome(monkeypatch)


def flown(heard):
    return [repr(packet) for packet in heard if type(packet) not in (packets.Timing, Tock)]


def engaged(wired):
    wired.activate()
    wired.command(packets.Resume())
    return wired


def test_no_frame_runs_until_the_time_is_known(wall):
    wall.run(10)
    assert wall.ran == {}
    assert wall.cable.reads < 100


def test_frames_keep_to_absolute_deadlines_without_a_busy_loop(wall):
    wall.deliver(0, Time(-120.0))
    wall.run(999.95)
    assert list(wall.ran)[:10_000] == [frame / 10 for frame in range(-1200, 8800)]
    assert wall.worst_error_s(-1, lambda true_s: true_s - 120) < 1e-4
    assert wall.cable.reads < 3 * len(wall.ran)
    assert (wall.executive.frames_late, wall.executive.frames_skipped) == (0, 0)


def test_a_board_that_starts_in_mid_flight_takes_the_grounds_time(wall):
    wall.deliver(2, Time(1234.56))
    wall.run(3)
    assert next(iter(wall.ran.items())) == pytest.approx((1234.6, 2.04), abs=1e-4)
    assert len(wall.events(EventId.TIME_SET)) == 1


def test_after_a_short_overrun_it_catches_up(wall):
    wall.stalls_s[1.0] = 0.35
    wall.tell_time([0])
    wall.run(2.95)
    assert list(wall.ran)[:30] == [frame / 10 for frame in range(30)]
    assert (wall.executive.frames_late, wall.executive.frames_skipped) == (2, 0)
    assert wall.executive.worst_lateness_s == pytest.approx(0.25, abs=1e-3)
    assert [event.value for event in wall.events(EventId.OVERRUN)] == [Task.GUIDANCE]
    assert wall.worst_error_s(after_s=1.39) < 1e-4


@pytest.mark.parametrize(("stall_s", "skipped"), [(0.55, 4), (60.05, 599)])
def test_after_a_long_overrun_it_skips_and_counts(wall, stall_s, skipped):
    wall.stalls_s[1.0] = stall_s
    wall.tell_time([0])
    wall.run(3 + stall_s)
    assert [round(10 * (b - a)) for a, b in pairwise(wall.ran) if b - a > 0.15] == [skipped + 1]
    assert wall.executive.frames_skipped == skipped
    assert [event.value for event in wall.events(EventId.FRAMES_SKIPPED)] == [skipped]
    assert wall.worst_error_s(after_s=1.1 + stall_s) < 1e-4


def test_the_link_is_served_even_if_every_frame_overruns(wall):
    wall.stalls_s = {frame / 10: 0.15 for frame in range(100)}
    wall.tell_time([0])
    wall.deliver(2, packets.Hello())
    wall.run(2.5)
    assert only(packets.Identity, wall.heard)


@pytest.mark.parametrize("drift", [-1e-3, 0, 1e-3])
def test_it_follows_a_drifting_ground_through_uneven_delays(wall, drift):
    draw = random.Random(3)

    def ground(true_s):
        return true_s * (1 + drift)

    wall.tell_time(range(600), ground, lambda: draw.uniform(0.001, 0.02))
    wall.run(600)
    assert wall.worst_error_s(0, ground) < 0.03
    assert len(wall.events(EventId.TIME_SET)) == 1
    assert wall.executive.frames_skipped == 0


@pytest.mark.parametrize("wrong_by_s", [-0.9, 1e6])
def test_one_time_packet_that_is_far_out_moves_it_little(wall, wrong_by_s):
    wall.tell_time(range(20), lambda true_s: true_s + wrong_by_s * (true_s == 5))
    wall.run(20)
    assert wall.worst_error_s(0) < 0.011
    assert len(wall.events(EventId.TIME_SET)) == 1


@pytest.mark.parametrize("step_s", [100, -3])
def test_a_lasting_step_is_followed_and_no_frame_runs_twice(wall, step_s):
    def ground(true_s):
        return true_s + step_s * (true_s >= 5)

    wall.tell_time(range(20), ground)
    wall.run(20)
    assert wall.worst_error_s(8, ground) < 1e-3
    assert len(wall.events(EventId.TIME_SET)) == 2


def test_time_packets_that_queued_up_during_a_stall_do_not_set_the_clock_back(wall):
    wall.stalls_s[2.0] = 5.55
    wall.tell_time(range(20))
    wall.run(20)
    assert max(b - a for a, b in pairwise(wall.ran.values()) if a > 7) < 0.2
    assert len(wall.events(EventId.TIME_SET)) == 1


@pytest.mark.parametrize("time_s", NO_TIMES)
def test_a_time_that_is_none_is_refused(wall, time_s):
    wall.deliver(0, *[Time(time_s)] * 5)
    wall.run(1)
    assert (wall.ran, wall.board.link.decoder.refused) == ({}, 5)


@pytest.mark.parametrize(("clock", "foreign"), [(Clock.WALL, Tick(0, 1)), (Clock.LOCKSTEP, Time(0))])
def test_each_clock_refuses_the_others_packet(clock, foreign):
    wired = Wired(clock)
    assert wired.send(foreign) == []
    assert (wired.board.executive.frame, wired.board.link.decoder.refused) == (None, 1)
    assert wired.send(packets.Hello())[0].clock == clock


def test_a_reset_at_any_moment_lets_the_next_flight_start_earlier(monkeypatch):
    wired = WallBoard(monkeypatch)
    wired.deliver(0, Time(500))
    wired.deliver(2.05, packets.Reset(1))
    wired.deliver(4, Time(-120))
    wired.run(5)
    assert wired.board.executive.frame == pytest.approx(-1190, abs=1)


def test_a_repeated_or_overtaken_tick_is_answered_and_runs_nothing():
    wired = engaged(Wired())
    for time_s in range(3):
        assert wired.second(time_s)[-1] == Tock(time_s + 1)
    assert wired.send(Tick(2, 3), Tick(0, 1)) == [Tock(3), Tock(1)]
    assert wired.board.executive.frame == 30


def test_a_tick_may_span_a_part_of_a_second():
    whole, parts = engaged(Wired()), engaged(Wired())
    for time_s in range(-12, 5):
        whole.second(time_s)
    for time_s in range(-12, 5):
        parts.send(*coasting(time_s), *(Tick(time_s + k / 10, time_s + (k + 1) / 10) for k in range(10)))

    def acts(wired):
        return only(packets.Fire, wired.heard) + only(packets.Navigation, wired.heard)

    assert acts(parts) == acts(whole) != []


@pytest.mark.parametrize(
    "tick", [*(Tick(0, end) for end in [*NO_TIMES, -1, 1e6]), *(Tick(t, t) for t in NO_TIMES)]
)
def test_a_tick_that_makes_no_sense_is_answered_and_refused(tick):
    wired = Wired()
    assert [type(answer) for answer in wired.send(tick)] == [Tock]
    assert (wired.board.executive.frame, wired.board.link.decoder.refused) == (None, 1)


def test_a_silent_sensor_does_not_hang_lockstep():
    wired = engaged(Wired())
    for time_s in range(-12, 0):
        wired.second(time_s)
    assert wired.board.modes.mode is Mode.TRANSFER
    for time_s in range(30):
        assert wired.second(time_s, readings=[])[-1] == Tock(time_s + 1)
    (stale,) = wired.events(EventId.NAVIGATION_STALE)
    assert stale.time_s < 12
    assert wired.board.modes.mode is Mode.SAFE


def test_lockstep_flies_the_same_however_fast_or_slow_the_machine_is(monkeypatch):
    def flight(pause_s, task_s):
        wired = engaged(Wired(cable=(cable := TimedCable(monkeypatch))))
        stopwatch = iter(range(10**9))
        monkeypatch.setattr(executive_module, "perf_counter", lambda: task_s * next(stopwatch))
        for time_s in range(-12, 60):
            resumes_s = cable.now_s + pause_s
            while cable.now_s < resumes_s:
                wired.board.clock.turn()
            wired.second(time_s)
        assert only(packets.Fire, wired.heard)
        return flown(wired.heard)

    assert flight(pause_s=0, task_s=0) == flight(pause_s=60, task_s=0) == flight(pause_s=0, task_s=5)


def test_both_clocks_order_the_same_burns(monkeypatch):
    lockstep = engaged(Wired())
    for time_s in range(-12, 60):
        lockstep.second(time_s)
    wall = engaged(WallBoard(monkeypatch))
    for time_s in range(-12, 60):
        wall.deliver(time_s + 12.03, Time(time_s + 0.01), *coasting(time_s))
    wall.run(71.99)
    assert only(packets.Fire, wall.heard) == only(packets.Fire, lockstep.heard) != []
