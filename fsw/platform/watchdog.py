"""The watchdogs: systemd's, found through NOTIFY_SOCKET, and a device such as /dev/watchdog."""

import errno
import math
import os
from collections.abc import Callable
from pathlib import Path
from time import monotonic, sleep

__all__: list[str] = []

FEED_EVERY_S = 0.5
FEEDS_A_TIMEOUT = 4
# The main loop may wait a quarter of a second for the link before it comes round again.
SHORTEST_TIMEOUT_S = 1.0
# Feeding goes on for this long into a spell of trouble. One skipped frame or failed task makes a spell of
# 3 s, which therefore takes nothing from the timeout, however short that is.
GRACE_S = 4.0
# The driver is not loaded yet, or udev has not yet given the device to its group.
_LATE = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EACCES)
_ADVICE = {
    errno.EACCES: " (the package's udev rule gives it to the group homing-watchdog)",
    errno.EBUSY: " (systemd holds it if RuntimeWatchdogSec is set, as on Raspberry Pi OS)",
}


class WatchdogError(OSError):
    """The watchdog cannot be used; the message says why."""


def _systemd_timeout_s() -> float:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    timeout_s = int(microseconds) / 1e6 if microseconds.isdecimal() and int(microseconds) else math.inf
    if timeout_s < SHORTEST_TIMEOUT_S:
        raise WatchdogError(f"WatchdogSec is {timeout_s:g}; it must be at least {SHORTEST_TIMEOUT_S:g}")
    return timeout_s


class Watchdog:
    def __init__(
        self, device: Path | None, patience_s: float = 0.0, say: Callable[[str], None] = print
    ) -> None:
        """Wait `patience_s` for a late device. If that is infinite, `tend` looks for it during the flight."""
        self._device = self._systemd = -1
        self._due_s, self._well_s = 0.0, monotonic()
        self._feed_every_s = min(FEED_EVERY_S, _systemd_timeout_s() / FEEDS_A_TIMEOUT)
        self._say = say
        self._awaited = b"" if device is None else bytes(device)
        if self._awaited:
            self._find_device(patience_s)
        if address := os.environ.get("NOTIFY_SOCKET"):
            import socket

            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as notifier:
                if notifier.connect_ex("\0" + address[1:] if address[0] == "@" else address) == 0:
                    self._systemd = notifier.detach()
        self._has_begun = False

    @property
    def present(self) -> bool:
        return self._device >= 0 or self._systemd >= 0

    @property
    def needs_tending(self) -> bool:
        return self.present or bool(self._awaited)

    def tend(self, is_well: bool) -> None:
        """Feed both, unless trouble has outlasted the grace."""
        now_s = monotonic()
        if not self._has_begun:  # systemd counts from here, so a slow start is not taken for a hang
            self._has_begun, self._well_s = True, now_s
            self._tell(self._systemd, b"READY=1")
        if is_well:
            self._well_s = now_s
        if self._due_s <= now_s < self._well_s + GRACE_S:
            self._due_s = now_s + self._feed_every_s
            # A failed open would allocate its exception at every try.
            if self._awaited and os.access(self._awaited, os.W_OK):
                self._take_up_device()
            self._tell(self._systemd, b"WATCHDOG=1")
            self._tell(self._device, b".")

    def stand_down(self) -> None:
        """On a stop that was asked for. Most drivers take a V as leave to stop counting."""
        self._tell(self._device, b"V")

    def _find_device(self, patience_s: float) -> None:
        give_up_s = monotonic() + patience_s
        while not os.access(self._awaited, os.W_OK) and monotonic() < give_up_s < math.inf:
            sleep(0.05)
        try:
            self._open_device()
        except OSError as error:
            if error.errno == errno.EBUSY:
                self._give_up(error)
            elif error.errno in _LATE and patience_s == math.inf:
                self._say(f"{self._trouble(error)}; waiting for it, and flying meanwhile")
            else:
                raise WatchdogError(self._trouble(error)) from None

    def _take_up_device(self) -> None:
        try:
            self._open_device()
        except OSError as error:
            if error.errno not in _LATE:
                self._give_up(error)
        else:
            self._say("The watchdog has come, and is being fed")

    def _open_device(self) -> None:
        self._device, self._awaited = os.open(self._awaited, os.O_WRONLY | os.O_NONBLOCK), b""

    def _give_up(self, error: OSError) -> None:
        self._say(f"{self._trouble(error)}; flying on without it")
        self._awaited = b""

    def _trouble(self, error: OSError) -> str:
        advice = _ADVICE.get(error.errno or 0, "")
        return f"Cannot use the watchdog {os.fsdecode(self._awaited)}: {error.strerror}{advice}"

    def _tell(self, file: int, message: bytes) -> None:
        if file >= 0:
            try:  # noqa: SIM105
                os.write(file, message)
            except OSError:
                pass  # the watchdog then bites, which is its job
