"""The executive: its table, its stopwatch, and a task that raises."""

import pytest

from fsw.link import packets
from fsw.link.packets import Clock, EventId, Task
from fsw.platform import executive as executive_module
from fsw.platform.executive import EVERY, FRAME_S, Executive, Slot
from tests.fsw.wired import Wired, only


class Bench:
    """An executive whose tasks note when they ran, and take as long as they are told to."""

    def __init__(self, monkeypatch, **frames):
        self.wired, self.ran, self.failures, self.now_s = Wired(), [], [], 0.0
        self.takes_s, self.raises = {}, set()
        monkeypatch.setattr(executive_module, "perf_counter", lambda: self.now_s)
        slots = [Slot(Task[name], self._task(name), when, budget_ms=10) for name, when in frames.items()]
        self.executive = Executive(slots, self.wired.board.events, lambda *what: self.failures.append(what))
        self.executive.set_frame(0)

    def _task(self, name):
        def run(time_s):
            self.ran.append((name, time_s))
            self.now_s += self.takes_s.get(name, 0.0)
            if name in self.raises:
                raise ZeroDivisionError

        return run

    def overrun_events(self):
        self.wired.send(packets.Hello())
        return [(event.time_s, event.value, event.total) for event in self.wired.events(EventId.OVERRUN)]


def test_tasks_run_in_their_frames_and_in_the_order_of_the_table(monkeypatch):
    bench = Bench(monkeypatch, GUIDANCE=(3, 9), NAVIGATION=(3,))
    bench.executive.set_frame(-10)
    for end in (-7, -6, -6, -20, 4):
        bench.executive.run_until(end)
    assert bench.ran == [
        ("GUIDANCE", -0.7),
        ("NAVIGATION", -0.7),
        ("GUIDANCE", -0.1),
        ("GUIDANCE", 0.3),
        ("NAVIGATION", 0.3),
    ]


def test_time_does_not_drift_over_a_long_flight(monkeypatch):
    bench = Bench(monkeypatch, HEALTH=(0,))
    bench.executive.set_frame(10**9)
    bench.executive.run_until(10**9 + 10_000)
    assert [time_s for _, time_s in bench.ran] == list(range(10**8, 10**8 + 1000))


@pytest.mark.parametrize("reported", [False, True], ids=["lockstep", "wall"])
def test_each_overrun_is_charged_to_the_task_that_made_it(monkeypatch, reported):
    bench = Bench(monkeypatch, GUIDANCE=EVERY, TELEMETRY=EVERY)
    executive, (slow, quick) = bench.executive, bench.executive.schedule
    executive.reports_overruns = reported
    for frame, taken_s in enumerate((0.009, 0.030, 0.002, 0.011)):
        bench.takes_s = {"GUIDANCE": taken_s, "TELEMETRY": 0.004}
        executive.run_until(frame + 1)
    assert (slow.overruns, quick.overruns) == (2, 0)
    assert (slow.worst_s, quick.worst_s, executive.worst_frame_s) == pytest.approx((0.030, 0.004, 0.034))
    assert bench.overrun_events() == ([(0.1, Task.GUIDANCE, 1), (0.3, Task.GUIDANCE, 2)] if reported else [])

    executive.reset()
    assert (executive.frame, slow.overruns, slow.worst_s, executive.worst_frame_s) == (None, 0, 0, 0)


def test_a_task_that_raises_stops_neither_the_others_nor_the_next_frame(monkeypatch):
    bench = Bench(monkeypatch, GUIDANCE=EVERY, TELEMETRY=EVERY)
    bench.raises = {"GUIDANCE"}
    bench.executive.run_until(2)
    assert [name for name, _ in bench.ran] == ["GUIDANCE", "TELEMETRY"] * 2
    assert [(task, type(error)) for task, error in bench.failures] == [(Task.GUIDANCE, ZeroDivisionError)] * 2


def test_the_budgets_of_each_frame_fit_in_it():
    schedule = Wired().board.executive.schedule
    assert all(slot.frames and set(slot.frames) <= set(EVERY) for slot in schedule)
    assert max(sum(slot.budget_s for slot in schedule if minor in slot.frames) for minor in EVERY) < FRAME_S


def test_every_task_has_its_timing_sent_in_turn():
    wired = Wired(Clock.LOCKSTEP)
    schedule = wired.board.executive.schedule
    timings = only(packets.Timing, wired.send(packets.Tick(0, 10 * len(schedule))))
    budgets = {timing.task: timing.budget_ms for timing in timings}
    assert budgets == pytest.approx({slot.task: slot.budget_s * 1e3 for slot in schedule})
