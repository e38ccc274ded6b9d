"""The modes, as one table of transitions. docs/faults.md shows it.

The ground is told a `Mode`. Several states share one, and differ in what may happen next.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from fsw.control.sequencer import Sequencer
from fsw.guidance.task import Guidance
from fsw.link.events import Events
from fsw.link.packets import EventId, Mode

__all__: list[str] = []


class State(IntEnum):
    """The numbers are saved, so a new state goes at the end."""

    IDLE = 0  # no mission has been started
    STARTING = 1  # Resume or Hold has been taken, and guidance begins at the next second
    TRANSFER = 2
    HOLD = 3  # at a leg's goal, or where Hold found the chaser
    SUSPENDED = (
        4  # no burn starts while the phase lacks something that it needs; then the mission goes on by itself
    )
    SAFE = 5  # after a fault: no burn but a retreat, until Resume
    PASSIVE = 6  # after EnterSafe: no burn at all, until Resume or Abort
    RETREATING = 7  # until the whole retreat has been delivered
    ABORTED = 8  # on the retreat's drift, until Resume
    COMPLETE = 9  # after the last leg
    DOCKING = 10  # the final approach
    DOCKED = 11
    EVADING = 12  # a retreat that began in a suspension
    EVADED = 13  # on that retreat's drift; when the suspension is over, the mission goes on by itself


class Trigger(IntEnum):
    # From the ground
    RESUME = 0
    HOLD = 1
    ENTER_SAFE = 2
    ABORT = 3
    NEW_TABLE = 4
    # From the timeline
    TRANSFER = 5
    STAY = 6
    FINISH = 7
    DOCK = 8
    CONTACT = 9
    # From the fault responses and the retreat
    SUSPEND = 10
    FAULT = 11
    DANGER = 12
    RETREAT_DELIVERED = 13
    SUSPENSION_OVER = 14


class Transition(NamedTuple):
    trigger: Trigger
    sources: frozenset[State]
    target: State


EVERY_STATE = frozenset(State)
GUIDED = frozenset({State.TRANSFER, State.HOLD, State.DOCKING})
ENGAGED = GUIDED | {State.STARTING, State.SUSPENDED}  # the ground wants the mission flown
RETREATS = frozenset({State.RETREATING, State.EVADING})
STOPPED = RETREATS | {State.SAFE, State.PASSIVE, State.ABORTED, State.EVADED}
AUTONOMOUS = ENGAGED | {State.EVADING, State.EVADED}  # guidance runs, or will again without a command
WATCHED = ENGAGED | {State.SAFE, State.ABORTED, State.EVADED, State.COMPLETE}  # a retreat may begin
_WAITING = frozenset({State.SUSPENDED, State.EVADED})

# A trigger that has no row for the present state is ignored. So nothing but the ground ends a retreat early.
TRANSITIONS = (
    Transition(Trigger.RESUME, STOPPED | {State.IDLE, State.HOLD}, State.STARTING),
    Transition(Trigger.HOLD, ENGAGED - {State.DOCKING} | STOPPED, State.STARTING),
    Transition(Trigger.ENTER_SAFE, EVERY_STATE - {State.DOCKED}, State.PASSIVE),
    Transition(Trigger.ABORT, EVERY_STATE - {State.DOCKED}, State.RETREATING),
    Transition(Trigger.NEW_TABLE, frozenset({State.IDLE, State.COMPLETE, State.DOCKED}), State.IDLE),
    Transition(Trigger.NEW_TABLE, STOPPED - RETREATS, State.PASSIVE),
    Transition(Trigger.TRANSFER, ENGAGED, State.TRANSFER),
    Transition(Trigger.STAY, ENGAGED, State.HOLD),
    Transition(Trigger.FINISH, ENGAGED, State.COMPLETE),
    Transition(Trigger.DOCK, ENGAGED, State.DOCKING),
    Transition(Trigger.CONTACT, EVERY_STATE - {State.DOCKED}, State.DOCKED),
    Transition(Trigger.SUSPEND, frozenset({State.TRANSFER, State.HOLD}), State.SUSPENDED),
    Transition(Trigger.SUSPEND, frozenset({State.DOCKING}), State.RETREATING),
    Transition(Trigger.FAULT, ENGAGED - {State.DOCKING} | {State.IDLE}, State.SAFE),
    Transition(Trigger.FAULT, frozenset({State.DOCKING, State.EVADING}), State.RETREATING),
    Transition(Trigger.FAULT, frozenset({State.EVADED}), State.ABORTED),
    Transition(Trigger.DANGER, WATCHED - _WAITING, State.RETREATING),
    Transition(Trigger.DANGER, _WAITING, State.EVADING),
    Transition(Trigger.RETREAT_DELIVERED, frozenset({State.RETREATING}), State.ABORTED),
    Transition(Trigger.RETREAT_DELIVERED, frozenset({State.EVADING}), State.EVADED),
    Transition(Trigger.SUSPENSION_OVER, frozenset({State.EVADED}), State.STARTING),
)
_TARGETS = {(row.trigger, source): row.target for row in TRANSITIONS for source in row.sources}

# STARTING keeps the mode that it found.
REPORTED = {
    State.IDLE: Mode.STANDBY,
    State.TRANSFER: Mode.TRANSFER,
    State.HOLD: Mode.HOLD,
    State.SUSPENDED: Mode.SAFE,
    State.SAFE: Mode.SAFE,
    State.PASSIVE: Mode.SAFE,
    State.RETREATING: Mode.ABORT,
    State.ABORTED: Mode.ABORT,
    State.COMPLETE: Mode.STANDBY,
    State.DOCKING: Mode.DOCKING,
    State.DOCKED: Mode.STANDBY,
    State.EVADING: Mode.ABORT,
    State.EVADED: Mode.ABORT,
}
# These end the burn that is under way. The others let it finish, since it was planned on good data.
_CUTS_THRUST = frozenset({Trigger.HOLD, Trigger.ENTER_SAFE, Trigger.ABORT, Trigger.FAULT, Trigger.DANGER})


class Modes:
    def __init__(self, guidance: Guidance, sequencer: Sequencer, events: Events) -> None:
        self._guidance, self._sequencer, self._events = guidance, sequencer, events
        self.reset()

    def reset(self) -> None:
        self.state, self.mode = State.IDLE, Mode.STANDBY

    def restore(self, state: State, mode: Mode) -> None:
        self.state, self.mode, self._sequencer.is_enabled = state, mode, state is not State.DOCKED

    def allows(self, trigger: Trigger) -> bool:
        return (trigger, self.state) in _TARGETS

    def take(self, trigger: Trigger) -> bool:
        """Make the transition, if the table has one. Returns whether it has."""
        target = _TARGETS.get((trigger, self.state))
        if target is None:
            return False
        if target not in GUIDED:
            self._guidance.stop()
        goes_on_retreating = trigger is Trigger.FAULT and self.state in RETREATS
        if trigger in _CUTS_THRUST and not (goes_on_retreating or math.isnan(self._events.time_s)):
            self._sequencer.cut_off(self._events.time_s)
        self.state, mode = target, REPORTED.get(target, self.mode)
        self._sequencer.is_enabled = target is not State.DOCKED
        if target in RETREATS and not goes_on_retreating:
            self._events.report(EventId.ABORTED, trigger is Trigger.ABORT)
        if mode is not self.mode:
            self.mode = mode
            self._events.report(EventId.MODE_CHANGED, mode)
        return True
