"""The packet dictionary, in words: what the reference page and the XTCE file share."""

import inspect
import re
import struct
from enum import IntEnum

from fsw.link import packets
from fsw.link.dictionary import BY_APID, Field, Kind, Layout

__all__: list[str] = []

_HEADINGS = {
    Kind.COMMAND: "Commands",
    Kind.INPUT: "Time and sensor packets",
    Kind.TELEMETRY: "Telemetry",
}


def layouts() -> list[Layout]:
    return [BY_APID[apid] for apid in sorted(BY_APID)]


def enumerations() -> list[type[IntEnum]]:
    return list(
        dict.fromkeys(field.choices for layout in layouts() for field in layout.fields if field.choices)
    )


def description(declared: type) -> str:
    """Its own docstring on one line; not one that Python made up."""
    text = " ".join((vars(declared).get("__doc__") or "").split())
    return "" if text.startswith((f"{declared.__name__}(", "An enumeration")) else text


def remarks(choices: type[IntEnum]) -> dict[str, str]:
    """The comment beside each member that has one."""
    return dict(re.findall(r"^ +(\w+) = \w+ +# (.+)$", inspect.getsource(choices), re.M))


def size_bits(field: Field) -> int:
    return 8 * struct.calcsize(">" + field.code)


def type_name(field: Field) -> str:
    if field.choices:
        return field.choices.__name__
    if field.code.endswith("s"):
        return f"bytes{size_bits(field) // 8}"
    family = "f" if field.code in "fd" else "u" if field.code.isupper() else "i"
    return f"{family}{size_bits(field)}"


def markdown_reference() -> str:
    lines = ["## Reference", "", f"Protocol {packets.PROTOCOL}. Sizes include the 6 bytes of the header."]
    for kind, heading in _HEADINGS.items():
        lines += [
            "",
            f"### {heading}",
            "",
            "| APID | Packet | Bytes | Fields, in order | Meaning |",
            "|---|---|--:|---|---|",
        ]
        for layout in layouts():
            if layout.kind is kind:
                fields = ", ".join(f"`{field.name}` {type_name(field)}" for field in layout.fields)
                cells = f"0x{layout.apid:03X}", layout.packet.__name__, str(layout.whole.size), fields
                lines.append(row(*cells, description(layout.packet)))
    for choices in enumerations():
        notes = remarks(choices)
        lines += ["", f"### {choices.__name__}", ""]
        if not notes:
            lines.append(", ".join(f"{member.value} `{member.name}`" for member in choices) + ".")
            continue
        lines += [
            "| Code | Name | " + ("The event's `value`" if choices is packets.EventId else "Note") + " |",
            "|--:|---|---|",
        ]
        lines += [
            row(str(member.value), f"`{member.name}`", notes.get(member.name, "")) for member in choices
        ]
    return "\n".join(lines) + "\n"


def with_reference(page: str, reference: str | None = None) -> str:
    """A Markdown page with its section "Reference" brought up to date, or added: by default, the packets'."""
    reference = reference or markdown_reference()
    section = re.search(r"^## Reference\n.*?(?=^\n?##? |\Z)", page, re.M | re.S)
    before, after = (page[: section.start()], page[section.end() :]) if section else (page, "")
    return "\n".join(filter(None, (before.strip() and before.rstrip() + "\n", reference, after.lstrip())))


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
