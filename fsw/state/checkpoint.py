"""The state task: what is saved, and how a flight goes on from it.

A save is made before anything that it describes leaves the board: a burn's order, a command's answer. But a
power cut may lose the newest saves, so the one that is found may know nothing of the last burns. A restart
therefore withdraws any order that the save does not hold. If whole seconds have passed, it also gives up the
plan and the estimate, and plans from where the sensors find the chaser. So no burn is flown twice.
"""

import math
import struct
from typing import Any, Protocol

from c_kernels._flight import ffi, lib
from fsw.control.axes import MOST_ORDERS, IdealAxes
from fsw.control.sequencer import Sequencer
from fsw.control.vehicle import Vehicle
from fsw.guidance.laws.final_approach import FinalApproach
from fsw.link.authentication import Verifier
from fsw.link.commands import Commands
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import Clock, CutOff, EventId, Fire, Mode, Outcome
from fsw.navigation.navigator import Navigator
from fsw.platform.executive import FRAME_S, Executive
from fsw.safety.modes import GUIDED, Modes, State, Trigger
from fsw.safety.retreat import Retreat
from fsw.safety.timeline import Timeline
from fsw.state import vehicle_record
from fsw.state.slots import Store
from fsw.table.kernels import BURN_BYTES
from fsw.table.layout import RecordError
from fsw.table.store import TableStore

__all__: list[str] = []

# These parts, in this order. Each count says how many of a later part there are.
_COUNTS = struct.Struct(">5H")  # table bytes, burns, orders, uplink counters, event totals
_FLIGHT = struct.Struct(">dIB")  # time, last command, its outcome
# Mode, leg, arrived, unused, missed, delay, held since. Format 1's flags are engaged, watched and missed.
_MODES = struct.Struct(">BB???dd")
# Not in format 1: state, last node, end of the counted transfer, the retreat's size and what remains of it,
# and how many burns are still to come. Those end the body, as hm_burn in little-endian doubles.
_PROGRESS = struct.Struct(">B6dH")
# Nor is vehicle_record.LAYOUT, which comes next.
_SEQUENCER = struct.Struct(">IIdd")  # burn number, nodes commanded, delta-v commanded, next start
# The estimate, as so many little-endian doubles in each format: see navigation/checkpoint.c.
# From format 3, the attitude and the pose follow in the same way: see navigator.c.
_ESTIMATE_SIZES = {1: lib.HM_FIRST_FILTER_RECORD, 2: lib.HM_FILTER_RECORD, 3: lib.HM_FILTER_RECORD}
_BURN = struct.Struct(">6d")  # start, duration, delta-v, node time
_ORDER = struct.Struct(">I5d")  # number, time, duration or -1 for a cut-off, delta-v
_COUNTER = struct.Struct(">HQ")  # APID, value
_TOTAL = struct.Struct(">I")

MOST_BURNS, MOST_BURNS_TO_COME = 64, 128
# The thrusters ignore a number that they have heard, and may have heard some that no save holds. So a restart
# skips these, and the actuation skips more for each second since the save.
BURN_NUMBERS_SKIPPED = 1000
LONGEST_COUNTED_GAP_S = 100_000
FURTHEST_TIME_S = 1e9


class Parts(Protocol):
    """What of the board is saved and restored."""

    approach: FinalApproach
    axes: IdealAxes
    commands: Commands
    events: Events
    executive: Executive
    link: Endpoint
    modes: Modes
    navigator: Navigator
    retreat: Retreat
    sequencer: Sequencer
    timeline: Timeline
    tables: TableStore
    vehicle: Vehicle
    verifier: Verifier

    def configure(self) -> None: ...

    def reset(self) -> None: ...


class Checkpoint:
    def __init__(self, board: Parts, slots: Store) -> None:
        self._board, self._slots = board, slots
        self._estimate = ffi.new("double[]", lib.HM_FILTER_RECORD)
        self._estimate_bytes = memoryview(ffi.buffer(self._estimate))
        self._body = ffi.new("double[]", lib.HM_BODY_RECORD)
        self._body_bytes = memoryview(ffi.buffer(self._body))
        self._plan_bytes = memoryview(ffi.buffer(board.sequencer.plan.burns))
        self._saved_burn_id = self._error = 0
        self._saved_s = self._planned_s = math.nan
        self._saved_news = -1
        self._resuming = False

    def run(self, time_s: float) -> None:
        """In each frame that can order a burn, and once a second unless the board is idle."""
        self.go_on(time_s)
        if (time_s % 1 > 0.85 and not self._is_idle()) or self._board.axes.burn_id != self._saved_burn_id:
            self.save()

    def _is_idle(self) -> bool:
        """Nothing but time has passed since the last good save. Saving that would only wear out the card."""
        return self._news() == self._saved_news and not self._error and self._board.modes.state not in GUIDED

    def _news(self) -> int:
        """Rises with each event, and with each packet that could change what is saved."""
        board = self._board
        return sum(board.events.totals) + (
            board.link.heard if board.tables.active or board.verifier.key else 0
        )

    def save(self) -> None:
        self._saved_news = self._news()
        self._saved_burn_id = self._board.axes.burn_id
        error = self._slots.save(self._pack(self._slots.body))
        if error and not self._error:
            self._board.events.report(EventId.STATE_UNSAVED, error)
        self._error = error

    def restore(self, clock: Clock) -> None:
        board, damaged = self._board, self._slots.damaged
        for version, body in self._slots.found:
            try:
                self._unpack(version, body, clock, is_newest=not damaged)
                break
            except (struct.error, ValueError):
                damaged += 1
                board.reset()
        else:
            if damaged:
                board.modes.take(Trigger.ENTER_SAFE)
        self._slots.found = []
        if damaged:
            board.events.report(EventId.STATE_DAMAGED, damaged)
        if self._resuming:
            board.events.report(EventId.RESTARTED, self._saved_s)

    def forget(self) -> None:
        self._resuming = False

    def go_on(self, time_s: float) -> None:
        """Acts in the first frame after a restart. Call it before the filter runs."""
        if not self._resuming:
            return
        board, second, self._resuming = self._board, time_s // 1, False
        # Whole seconds since the frame after the save. One that has no time was made before t = 0.
        gap_s = abs(second - (self._saved_s + 1.5 * FRAME_S) // 1)
        gap_s = max(second, 1.0) if math.isnan(gap_s) else gap_s
        quiet_s, unconfirmed_s = board.sequencer.restart(second, int(min(gap_s, LONGEST_COUNTED_GAP_S)))
        for order_s in unconfirmed_s:
            if order_s >= self._saved_s - 1:
                board.events.report(EventId.BURN_UNCONFIRMED, order_s)
        if gap_s:
            self._distrust_save(quiet_s)
        if self._planned_s < second + 1:
            board.events.report(EventId.BURN_MISSED, self._planned_s)

    def _distrust_save(self, quiet_s: float) -> None:
        """Seconds have passed since the save, and the board may have ordered burns in them."""
        board = self._board
        self._planned_s = min(self._planned_s, board.sequencer.next_start_s)
        board.sequencer.cancel()
        board.retreat.lose_count()
        if not board.navigator.doubt(quiet_s) and self._planned_s < quiet_s + 1:
            # Angles alone can neither start the filter again nor show whether that burn was flown.
            board.modes.take(Trigger.FAULT)

    def _pack(self, body: memoryview) -> int:
        board = self._board
        modes, sequencer, table, counters = (
            board.modes,
            board.sequencer,
            board.tables.active,
            board.verifier.counters,
        )
        first_burn = max(sequencer.committed - MOST_BURNS, 0)
        counts = (
            len(table),
            sequencer.committed - first_burn,
            board.axes.order_count,
            len(counters),
            len(EventId),
        )
        at = _put(_COUNTS, body, 0, counts)
        at = _put(
            _FLIGHT, body, at, (board.events.time_s, board.commands.last_id, board.commands.last_outcome)
        )
        timeline, retreat = board.timeline, board.retreat
        held_s = math.nan if timeline.held_since_s is None else timeline.held_since_s
        flags = timeline.has_arrived, False, timeline.has_missed
        at = _put(_MODES, body, at, (modes.mode, timeline.leg, *flags, timeline.delay_s, held_s))
        to_come = min(sequencer.plan.count - sequencer.committed, MOST_BURNS_TO_COME) * (
            modes.state in GUIDED
        )
        rules = sequencer.last_node_s, sequencer.counted_until_s
        at = _put(_PROGRESS, body, at, (modes.state, *rules, retreat.size_m_s, *retreat.remaining, to_come))
        at = _put(vehicle_record.LAYOUT, body, at, vehicle_record.pack(board))
        spent = (
            board.axes.burn_id,
            sequencer.nodes_commanded,
            sequencer.commanded_m_s,
            sequencer.next_start_s,
        )
        at = _put(_SEQUENCER, body, at, spent)
        board.navigator.save(self._estimate, self._body)
        for part in (self._estimate_bytes, self._body_bytes, table):
            body[at : at + len(part)] = part
            at += len(part)
        for index in range(first_burn, sequencer.committed):
            burn = sequencer.plan.burns[index]
            at = _put(_BURN, body, at, (burn.start, burn.duration, *burn.dv, burn.node_time))
        for index in range(board.axes.order_count):
            order = board.axes.orders[index]
            at = _put(_ORDER, body, at, order if type(order) is Fire else (*order, -1.0, 0.0, 0.0, 0.0))
        for counter in counters.items():
            at = _put(_COUNTER, body, at, counter)
        for total in board.events.totals:
            at = _put(_TOTAL, body, at, (total,))
        size, first = to_come * BURN_BYTES, sequencer.committed * BURN_BYTES
        body[at : at + size] = self._plan_bytes[first : first + size]
        return at + size

    def _unpack(self, version: int, body: memoryview, clock: Clock, is_newest: bool) -> None:
        board, reader = self._board, _Reader(body)
        table_bytes, burns, orders, counters, totals = reader.take(_COUNTS)
        saved_s, last_id, outcome = reader.take(_FLIGHT)
        mode, leg, arrived, watched, missed, delay_s, held_s = reader.take(_MODES)
        if version > 1:
            state, last_node_s, counted_until_s, retreat_m_s, *remaining, to_come = reader.take(_PROGRESS)
            of_vehicle = reader.take(vehicle_record.LAYOUT)
        else:
            state = _state_of_format_1(Mode(mode), engaged=arrived, watched=watched)
            arrived, last_node_s, counted_until_s = (
                mode == Mode.HOLD and math.isnan(held_s),
                -math.inf,
                -math.inf,
            )
            retreat_m_s, remaining, to_come = 0.0, [0.0] * 3, 0
        burn_id, nodes, commanded_m_s, planned_s = reader.take(_SEQUENCER)
        estimate_size = _ESTIMATE_SIZES[max(version, 1)]
        self._estimate_bytes[: 8 * estimate_size] = reader.take_bytes(8 * estimate_size)
        if version > 2:
            self._body_bytes[:] = reader.take_bytes(len(self._body_bytes))
        if version == 1 and state is State.ABORTED and planned_s < math.inf:
            state = State.RETREATING  # its burn was not ordered yet
        if math.isnan(sum((delay_s, last_node_s, retreat_m_s, *remaining))):
            raise RecordError("a value is not a number")
        times = (saved_s, delay_s, held_s, commanded_m_s, max(last_node_s, 0), retreat_m_s, *remaining)
        if burns > MOST_BURNS or orders > MOST_ORDERS or max(burn_id, nodes) >= 2**31 or _is_wild(times):
            raise RecordError("a value is out of range")
        if table_bytes:
            board.tables.restore(reader.take_bytes(table_bytes))
            board.configure()
            board.navigator.restore(self._estimate, estimate_size, self._body if version > 2 else None)
            timeline = board.timeline
            board.modes.restore(State(state), Mode(mode))
            timeline.go_to(leg, arrived)
            timeline.delay_s, timeline.has_missed = delay_s, missed
            timeline.held_since_s = None if math.isnan(held_s) else held_s
            if version > 1:
                vehicle_record.restore(board, of_vehicle, BURN_NUMBERS_SKIPPED)
            board.retreat.remaining[0:3] = remaining
            board.retreat.take_up(retreat_m_s)
        sequencer = board.sequencer
        for index in range(burns):
            start_s, duration_s, *dv, node_s = values = reader.take(_BURN)
            if _is_wild(values) or math.isnan(sum(values)):
                raise RecordError("a burn is out of range")
            sequencer.plan.burns[index] = (start_s, duration_s, dv, node_s)
            sequencer.busy_until_s = max(sequencer.busy_until_s, start_s + duration_s)
        sequencer.plan.count = sequencer.committed = burns
        for index in range(orders):
            order = reader.take(_ORDER)
            board.axes.orders[index] = CutOff(*order[:2]) if order[2] < 0 else Fire(*order)
        board.axes.order_count, board.axes.burn_id = orders, burn_id + BURN_NUMBERS_SKIPPED
        sequencer.nodes_commanded, sequencer.commanded_m_s = nodes, commanded_m_s
        sequencer.last_node_s, sequencer.counted_until_s = last_node_s, counted_until_s
        known = dict(reader.take(_COUNTER) for _ in range(counters))
        board.verifier.counters.update({apid: known.get(apid, 0) for apid in board.verifier.counters})
        for event in range(totals):
            total = min(reader.take(_TOTAL)[0], 2**31)
            if event < len(EventId):
                board.events.totals[event] = total
        self._planned_s = planned_s
        if to_come and is_newest and table_bytes:
            self._restore_plan(reader.take_bytes(min(to_come, MOST_BURNS_TO_COME) * BURN_BYTES))
        board.commands.last_id, board.commands.last_outcome = last_id, Outcome(outcome)
        if clock is Clock.LOCKSTEP and not math.isnan(saved_s):
            board.executive.resume_after(saved_s)
        self._saved_s, self._resuming = saved_s, bool(table_bytes)

    def _restore_plan(self, burns: memoryview) -> None:
        """A plan may be using all the thrust there is, and could not wait for another to be made."""
        sequencer, numbers = self._board.sequencer, tuple(burns.cast("d"))
        if _is_wild(numbers) or math.isnan(sum(numbers)) or min(numbers[1::6]) < 0:
            raise RecordError("a burn to come is out of range")
        first = sequencer.committed * BURN_BYTES
        self._plan_bytes[first : first + len(burns)] = burns
        sequencer.plan.count += len(burns) // BURN_BYTES
        sequencer.adopt(sequencer.plan)
        self._planned_s = math.inf  # the sequencer reports it, if it is missed


def _state_of_format_1(mode: Mode, engaged: bool, watched: bool) -> State:
    if engaged:
        return State.STARTING
    if mode is Mode.SAFE:
        return State.SAFE if watched else State.PASSIVE
    return State.ABORTED if mode is Mode.ABORT else State.IDLE


def _is_wild(values: tuple[float, ...]) -> bool:
    return any(abs(value) > FURTHEST_TIME_S for value in values)


def _put(layout: struct.Struct, body: memoryview, at: int, values: tuple[float, ...]) -> int:
    layout.pack_into(body, at, *values)
    return at + layout.size


class _Reader:
    def __init__(self, body: memoryview) -> None:
        self._body, self._at = body, 0

    def take_bytes(self, size: int) -> memoryview:
        self._at += size
        if self._at > len(self._body):
            raise RecordError("it ends too soon")
        return self._body[self._at - size : self._at]

    def take(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take_bytes(layout.size))
