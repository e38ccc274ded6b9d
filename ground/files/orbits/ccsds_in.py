"""What the keys of an OMM, OPM, OEM or CDM mean. A key that could change the orbit is used or refused."""

import difflib
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from ground.astro.frames import frame_name
from ground.astro.orbit import Array
from ground.astro.propagator import DRAG_COEFFICIENT, Vehicle
from ground.astro.timescales import Epoch, check_scale
from ground.errors import InputError
from ground.files import cells
from ground.files.orbits.ccsds_syntax import STATE_KEYS, Block, Segment, Value
from ground.files.orbits.orbit_kinds import (
    Covariance,
    Entry,
    Ephemeris,
    Frame,
    Manoeuvre,
    MeanElements,
    Orbit,
    StateVector,
    check_centre,
    checked_covariance,
)
from ground.files.orbits.tle import catalogue_number, check_ephemeris_type, full_designator

__all__: list[str] = []

MAX_MANOEUVRES = 6000

_Result = TypeVar("_Result")

# Each quantity's units, the standard's first, with their sizes as the readers want them.
_LENGTH, _SPEED = {"km": 1e3, "m": 1.0}, {"km/s": 1e3, "m/s": 1.0}
_STATE_UNITS = dict(zip(STATE_KEYS, [_LENGTH] * 3 + [_SPEED] * 3, strict=True))
_PLAIN, _ANGLE = {"n/a": 1.0}, {"deg": 1.0}
# The keys of the lower triangle, row by row, each with the power of seconds in its unit.
_COVARIANCE, _CDM_COVARIANCE = (
    {
        f"C{row}_{column}": i // 3 + j // 3
        for i, row in enumerate(axes)
        for j, column in enumerate(axes[: i + 1])
    }
    for axes in (STATE_KEYS, ("R", "T", "N", "RDOT", "TDOT", "NDOT"))
)
_LOCAL = {
    **dict.fromkeys(("RTN", "RSW", "QSW", "RIC", "RSW_INERTIAL"), "RTN"),
    **dict.fromkeys(("TNW", "TNW_INERTIAL"), "TNW"),
    **dict.fromkeys(("LVLH", "LVLH_INERTIAL"), "LVLH"),
    "RSW_ROTATING": "RSW_ROTATING",
}
_KEYS = """
    CLASSIFICATION CREATION_DATE ORIGINATOR MESSAGE_ID OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME
    REF_FRAME_EPOCH TIME_SYSTEM MEAN_ELEMENT_THEORY START_TIME USEABLE_START_TIME USEABLE_STOP_TIME STOP_TIME
    INTERPOLATION INTERPOLATION_DEGREE EPOCH SEMI_MAJOR_AXIS MEAN_MOTION ECCENTRICITY INCLINATION
    RA_OF_ASC_NODE ARG_OF_PERICENTER TRUE_ANOMALY MEAN_ANOMALY GM MASS SOLAR_RAD_AREA SOLAR_RAD_COEFF
    DRAG_AREA DRAG_COEFF EPHEMERIS_TYPE CLASSIFICATION_TYPE NORAD_CAT_ID ELEMENT_SET_NO REV_AT_EPOCH BSTAR
    BTERM MEAN_MOTION_DOT MEAN_MOTION_DDOT AGOM COV_REF_FRAME MAN_EPOCH_IGNITION MAN_DURATION MAN_DELTA_MASS
    MAN_REF_FRAME MAN_DV_1 MAN_DV_2 MAN_DV_3
"""
_PLACEHOLDERS = ("", "NAN", "-NAN", "N/A", "NULL", "NONE", "UNKNOWN")
_KNOWN = {*_KEYS.split(), *STATE_KEYS, *_COVARIANCE}
# SGP4 elements can be in nothing else, so catalogues may leave these empty.
_IMPLIED_BY_SGP4 = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}


def ccsds_entry(segment: Segment, source: str) -> Entry:
    keys = _Keys(segment.values, segment)
    if segment.message == "CDM":
        segment.values.setdefault("TIME_SYSTEM", Value("UTC", segment.line))
        return Entry(
            keys.text("OBJECT_NAME"),
            full_designator(keys.text("INTERNATIONAL_DESIGNATOR")),
            catalogue_number(keys.text("OBJECT_DESIGNATOR")),
            partial(_conjunction_object, keys),
            "".join(keys.read("OBJECT", str.split)),
        )
    number = catalogue_number(keys.text("NORAD_CAT_ID"))
    name, object_id = keys.text("OBJECT_NAME"), full_designator(keys.text("OBJECT_ID"))
    return Entry(name, object_id, number, partial(_orbit, segment, source))


class _Keys:
    """Reads one block's values. An empty value is an absent one."""

    def __init__(self, block: Block, segment: Segment, line: int = 0) -> None:
        self._block, self._segment, self._line = block, segment, line

    def text(self, key: str) -> str:
        text = self._block[key].text if key in self._block else ""
        return "" if text.startswith("[") and text.endswith("]") and key != "OBJECT_NAME" else text

    def read(self, key: str, meaning: Callable[[str], _Result]) -> _Result:
        if not self.text(key):
            whole = "block" if self._line else self._segment.message
            raise InputError(
                f"{key} is missing or empty in the {whole} from line {self._line or self._segment.line}"
            )
        try:
            return meaning(self.text(key).upper())
        except InputError as error:
            raise InputError(f"line {self._block[key].line}: {key}: {error}") from None

    def number(self, key: str, units: dict[str, float]) -> float:
        def meaning(text: str) -> float:
            digits, _, bracketed = text.partition("[")
            unit = (bracketed.removesuffix("]") or self._block[key].unit).strip().lower() or next(iter(units))
            if unit not in units:
                raise InputError(f"the unit is {unit[:20]!r}; it must be {' or '.join(units)}")
            return cells.number(digits.strip()) * units[unit]

        return self.read(key, meaning)

    def optional_number(self, key: str, units: dict[str, float]) -> float | None:
        """None also where the writer has put a placeholder for a value that it does not know."""
        is_unknown = self.text(key).partition("[")[0].strip().upper() in _PLACEHOLDERS
        return None if is_unknown else self.number(key, units)

    def epoch(self, key: str) -> Epoch:
        scale = _Keys(self._segment.values, self._segment).read("TIME_SYSTEM", check_scale)
        return self.read(key, partial(Epoch.parse, scale=scale))

    def state(self) -> Array:
        return np.array([self.number(key, units) for key, units in _STATE_UNITS.items()])


def _orbit(segment: Segment, source: str) -> Orbit:
    keys = _Keys(segment.values, segment)
    if segment.message == "OMM":
        keys.read("MEAN_ELEMENT_THEORY", _check_theory)
        if segment.is_table:
            keys.read("EPOCH", _check_seconds)
        segment.values |= {
            key: Value(text, segment.line) for key, text in _IMPLIED_BY_SGP4.items() if not keys.text(key)
        }
    keys.read("CENTER_NAME", check_centre)
    held_at = keys.epoch("REF_FRAME_EPOCH") if keys.text("REF_FRAME_EPOCH") else None
    frame = Frame(keys.read("REF_FRAME", frame_name), held_at)
    for block in (segment.values, *segment.manoeuvres):
        for key, value in block.items():
            if key not in _KNOWN:
                near = difflib.get_close_matches(key[:40], sorted(_KNOWN), n=1)
                advice = f"; did you mean {near[0]}?" if near else ""
                raise InputError(
                    f"line {value.line}: {key[:40]!r} is not a key of an {segment.message}{advice}"
                )
    if segment.message == "OMM":
        return _mean_elements(keys, frame)
    if segment.message == "OPM":
        return _state_vector(keys, segment, frame)
    return _ephemeris(keys, segment, frame, source)


def _check_seconds(epoch: str) -> None:
    if epoch.count(":") < 2:
        raise InputError(
            f"{epoch[:40]!r} is not a date and time with seconds, and an orbit covers 450 km in a minute. "
            "If a spreadsheet saved this file, import the column as text"
        )


def _check_theory(theory: str) -> None:
    if theory not in ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"):
        raise InputError(
            f"the theory is {theory[:40]!r}; Homing reads only SGP4 elements, so export an OPM or OEM"
        )


def _mean_elements(keys: _Keys, frame: Frame) -> MeanElements:
    if frame != Frame("TEME"):
        raise InputError(
            f"REF_FRAME is {frame.name}, or has an epoch; SGP4 elements are in the TEME frame of date"
        )
    check_ephemeris_type(keys.text("EPHEMERIS_TYPE"))
    return MeanElements(
        keys.epoch("EPOCH"),
        keys.number("MEAN_MOTION", {"rev/day": 1.0}),
        keys.number("ECCENTRICITY", _PLAIN),
        keys.number("INCLINATION", _ANGLE),
        keys.number("RA_OF_ASC_NODE", _ANGLE),
        keys.number("ARG_OF_PERICENTER", _ANGLE),
        keys.number("MEAN_ANOMALY", _ANGLE),
        keys.number("BSTAR", {"1/er": 1.0}) if keys.text("BSTAR") else 0.0,
    )


def _state_vector(keys: _Keys, segment: Segment, frame: Frame) -> StateVector:
    if len(segment.manoeuvres) > MAX_MANOEUVRES:
        raise InputError(f"it has {len(segment.manoeuvres):,} manoeuvres; the limit is {MAX_MANOEUVRES:,}")
    blocks = [block for block in segment.manoeuvres if any(value.text for value in block.values())]
    manoeuvres = [
        _manoeuvre(_Keys(block, segment, min(v.line for v in block.values())), frame) for block in blocks
    ]
    return StateVector(
        keys.epoch("EPOCH"),
        frame,
        keys.state(),
        _vehicle(keys),
        manoeuvres,
        partial(_opm_covariance, keys, frame) if any(map(keys.text, _COVARIANCE)) else None,
        is_sunlit=keys.optional_number("SOLAR_RAD_COEFF", _PLAIN) != 0,
    )


def _vehicle(keys: _Keys) -> Vehicle | None:
    """None where the file does not settle the drag."""
    mass, area, coefficient = (
        keys.optional_number(key, units)
        for key, units in (("MASS", {"kg": 1.0}), ("DRAG_AREA", {"m**2": 1.0}), ("DRAG_COEFF", _PLAIN))
    )
    if min(mass or 0, area or 0, coefficient or 0) < 0:
        raise InputError("MASS, DRAG_AREA and DRAG_COEFF must not be negative")
    if 0 in (area, coefficient):  # no drag, whatever the mass: 502.0-B-3, 3.2.4.6
        return Vehicle(mass or 1.0, 0.0)
    return (
        Vehicle(mass, area * (coefficient or DRAG_COEFFICIENT) / DRAG_COEFFICIENT) if mass and area else None
    )


def _conjunction_object(keys: _Keys) -> StateVector:
    """One object of a CDM, at the time of closest approach. Most of its keys only describe the tracking."""
    if keys.text("ORBIT_CENTER"):
        keys.read("ORBIT_CENTER", check_centre)
    # A fit can give a coefficient that is zero or negative, which says nothing of the drag to come.
    drag = keys.optional_number("CD_AREA_OVER_MASS", {"m**2/kg": 1.0}) or 0.0
    covariance = partial(_covariance, keys, _CDM_COVARIANCE, Frame("RTN"), {"m": 1.0, "km": 1e6})
    return StateVector(
        keys.epoch("TCA"),
        Frame(keys.read("REF_FRAME", frame_name)),
        keys.state(),
        Vehicle(1.0, drag / DRAG_COEFFICIENT) if drag > 0 else None,
        [],
        covariance if any(map(keys.text, _CDM_COVARIANCE)) else None,
    )


def _any_frame(keys: _Keys, key: str, own: Frame) -> Frame:
    name = keys.read(key, lambda text: _LOCAL.get(text) or frame_name(text)) if keys.text(key) else own.name
    return own if name == own.name else Frame(name)


def _manoeuvre(keys: _Keys, frame: Frame) -> Manoeuvre:
    ignition, duration_s = keys.epoch("MAN_EPOCH_IGNITION"), keys.number("MAN_DURATION", {"s": 1.0})
    if duration_s < 0:
        raise InputError(f"MAN_DURATION is {duration_s:g} at {ignition.text()} UTC; it must not be negative")
    keys.read("MAN_REF_FRAME", str)
    dv = np.array([keys.number(f"MAN_DV_{axis}", _SPEED) for axis in (1, 2, 3)])
    return Manoeuvre(ignition, duration_s, _any_frame(keys, "MAN_REF_FRAME", frame), dv)


def _opm_covariance(keys: _Keys, frame: Frame) -> Covariance:
    return _covariance(keys, _COVARIANCE, _any_frame(keys, "COV_REF_FRAME", frame), {"km": 1e6, "m": 1.0})


def _covariance(keys: _Keys, names: dict[str, int], frame: Frame, squares: dict[str, float]) -> Covariance:
    """`squares` has the square of each unit of length in m², the standard's first."""
    lower = [
        keys.number(key, {f"{unit}**2{('', '/s', '/s**2')[power]}": size for unit, size in squares.items()})
        for key, power in names.items()
    ]
    return checked_covariance(frame, lower)


def _ephemeris(keys: _Keys, segment: Segment, frame: Frame, source: str) -> Ephemeris:
    scale = keys.read("TIME_SYSTEM", check_scale)
    epochs: list[Epoch] = []
    states: list[list[float]] = []
    for row in segment.rows:
        if isinstance(row, Value):
            line, (epoch, state) = row.line, _data_line(row, scale)
        else:
            line = min((value.line for value in row.values()), default=segment.line)
            block = _Keys(row, segment, line)
            epoch, state = block.epoch("EPOCH"), block.state().tolist()
        if epochs and epoch < epochs[-1]:
            raise InputError(f"line {line}: its time is before that of the state above it")
        epochs.append(epoch)
        states.append(state)
    if not epochs:
        raise InputError(f"the OEM segment from line {segment.line} has no states")
    first = max(
        [epochs[0], *(keys.epoch(key) for key in ("START_TIME", "USEABLE_START_TIME") if keys.text(key))]
    )
    last = min(
        [epochs[-1], *(keys.epoch(key) for key in ("STOP_TIME", "USEABLE_STOP_TIME") if keys.text(key))]
    )
    if first > last:
        raise InputError(
            f"the OEM segment from line {segment.line} has no states between its start and stop times"
        )
    return Ephemeris(first, last, frame, epochs, np.array(states), source)


def _data_line(row: Value, scale: str) -> tuple[Epoch, list[float]]:
    date, *numbers = row.text.split()
    try:
        if len(numbers) not in (6, 9):
            raise InputError(f"{row.text[:60]!r} is not a time with 6 numbers, or 9 with the acceleration")
        return Epoch.parse(date, scale), [cells.number(number) * 1e3 for number in numbers][:6]
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None
