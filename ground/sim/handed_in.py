"""Checks on the numbers and readings that someone else's simulator hands in."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.packets import Actuators, DockingSensor
from ground.astro.orbit import EARTH_RADIUS
from ground.errors import InputError

__all__: list[str] = []

Readings = Iterable[Packet | None] | Mapping[str, Any] | None

# A simulator that adds up steps of 0.1 s is this near a whole second, even after 30 days.
_WHOLE_SECOND_S = 1e-3
# A second's travel may differ by this share from the mean of the velocities at its ends. A state that is
# skipped or repeated makes it 100%, and a burn of 100 m/s under 2%.
_TRAVEL_SHARE = 0.25
_TARGET_ATTITUDE = 3  # the last fields of a DockingSensor


class PlantError(InputError):
    """A simulator has handed in something that cannot be flown or judged."""


def whole_second(time_s: Any) -> int:
    (time,) = checked_numbers(time_s, "The simulator's time", 1)
    if abs(time - round(time)) > _WHOLE_SECOND_S:
        raise PlantError(f"The simulator's time is {time:,.10g} s; the board is stepped at whole seconds")
    return round(time)


def _pulses_id(number: float, subject: str) -> int:
    if not (number.is_integer() and 0 <= number < 2**32):
        raise PlantError(f"{subject} has the pulses_id {number:g}; it must be that of a Pulses, or 0")
    return int(number)


def checked_numbers(values: Any, subject: str, count: int, may_be_nan: int = 0) -> list[float]:
    """The last `may_be_nan` of them may be NaN, if they all are."""
    try:
        numbers: list[float] = np.asarray(values, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        raise PlantError(f"{subject} is not made of numbers: {values!r:.80}") from None
    if len(numbers) != count:
        raise PlantError(f"{subject} has {len(numbers)} numbers; it must have {count}")
    known = count - may_be_nan if all(map(math.isnan, numbers[count - may_be_nan :])) else count
    if not all(map(math.isfinite, numbers[:known])):
        raise PlantError(
            f"{subject} is not finite: it holds {'NaN' if any(map(math.isnan, numbers)) else 'inf'}"
        )
    return numbers


def checked_packets(readings: Readings, time_s: int, sensors: dict[str, Any]) -> list[Packet]:
    """Packets of plain floats.

    A mapping's value is one reading, whose time tag defaults to `time_s`, or rows that each have their tag.
    """
    kinds = sensors.values()
    pairs: list[tuple[Any, Any]]
    if isinstance(readings, Mapping):
        if unknown := [name for name in readings if name not in sensors]:
            raise PlantError(f"{unknown[0]!r} is not a sensor; those are {', '.join(sensors)}")
        pairs = [
            (sensors[name], row) for name, values in readings.items() for row in _rows(values, sensors[name])
        ]
    else:
        several = isinstance(readings, Iterable) and type(readings) not in BY_TYPE
        given: Any = readings if several else [readings]
        pairs = [(type(reading), reading) for reading in given]
    packets = []
    for kind, values in pairs:
        if values is None:
            continue
        if kind not in kinds:
            raise PlantError(
                f"A reading at t = {time_s:,} s is of type {kind.__name__}; it must be one of the packets "
                + ", ".join(packet.__name__ for packet in kinds)
            )
        count = len(kind._fields)
        if type(values) is not kind and np.size(values) == count - 1:
            values = [time_s, *np.ravel(values)]
        subject = f"The {kind.__name__} reading at t = {time_s:,} s"
        numbers = checked_numbers(
            values, subject, count, may_be_nan=_TARGET_ATTITUDE * (kind is DockingSensor)
        )
        if kind is Actuators:
            numbers[1] = _pulses_id(numbers[1], subject)
        if abs(numbers[0] - round(numbers[0])) <= _WHOLE_SECOND_S:
            numbers[0] = float(round(numbers[0]))
        packets.append(kind._make(numbers))
    return packets


def _rows(values: Any, kind: Any) -> list[Any]:
    if np.iterable(values) and not isinstance(values, str):
        rows = list(values)
        if all(np.iterable(row) and len(list(row)) == len(kind._fields) for row in rows):
            return rows
    return [values]


def checked_state(values: ArrayLike, subject: str) -> list[float]:
    state = checked_numbers(values, subject, 6)
    if (radius_m := math.hypot(*state[:3])) < EARTH_RADIUS * 0.99:
        raise PlantError(
            f"{subject} is {radius_m:,.0f} m from the Earth's centre; it must be ECI, in m and m/s"
        )
    return state


def check_travel(before: list[float], now: list[float], subject: str) -> None:
    expected = [before[i] + (before[3 + i] + now[3 + i]) / 2 for i in range(3)]
    if (apart_m := math.dist(expected, now[:3])) > _TRAVEL_SHARE * math.hypot(*now[3:]):
        raise PlantError(
            f"{subject} is {apart_m:,.0f} m from where one second would take the state before it; "
            "the simulator has skipped or repeated time"
        )
