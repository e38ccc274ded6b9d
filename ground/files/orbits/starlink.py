"""The ephemeris that Starlink publishes, which the catalogue's keepers call the modified ITC format.

Three lines of header are followed by the covariance's frame. Then each state, in EME2000, km and UTC, is
followed by the lower triangle of its covariance, 7 numbers to a line.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ground.astro.frames import frame_name
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.cells import is_number, number, words
from ground.files.orbits.orbit_kinds import Covariance, Entry, Ephemeris, Frame, checked_covariance

__all__: list[str] = []

# Year, day of the year, hour, minute and second. A spreadsheet drops a fraction that is zero.
_TIME = re.compile(r"((?:19|20|21)\d\d)(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)
_FILE_NAME = re.compile(r"MEME_(\d{1,9})_([^_]+)_.*", re.I)
_LINES_A_STATE, _NUMBERS_A_LINE = 4, 7

_Line = tuple[int, list[str]]


def looks_like_starlink(text: str) -> bool:
    top = [row for row in map(words, text[:5000].split("\n")) if row][:12]
    return "ephemeris_start" in text[:1000].lower() or any(
        len(row) == _NUMBERS_A_LINE and _TIME.fullmatch(row[0]) for row in top
    )


def starlink_entries(text: str, source: str) -> list[Entry]:
    """Only the file's name tells the object, as in MEME_44714_STARLINK-1008_..."""
    stem = Path(source).stem
    name, catalogued = (found[2], int(found[1])) if (found := _FILE_NAME.fullmatch(stem)) else (stem, None)
    return [Entry(name, "", catalogued, partial(_ephemeris, text, source))]


def _ephemeris(text: str, source: str) -> Ephemeris:
    numbered = ((place, words(line.partition("#")[0])) for place, line in enumerate(text.split("\n"), 1))
    lines = [line for line in numbered if line[1]]
    first = next((index for index, (_, row) in enumerate(lines) if all(map(is_number, row[:2]))), None)
    if first is None:
        raise InputError("the Starlink ephemeris has no states")
    records: list[list[_Line]] = []
    for place, row in lines[first:]:
        if _TIME.fullmatch(row[0]):
            records.append([])
        elif not records or len(records[-1]) == _LINES_A_STATE:
            raise InputError(f"line {place}: {row[0][:40]!r} is not a time like 2026064120000.000")
        if len(row) != _NUMBERS_A_LINE:
            raise InputError(f"line {place} has {len(row)} numbers; each line has {_NUMBERS_A_LINE}")
        records[-1].append((place, row))
    epochs: list[Epoch] = []
    for (place, row), *_ in records:
        try:
            epochs.append(Epoch.parse(_TIME.sub(r"\1-\2T\3:\4:\5", row[0])))
        except InputError as error:
            raise InputError(f"line {place}: {error}") from None
        if epochs[-1] < epochs[-2:][0]:
            raise InputError(f"line {place}: its time is before that of the state above it")
    states = 1e3 * np.array([_numbers(record[0])[1:] for record in records])
    covariance = partial(_covariance, records, " ".join(lines[first - 1][1]) if first else "")
    return Ephemeris(epochs[0], epochs[-1], Frame("EME2000"), epochs, states, source, covariance)


def _numbers(line: _Line) -> list[float]:
    try:
        return [number(word) for word in line[1]]
    except InputError as error:
        raise InputError(f"line {line[0]}: {error}") from None


def _covariance(records: list[list[_Line]], frame: str, row: int) -> Covariance:
    if len(records[row]) != _LINES_A_STATE:
        raise InputError(f"line {records[row][0][0]}: this state is not followed by 3 lines of covariance")
    lower = [1e6 * value for line in records[row][1:] for value in _numbers(line)]
    # U, V and W are radial, transverse and normal.
    return checked_covariance(Frame("RTN" if frame.upper() == "UVW" else frame_name(frame)), lower)
