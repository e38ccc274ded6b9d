"""The thread that waits for the card, so that no frame does."""

import errno
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

__all__: list[str] = []

STALLED_S = 10.0  # an SD card that is tidying itself pauses for a second or two


class Writer:
    """It writes the newest record that it has been given; those that come while the card is busy are skipped.

    A record changes hands in one copy, which the interpreter's lock makes atomic. Nothing here allocates.
    """

    def __init__(self, write: Callable[[memoryview], int], most_bytes: int) -> None:
        """`write` returns once the record is on the card, with 0 or the system's error number."""
        self._write = write
        self._waiting, self._writing = memoryview(bytearray(most_bytes)), memoryview(bytearray(most_bytes))
        self._given = self._taken = self._error = 0
        self._began_s: float | None = None
        self._stopping = False
        self._bell = os.eventfd(0)
        self._thread = threading.Thread(target=self._run, name="state", daemon=True)
        self._thread.start()

    def give(self, record: memoryview) -> int:
        """Returns at once, with the outcome of the last write."""
        self._waiting[: len(record)] = record
        self._given += 1
        os.eventfd_write(self._bell, 1)
        began_s = self._began_s
        return errno.ETIMEDOUT if began_s is not None and monotonic() > began_s + STALLED_S else self._error

    def finish(self) -> None:
        """Wait until the last record is written."""
        self._stopping = True
        os.eventfd_write(self._bell, 1)
        self._thread.join(STALLED_S)
        if not self._thread.is_alive():
            os.close(self._bell)

    def _run(self) -> None:
        try:
            _lower_priority()
            self._serve()
        finally:
            if not self._stopping:  # the thread is dying, so every later save must be reported as lost
                self._error = errno.EIO

    def _serve(self) -> None:
        while not self._stopping or self._taken != self._given:
            os.eventfd_read(self._bell)
            while self._taken != self._given:
                self._taken, self._began_s = self._given, monotonic()
                self._writing[:] = self._waiting
                self._error = self._write(self._writing)
                self._began_s = None


def _lower_priority() -> None:
    """Below the frames, but above other programs, which must not stop it while it holds the lock."""
    with suppress(OSError):  # musl has none of these calls, and then the frames have no priority either
        if os.sched_getscheduler(0) == os.SCHED_FIFO:
            os.sched_setparam(0, os.sched_param(max(os.sched_getparam(0).sched_priority - 1, 1)))
