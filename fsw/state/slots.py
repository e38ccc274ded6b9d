"""Two files written in turn, so that one is whole whenever the other is not.

Each holds "HMST", the format, a sequence number, the size of the body, the body, and a CRC-32 of all that.

No frame waits for the card. On the wall clock a thread writes each save, and syncs one file before it touches
the other. In lockstep a save goes straight to the kernel, so that a restart finds the same one in every run,
and both files are synced in turn between ticks.
"""

import errno
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from time import monotonic

from fsw.platform.trace import Saves
from fsw.state.writer import Writer

__all__: list[str] = []

MAGIC = b"HMST"
FORMAT = 3
SLOT_BYTES = 32768
HEADER = struct.Struct(">4sIQI")
CRC = struct.Struct(">I")
SYNC_EVERY_S = 1.0  # in lockstep; far sooner than the kernel would write both files at once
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
    import fcntl  # here, since the ground imports this module on any system

    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise StateError("it is in use by another homing-fsw") from None


def _sync_names(folder: Path) -> None:
    """Syncing a new file does not sync its name."""
    with suppress(OSError):
        file = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(file)
        finally:
            os.close(file)


class Store(Saves):
    """Where a checkpoint is kept."""

    def __init__(self) -> None:
        self._buffer = memoryview(bytearray(SLOT_BYTES))
        self.body = self._buffer[HEADER.size : -CRC.size]
        self.found: list[tuple[int, memoryview]] = []  # formats and whole bodies, the newest first

    def save(self, size: int) -> int:
        """Keep the first bytes of `body`. Returns 0, or the system's error number."""
        raise NotImplementedError


class Slots(Store):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._paths = tuple(bytes(folder / f"slot-{number}") for number in range(2))
        self._files = [-1, -1]
        self._next = self._synced = 0
        self._writer: Writer | None = None
        self.slowest_write_s = 0.0
        try:
            self._open(folder)
        except OSError as error:
            if error.errno not in _NO_ROOM:
                self.close()
                raise StateError(f"Cannot use the state in {folder}: {error.strerror or error}") from None
        # The older first: after a power cut, that may be the one that is torn.
        self._sync_order = (self._next, 1 - self._next)
        self._sync_due_s = monotonic() + SYNC_EVERY_S

    def write_in_background(self) -> None:
        """From now on, `save` only hands its record to a thread."""
        self._sync()
        self._writer = Writer(self._write_through, SLOT_BYTES)

    def save(self, size: int) -> int:
        self.sequence += 1
        HEADER.pack_into(self._buffer, 0, MAGIC, FORMAT, self.sequence, size)
        if self._writer:
            return self._writer.give(self._buffer[: HEADER.size + size])
        return self._write(self._buffer, sync=False)

    def sync_if_due(self) -> None:
        """Without the thread, call this between frames. It waits for the card."""
        if self._synced != self.sequence and not self._writer and monotonic() >= self._sync_due_s:
            self._sync()
            self._sync_due_s = monotonic() + SYNC_EVERY_S

    def close(self) -> None:
        if self._writer:
            self._writer.finish()
        for file in self._files:
            if file >= 0:
                os.close(file)
        self._files, self._writer = [-1, -1], None

    def _write_through(self, record: memoryview) -> int:
        began_s = monotonic()
        error = self._write(record, sync=True)
        self.slowest_write_s = max(self.slowest_write_s, monotonic() - began_s)
        return error

    def _write(self, record: memoryview, sync: bool) -> int:
        """Over the older slot; and after a failure, over the same one again."""
        end, slot = HEADER.size + HEADER.unpack_from(record)[3], self._next
        CRC.pack_into(record, end, zlib.crc32(record[:end]))
        try:
            if self._files[slot] < 0:
                self._files[slot] = os.open(self._paths[slot], os.O_RDWR | os.O_CREAT, 0o600)
            if os.pwrite(self._files[slot], record[: end + CRC.size], 0) < end + CRC.size:
                return errno.ENOSPC
            if sync:
                os.fdatasync(self._files[slot])
        except OSError as error:
            return error.errno or errno.EIO
        self._next = 1 - slot
        return 0

    def _sync(self) -> None:
        self._synced = self.sequence
        for slot in self._sync_order:
            with suppress(OSError, ValueError):  # a file that cannot be written is reported when it is
                os.fdatasync(self._files[slot])

    def _open(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        whole, is_new = [], not os.access(self._paths[1], os.F_OK)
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
        if is_new:
            _sync_names(folder)
        whole.sort(reverse=True)
        self.found = [found for _, _, found in whole]
        if whole:
            self.sequence, self._next = whole[0][0], 1 - whole[0][1]
