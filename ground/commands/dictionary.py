from pathlib import Path
from typing import Annotated

import typer

from fsw.link.packets import PROTOCOL
from ground.commands.common.terminal import JsonFlag, print_json
from ground.files.atomic import write_text
from ground.files.reference.c_header import c_header_text
from ground.files.reference.faults import fault_reference
from ground.files.reference.packets import (
    description,
    enumerations,
    layouts,
    markdown_reference,
    type_name,
    with_reference,
)
from ground.files.reference.xtce import xtce_text
from ground.files.text import read_text

__all__: list[str] = []


def command(
    xtce: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write XTCE for Yamcs or COSMOS instead.")
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help='Renew the section "Reference" of a Markdown page instead.'),
    ] = None,
    as_json: JsonFlag = False,
    faults_page: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Renew a page's tables of modes and fault responses instead."),
    ] = None,
    c_header: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the packets and their framing as C instead.")
    ] = None,
) -> None:
    """Print the packet dictionary as Markdown, or write it as XTCE or as a C header."""
    if faults_page:
        write_text(faults_page, with_reference(read_text(faults_page), fault_reference()))
        print(f"Wrote the modes and the fault responses to {faults_page}.")
        return
    if xtce:
        write_text(xtce, xtce_text())
    if c_header:
        write_text(c_header, c_header_text())
    if page:
        write_text(page, with_reference(read_text(page)))
    if as_json:
        packets = [
            {
                "name": layout.packet.__name__,
                "apid": layout.apid,
                "kind": layout.kind.value,
                "description": description(layout.packet),
                "fields": [
                    {"name": each.name, "type": type_name(each), "unit": each.unit} for each in layout.fields
                ],
            }
            for layout in layouts()
        ]
        codes = {choices.__name__: {each.name: each.value for each in choices} for choices in enumerations()}
        print_json(
            {
                "protocol": PROTOCOL,
                "packets": packets,
                "enumerations": codes,
                "xtce": xtce and str(xtce),
                "c_header": c_header and str(c_header),
            }
        )
    elif written := [str(path) for path in (xtce, c_header, page) if path]:
        print(f"Wrote {len(layouts())} packets to {' and '.join(written)}.")
    else:
        print(markdown_reference(), end="")
