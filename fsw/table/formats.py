"""The table as bytes, in each released format."""

from fsw.table.checks import check
from fsw.table.layout import RecordError, Shape
from fsw.table.records import Leg, Mission

__all__: list[str] = []

MAGIC = b"HMPT"
FORMAT = 3
MAX_BYTES = 16384

# The earlier formats end these records before these fields.
_SHAPES = {
    1: Shape(Mission, ends={Mission: "valves", Leg: "keep_out_axes"}),
    2: Shape(Mission, ends={Mission: "range_reach"}),
    3: Shape(Mission),
}
_HEADERS = {version: MAGIC + version.to_bytes(4, "big") for version in _SHAPES}
_HEADER_BYTES = len(_HEADERS[FORMAT])


def encode(mission: Mission) -> bytes:
    """In the oldest format that holds the mission, so that older boards fly what they can.

    Raises ValueError for a mission that the board would refuse.
    """
    check(mission)
    version = next(version for version, shape in _SHAPES.items() if shape.holds(mission))
    return _HEADERS[version] + _SHAPES[version].pack(mission)


def decode(table: bytes | memoryview) -> Mission:
    """Raises ValueError, with the cause, for anything but a whole and sound table."""
    view = memoryview(table)
    version = next((number for number, header in _HEADERS.items() if view[:_HEADER_BYTES] == header), None)
    if version is None:
        raise RecordError(f"it is not a parameter table of format 1 to {FORMAT}")
    unpacked: tuple[Mission, int] = _SHAPES[version].unpack(view, _HEADER_BYTES)
    mission, end = unpacked
    if end != len(view):
        raise RecordError("it has bytes after its end")
    check(mission)
    return mission
