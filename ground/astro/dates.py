"""The ways in which people and programs spell a date and a time of day."""

import re
from typing import NamedTuple

from ground.errors import InputError

__all__: list[str] = []

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_YEAR, _MONTH, _NAME = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<month>[A-Z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?"
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]{0,6},? )?"
_TIME = (
    # C and Fortran programs may pad a minute or a second with a space, in place of a zero.
    r"(?:(?:T ?|,? )(?P<hour>\d\d?):(?P<minute>[ \d]\d)"
    r"(?::(?P<second>[ \d]\d)(?:[.,](?P<fraction>\d{0,30}))?)?"
    r"(?: ?(?P<half>[AP])M)?"
    r"(?: ?(?:UTC|GMT)?(?P<offset>[+-](?:0\d|1[0-4]))(?::?(?P<offset_minutes>[0-5]\d))?)?)?"
    r" ?(?P<scale>Z|[A-Z][A-Z0-9]{1,4})?"
)
_FORMS = [
    re.compile(date + _TIME, re.ASCII)
    for date in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.](?P<day>\d\d?)",
        rf"{_YEAR}[-/](?P<day>\d{{3}})",
        rf"{_WEEKDAY}{_DAY}[- /]{_NAME}(?:[- /]|, ){_YEAR}",
        rf"{_WEEKDAY}{_NAME} {_DAY},? {_YEAR}",
        rf"{_YEAR}[- /]{_NAME}[- /]{_DAY}",
        rf"{_DAY}\.{_MONTH}\.{_YEAR}",
        rf"(?P<day>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
    )
]
# CCSDS allows a closing Z in any time system. The names that end in G are STK's.
_SCALES = {"Z": "", "GMT": "UTC", "UTCG": "UTC", "TAIG": "TAI", "TDT": "TT", "TDTG": "TT", "TDBG": "TDB"}


class Date(NamedTuple):
    """As it was written. It may still be a day or a time that does not exist."""

    year: int
    month: int | None  # None where `day` is the day of the year
    day: int
    hour: int
    minute: int
    second: int
    nanosecond: int
    offset_minutes: int
    scale: str  # empty if the text names none


def split_date(text: str) -> Date:
    plain = " ".join(text.upper().split())
    found = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    if not found:
        raise _not_a_date(text)
    parts = found.groupdict("")
    day, month = int(parts["day"]), _month(text, parts["month"]) if "month" in parts else None
    if "other" in parts:
        month, day = sorted((day, int(parts["other"])))
        if month != day and day <= 12:
            raise InputError(f"{text!r} could have the day or the month first; write it like 2026-03-05")
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise _not_a_date(text)
        hour = hour % 12 + 12 * (parts["half"] == "P")
    offset = abs(int(parts["offset"] or 0)) * 60 + int(parts["offset_minutes"] or 0)
    return Date(
        int(parts["year"]),
        month,
        day,
        hour,
        int(parts["minute"] or 0),
        int(parts["second"] or 0),
        (int(parts["fraction"][:10].ljust(10, "0")) + 5) // 10,
        -offset if parts["offset"].startswith("-") else offset,
        _SCALES.get(parts["scale"], parts["scale"]),
    )


def _month(text: str, name: str) -> int:
    if name.isdigit():
        return int(name)
    for number, month in enumerate(_MONTHS.split(), 1):
        if month.startswith(name):
            return number
    raise _not_a_date(text)


def _not_a_date(text: str) -> InputError:
    examples = "2026-03-05T10:34:41, 2026-064T10:34:41 or 5 Mar 2026 10:34:41"
    return InputError(f"{text[:60]!r} is not a date like {examples}")
