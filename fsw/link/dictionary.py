"""How packets are declared, and what derives from a declaration: layout, units and reference."""

import struct
from collections.abc import Callable
from enum import Enum, IntEnum
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_type_hints

__all__ = ["BY_APID", "BY_TYPE", "Field", "Kind", "Layout", "Packet"]

Packet = tuple[Any, ...]
_Declared = TypeVar("_Declared", bound=type[Packet])

CHUNK_BYTES = 192

U8 = Annotated[int, "B"]
U16 = Annotated[int, "H"]
U32 = Annotated[int, "I"]
U64 = Annotated[int, "Q"]
F32 = Annotated[float, "f"]
F64 = Annotated[float, "d"]
Chunk = Annotated[bytes, f"{CHUNK_BYTES}s"]

# A field's name ends in its unit. Longer endings come first.
_UNITS = {
    "_rad_s": "rad/s",
    "_m_s": "m/s",
    "_m": "m",
    "_ms": "ms",
    "_s": "s",
    "_rad": "rad",
    "_bytes": "byte",
}


class Kind(Enum):
    COMMAND = "command"  # to the board; acknowledged, retried and executed once
    INPUT = "input"  # to the board; harmless if lost or repeated
    TELEMETRY = "telemetry"  # from the board


class Field(NamedTuple):
    name: str
    code: str  # of the struct module; big-endian on the wire
    unit: str
    choices: type[IntEnum] | None


class Layout:
    """One packet's place in the dictionary."""

    def __init__(self, packet: type[Packet], apid: int, kind: Kind) -> None:
        self.packet = packet
        self.apid = apid
        self.kind = kind
        self.fields = tuple(_field(*item) for item in get_type_hints(packet, include_extras=True).items())
        codes = "".join(field.code for field in self.fields)
        self.body = struct.Struct(">" + codes)
        self.whole = struct.Struct(">HHH" + codes)
        self.identification = apid | (0 if kind is Kind.TELEMETRY else 0x1000)


BY_APID: dict[int, Layout] = {}
BY_TYPE: dict[type[Packet], Layout] = {}


def _field(name: str, hint: Any) -> Field:
    unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
    if get_args(hint):
        return Field(name, get_args(hint)[1], unit, None)
    return Field(name, "B", unit, hint)


def declare(apid: int, kind: Kind) -> Callable[[_Declared], _Declared]:
    def register(packet: _Declared) -> _Declared:
        if apid in BY_APID:
            raise ValueError(f"APID {apid:#x} is declared twice")
        BY_APID[apid] = BY_TYPE[packet] = Layout(packet, apid, kind)
        return packet

    return register
