"""General perturbations (GP) data as CelesTrak and Space-Track serve it: an OMM's keys, in CSV or JSON."""

import csv
import re
import unicodedata
from collections.abc import Iterable

from ground.errors import InputError
from ground.files.cells import is_number
from ground.files.orbits.ccsds_syntax import Segment, Value
from ground.files.orbits.json_records import json_records

__all__: list[str] = []

_TEXTS = "OBJECT_NAME OBJECT_ID EPOCH CENTER_NAME REF_FRAME TIME_SYSTEM MEAN_ELEMENT_THEORY"
_ELEMENTS = "MEAN_MOTION ECCENTRICITY INCLINATION RA_OF_ASC_NODE ARG_OF_PERICENTER MEAN_ANOMALY BSTAR"
_WHOLE_NUMBERS = "NORAD_CAT_ID", "EPHEMERIS_TYPE"
# Catalogues add columns of their own. Those are ignored, so every one that matters must be there.
_REQUIRED = "EPOCH", *_ELEMENTS.split()
_USED = {*_TEXTS.split(), *_REQUIRED, *_WHOLE_NUMBERS}
_MEAN_MOTION = r"MEAN[_ -]?MOTION(?![_ -]?D)"
_HEADING = re.compile(
    rf"^(?=[^\n]{{0,2000}}?{_MEAN_MOTION})(?=[^\n]{{0,2000}}?EPOCH)[^\n,;\t|]*[,;\t|]", re.I | re.M
)
_BY_LETTERS = {key.replace("_", ""): key for key in _USED}


def looks_like_gp_csv(text: str) -> bool:
    return bool(_HEADING.search(text[:20_000]))


def json_segments(text: str) -> list[Segment]:
    segments = []
    for line, record in json_records(text, r"MEAN[\W_]?MOTION"):
        cells = [(_key(name), cell) for name, cell in record]
        _check_keys([key for key, _ in cells], line)
        segments.append(_segment(cells, line))
    return segments


def csv_segments(text: str) -> list[Segment]:
    """Whatever stands above the headings is a title."""
    heading = _HEADING.search(text[:20_000])
    assert heading
    above, lines = text.count("\n", 0, heading.start()), text[heading.start() :].split("\n")
    reader = csv.reader(lines, delimiter=max(",;\t|", key=lines[0].count), skipinitialspace=True)
    segments = []
    try:
        keys = [_key(name) for name in next(reader)]
        _check_keys(keys, above + 1)
        needed = max(map(keys.index, _REQUIRED)) + 1
        for row in reader:
            line = above + reader.line_num
            if _is_note(row):
                continue
            if len(row) < needed or "".join(row[len(keys) :]).strip():
                raise InputError(f"line {line} has {len(row)} cells, but there are {len(keys)} headings")
            segments.append(_segment(zip(keys, row, strict=False), line))
    except csv.Error as error:
        raise InputError(f"line {above + reader.line_num}: not valid CSV: {error}") from None
    if not segments:
        raise InputError("the table has headings, but no element set below them")
    return segments


def _is_note(row: list[str]) -> bool:
    """An empty row, a remark, a row of totals, or one without a number, such as units or more headings."""
    cells = [cell.strip() for cell in row if cell.strip()]
    if len(cells) <= 1:
        return len("".join(cells)) < 100 or cells[0].startswith("#")
    has_number = any(is_number(_cleaned("BSTAR", cell)) for cell in cells)
    return cells[0].startswith("#") or cells[0].lower() in ("total", "totals", "sum") or not has_number


def _key(heading: str) -> str:
    """The OMM's key, or else empty."""
    return heading if heading in _USED else _BY_LETTERS.get(re.sub(r"[\W_]", "", heading.upper()), "")


def _check_keys(keys: list[str], line: int) -> None:
    if missing := [key for key in _REQUIRED if key not in keys]:
        raise InputError(f"line {line}: the GP data has no {', '.join(missing)}")


def _segment(cells: Iterable[tuple[str, str]], line: int) -> Segment:
    segment = Segment("OMM", line, is_table=True)
    for key, cell in cells:
        if key:
            segment.add(key, Value(_cleaned(key, cell), line))
    if not segment.values.get("MEAN_ELEMENT_THEORY", ("",))[0]:
        segment.values["MEAN_ELEMENT_THEORY"] = Value("SGP4", line)
    return segment


def _cleaned(key: str, cell: str) -> str:
    # Spreadsheets are told to keep a cell as text by 'text or ="text".
    cell = (cell if key == "OBJECT_NAME" else unicodedata.normalize("NFKC", cell)).strip()
    cell = (cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell).removeprefix("'")
    if key in _WHOLE_NUMBERS:
        cell = re.sub(r"[.,]0{1,2}$", "", cell)
        return re.sub(r"\D", "", cell) if re.fullmatch(r"\d{1,3}([,.'\s]\d{3})+", cell) else cell
    # No element reaches 1,000, so a comma can only be a decimal mark.
    return cell.replace(",", ".") if key in _REQUIRED and key != "EPOCH" else cell
