"""Put a parameter table on the board: load, validate, activate, and read it back."""

import zlib

from fsw.link.dictionary import CHUNK_BYTES
from fsw.link.packets import ActivateTable, DumpTable, LoadTable, TablePart, ValidateTable
from ground.station.line import BoardError
from ground.station.link import RefusedError, Station

__all__ = ["dump_table", "upload_table"]

_UPLOAD_TRIES, _DUMP_TRIES = 3, 1000


def upload_table(station: Station, table: bytes) -> None:
    """A board that restarts on the way has lost what was staged, so a refusal gets a few more tries."""
    for tries_left in reversed(range(_UPLOAD_TRIES)):
        try:
            return _upload(station, table)
        except RefusedError:
            if not tries_left:
                raise
    return None


def _upload(station: Station, table: bytes) -> None:
    for offset in range(0, len(table), CHUNK_BYTES):
        chunk = table[offset : offset + CHUNK_BYTES]
        station.command(LoadTable(offset, len(chunk), chunk))
    station.command(ValidateTable(len(table), zlib.crc32(table)))
    station.command(ActivateTable())
    if dump_table(station) != table:
        raise BoardError("The table that the board reads back is not the one that was sent")


def dump_table(station: Station) -> bytes:
    """The board's active table."""
    first = _part(station, 0)
    others = (_part(station, offset).data for offset in range(CHUNK_BYTES, first.table_bytes, CHUNK_BYTES))
    return b"".join([first.data, *others])[: first.table_bytes]


def _part(station: Station, offset: int) -> TablePart:
    # A part may be lost and its Ack not. A command runs only once, so that takes a new one.
    for _ in range(_DUMP_TRIES):
        earlier = station.latest(TablePart)
        station.command(DumpTable(offset))
        part = station.latest(TablePart)
        if part is not None and part is not earlier and part.offset_bytes == offset:
            return part
    raise BoardError(f"The board did not send its table from byte {offset} in {_DUMP_TRIES:,} tries")
