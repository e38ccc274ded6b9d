"""The packet dictionary as XTCE 1.2, flat: one space system, and no arrays or aggregates.

Every packet has a container, so that both directions of a recording decode. Those that go to the board are
commands as well.
"""

from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fsw.link.dictionary import Field, Kind, Layout, Packet
from fsw.link.packets import PROTOCOL
from ground.files.reference.packets import description, layouts, remarks, size_bits, type_name

__all__: list[str] = []

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_ROOT = "CCSDSPacket"
_ROOT_COMMAND = "CCSDSCommand"
# The primary header of CCSDS 133.0-B, in bits.
_HEADER = {
    "VERSION": 3,
    "TYPE": 1,
    "SEC_HDR_FLG": 1,
    "PKT_APID": 11,
    "SEQ_FLGS": 2,
    "SRC_SEQ_CTR": 14,
    "PKT_LEN": 16,
}
_FRAMING = "On the serial line each packet is followed by a CRC-32, COBS-encoded, and ended by a zero byte."


def xtce_text(commands: Collection[type[Packet]] | None = None) -> str:
    """With only these `commands`, if they are given."""
    sent = [each for each in layouts() if each.kind is not Kind.TELEMETRY]
    system = Element("SpaceSystem", xmlns=_NAMESPACE, name="Homing", shortDescription="Rendezvous guidance")
    SubElement(system, "LongDescription").text = _FRAMING
    SubElement(system, "Header", version=str(PROTOCOL), validationStatus="Released")
    _telemetry(SubElement(system, "TelemetryMetaData"), layouts())
    offered = [each for each in sent if commands is None or each.packet in commands]
    _commands(SubElement(system, "CommandMetaData"), offered)
    indent(system)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(system, "unicode")}\n'


def _telemetry(parent: Element, packets: list[Layout]) -> None:
    _types(SubElement(parent, "ParameterTypeSet"), "Parameter", packets)
    parameters, containers = SubElement(parent, "ParameterSet"), SubElement(parent, "ContainerSet")

    def entries(container: Element, types: dict[str, str]) -> None:
        entry_list = SubElement(container, "EntryList")
        for name, kind in types.items():
            SubElement(parameters, "Parameter", name=name, parameterTypeRef=kind)
            SubElement(entry_list, "ParameterRefEntry", parameterRef=name)

    root = SubElement(containers, "SequenceContainer", name=_ROOT, abstract="true")
    entries(root, {name: f"{name}_Type" for name in _HEADER})
    for layout in packets:
        name = layout.packet.__name__
        container = SubElement(
            containers, "SequenceContainer", name=name, shortDescription=description(layout.packet)
        )
        entries(container, {f"{name}_{field.name}": _type_reference(field) for field in layout.fields})
        criteria = SubElement(
            SubElement(container, "BaseContainer", containerRef=_ROOT), "RestrictionCriteria"
        )
        SubElement(
            SubElement(criteria, "ComparisonList"),
            "Comparison",
            parameterRef="PKT_APID",
            value=str(layout.apid),
        )


def _commands(parent: Element, packets: list[Layout]) -> None:
    _types(SubElement(parent, "ArgumentTypeSet"), "Argument", packets)
    commands = SubElement(parent, "MetaCommandSet")

    def arguments(command: Element, types: dict[str, str]) -> Element:
        argument_list = SubElement(command, "ArgumentList")
        container = SubElement(command, "CommandContainer", name=f"{command.get('name')}_Command")
        entry_list = SubElement(container, "EntryList")
        for name, kind in types.items():
            # The bridge numbers the commands, so an operator need not.
            default = {"initialValue": "0"} if name in ("SRC_SEQ_CTR", "command_id") else {}
            SubElement(argument_list, "Argument", default, name=name, argumentTypeRef=kind)
            SubElement(entry_list, "ArgumentRefEntry", argumentRef=name)
        return container

    root = SubElement(commands, "MetaCommand", name=_ROOT_COMMAND, abstract="true")
    arguments(root, {name: f"{name}_Type" for name in _HEADER})
    for layout in packets:
        name, summary = layout.packet.__name__, description(layout.packet)
        command = SubElement(commands, "MetaCommand", name=name, shortDescription=summary)
        base = SubElement(command, "BaseMetaCommand", metaCommandRef=_ROOT_COMMAND)
        assignments = SubElement(base, "ArgumentAssignmentList")
        fixed = {"VERSION": 0, "TYPE": 1, "SEC_HDR_FLG": 0, "PKT_APID": layout.apid, "SEQ_FLGS": 3}
        for key, value in {**fixed, "PKT_LEN": layout.body.size - 1}.items():
            SubElement(assignments, "ArgumentAssignment", argumentName=key, argumentValue=str(value))
        container = arguments(command, {field.name: _type_reference(field) for field in layout.fields})
        SubElement(container, "BaseContainer", containerRef=f"{_ROOT_COMMAND}_Command")


def _type_reference(field: Field) -> str:
    return "_".join(filter(None, (type_name(field), field.unit.replace("/", "_"), "Type")))


def _types(parent: Element, role: str, packets: list[Layout]) -> None:
    """`role` is Parameter or Argument."""
    for name, bits in _HEADER.items():
        kind = SubElement(parent, f"Integer{role}Type", name=f"{name}_Type", signed="false")
        SubElement(kind, "UnitSet")
        SubElement(kind, "IntegerDataEncoding", sizeInBits=str(bits), encoding="unsigned")
    for name, field in {
        _type_reference(field): field for layout in packets for field in layout.fields
    }.items():
        _field_type(parent, role, name, field)


def _field_type(parent: Element, role: str, name: str, field: Field) -> None:
    bits = str(size_bits(field))

    def new(family: str, **attributes: str) -> Element:
        kind = SubElement(parent, f"{family}{role}Type", name=name, attrib=attributes)
        units = SubElement(kind, "UnitSet")
        if field.unit:
            SubElement(units, "Unit").text = field.unit
        return kind

    if field.choices:
        kind, notes = new("Enumerated"), remarks(field.choices)
        SubElement(kind, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
        members = SubElement(kind, "EnumerationList")
        for member in field.choices:
            note = {"shortDescription": notes[member.name]} if member.name in notes else {}
            SubElement(members, "Enumeration", note, value=str(member.value), label=member.name)
    elif field.code.endswith("s"):
        size = SubElement(SubElement(new("Binary"), "BinaryDataEncoding"), "SizeInBits")
        SubElement(size, "FixedValue").text = bits
    elif field.code in "fd":
        SubElement(
            new("Float", sizeInBits=bits), "FloatDataEncoding", sizeInBits=bits, encoding="IEEE754_1985"
        )
    else:
        signed = field.code.islower()
        kind = new("Integer", signed=str(signed).lower(), sizeInBits=bits)
        SubElement(
            kind, "IntegerDataEncoding", sizeInBits=bits, encoding="twosComplement" if signed else "unsigned"
        )
