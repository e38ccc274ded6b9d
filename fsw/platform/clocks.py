"""The two clocks. Each decides when the executive's frames run, and serves the link in between."""

import math
from time import monotonic

from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import Tick, Time, Tock, Traced
from fsw.platform.executive import FRAME_S, FRAMES_A_SECOND, Executive
from fsw.platform.trace import Tracer

__all__: list[str] = []

FURTHEST_TIME_S = 1e9
IDLE_WAIT_S = 0.25


class Lockstep:
    """Frames run only when a tick asks for them, however fast or slow the ticks come."""

    LONGEST_TICK_S = 600

    def __init__(self, executive: Executive, link: Endpoint, events: Events) -> None:
        self._executive, self._link = executive, link
        link.handlers[Tick] = self._tick

    def turn(self) -> None:
        self._link.service(IDLE_WAIT_S)

    def _tick(self, tick: Tick) -> None:
        executive = self._executive
        self._link.ticks += 1
        if abs(tick.from_s) < FURTHEST_TIME_S and 0 <= tick.until_s - tick.from_s <= self.LONGEST_TICK_S:
            first = round(tick.from_s * FRAMES_A_SECOND)
            if executive.frame is None or executive.frame < first:
                executive.set_frame(first)
            executive.run_until(round(tick.until_s * FRAMES_A_SECOND))
        else:
            self._link.decoder.refused += 1
        self._link.send(Tock(tick.until_s))


class Wall:
    """Frames run at absolute deadlines, on a mission time that follows the ground's time packets."""

    CATCH_UP_FRAMES = 3
    LARGEST_SLEW_S = 0.01
    STEP_ABOVE_S = 0.5
    STEP_AFTER = 3  # packets in a row, so that one that was held up moves nothing

    def __init__(self, executive: Executive, link: Endpoint, events: Events) -> None:
        self._executive, self._link = executive, link
        self.tracer: Tracer | None = None
        self._offset_s = 0.0  # mission time minus the monotonic clock
        self._disagreements, self._last_error_s = 0, 0.0
        executive.reports_overruns = True
        link.handlers[Time] = self._synchronise

    def turn(self) -> None:
        """Wait for the next deadline or the next bytes, or run the frame that is due."""
        executive = self._executive
        if executive.frame is None:
            self._link.service(IDLE_WAIT_S)
            return
        late_s = monotonic() + self._offset_s - executive.frame * FRAME_S
        if late_s < 0:
            self._link.service(min(-late_s, IDLE_WAIT_S))
            return
        behind = int(late_s / FRAME_S)
        executive.worst_lateness_s = max(executive.worst_lateness_s, late_s)
        if behind > self.CATCH_UP_FRAMES:
            if self.tracer:
                self.tracer.note(Traced.SKIP, behind)
            executive.skip(behind)
        elif behind:
            executive.frames_late += 1
        executive.run_until(executive.frame + 1)
        self._link.service(0.0)

    def _synchronise(self, packet: Time) -> None:
        if not abs(packet.time_s) < FURTHEST_TIME_S:
            self._link.decoder.refused += 1
            return
        executive = self._executive
        error_s = packet.time_s - (monotonic() + self._offset_s)
        # Packets that queued up during a stall are each wrong by another amount; a real step is one error.
        agrees, self._last_error_s = abs(error_s - self._last_error_s) < self.STEP_ABOVE_S, error_s
        self._disagreements = self._disagreements * agrees + 1 if abs(error_s) > self.STEP_ABOVE_S else 0
        if executive.frame is None or self._disagreements >= self.STEP_AFTER:
            self._offset_s += error_s
            self._disagreements = 0
            # No frame runs twice: after a step back, the executive waits for the time to catch up.
            frame = math.ceil(packet.time_s * FRAMES_A_SECOND)
            executive.set_frame(frame if executive.frame is None else max(frame, executive.frame))
        else:
            # A packet can be delayed but never early, so one that is ahead of us is believed more.
            slew_s = error_s * (0.5 if error_s > 0 else 0.1)
            self._offset_s += max(-self.LARGEST_SLEW_S, min(slew_s, self.LARGEST_SLEW_S))
