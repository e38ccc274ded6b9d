"""Two-line element sets, with or without a name line. Each field must lie in its own columns."""

import re
from functools import partial

from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.orbits.orbit_kinds import Entry, MeanElements

__all__: list[str] = []

_LENGTH = 69
_ELEMENT_LINE = re.compile(r"([12]) .{40}")
# Alpha-5 leaves out I and O, which look like digits.
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_DECIMAL = r" *\d*\.\d+ *"
_EXPONENT = r"([ +-])(\d{5}| {4}0)([ +-]\d)|()(\d{5})(-\d\d)| {8}"
# Name, first and last column as the format numbers them, and form.
_FIELDS = {
    "1": (
        ("classification", 8, 8, r"[A-Z ]"),
        ("designator", 10, 17, r".*"),
        ("epoch", 19, 32, r"[ \d]\d *\d+\.\d+"),
        ("mean motion's rate", 34, 43, r" *[+-]?\d*\.\d+| *"),
        ("mean motion's second rate", 45, 52, _EXPONENT),
        ("drag term", 54, 61, _EXPONENT),
        ("ephemeris type", 63, 63, r"[ \d]"),
    ),
    "2": (
        ("inclination", 9, 16, _DECIMAL),
        ("node", 18, 25, _DECIMAL),
        ("eccentricity", 27, 33, r" *\d+"),
        ("perigee", 35, 42, _DECIMAL),
        ("mean anomaly", 44, 51, _DECIMAL),
        ("mean motion", 53, 63, _DECIMAL),
    ),
}
_BLANK_COLUMNS = {"1": (9, 18, 33, 44, 53, 62, 64), "2": (8, 17, 26, 34, 43, 52)}

_Line = tuple[int, str]


def looks_like_tle(text: str) -> bool:
    return bool(re.search(r"^[^\S\n]{0,80}[12][^\S\n].{40}", text[:100_000], re.M))


def tle_entries(text: str) -> list[Entry]:
    entries: list[Entry] = []
    name: _Line | None = None
    first: _Line | None = None
    # Copying from a web page brings no-break spaces.
    for place, raw in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        line = raw.strip()
        if not line or line.startswith("#"):
            continue
        kind = found[1] if (found := _ELEMENT_LINE.match(line)) else ""
        if first and kind != "2":
            raise InputError(
                f"line {place}: the second line of the TLE from line {first[0]} is missing or cut short"
            )
        if kind == "2":
            if first is None:
                raise InputError(f"line {place}: this second line of a TLE has no whole first line before it")
            title = name[1].removeprefix("0 ").strip() if name else ""
            read = partial(_elements, first, (place, line.upper()))
            entries.append(Entry(title, full_designator(first[1][9:17]), _number(first), read))
            name = first = None
        elif kind == "1":
            first = place, line.upper()
        else:
            name = place, line
    if first:
        raise InputError(f"line {first[0]}: the second line of this TLE is missing")
    if name and name[1].startswith("1 "):
        raise InputError(f"line {name[0]}: this TLE is cut short")
    return entries


def catalogue_number(text: str) -> int | None:
    """Plain digits, or Alpha-5, in which T0000 is 270000."""
    text = text.strip().upper()
    if re.fullmatch(r"\+?[0-9]{1,9}", text):
        return int(text)
    if re.fullmatch(rf"[{_ALPHA_5}][0-9]{{4}}", text):
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return None


def full_designator(text: str) -> str:
    """1998-067A, from that or from 98067A or 1998-067-A. Anything else is left as it is."""
    text = text.strip()
    found = re.fullmatch(r"(\d\d|\d{4}-)(\d{3})[ -]*([A-Z]{1,3})", text.upper(), re.ASCII)
    if not found:
        return text
    return f"{_year(found[1]) if len(found[1]) == 2 else found[1][:4]}-{found[2]}{found[3]}"


def _year(two_digits: str) -> int:
    return 1957 + (int(two_digits) - 57) % 100


def _number(line: _Line) -> int:
    place, text = line
    number = catalogue_number(text[2:7])
    if number is None:
        raise InputError(f"line {place}: {text[2:7]!r} in columns 3 to 7 is not a catalogue number")
    return number


def _fields(line: _Line) -> dict[str, str]:
    place, text = line
    if len(text) != _LENGTH:
        raise InputError(
            f"line {place} has {len(text)} characters; a TLE's line has {_LENGTH}, "
            "with each field in its own columns and a checksum last"
        )
    checksum = (sum(int(mark) for mark in text[:-1] if mark in "0123456789") + text[:-1].count("-")) % 10
    if text[-1] != str(checksum):
        raise InputError(
            f"line {place}: bad checksum: the line ends in {text[-1]!r} but adds up to {checksum}"
        )
    for column in _BLANK_COLUMNS[text[0]]:
        if text[column - 1] != " ":
            raise InputError(
                f"line {place}: column {column} must be blank; a value has spilled out of its columns"
            )
    fields = {}
    for name, first, last, form in _FIELDS[text[0]]:
        fields[name] = field = text[first - 1 : last]
        if not re.fullmatch(form, field, re.ASCII):
            raise InputError(f"line {place}: {field!r} in columns {first} to {last} is not a TLE's {name}")
    return fields


def _elements(first: _Line, second: _Line) -> MeanElements:
    fields = _fields(first) | _fields(second)
    if _number(first) != _number(second):
        raise InputError(
            f"line {second[0]} is of object {_number(second)}, but line {first[0]} is of {_number(first)}"
        )
    try:
        check_ephemeris_type(fields["ephemeris type"])
        day, fraction = fields["epoch"][2:].split(".")
        midnight = Epoch.parse(f"{_year(fields['epoch'][:2])}-{int(day):03}")
        return MeanElements(
            midnight.after(float(f"0.{fraction}") * 86_400),
            float(fields["mean motion"]),
            int(fields["eccentricity"]) / 1e7,
            float(fields["inclination"]),
            float(fields["node"]),
            float(fields["perigee"]),
            float(fields["mean anomaly"]),
            _packed_number(fields["drag term"]),
        )
    except InputError as error:
        raise InputError(f"lines {first[0]} and {second[0]}: {error}") from None


def check_ephemeris_type(kind: str) -> None:
    """Catalogues write 0; the original format had 2 for SGP4 and 3 for its deep-space part."""
    if re.sub(r"^\+?0*(?=\d)", "", kind.strip().upper()) not in ("", "0", "2", "3", "SGP4", "SGP/SGP4"):
        raise InputError(
            f"the ephemeris type is {kind[:20]!r}, so these are not SGP4 elements (4 is SGP4-XP)"
        )


def _packed_number(field: str) -> float:
    """-11606-4 is -0.11606e-4."""
    found = re.fullmatch(_EXPONENT, field)
    assert found
    sign, digits, exponent = [group.strip() for group in found.groups() if group is not None] or (
        "",
        "0",
        "0",
    )
    return float(f"{sign}0.{digits}e{exponent}")
