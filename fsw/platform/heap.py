"""Python's own heap, made ready for flight."""

import gc
import sys

__all__: list[str] = []

_RESERVE_BYTES = 1 << 20
_BLOCK_BYTES = 512  # the largest object that Python keeps in its own heap
_PIN_EVERY_BYTES = 128 << 10  # half of the smallest arena, that of a 32-bit build
_pins: list[bytes] = []


def settle_heap() -> None:
    """Stop the collector, and leave room for a frame's short-lived objects.

    Python maps its heap an arena at a time, and start-up may leave the last one full. It also gives back an
    arena that falls empty, so one block stays in each.
    """
    gc.collect()
    gc.disable()
    size = _BLOCK_BYTES - sys.getsizeof(b"")
    blocks = [b"\0" * size for _ in range(_RESERVE_BYTES // _BLOCK_BYTES)]
    _pins.extend([*blocks[:: _PIN_EVERY_BYTES // _BLOCK_BYTES], blocks[-1]])
