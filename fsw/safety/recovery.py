"""The actions that the table of fault responses names."""

import math

from fsw.control.sequencer import Sequencer
from fsw.guidance.task import Guidance
from fsw.guidance.tuning import TUNING
from fsw.link.events import Events
from fsw.link.packets import EventId
from fsw.navigation.navigator import Navigator
from fsw.safety.modes import GUIDED, Modes, Trigger
from fsw.safety.responses import Action, Responses

__all__: list[str] = []

FIRST_RETRY_S, LONGEST_RETRY_S = 15.0, 120.0
NEEDLESS_RETRIES = 2  # of an axis that the plan can do without; each wastes two burns


class Recovery:
    def __init__(
        self,
        responses: Responses,
        modes: Modes,
        navigator: Navigator,
        guidance: Guidance,
        sequencer: Sequencer,
        events: Events,
    ) -> None:
        self._modes, self._guidance, self._sequencer, self._events = modes, guidance, sequencer, events
        self._navigator, self._diagnostics = navigator, navigator.diagnostics
        responses.actions = {
            Action.NONE: lambda: None,
            Action.REVIEW: guidance.review_soon,
            Action.REPLAN: self._replan,
            Action.DROP_PLAN: lambda: guidance.review_now(cancel_plan=True),
            Action.RETRY: self._schedule_retry,
            Action.ISOLATE: self.isolate,
            Action.RETIRE: self._retire,
            Action.SLOW_DOWN: self._slow_down,
            Action.SAFE: lambda: modes.take(Trigger.FAULT),
            Action.RETREAT: lambda: modes.take(Trigger.DANGER),
        }
        self.reset()

    def reset(self) -> None:
        self.retry_s, self._retries, self._last_stuck = math.inf, 0, -1

    def isolate(self) -> None:
        self._sequencer.actuation.shut_off(self._diagnostics.stuck, self._events.time_s)
        self._guidance.review_now()

    def retry_thrusters(self) -> None:
        """Thrusters that seem dead may only have missed their orders. Unused, they could never show it."""
        adoption = self._guidance.adoption
        can_do_without = self._modes.state in GUIDED and not (adoption.unreachable or adoption.failures)
        if can_do_without and self._retries >= NEEDLESS_RETRIES:
            self._schedule_retry()
            return
        self.retry_s, self._retries, adoption.failures = math.inf, self._retries + 1, 0
        self._navigator.retry_thrusters()
        self._events.report(EventId.THRUSTER_RETRIED, self._retries)
        self._guidance.review_now()

    def _retire(self) -> None:
        stuck, dead = self._diagnostics.stuck, self._diagnostics.dead
        # The order to close it may be lost and sent again, but it is reported once.
        if stuck >= 0 and stuck != self._last_stuck:
            self._last_stuck = stuck
            self._events.report(EventId.THRUSTER_RETIRED, stuck + 1)
        self._sequencer.actuation.shut_off(stuck if stuck >= 0 else dead, self._events.time_s)
        self._guidance.review_soon()

    def _schedule_retry(self) -> None:
        self.retry_s = self._events.time_s + min(FIRST_RETRY_S * 2 ** min(self._retries, 8), LONGEST_RETRY_S)

    def _replan(self) -> None:
        self._sequencer.cut_off(self._events.time_s)
        self._guidance.review_now()

    def _slow_down(self) -> None:
        """On a board too slow for its budget, guidance takes smaller steps; its plans only come later."""
        if self._guidance.slow_down():
            self._events.report(EventId.WORK_REDUCED, self._guidance.frame_work / TUNING.frame_work)
