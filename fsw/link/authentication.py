"""Signed uplink packets: after the packet come a counter and a keyed BLAKE2s tag over both (RFC 7693).

Each kind of packet must carry a higher counter than the last of its kind. Kinds may overtake each other.
"""

import codecs
import struct
import time
from hashlib import blake2s
from hmac import compare_digest
from pathlib import Path

from c_kernels._flight import lib
from fsw.link import packets as _declared  # noqa: F401  (fills the dictionary)
from fsw.link.dictionary import BY_APID, Kind

__all__ = ["read_key"]

COUNTER = struct.Struct(">Q")
TRAILER_BYTES: int = lib.HM_TRAILER
TAG_BYTES = TRAILER_BYTES - COUNTER.size
LEAST_KEY_BYTES, MOST_KEY_BYTES = 16, 4096


class KeyFileError(ValueError):
    """The key cannot be used; the message says why."""


def read_key(path: Path) -> bytes:
    """From a file of raw bytes, or of text however it was saved. Hexadecimal text is taken as its bytes."""
    try:
        with path.open("rb") as file:
            secret = file.read(MOST_KEY_BYTES + 1)
    except OSError as error:
        raise KeyFileError(f"Cannot read the key {path}: {error.strerror}") from None
    if len(secret) > MOST_KEY_BYTES:
        raise KeyFileError(f"The key {path} is longer than {MOST_KEY_BYTES:,} bytes")
    try:
        wide = secret.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = " ".join(secret.decode("utf-16" if wide else "utf-8-sig").split())
        secret = text.encode()
        secret = bytes.fromhex(text)
    except ValueError:
        pass
    if len(secret) < LEAST_KEY_BYTES:
        raise KeyFileError(
            f"The key {path} has {len(secret)} bytes; it needs at least {LEAST_KEY_BYTES}, "
            "as from: head -c 32 /dev/urandom"
        )
    return blake2s(secret).digest()


def _tag(key: bytes, signed: memoryview) -> bytes:
    return blake2s(signed, key=key, digest_size=TAG_BYTES).digest()


class Signer:
    """Counts from the microseconds of the calendar, so a new ground process goes on above the last one."""

    def __init__(self, key: bytes) -> None:
        self._key, self._counter = key, time.time_ns() // 1000

    def sign(self, buffer: memoryview, size: int) -> int:
        """Add the trailer to the packet in the buffer. Returns the new size."""
        self._counter += 1
        COUNTER.pack_into(buffer, size, self._counter)
        size += COUNTER.size
        buffer[size : size + TAG_BYTES] = _tag(self._key, buffer[:size])
        return size + TAG_BYTES


class Verifier:
    def __init__(self, key: bytes | None) -> None:
        self.key = key
        self.counters = {apid: 0 for apid, layout in BY_APID.items() if layout.kind is not Kind.TELEMETRY}
        self.forged = self.replayed = 0

    def accepts(self, apid: int, buffer: memoryview, size: int, has_trailer: bool) -> bool:
        end = size + COUNTER.size
        if self.key is None or apid not in self.counters:
            return True
        if not (has_trailer and compare_digest(_tag(self.key, buffer[:end]), buffer[end : end + TAG_BYTES])):
            self.forged += 1
            return False
        (counter,) = COUNTER.unpack_from(buffer, size)
        if counter <= self.counters[apid]:
            self.replayed += 1
            return False
        self.counters[apid] = counter
        return True
