"""Two files written in turn, so that one is whole whenever the other is not.

Each holds "HMST", the format, a sequence number, the size of the body, the body, and a CRC-32 of all that.
Nothing waits for the disk: a save outlives the process at once, and a power cut only once it is written back.
"""

import errno
import fcntl
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

__all__: list[str] = []

MAGIC = b"HMST"
FORMAT = 2
SLOT_BYTES = 32768
HEADER = struct.Struct(">4sIQI")
CRC = struct.Struct(">I")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StateError(OSError):
    """The folder cannot be used; the message says why."""


def read_slot(content: bytes) -> tuple[int, int, memoryview] | None:
    """The sequence number, format and body, or None if it is damaged. A later format raises StateError."""
    if len(content) < HEADER.size:
        return None
    magic, version, sequence, size = HEADER.unpack_from(content)
    end = HEADER.size + size
    if (
        magic != MAGIC
        or end + CRC.size > len(content)
        or CRC.unpack_from(content, end)[0] != zlib.crc32(content[:end])
    ):
        return None
    if version > FORMAT:
        raise StateError(f"it is of format {version}, and this version of Homing reads up to {FORMAT}")
    return sequence, version, memoryview(content)[HEADER.size : end]


def _lock(file: int) -> None:
    """For this process, until it closes the file or dies. A file system without locks is used without."""
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise StateError("it is in use by another homing-fsw") from None


class Slots:
    def __init__(self, folder: Path) -> None:
        self._buffer = memoryview(bytearray(SLOT_BYTES))
        self.body = self._buffer[HEADER.size : -CRC.size]
        self.found: list[tuple[int, memoryview]] = []  # formats and whole bodies, the newest first
        self.damaged = 0
        self._paths = tuple(bytes(folder / f"slot-{number}") for number in range(2))
        self._files = [-1, -1]
        self._sequence = self._next = 0
        try:
            self._open(folder)
        except OSError as error:
            if error.errno not in _NO_ROOM:
                self.close()
                raise StateError(f"Cannot use the state in {folder}: {error.strerror or error}") from None

    def save(self, size: int) -> int:
        """Write the first bytes of `body` over the older slot. Returns 0, or the system's error number."""
        end, slot = HEADER.size + size, self._next
        HEADER.pack_into(self._buffer, 0, MAGIC, FORMAT, self._sequence + 1, size)
        CRC.pack_into(self._buffer, end, zlib.crc32(self._buffer[:end]))
        try:
            if self._files[slot] < 0:
                self._files[slot] = os.open(self._paths[slot], os.O_RDWR | os.O_CREAT, 0o600)
            if os.pwrite(self._files[slot], self._buffer[: end + CRC.size], 0) < end + CRC.size:
                return errno.ENOSPC
        except OSError as error:
            return error.errno or errno.EIO
        self._sequence, self._next = self._sequence + 1, 1 - slot
        return 0

    def close(self) -> None:
        for file in self._files:
            if file >= 0:
                os.close(file)
        self._files = [-1, -1]

    def _open(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        whole = []
        for slot, path in enumerate(self._paths):
            self._files[slot] = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
            _lock(self._files[slot])
            content = os.pread(self._files[slot], SLOT_BYTES, 0)
            if read := read_slot(content):
                whole.append((read[0], slot, read[1:]))
            elif any(content):
                self.damaged += 1
            with suppress(OSError):  # room taken now is still there when the disk fills
                os.posix_fallocate(self._files[slot], 0, SLOT_BYTES)
        whole.sort(reverse=True)
        self.found = [found for _, _, found in whole]
        if whole:
            self._sequence, self._next = whole[0][0], 1 - whole[0][1]
