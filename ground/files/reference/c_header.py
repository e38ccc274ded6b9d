"""The packet dictionary and the framing as one C header, for a simulator that is not in Python."""

import re
from enum import IntEnum
from pathlib import Path
from string import Template
from textwrap import fill

from fsw.link.dictionary import Field, Layout
from fsw.link.packets import PROTOCOL
from ground.files.reference.packets import description, enumerations, layouts, remarks, size_bits

__all__: list[str] = []

# The CRC, the byte that COBS adds, and the zero that ends a frame.
_FRAMING_BYTES = 4 + 1 + 1
_FLOATS = {"f": "float", "d": "double"}


def c_header_text() -> str:
    apids = (f"    {_constant(layout.packet)} = 0x{layout.apid:03X}," for layout in layouts())
    members = (f"        homing_{_name(layout.packet)} {_name(layout.packet)};" for layout in layouts())
    declarations = [
        *map(_enumeration, enumerations()),
        "\n".join(["/* The APID of each packet. */", "enum {", *apids, "};"]),
        *map(_struct, layouts()),
        "\n".join(
            [
                "typedef struct {",
                "    uint16_t apid; /* which says what `as` holds */",
                "    union {",
                *members,
                "    } as;",
                "} homing_packet;",
            ]
        ),
    ]
    return Template(Path(__file__).with_suffix(".h.in").read_text("utf-8")).substitute(
        protocol=PROTOCOL,
        max_frame=max(layout.whole.size for layout in layouts()) + _FRAMING_BYTES,
        declarations="\n\n".join(declarations),
        cases="\n".join(map(_case, layouts())),
    )


def _name(declared: type) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "_", declared.__name__).lower()


def _constant(declared: type) -> str:
    return f"HOMING_{_name(declared).upper()}"


def _comment(text: str) -> str:
    return f"/* {text.replace('*/', '* /')} */"


def _enumeration(choices: type[IntEnum]) -> str:
    notes, lines = remarks(choices), []
    for member in choices:
        note = f" {_comment(notes[member.name])}" if member.name in notes else ""
        lines.append(f"    {_constant(choices)}_{member.name} = {member.value},{note}")
    return "\n".join(["enum {", *lines, "};"])


def _struct(layout: Layout) -> str:
    about = _comment(f"{layout.kind.value.capitalize()}. {description(layout.packet)}".strip())
    fields = (f"    {_declaration(field)}" for field in layout.fields)
    end = f"}} homing_{_name(layout.packet)};"
    return "\n".join([fill(about, 110, subsequent_indent=" * "), "typedef struct {", *fields, end])


def _declaration(field: Field) -> str:
    if _is_bytes(field):
        return f"uint8_t {field.name}[{size_bits(field) // 8}];"
    kind = _FLOATS.get(field.code) or f"{'u' * field.code.isupper()}int{size_bits(field)}_t"
    return f"{kind} {field.name};" + (f" /* {_constant(field.choices)}_... */" if field.choices else "")


def _case(layout: Layout) -> str:
    moves = []
    for field in layout.fields:
        member, size = f"packet->as.{_name(layout.packet)}.{field.name}", size_bits(field) // 8
        if _is_bytes(field):
            moves.append(f"        homing_move(cursor, {member}, {size}, 0);")
        else:
            moves.append(f"        homing_move_number(cursor, &{member}, {size});")
    end = f"        return 0x{layout.identification:04X};"
    return "\n".join([f"    case {_constant(layout.packet)}:", *moves, end])


def _is_bytes(field: Field) -> bool:
    return field.code.endswith("s")
