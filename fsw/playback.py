"""`--clock replay`: fly a wall-clock flight again, with its trace in place of the clock.

The port brings the recorded uplink, and among it the recorded packets that say what real time decided.
"""

import math
from collections.abc import Callable

from fsw.board import Board
from fsw.guidance.laws.user import LawClass
from fsw.link.codec import BUFFER_BYTES, Decoder
from fsw.link.dictionary import Packet
from fsw.link.endpoint import Line
from fsw.link.packets import Clock, Event, EventId, Session, Started, Time, Trace, Traced
from fsw.platform.executive import FRAMES_A_SECOND, Slot
from fsw.state.slots import FORMAT, Store

__all__: list[str] = []

SAVES_KEPT = 1000  # a restart can be replayed if the card was no further behind than this
_WAIT_S = 0.25


class _Remembered(Store):
    """The last saves, so that a restart can go on from the very one that had reached the card."""

    def __init__(self) -> None:
        super().__init__()
        self._bodies: dict[int, bytes] = {}

    def save(self, size: int) -> int:
        self.sequence += 1
        self._bodies[self.sequence] = bytes(self.body[:size])
        self._bodies.pop(self.sequence - SAVES_KEPT, None)
        return 0

    def reopen(self, start: Started) -> None:
        self.sequence, self.damaged = start.save, start.slots_damaged
        body = self._bodies.get(start.save)
        self.found = [(FORMAT, memoryview(body))] if body else []


class Playback:
    """It is the board's line too. A replay has no deadline, so it allocates, and waits to write."""

    def __init__(self, port: Line, key: bytes | None, law: LawClass | None) -> None:
        self._port, self._key, self._law = port, key, law
        self._decoder, self._buffer = Decoder(), memoryview(bytearray(BUFFER_BYTES))
        self._unread, self._uplink = bytearray(), b""
        self._store = _Remembered()
        self._start(Started(0, 0))

    def turn(self) -> None:
        self._read(writing=False)
        while (end := self._unread.find(0)) >= 0:
            frame = bytes(self._unread[: end + 1])
            del self._unread[: end + 1]
            if not any(map(self._follow, self._decoder.feed(frame))):
                self._uplink = frame[:BUFFER_BYTES]
                self._board.link.service(0.0)

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        size = len(self._uplink)
        buffer[:size], self._uplink = self._uplink, b""
        return size

    def write(self, data: bytes | memoryview) -> int:
        written = 0
        while (written := written + self._port.write(data[written:])) < len(data):
            self._read(writing=True)
        return written

    def _read(self, writing: bool) -> None:
        self._unread += self._buffer[: self._port.read_into(self._buffer, _WAIT_S, writing)]

    def _start(self, start: Started) -> None:
        self.reopened = 0
        self._overruns: set[tuple[float, float]] = set()  # frame times and tasks
        self._store.reopen(start)
        self._board = board = Board(self, Clock.WALL, self._store, self._key, self._law)
        board.link.handlers[Time] = lambda _: None
        for slot in board.executive.schedule:
            slot.run = self._overrunning_as_recorded(slot)

    def _overrunning_as_recorded(self, slot: Slot) -> Callable[[float], None]:
        run = slot.run

        def run_with_budget(time_s: float) -> None:
            slot.budget_s = -math.inf if (time_s, slot.task) in self._overruns else math.inf
            run(time_s)

        return run_with_budget

    def _follow(self, packet: Packet) -> bool:
        """Returns whether the packet was a cue, and not for the board."""
        board = self._board
        match packet:
            case Started():
                self._start(packet)
            case Session():
                board.link.verifier.set_session(packet.session)
            case Event(time_s, EventId.OVERRUN, _, task):
                self._overruns.add((time_s, task))
            case Event(time_s, EventId.TIME_SET) if math.isfinite(time_s):
                board.executive.set_frame(round(time_s * FRAMES_A_SECOND))
            case Event(time_s, EventId.PORT_REOPENED):
                self._run_until(time_s)
                self.reopened += 1
            case Trace(time_s, what, value):
                self._run_until(time_s)
                if what == Traced.SKIP and board.executive.frame is not None:
                    board.executive.skip(value)
                elif what == Traced.SAVE:
                    self._store.sequence = value
                elif what == Traced.END:
                    board.link.send(packet)
                    board.link.flush()
            case _:
                return False
        return True

    def _run_until(self, time_s: float) -> None:
        if self._board.executive.frame is not None and math.isfinite(time_s):
            self._board.executive.run_until(round(time_s * FRAMES_A_SECOND))
