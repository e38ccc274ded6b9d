"""Housekeeping telemetry: the status, the attitude, and the executive's timing."""

import math

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.link.endpoint import Endpoint
from fsw.link.packets import Attitude, Status, Timing
from fsw.navigation.navigator import Navigator
from fsw.platform.executive import Executive
from fsw.safety.modes import Modes
from fsw.safety.timeline import Timeline
from fsw.table.records import Cost

__all__: list[str] = []

EVERY_S = 10
_COUNTER_MASK = 0xFFFFFFFF


class Telemetry:
    def __init__(
        self, navigator: Navigator, sequencer: Sequencer, modes: Modes, timeline: Timeline, link: Endpoint
    ) -> None:
        self._sequencer, self._modes, self._timeline, self._link = sequencer, modes, timeline, link
        self._solution, self._attitude = navigator.solution, navigator.solution.attitude
        self._sensors = navigator.diagnostics.sensors
        self.executive: Executive | None = None  # made later, since its table names this task
        self.reset()

    def reset(self) -> None:
        self._mode, self._next_start_s = self._modes.mode, math.inf

    def report(self, time_s: float) -> None:
        second = int(time_s // 1)
        if self._attitude.valid:
            self._send_attitude()
        changed = self._mode is not self._modes.mode or self._next_start_s != self._sequencer.next_start_s
        if changed or second % EVERY_S == 0:
            self._mode, self._next_start_s = self._modes.mode, self._sequencer.next_start_s
            self._send_status(second)
        if second % EVERY_S == 0 and self.executive is not None:
            self._send_timing(second, self.executive)

    def _send_attitude(self) -> None:
        attitude, error = self._attitude, self._sequencer.actuation.capability.pointing_error
        q, rate = ffi.unpack(attitude.q, 4), ffi.unpack(attitude.rate, 3)
        self._link.send(Attitude._make((self._solution.time, *q, *rate, error)))

    def _send_status(self, time_s: float) -> None:
        sequencer, decoder, rejected = self._sequencer, self._link.decoder, 0
        for health in self._sensors:
            rejected += health.rejected
        next_s, next_m_s = math.nan, 0.0
        if sequencer.next_start_s < math.inf:
            next_s = sequencer.next_start_s
            next_m_s = lib.hm_burn_fuel(Cost.L2, sequencer.plan.burns[sequencer.committed].dv)
        self._link.send(
            Status(
                time_s,
                self._modes.mode,
                self._timeline.leg,
                sequencer.commanded_m_s,
                next_s,
                next_m_s,
                rejected & _COUNTER_MASK,
                decoder.deframer.accepted,
                decoder.dropped & _COUNTER_MASK,
                decoder.deframer.gaps,
                decoder.refused & _COUNTER_MASK,
                self._link.encoder.unsent & _COUNTER_MASK,
                self._link.verifier.forged & _COUNTER_MASK,
                self._link.verifier.replayed & _COUNTER_MASK,
            )
        )

    def _send_timing(self, second: int, executive: Executive) -> None:
        slot = executive.schedule[second // EVERY_S % len(executive.schedule)]
        self._link.send(
            Timing(
                second,
                slot.task,
                slot.budget_s * 1e3,
                slot.worst_s * 1e3,
                slot.overruns,
                executive.worst_frame_s * 1e3,
                executive.worst_lateness_s * 1e3,
                executive.frames_late,
                executive.frames_skipped,
            )
        )
        executive.worst_frame_s = executive.worst_lateness_s = 0.0
