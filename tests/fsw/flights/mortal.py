"""A board in this process that can be killed at any chosen point, and starts again from its saved state."""

import tempfile
from pathlib import Path

from fsw.board import Board
from fsw.link.packets import Clock
from fsw.state.slots import Slots
from ground.station.link import Station


class Killed(BaseException):
    """Nothing on the board catches it, as nothing would catch the signal."""


class ImpatientStation(Station):
    """A board in this process has answered by the first read, or never will."""

    def _await(self, answered, again, question, retry_s=None, patience_s=None):
        for _ in range(100):
            while self.receive(0.0):
                pass
            if answered():
                return
            self.send(again, commanding=not again)
        raise AssertionError(f"No answer to {question}")


class MortalBoard:
    """The station's line. A point is before or after a save, or before or half-way through a write."""

    reopened = 0

    def __init__(self, **options):
        self._folder, self._options = tempfile.TemporaryDirectory(), options
        self._up, self._down = bytearray(), bytearray()
        self.points_left = None  # the kill comes at this many points from now
        self.points = self.kills = 0
        self._start()

    def kill(self):
        self._slots.close()
        self._up.clear()
        self.kills, self.points_left = self.kills + 1, None
        self._start()

    def close(self):
        self._slots.close()
        self._folder.cleanup()

    def write(self, data):
        self._up += data
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        try:
            self.board.link.service(0.0)
        except Killed:
            self.kill()
        size = min(len(self._down), len(buffer))
        buffer[:size] = self._down[:size]
        del self._down[:size]
        return size

    def _point(self):
        self.points += 1
        if self.points_left is not None:
            self.points_left -= 1
            if self.points_left < 0:
                raise Killed

    def _start(self):
        self._slots = slots = Slots(Path(self._folder.name))
        save = slots.save

        def mortal_save(*arguments):
            self._point()
            error = save(*arguments)
            self._point()
            return error

        slots.save = mortal_save
        self._down += b"\0"  # as a port that opens ends whatever part of a frame came before
        self.board = Board(_Port(self), Clock.LOCKSTEP, slots, **self._options)


class _Port:
    reopened = 0

    def __init__(self, line):
        self._line = line

    def read_into(self, buffer, timeout_s, writing=False):
        up = self._line._up
        size = min(len(up), len(buffer))
        buffer[:size] = up[:size]
        del up[:size]
        return size

    def write(self, data):
        for half in (data[: len(data) // 2], data[len(data) // 2 :]):
            self._line._point()
            self._line._down += half
        return len(data)
