"""The cyclic executive: one thread, a static table, and a stopwatch on every task."""

import math
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter

from fsw.link.events import Events
from fsw.link.packets import EventId, Task

__all__: list[str] = []

FRAMES_A_SECOND = 10
FRAME_S = 1 / FRAMES_A_SECOND
EVERY = range(FRAMES_A_SECOND)


class Slot:
    """A task, the minor frames in which it runs, and how long it has taken."""

    def __init__(
        self, task: Task, run: Callable[[float], None], frames: Iterable[int], budget_ms: float
    ) -> None:
        self.task = task
        self.run = run
        self.frames = tuple(frames)
        self.budget_s = budget_ms / 1e3
        self.worst_s = 0.0
        self.overruns = 0


class Executive:
    def __init__(
        self, schedule: Sequence[Slot], events: Events, on_failure: Callable[[Task, Exception], None]
    ) -> None:
        self.schedule = schedule
        self._table = tuple(tuple(slot for slot in schedule if minor in slot.frames) for minor in EVERY)
        self._events = events
        self._on_failure = on_failure
        # Only where time is real. In lockstep an overrun is counted, but must not change the flight.
        self.reports_overruns = False
        self.reset()

    def reset(self) -> None:
        self.frame: int | None = None  # the next to run, counted from t = 0
        self._events.time_s = math.nan
        self.worst_frame_s = self.worst_lateness_s = 0.0
        self.frames_late = self.frames_skipped = 0
        for slot in self.schedule:
            slot.worst_s, slot.overruns = 0.0, 0

    def set_frame(self, frame: int) -> None:
        step = 0 if self.frame is None else frame - self.frame
        self.frame = frame
        self._events.time_s = frame / FRAMES_A_SECOND
        self._events.report(EventId.TIME_SET, step / FRAMES_A_SECOND)

    def skip(self, frames: int) -> None:
        assert self.frame is not None
        self.frame += frames
        self.frames_skipped += frames
        self._events.report(EventId.FRAMES_SKIPPED, frames)

    def resume_after(self, time_s: float) -> None:
        """After a restart, no frame runs twice."""
        self.frame, self._events.time_s = round(time_s * FRAMES_A_SECOND) + 1, time_s

    def run_until(self, end: int) -> None:
        """Run the frames from the next up to, but not including, `end`."""
        assert self.frame is not None
        for frame in range(self.frame, end):
            self.frame = frame + 1
            if slots := self._table[frame % FRAMES_A_SECOND]:
                self._run_frame(slots, frame / FRAMES_A_SECOND)

    def _run_frame(self, slots: tuple[Slot, ...], time_s: float) -> None:
        self._events.time_s = time_s
        began = before = perf_counter()
        for slot in slots:
            try:
                slot.run(time_s)
            except Exception as error:  # one task's fault must not take the link down with it
                self._on_failure(slot.task, error)
            after = perf_counter()
            if after - before > slot.worst_s or after - before > slot.budget_s:
                self._note_slow(slot, after - before)
            before = after
        if before - began > self.worst_frame_s:
            self.worst_frame_s = before - began

    def _note_slow(self, slot: Slot, taken_s: float) -> None:
        slot.worst_s = max(slot.worst_s, taken_s)
        if taken_s > slot.budget_s:
            slot.overruns += 1
            if self.reports_overruns:
                self._events.report(EventId.OVERRUN, slot.task)
