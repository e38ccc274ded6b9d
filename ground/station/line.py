"""What the station talks through: a port, a pty, a board in this process, or a layer over one of them."""

from typing import Protocol

__all__ = ["BoardError", "Line"]


class BoardError(Exception):
    """The flight software has ended, fallen silent or refused what it must accept."""


class Line(Protocol):
    """The shape of `fsw.link.port.Port`. A line that knows its board is gone raises BoardError."""

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        """Wait for bytes, or with `writing` for room to write. Returns how many were read."""

    def write(self, data: bytes | memoryview) -> int:
        """Write without blocking, and return how many bytes were taken."""
