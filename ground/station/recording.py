"""The recording of a flight: every byte that crossed the line, both ways.

The file is a signature, a version, a JSON header with its length, and then records to the end. Numbers are
big-endian. A record is a direction, the seconds since the recording began, a length and that many bytes.
In place of a direction it may have a mark, and then no bytes.
"""

import struct
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import msgspec

from fsw.link.codec import Decoder
from fsw.link.dictionary import Packet
from ground import __version__
from ground.errors import InputError
from ground.files.atomic import append
from ground.station.line import Line

__all__ = ["Direction", "Mark", "Record", "Recording"]

RECORDING_NAME = "recording.bin"
FORMAT = 1

_SIGNATURE = b"HOMING-RECORDING"
_START = struct.Struct(f">{len(_SIGNATURE)}sHI")
_RECORD = struct.Struct(">BdH")
_MAX_HEADER_BYTES = 16_000_000
# What a crash may lose. In lockstep, a flush for every exchange would be an eighth of the ground's work.
_FLUSH_EVERY_S = 0.01


class Direction(IntEnum):
    UP = 1  # to the board
    DOWN = 2


class Mark(IntEnum):
    """What the rig did to the board, and a replay must do again."""

    RESTARTED = 3
    REPLUGGED = 4


class Record(NamedTuple):
    direction: Direction
    elapsed_s: float
    data: bytes


class Header(msgspec.Struct, frozen=True):
    homing: str
    started: datetime
    scenario: str
    seed: int


class Recorder:
    """A line that writes down what passes. Put it next to the board, under any model of the wire.

    If the disk fails, the file keeps its whole records. The error is raised, unless there is an `on_failure`
    to be told of it; then the line goes on working, unrecorded.
    """

    def __init__(
        self,
        line: Line,
        path: Path,
        scenario_text: str,
        seed: int,
        on_failure: Callable[[OSError], None] | None = None,
    ) -> None:
        self._line, self._path, self._on_failure = line, path, on_failure
        self._began = self._flush_at = time.monotonic()
        header = msgspec.json.encode(Header(__version__, datetime.now(UTC), scenario_text, seed))
        self._file = path.open("xb", buffering=0)
        self._pending = bytearray(_START.pack(_SIGNATURE, FORMAT, len(header)) + header)
        self.flush()

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        if time.monotonic() >= self._flush_at:
            self.flush()
        size = self._line.read_into(buffer, timeout_s, writing)
        if size:
            self._pending += (
                _RECORD.pack(Direction.DOWN, time.monotonic() - self._began, size) + buffer[:size]
            )
        return size

    def write(self, data: bytes | memoryview) -> int:
        size = self._line.write(data)
        if size:
            self._pending += _RECORD.pack(Direction.UP, time.monotonic() - self._began, size) + data[:size]
        return size

    def mark(self, mark: Mark) -> None:
        self._pending += _RECORD.pack(mark, time.monotonic() - self._began, 0)

    def flush(self) -> None:
        records, self._pending = self._pending, bytearray()
        self._flush_at = time.monotonic() + _FLUSH_EVERY_S
        if self._file.closed:
            return
        try:
            append(self._file, records)
        except OSError as error:
            with self._file:
                has_header = self._file.tell() > 0
            if not has_header:
                self._path.unlink()
            if self._on_failure is None:
                raise
            self._on_failure(error)

    def close(self) -> None:
        self.flush()
        self._file.close()


class Recording:
    """Opens a recording, or the one in a folder. One that was cut short reads to its last whole record."""

    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path) / RECORDING_NAME if Path(path).is_dir() else Path(path)
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        with path.open("rb") as file:
            signature, found, size = _START.unpack(file.read(_START.size).ljust(_START.size, b"\0"))
            if _SIGNATURE.startswith(signature.rstrip(b"\0")) and not size:
                raise InputError(f"{path}: the recording's header is damaged or cut short")
            if signature != _SIGNATURE:
                raise InputError(f"{path}: this is not a Homing recording")
            if found > FORMAT:
                raise InputError(f"{path}: its format is {found}; this Homing reads up to format {FORMAT}")
            try:
                header = msgspec.json.decode(file.read(min(size, _MAX_HEADER_BYTES)), type=Header)
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                raise InputError(f"{path}: the recording's header is damaged or cut short") from None
        self.scenario_text, self.seed, self.started = header.scenario, header.seed, header.started
        self.homing_version = header.homing
        self._first_record = _START.size + size
        # After `entries` has been read to its end: the bytes that follow the last whole record.
        self.unread_bytes = 0

    def entries(self) -> Iterator[Record | Mark]:
        whole = self._first_record
        with self.path.open("rb") as file:
            file.seek(self._first_record)
            while len(start := file.read(_RECORD.size)) == _RECORD.size:
                kind, elapsed_s, size = _RECORD.unpack(start)
                data = file.read(size)
                # After a power cut a file may end in zeros, which are no direction.
                if len(data) < size or not Direction.UP <= kind <= Mark.REPLUGGED:
                    break
                whole += _RECORD.size + size
                yield Record(Direction(kind), elapsed_s, data) if kind <= Direction.DOWN else Mark(kind)
        self.unread_bytes = self.path.stat().st_size - whole

    def records(self) -> Iterator[Record]:
        return (entry for entry in self.entries() if isinstance(entry, Record))

    def packets(self, direction: Direction = Direction.DOWN) -> Iterator[Packet]:
        """The sound packets that went one way, in order."""
        decoder = Decoder()
        for record in self.records():
            if record.direction is direction:
                yield from decoder.feed(record.data)
