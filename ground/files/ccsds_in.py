"""What the keys of an OMM, OPM or OEM mean. A key that could change the orbit is used or refused."""

import difflib
import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from ground.astro.frames import frame_name
from ground.astro.orbit import Array
from ground.astro.propagator import DRAG_COEFFICIENT, Vehicle
from ground.astro.timescales import Epoch, check_scale
from ground.errors import InputError
from ground.files.ccsds_syntax import STATE_KEYS, Block, Segment, Value
from ground.files.orbit_kinds import (
    Covariance,
    Entry,
    Ephemeris,
    Frame,
    Manoeuvre,
    MeanElements,
    Orbit,
    StateVector,
)
from ground.files.tle import catalogue_number, check_ephemeris_type, full_designator

__all__: list[str] = []

MAX_MANOEUVRES = 6000

_Result = TypeVar("_Result")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?", re.ASCII | re.I)
_LARGEST = 1e15

# Each quantity's units, the standard's first, with their sizes as the readers want them.
_LENGTH, _SPEED = {"km": 1e3, "m": 1.0}, {"km/s": 1e3, "m/s": 1.0}
_STATE_UNITS = dict(zip(STATE_KEYS, [_LENGTH] * 3 + [_SPEED] * 3, strict=True))
_PLAIN, _ANGLE = {"n/a": 1.0}, {"deg": 1.0}
_COVARIANCE = {
    f"C{row}_{column}": (i, j)
    for i, row in enumerate(STATE_KEYS)
    for j, column in enumerate(STATE_KEYS[: i + 1])
}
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
_KNOWN = {*_KEYS.split(), *STATE_KEYS, *_COVARIANCE}
# SGP4 elements can be in nothing else, so catalogues may leave these empty.
_IMPLIED_BY_SGP4 = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}


def ccsds_entry(segment: Segment, source: str) -> Entry:
    keys = _Keys(segment.values, segment)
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
            return _number(digits.strip()) * units[unit]

        return self.read(key, meaning)

    def epoch(self, key: str) -> Epoch:
        scale = _Keys(self._segment.values, self._segment).read("TIME_SYSTEM", check_scale)
        return self.read(key, partial(Epoch.parse, scale=scale))

    def state(self) -> Array:
        return np.array([self.number(key, units) for key, units in _STATE_UNITS.items()])


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{text[:40]!r} is not a number")
    number = float(text.upper().replace("D", "E"))
    if abs(number) > _LARGEST:
        raise InputError(f"{text[:40]} is too large")
    return number


def _orbit(segment: Segment, source: str) -> Orbit:
    keys = _Keys(segment.values, segment)
    if segment.message == "OMM":
        keys.read("MEAN_ELEMENT_THEORY", _check_theory)
        segment.values |= {
            key: Value(text, segment.line) for key, text in _IMPLIED_BY_SGP4.items() if not keys.text(key)
        }
    keys.read("CENTER_NAME", _check_centre)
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


def _check_centre(centre: str) -> None:
    if centre != "EARTH":
        raise InputError(f"the central body is {centre[:40]!r}; Homing flies only about the Earth")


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
    covariance = partial(_covariance, keys, frame) if any(map(keys.text, _COVARIANCE)) else None
    return StateVector(keys.epoch("EPOCH"), frame, keys.state(), _vehicle(keys), manoeuvres, covariance)


def _vehicle(keys: _Keys) -> Vehicle | None:
    if not (keys.text("MASS") and keys.text("DRAG_AREA")):
        return None
    mass, area = keys.number("MASS", {"kg": 1.0}), keys.number("DRAG_AREA", {"m**2": 1.0})
    coefficient = keys.number("DRAG_COEFF", _PLAIN) if keys.text("DRAG_COEFF") else DRAG_COEFFICIENT
    if min(mass, area, coefficient) < 0:
        raise InputError("MASS, DRAG_AREA and DRAG_COEFF must not be negative")
    return Vehicle(mass, area * coefficient / DRAG_COEFFICIENT) if mass else None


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


def _covariance(keys: _Keys, frame: Frame) -> Covariance:
    matrix = np.zeros((6, 6))
    for key, (i, j) in _COVARIANCE.items():
        per_time = ("", "/s", "/s**2")[i // 3 + j // 3]
        matrix[i, j] = matrix[j, i] = keys.number(key, {f"km**2{per_time}": 1e6, f"m**2{per_time}": 1.0})
    sizes = np.sqrt(np.maximum(abs(np.diag(matrix)), 1e-30))
    # Printed digits may leave a sound matrix a little short of positive.
    if np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))[0] < -1e-4:
        raise InputError("the covariance is not positive semi-definite, so it describes no ellipsoid")
    return Covariance(_any_frame(keys, "COV_REF_FRAME", frame), matrix)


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
        return Epoch.parse(date, scale), [_number(number) * 1e3 for number in numbers][:6]
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None
