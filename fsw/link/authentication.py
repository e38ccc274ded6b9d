"""Signed uplink packets: after the packet come a counter and a keyed BLAKE2s tag over both (RFC 7693).

Each kind of packet must carry a higher counter than the last of its kind. Kinds may overtake each other, but
not by far. Counters are lost with the saved state, so a board that starts without one draws a new session
number, and the ground signs with a key derived from that. What was signed for another session is forged.
Hello is signed with the key itself, as is every packet of a ground that knows nothing of sessions,
which a board can be told to refuse.
"""

import codecs
import os
import struct
import time
from hashlib import blake2s
from hmac import compare_digest
from pathlib import Path

from c_kernels._flight import lib
from fsw.link.dictionary import BY_APID, BY_TYPE, Kind
from fsw.link.packets import Hello, Session, SetSession, Tick, Time

__all__ = ["read_key"]

COUNTER = struct.Struct(">Q")
TRAILER_BYTES: int = lib.HM_TRAILER
TAG_BYTES = TRAILER_BYTES - COUNTER.size
LEAST_KEY_BYTES, MOST_KEY_BYTES = 16, 4096
# How many later packets may overtake one: minutes of traffic, yet only milliseconds of a ground's calendar.
OVERTAKING = 2048
_HELLO, _SESSION, _SET_SESSION = (BY_TYPE[kind].apid for kind in (Hello, Session, SetSession))
_IN_FLIGHT = BY_TYPE[Tick].apid, BY_TYPE[Time].apid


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


def _session_key(key: bytes, session: int) -> bytes:
    return blake2s(COUNTER.pack(session), key=key, person=b"session").digest()


def _proof(key: bytes, session: int, counter: int) -> int:
    """Without it, a forged Session could drive the ground's counter to its end."""
    said = COUNTER.pack(session) + COUNTER.pack(counter)
    return int.from_bytes(blake2s(said, key=key, person=b"proof", digest_size=COUNTER.size).digest())


class Signer:
    """Counts from the microseconds of the calendar, so a new ground process goes on above the last one."""

    def __init__(self, key: bytes) -> None:
        self._key = self._session_key = key
        self.counter = time.time_ns() // 1000

    def join(self, offer: Session) -> None:
        """Sign for the board's session from now on, and above its counter even if the clock was set back."""
        if offer.proof == _proof(self._key, offer.session, offer.counter):
            self._session_key = _session_key(self._key, offer.session)
            self.counter = max(self.counter, offer.counter)

    def sign(self, apid: int, buffer: memoryview, size: int) -> int:
        """Add the trailer to the packet in the buffer. Returns the new size."""
        self.counter += 1
        COUNTER.pack_into(buffer, size, self.counter)
        size += COUNTER.size
        key = self._key if apid == _HELLO else self._session_key
        buffer[size : size + TAG_BYTES] = _tag(key, buffer[:size])
        return size + TAG_BYTES


class Verifier:
    def __init__(self, key: bytes | None) -> None:
        self.key = key
        self._uplink = tuple(apid for apid, layout in BY_APID.items() if layout.kind is not Kind.TELEMETRY)
        # What must outlive a restart: each kind's last counter, and under Session's APID the session.
        self.counters = dict.fromkeys((*self._uplink, _SESSION), 0)
        self.forged = self.replayed = 0
        self.requires_session = False
        self.offer_due = False  # a ground has shown that it needs a Session
        self._new_session = int.from_bytes(os.urandom(COUNTER.size)) | 1 if key else 0
        self._keyed_session, self._session_key = -1, b""
        self._swept_at = 0

    @property
    def session(self) -> int:
        """That of the saved state, or else the one drawn at this start."""
        session = self.counters[_SESSION] = self.counters[_SESSION] or self._new_session
        return session

    def set_session(self, session: int) -> None:
        self.counters[_SESSION] = session

    def offer(self) -> Session:
        assert self.key is not None
        self.offer_due = False
        session, counter = self.session, max(map(self.counters.__getitem__, self._uplink))
        return Session(session, counter, _proof(self.key, session, counter))

    def accepts(self, apid: int, buffer: memoryview, size: int, has_trailer: bool) -> bool:
        if self.key is None or apid == _SESSION or apid not in self.counters:
            return True
        if not (has_trailer and self._is_signed(self.key, apid, buffer, size + COUNTER.size)):
            self.forged += 1
            # A ground in flight says no Hello, and may sign for a session that was lost in a restart.
            self.offer_due |= bool(has_trailer) and apid in _IN_FLIGHT
            return False
        (counter,) = COUNTER.unpack_from(buffer, size)
        self.offer_due |= apid == _HELLO and counter != self.counters[apid]
        if counter <= self.counters[apid]:
            self.replayed += 1
            return False
        self.counters[apid] = counter
        if counter > self._swept_at + OVERTAKING:
            # So that a kind which this flight has not used, such as Abort, cannot come from an earlier one.
            self._swept_at = counter
            for other in self._uplink:
                self.counters[other] = max(self.counters[other], counter - OVERTAKING)
        return True

    def _is_signed(self, key: bytes, apid: int, buffer: memoryview, end: int) -> bool:
        if self._keyed_session != self.counters[_SESSION]:
            self._keyed_session, self._session_key = self.session, _session_key(key, self.session)
        signed, tag = buffer[:end], buffer[end : end + TAG_BYTES]
        if compare_digest(_tag(self._session_key, signed), tag):
            return True
        if apid == _SET_SESSION or not compare_digest(_tag(key, signed), tag):
            return False
        if self.requires_session and apid != _HELLO:
            self.offer_due = True  # a ground that does know of sessions may have lost the offer
            return False
        return True
