"""The watchdogs: systemd's, found through NOTIFY_SOCKET, and a device such as /dev/watchdog."""

import os
from pathlib import Path
from time import monotonic

__all__: list[str] = []

FEED_EVERY_S = 0.5


class WatchdogError(OSError):
    """The device cannot be used; the message says why."""


class Watchdog:
    def __init__(self, device: Path | None) -> None:
        self._device = self._systemd = -1
        self._due_s = 0.0
        if device is not None:
            try:
                self._device = os.open(device, os.O_WRONLY | os.O_NONBLOCK)
            except OSError as error:
                raise WatchdogError(f"Cannot use the watchdog {device}: {error.strerror}") from None
        if address := os.environ.get("NOTIFY_SOCKET"):
            import socket

            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as notifier:
                if notifier.connect_ex("\0" + address[1:] if address[0] == "@" else address) == 0:
                    self._systemd = notifier.detach()
        self.present = max(self._device, self._systemd) >= 0
        self._tell(self._systemd, b"READY=1")

    def feed(self) -> None:
        if (now_s := monotonic()) >= self._due_s:
            self._due_s = now_s + FEED_EVERY_S
            self._tell(self._systemd, b"WATCHDOG=1")
            self._tell(self._device, b".")

    def stand_down(self) -> None:
        """On a stop that was asked for. Most drivers take a V as leave to stop counting."""
        self._tell(self._device, b"V")

    def _tell(self, file: int, message: bytes) -> None:
        if file >= 0:
            try:  # noqa: SIM105
                os.write(file, message)
            except OSError:
                pass  # the watchdog then bites, which is its job
