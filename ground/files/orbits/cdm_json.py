"""A CDM as Space-Track serves it in JSON: one flat record, in which SAT1_ or SAT2_ begins an object's key."""

import re

from ground.errors import InputError
from ground.files.orbits.ccsds_syntax import Segment, Value
from ground.files.orbits.json_records import json_records

__all__: list[str] = []

_MARK = r"SAT1_\w+"


def looks_like_cdm_json(text: str) -> bool:
    return bool(re.search(rf'"\s*{_MARK}\s*"\s*:', text[:100_000], re.I))


def cdm_json_segments(text: str) -> list[Segment]:
    records = list(json_records(text, _MARK))
    if len(records) > 1:
        # Updates of one conjunction share their TCA, and a query may list them in any order.
        raise InputError(f"it holds {len(records):,} conjunction messages; keep only the one that is wanted")
    segments = []
    for line, cells in records:
        message = Segment("CDM", line)
        for name, cell in cells:
            message.add(name.strip().upper(), Value(cell.strip(), line))
        segments += [_object(message, number) for number in (1, 2)]
    return segments


def _object(message: Segment, number: int) -> Segment:
    def text(key: str) -> str:
        return message.values[key].text if key in message.values else ""

    prefix, line = f"SAT{number}_", message.line
    values = {
        key.removeprefix(prefix): Value(text(key), line, text(f"{key}_UNIT"))
        for key in message.values
        if key.startswith(prefix)
    }
    # Some messages give whole seconds, and the digits after the point under a key of their own.
    tca, fraction = text("TCA"), text("TCA_FRACTION")
    if fraction and re.search(r":\d\d:\d\d$", tca):
        tca += f".{fraction}"
    return Segment("CDM", line, values | {"OBJECT": Value(f"OBJECT{number}", line), "TCA": Value(tca, line)})
