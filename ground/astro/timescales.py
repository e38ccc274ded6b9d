"""Instants, and how UTC, TAI, TT, TDB and GPS time spell them. Leap seconds come from ERFA's table."""

import calendar
import datetime
from functools import lru_cache
from typing import NamedTuple, Self

import erfa

from ground.astro.dates import split_date
from ground.errors import InputError

__all__ = ["TIME_SCALES", "Epoch"]

TIME_SCALES = ("UTC", "TAI", "TT", "GPS", "TDB")

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_TAI_MINUS = {"TAI": 0, "TT": -32_184_000_000, "GPS": 19 * _SECOND}
_FIRST_DAY = datetime.date(2000, 1, 1).toordinal()
_FIRST_JULIAN_DATE = 2_451_544.5
_YEARS = range(1957, 2200)


class Epoch(NamedTuple):
    """An instant. Whole nanoseconds keep every digit that a file gives: an orbit covers 8 mm in 1 µs."""

    tai_ns: int  # since 2000-01-01T00:00:00 TAI

    @classmethod
    def parse(cls, text: str, scale: str | None = None) -> Self:
        """Read 2026-03-05T10:34:41.4, 2026-064T10:34:41.4 or 5 Mar 2026 10:34:41.4.

        The text may end in its scale, or in an offset from UTC. Otherwise it is in `scale`, or UTC.
        """
        date = split_date(text)
        if scale and date.scale not in ("", scale):
            raise InputError(f"{text!r} is not in the time scale {scale}")
        scale = check_scale(scale or date.scale or "UTC")
        days = _day_number(text, date.year, date.month or 0, date.day, date.month is None)
        shift, minutes = divmod(date.hour * 60 + date.minute - date.offset_minutes, 1440)
        days += shift
        leaps = scale == "UTC" and (minutes, date.second) == (1439, 60) and _ends_in_leap(days)
        if date.hour > 23 or date.minute > 59 or (date.second > 59 and not leaps):
            raise InputError(f"{text!r} has a time of day that {scale} does not have")
        reading = days * _DAY + (minutes * 60 + date.second) * _SECOND + date.nanosecond
        if scale == "TDB":
            return cls(reading + _TAI_MINUS["TT"] - _tdb_minus_tt(reading))
        return cls(reading + _tai_minus(scale, days))

    def after(self, time_s: float) -> Self:
        return type(self)(self.tai_ns + round(time_s * _SECOND))

    def since(self, other: "Epoch") -> float:
        """Elapsed seconds, leap seconds included."""
        return (self.tai_ns - other.tai_ns) / _SECOND

    def text(self, scale: str = "UTC") -> str:
        """In ISO form, to the microsecond, or to the nanosecond where that is needed."""
        days, of_day = self._day_and_time(check_scale(scale))
        minutes = min(of_day // (60 * _SECOND), 1439)
        seconds, nanoseconds = divmod(of_day - minutes * 60 * _SECOND, _SECOND)
        date = datetime.date.fromordinal(_FIRST_DAY + days)
        return f"{date}T{minutes // 60:02}:{minutes % 60:02}:{seconds:02}.{nanoseconds:09}".removesuffix(
            "000"
        )

    def julian_date(self, scale: str) -> tuple[float, float]:
        """In two parts, as ERFA takes it."""
        days, of_day = self._day_and_time(check_scale(scale))
        return _FIRST_JULIAN_DATE + days, of_day / _DAY

    def _day_and_time(self, scale: str) -> tuple[int, int]:
        if scale == "TDB":
            tt = self.tai_ns - _TAI_MINUS["TT"]
            return divmod(tt + _tdb_minus_tt(tt), _DAY)
        days = self.tai_ns // _DAY + 1
        while (of_day := self.tai_ns - days * _DAY - _tai_minus(scale, days)) < 0:
            days -= 1
        return days, of_day


def check_scale(scale: str) -> str:
    if scale not in TIME_SCALES:
        raise InputError(f"the time scale {scale[:40]!r} is not one of {', '.join(TIME_SCALES)}")
    return scale


def _day_number(text: str, year: int, month: int, day: int, is_day_of_year: bool) -> int:
    if year not in _YEARS:
        raise InputError(f"{text!r} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    if is_day_of_year and 1 <= day <= 365 + calendar.isleap(year):
        return datetime.date(year, 1, 1).toordinal() + day - 1 - _FIRST_DAY
    try:
        return datetime.date(year, month, day).toordinal() - _FIRST_DAY
    except ValueError:
        raise InputError(f"{text!r} has a day that the calendar does not have") from None


@lru_cache(maxsize=1024)
def _tai_minus(scale: str, days: int) -> int:
    if scale != "UTC":
        return _TAI_MINUS[scale]
    date = datetime.date.fromordinal(_FIRST_DAY + days)
    # The bare ufunc does not warn of a year past its table, where the last offset holds.
    seconds, _ = erfa.ufunc.dat(date.year, date.month, date.day, 0.0)
    return round(float(seconds) * _SECOND)


def _tdb_minus_tt(reading_ns: int) -> int:
    """At the Earth's centre. It stays under 2 ms and changes slowly, so either scale may be given."""
    return round(float(erfa.dtdb(_FIRST_JULIAN_DATE, reading_ns / _DAY, 0.0, 0.0, 0.0, 0.0)) * _SECOND)


def _ends_in_leap(days: int) -> bool:
    return _tai_minus("UTC", days + 1) - _tai_minus("UTC", days) == _SECOND
