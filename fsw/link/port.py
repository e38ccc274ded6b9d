"""A serial port that survives being unplugged.

pyserial opens and configures it; reads and writes use its descriptor, because pyserial's own allocate.
"""

import errno
import os
import select
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import serial

__all__: list[str] = []

DEFAULT_BAUD = 115200
_REOPEN_EVERY_S = 0.25


class PortError(OSError):
    """The port cannot be used; the message says why."""

    may_come = False  # it is not there yet, or udev has not yet given it to its group


class Port:
    def __init__(self, device: str, baud: int = DEFAULT_BAUD, patience_s: float = 0.0) -> None:
        """Open `device`, waiting up to `patience_s` for it to appear."""
        self.device = device
        self.reopened = 0
        self._baud = baud
        self._serial: serial.Serial | None = None
        self._watched: tuple[int, ...] = ()
        self._retry_at = 0.0
        give_up = time.monotonic() + patience_s
        while not os.path.lexists(device) and time.monotonic() < give_up:
            time.sleep(0.05)
        self._open()

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        """Wait for bytes, or with `writing` for room to write. Returns how many were read."""
        if not self._watched:
            self._await_return(timeout_s)
            return 0
        try:
            if not select.select(self._watched, self._watched if writing else (), (), timeout_s)[0]:
                return 0
            size = os.readv(self._watched[0], (buffer,))
        except BlockingIOError:
            return 0
        except OSError:
            size = 0
        if size == 0:  # readable yet empty: the other end has gone
            self._lose()
        return size

    def write(self, data: bytes | memoryview) -> int:
        """Write without blocking, and return how many bytes are dealt with. An absent port drops them all."""
        if not self._watched:
            return len(data)
        try:
            return os.write(self._watched[0], data)
        except BlockingIOError:
            return 0
        except OSError:
            self._lose()
            return len(data)

    def close(self) -> None:
        if self._serial is not None:
            self._serial.close()
        self._serial, self._watched = None, ()

    def _open(self) -> None:
        try:  # here, since the ground imports this module on any system
            import termios

            import serial
        except ModuleNotFoundError as error:
            if error.name == "serial":
                raise
            raise PortError(
                f"Cannot use the port {self.device}: a serial device needs Linux or another Unix; "
                "elsewhere, reach the board through a serial server, at a socket:// or rfc2217:// address"
            ) from None
        try:
            # The lock comes before any setting or flush, so a refused second user disturbs nothing.
            self._serial = serial.Serial(self.device, self._baud, timeout=0, exclusive=True)
        except (OSError, ValueError, OverflowError, termios.error) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else f"not a serial device that takes {self._baud} baud"
            if number in (errno.EWOULDBLOCK, errno.EBUSY):
                cause = "it is in use by another program"
            failure = PortError(f"Cannot use the port {self.device}: {cause}")
            failure.may_come = number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EACCES)
            raise failure from error
        # An FTDI adapter holds a short packet for 16 ms, unless told this. Other ports may not know of it.
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._serial.set_low_latency_mode(True)
        self._watched = (self._serial.fileno(),)
        self.write(b"\0")  # ends whatever part of a frame the other end holds

    def _lose(self) -> None:
        self.close()
        self._retry_at = time.monotonic() + _REOPEN_EVERY_S
        with suppress(OSError):  # the log may be on a full disk
            print(f"Lost the port {self.device}; waiting for it to come back", file=sys.stderr)

    def _await_return(self, timeout_s: float) -> None:
        time.sleep(max(0.0, min(timeout_s, self._retry_at - time.monotonic())))
        if time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + _REOPEN_EVERY_S
            try:
                self._open()
            except PortError:
                return
            self.reopened += 1
