"""STK's ephemeris file (.e), where it gives positions and velocities."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.cells import is_number, number, words
from ground.files.orbits.orbit_kinds import Entry, Ephemeris, Frame, check_centre

__all__: list[str] = []

_Result = TypeVar("_Result")
_Line = tuple[int, list[str]]

_STAMP = re.compile(r"^\W{0,20}stk\.v\.\d", re.I | re.M)
# "Inertial" is J2000 before STK 9 and ICRF since. The two are under a metre apart in low orbit.
_FRAMES = {
    "J2000": "EME2000",
    "ICRF": "GCRF",
    "Inertial": "GCRF",
    "Fixed": "ITRF",
    "TrueOfDate": "TOD",
    "TrueOfEpoch": "TOD",
    # Vallado's SGP4 programs write this name, with an epoch, for states that are in the frame of date.
    "TEME": "TEME",
    "TEMEOfDate": "TEME",
    "TEMEOfEpoch": "TEME",
}
_METRES = {"Meters": 1.0, "Kilometers": 1e3, "m": 1.0, "km": 1e3}
# The time scale of each way to date a line; none for seconds from ScenarioEpoch.
_TIME_FORMATS = {
    **{"EpSec": "", "UTCG": "UTC", "ISO-YMD": "UTC", "ISO-YD": "UTC"},
    **{"TAIG": "TAI", "TDTG": "TT", "TDBG": "TDB", "GPSG": "GPS"},
}
# How many numbers follow the time, and the frame if the table's name gives one.
_TABLES = {
    "EphemerisTimePosVel": (6, ""),
    "EphemerisTimePosVelAcc": (9, ""),
    "EphemerisEciTimePosVel": (6, "EME2000"),
    "EphemerisEcfTimePosVel": (6, "ITRF"),
}
_USED = "SCENARIOEPOCH CENTRALBODY COORDINATESYSTEM COORDINATESYSTEMEPOCH DISTANCEUNIT TIMEFORMAT"
# Keywords that cannot change the states. Any other is refused.
_HARMLESS = re.compile(
    r"STK\.V\.|BEGIN$|END$|NUMBEROF|INTERPOLATION|COVARIANCE|BLOCKINGFACTOR|COMPUTEVELOCITY"
)
_LONGEST_S = 3e9


def looks_like_stk(text: str) -> bool:
    start = text[:100_000]
    return bool(_STAMP.search(start) and re.search(r"BEGIN\W{1,20}Ephemeris", start, re.I))


def stk_entries(text: str, source: str) -> list[Entry]:
    """The format names no object, so the file's name serves."""
    return [Entry(Path(source).stem, "", None, partial(_ephemeris, text, source))]


class _Header:
    """The keywords above the table."""

    def __init__(self, lines: Iterator[_Line]) -> None:
        self.values: dict[str, tuple[int, str]] = {}
        for place, (keyword, *rest) in lines:
            key = keyword.upper()
            if key.startswith("EPHEMERIS"):
                self.values["TABLE"] = place, keyword
                return
            if key in self.values:
                raise InputError(f"line {place}: {keyword} was already given on line {self.values[key][0]}")
            if key in _USED.split():
                self.values[key] = place, " ".join(rest)
            # A bare number is a time between segments, which the table shows again by a repeated time.
            elif not (_HARMLESS.match(key) or is_number(key)):
                raise InputError(
                    f"line {place}: {keyword[:40]!r} is not a keyword that Homing reads in STK files"
                )
        raise InputError("the STK ephemeris has no table, such as EphemerisTimePosVel")

    def read(self, keyword: str, meaning: Callable[[str], _Result], default: str | None = None) -> _Result:
        place, text = self.values.get(keyword.upper(), (0, default))
        if text is None:
            raise InputError(f"{keyword} is missing")
        try:
            return meaning(text)
        except InputError as error:
            raise InputError(f"line {place}: {keyword}: {error}") from None

    def choice(self, keyword: str, choices: dict[str, _Result], default: str | None = None) -> _Result:
        def meaning(text: str) -> _Result:
            for name, value in choices.items():
                if text.upper() in (name.upper(), f"{name.upper()} EARTH"):
                    return value
            raise InputError(f"{text[:40]!r} is not one of {', '.join(choices)}")

        return self.read(keyword, meaning, default)


def _ephemeris(text: str, source: str) -> Ephemeris:
    numbered = ((place, words(line.partition("#")[0])) for place, line in enumerate(text.split("\n"), 1))
    lines = (line for line in numbered if line[1])
    header = _Header(lines)
    header.read("CentralBody", check_centre, "Earth")
    count, implied = header.choice("table", _TABLES)
    is_held = header.read("CoordinateSystem", str.upper, "").endswith("OFEPOCH")
    frame = Frame(
        implied or header.choice("CoordinateSystem", _FRAMES, "Fixed"),
        header.read("CoordinateSystemEpoch", Epoch.parse) if is_held else None,
    )
    metres, scale = (
        header.choice("DistanceUnit", _METRES, "m"),
        header.choice("TimeFormat", _TIME_FORMATS, "EpSec"),
    )
    start = None if scale else header.read("ScenarioEpoch", Epoch.parse)
    epochs: list[Epoch] = []
    states = []
    for place, row in lines:
        if row[0].upper().startswith(("END", "COVARIANCE")):
            break
        try:
            if len(row) <= count or (start and len(row) > count + 1):
                raise InputError(f"{' '.join(row)[:60]!r} is not a time with {count} numbers")
            if start and abs(number(row[0])) > _LONGEST_S:
                raise InputError(f"{row[0]} s is too far from ScenarioEpoch")
            epochs.append(
                start.after(number(row[0])) if start else Epoch.parse(" ".join(row[:-count]), scale)
            )
            if epochs[-1] < epochs[-2:][0]:
                raise InputError("its time is before that of the state above it")
            states.append([number(word) * metres for word in row[-count:][:6]])
        except InputError as error:
            raise InputError(f"line {place}: {error}") from None
    else:
        raise InputError("the file is cut short: it has no END Ephemeris")
    if not epochs:
        raise InputError("the STK ephemeris has no states")
    return Ephemeris(epochs[0], epochs[-1], frame, epochs, np.array(states), source)
