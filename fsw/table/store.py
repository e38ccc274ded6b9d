"""The board's copy of the table, and the upload of another."""

import zlib

from fsw.link.packets import Outcome
from fsw.table.formats import MAX_BYTES, decode
from fsw.table.layout import RecordError
from fsw.table.records import Mission

__all__: list[str] = []


class TableStore:
    """A staging buffer and the active table. Nothing takes effect until a validated table is activated."""

    def __init__(self) -> None:
        self._staged = memoryview(bytearray(MAX_BYTES))
        self._active = memoryview(bytearray(MAX_BYTES))
        self.clear()

    def clear(self) -> None:
        self.mission: Mission | None = None
        self._validated: Mission | None = None
        self._staged_size = self._active_size = 0

    @property
    def active(self) -> memoryview:
        return self._active[: self._active_size]

    def load(self, offset: int, data: bytes | memoryview) -> Outcome:
        if offset + len(data) > MAX_BYTES:
            return Outcome.OUT_OF_RANGE
        self._staged[offset : offset + len(data)] = data
        self._validated = None
        return Outcome.DONE

    def validate(self, size: int, crc: int) -> Outcome:
        self._validated = None
        if size > MAX_BYTES:
            return Outcome.OUT_OF_RANGE
        if zlib.crc32(self._staged[:size]) != crc:
            return Outcome.BAD_CHECKSUM
        try:
            self._validated, self._staged_size = decode(self._staged[:size]), size
        except RecordError:
            return Outcome.BAD_TABLE
        return Outcome.DONE

    def restore(self, table: memoryview) -> None:
        """Raises ValueError if it is no table."""
        if self.load(0, table) or self.validate(len(table), zlib.crc32(table)) or self.activate():
            raise RecordError("the saved table is not sound")

    def activate(self) -> Outcome:
        if self._validated is None:
            return Outcome.NO_TABLE
        self.mission, self._active_size = self._validated, self._staged_size
        self._active[:] = self._staged
        return Outcome.DONE
