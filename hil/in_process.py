"""The whole flight software inside this process: the same executive and packets, without a pty."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fsw.board import Board
from fsw.guidance.laws.user import LawClass
from fsw.link.packets import Clock
from ground.station.line import BoardError, Line

__all__ = ["in_process_board"]


class _End:
    """One end of a cable in memory."""

    reopened = 0

    def __init__(self, incoming: bytearray, outgoing: bytearray) -> None:
        self.incoming, self.outgoing = incoming, outgoing

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        size = min(len(self.incoming), len(buffer))
        buffer[:size] = self.incoming[:size]
        del self.incoming[:size]
        return size

    def write(self, data: bytes | memoryview) -> int:
        self.outgoing += data
        return len(data)


class _GroundEnd(_End):
    """The board runs whenever the ground waits for it."""

    def __init__(self, law: LawClass | None) -> None:
        super().__init__(bytearray(), bytearray())
        self._board = Board(_End(self.outgoing, self.incoming), Clock.LOCKSTEP, law=law)

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        try:
            self._board.link.service(0.0)
        except Exception as error:
            raise BoardError(f"The flight software raised {type(error).__name__}: {error}") from error
        if not self.incoming and not self.outgoing:
            time.sleep(timeout_s)
        return super().read_into(buffer, timeout_s)


# The generated QP solver's workspace is global, so a process has room for one board at a time.
_ONE_BOARD = threading.Lock()


@contextmanager
def in_process_board(law: LawClass | None = None) -> Iterator[Line]:
    """A line to a new board, in lockstep. Another thread that asks for one waits its turn."""
    with _ONE_BOARD:
        yield _GroundEnd(law)
