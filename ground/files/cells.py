"""Numbers and rows of numbers, as programs, people and spreadsheets write them."""

import re

from ground.errors import InputError

__all__: list[str] = []

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?", re.ASCII | re.I)
_LARGEST = 1e15


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.replace("−", "-")))


def number(text: str) -> float:
    """With Fortran's D exponent or a typographer's minus sign, too."""
    if not is_number(text):
        raise InputError(f"{text[:40]!r} is not a number")
    value = float(text.replace("−", "-").upper().replace("D", "E"))
    if abs(value) > _LARGEST:
        raise InputError(f"{text[:40]} is too large")
    return value


def words(line: str) -> list[str]:
    """The line's fields, parted by spaces, or by a spreadsheet's tabs, semicolons, commas and quotes.

    A comma is a decimal mark where something else parts the fields, and no field has a point.
    """
    line = line.strip(" \t;,")
    has_decimal_commas = "." not in line and re.search(r'\d,\d+(?:[eE][+-]?\d+)?[\s;"]+[-+−"\d]', line)
    return re.findall(r'[^\s;,"]+', re.sub(r"(?<=\d),(?=\d)", ".", line) if has_decimal_commas else line)
