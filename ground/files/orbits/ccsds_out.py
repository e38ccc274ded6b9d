"""Write CCSDS orbit messages (502.0-B) as KVN text, in EME2000 and UTC.

States come in Homing's ECI frame. With an `epoch`, that is the true equator and equinox of the epoch, and
they are turned into EME2000. Without one they are written as they are, and time 0 is 2000-01-01T12:00:00.
"""

import datetime
import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.burn import Vector
from ground.astro.forces import DEFAULT_EPOCH
from ground.astro.frames import frame_change
from ground.astro.orbit import Array
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.atomic import open_atomic
from ground.files.orbits.ephemeris_lines import DEGREE, StatesAt, choose_lines

__all__ = ["Manoeuvre", "write_oem", "write_opm"]

_UNDATED = Epoch.parse(DEFAULT_EPOCH)
# Hermite's velocity is the slope of the positions. In a shorter segment, their last digit would spoil it.
_SHORTEST_HERMITE_S = 1.0
# 502.0-B-3, 3.2.4.7: a manoeuvre's change of mass must be negative. This is its last written digit.
_LEAST_PROPELLANT_KG = 1e-9
_STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


class Manoeuvre(NamedTuple):
    time_s: float
    duration_s: float
    propellant_kg: float
    dv_rtn_m_s: Vector  # along the spacecraft's own axes


def write_oem(
    path: Path,
    name: str,
    times_s: ArrayLike,
    states_eci: ArrayLike,
    *,
    epoch: Epoch | None = None,
    object_id: str = "",
    comments: Sequence[str] = (),
) -> None:
    """An ephemeris, from rising times and a row of six (m, m/s) for each.

    Give a time twice at an impulse, or where thrust switches: a new segment starts there, so that no reader
    interpolates across it. The lines are written as given, so give each segment 8 or more, evenly spaced.
    """
    times, states = np.asarray(times_s, dtype=float).reshape(-1), _in_kilometres(states_eci, epoch)
    if not len(times) or len(times) != len(states) or not np.isfinite(times).all():
        raise InputError("An ephemeris needs one finite time for each state, and at least one state.")
    instants = [(epoch or _UNDATED).after(time_s).tai_ns for time_s in times.tolist()]
    if instants != sorted(instants):
        raise InputError("The times of an ephemeris must not go back.")
    _save(path, _oem_lines(_header("OEM", epoch, comments), _metadata(name, object_id), instants, states))


class Body(NamedTuple):
    path: Path
    name: str
    object_id: str = ""


def write_trajectories(
    bodies: Sequence[Body],
    states_at: StatesAt,
    end_s: float,
    breaks_s: Iterable[float],
    *,
    step_s: float,
    epoch: Epoch | None,
    comments: Sequence[str],
) -> None:
    """An OEM for each body, all on the same times, which `choose_lines` picks."""
    lines = choose_lines(states_at, end_s, breaks_s, step_s, epoch or _UNDATED)
    accuracy = f"Tried twice between every two lines, it interpolates to {max(lines.error_m, 1e-4):.4f} m."
    header = _header("OEM", epoch, [*comments, accuracy])
    for index, (path, name, object_id) in enumerate(bodies):
        states = _in_kilometres(lines.states_eci[:, index], epoch)
        _save(path, _oem_lines(header, _metadata(name, object_id), lines.tai_ns.tolist(), states))


def _oem_lines(header: list[str], metadata: list[str], tai_ns: list[int], states_km: Array) -> Iterator[str]:
    yield from header
    starts = [row for row in range(1, len(tai_ns)) if tai_ns[row] == tai_ns[row - 1]]
    for first, after in itertools.pairwise([0, *starts, len(tai_ns)]):
        start, stop = Epoch(tai_ns[first]), Epoch(tai_ns[after - 1])
        span = {"START_TIME": start.text(), "STOP_TIME": stop.text()}
        if after - first > 1:
            is_hermite = after - first > DEGREE and stop.since(start) >= _SHORTEST_HERMITE_S
            span["INTERPOLATION"] = "HERMITE" if is_hermite else "LAGRANGE"
            # Orekit takes one line more than the degree, whatever the method.
            span["INTERPOLATION_DEGREE"] = str(min(DEGREE, after - first - 1))
        yield from ("", "META_START", *metadata, *_pairs(span), "META_STOP", "")
        for row in range(first, after):
            yield " ".join([Epoch(tai_ns[row]).text(), *_digits(states_km[row])])


def write_opm(
    path: Path,
    name: str,
    state_eci: ArrayLike,
    manoeuvres: Sequence[Manoeuvre] = (),
    *,
    epoch: Epoch | None = None,
    object_id: str = "",
    mass_kg: float | None = None,
    drag_area_m2: float | None = None,
    drag_coefficient: float | None = None,
    sun_area_m2: float | None = None,
    comments: Sequence[str] = (),
) -> None:
    """The state at time 0, and the manoeuvres that follow it."""
    start = epoch or _UNDATED
    if manoeuvres and not mass_kg:
        mass_kg = 1.0
        comments = [*comments, "MASS is a placeholder: manoeuvres need one, and none was given."]
    if any(burn.propellant_kg <= 0 for burn in manoeuvres):
        placeholder = f"MAN_DELTA_MASS of {-_LEAST_PROPELLANT_KG:.9f} kg is a placeholder"
        comments = [*comments, f"{placeholder}: it must be negative, and the propellant is not known."]
    values = zip(_digits(_in_kilometres(state_eci, epoch)[0]), ["km"] * 3 + ["km/s"] * 3, strict=True)
    state = dict(zip(_STATE_KEYS, (f"{value} [{unit}]" for value, unit in values), strict=True))
    lines = [*_header("OPM", epoch, comments), "", *_metadata(name, object_id), ""]
    lines += _pairs({"EPOCH": start.text(), **state})
    vehicle = {
        "MASS": (mass_kg, " [kg]"),
        "SOLAR_RAD_AREA": (sun_area_m2, " [m**2]"),
        "SOLAR_RAD_COEFF": (sun_area_m2 and 1.0, ""),
        "DRAG_AREA": (drag_area_m2, " [m**2]"),
        "DRAG_COEFF": (drag_coefficient, ""),
    }
    if given := {key: f"{value:.12g}{unit}" for key, (value, unit) in vehicle.items() if value}:
        lines += ["", *_pairs(given)]
    for burn in manoeuvres:
        block = {
            "MAN_EPOCH_IGNITION": start.after(burn.time_s).text(),
            "MAN_DURATION": f"{burn.duration_s:.9f} [s]",
            "MAN_DELTA_MASS": f"{-max(burn.propellant_kg, _LEAST_PROPELLANT_KG):.9f} [kg]",
            "MAN_REF_FRAME": "RTN",
        }
        block |= {f"MAN_DV_{axis}": f"{dv / 1e3:z.13f} [km/s]" for axis, dv in enumerate(burn.dv_rtn_m_s, 1)}
        lines += ["", *_pairs(block)]
    _save(path, lines)


def _in_kilometres(states_eci: ArrayLike, epoch: Epoch | None) -> Array:
    states: Array = np.atleast_2d(np.asarray(states_eci, dtype=float))
    if states.shape[1:] != (6,) or not np.isfinite(states).all():
        raise InputError("A state must be six finite numbers.")
    return (states @ frame_change("TOD", epoch, "EME2000", epoch).T if epoch else states) / 1e3


def _digits(state_km: Array) -> list[str]:
    """To 1 µm and 1 nm/s, within the standard's 16 digits."""
    return [f"{value:z.{9 if axis < 3 else 12}f}" for axis, value in enumerate(state_km.tolist())]


def _header(message: str, epoch: Epoch | None, comments: Sequence[str]) -> list[str]:
    undated = [] if epoch else [f"No epoch was given, so time 0 is put at {_UNDATED.text()[:19]} UTC."]
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    return [
        *_pairs({f"CCSDS_{message}_VERS": "2.0"}),
        *(f"COMMENT {_plain(comment)}" for comment in (*comments, *undated)),
        *_pairs({"CREATION_DATE": now, "ORIGINATOR": "HOMING"}),
    ]


def _metadata(name: str, object_id: str) -> list[str]:
    names = {"OBJECT_NAME": name, "OBJECT_ID": object_id}
    # Square brackets would be read as a unit.
    names = {
        key: _plain(text).replace("[", "(").replace("]", ")") or "UNKNOWN" for key, text in names.items()
    }
    return _pairs({**names, "CENTER_NAME": "EARTH", "REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"})


def _plain(text: str) -> str:
    """KVN allows only printable ASCII, on lines of up to 254 characters."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    words = "".join(letters).split()
    return "".join(letter if " " <= letter <= "~" else "?" for letter in " ".join(words))[:220]


def _pairs(values: dict[str, str]) -> list[str]:
    return [f"{key:<20} = {value}" for key, value in values.items()]


def _save(path: Path, lines: Iterable[str]) -> None:
    with open_atomic(path, encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in lines)
