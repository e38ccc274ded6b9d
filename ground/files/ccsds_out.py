"""Write CCSDS orbit messages (502.0-B) as KVN text, in EME2000 and UTC.

States come in Homing's ECI frame. With an `epoch`, that is the true equator and equinox of the epoch, and
they are turned into EME2000. Without one they are written as they are, and time 0 is 2000-01-01T12:00:00.
"""

import datetime
import unicodedata
from collections.abc import Sequence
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

__all__ = ["Manoeuvre", "write_oem", "write_opm"]

_UNDATED = Epoch.parse(DEFAULT_EPOCH)
_INTERPOLATION_DEGREE = 7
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
    interpolates across it.
    """
    times, states = np.asarray(times_s, dtype=float).reshape(-1), _in_kilometres(states_eci, epoch)
    if not len(times) or len(times) != len(states) or not np.isfinite(times).all():
        raise InputError("An ephemeris needs one finite time for each state, and at least one state.")
    instants = [(epoch or _UNDATED).after(time_s) for time_s in times.tolist()]
    steps = np.diff([instant.tai_ns for instant in instants])
    if (steps < 0).any():
        raise InputError("The times of an ephemeris must not go back.")
    lines = _header("OEM", epoch, comments)
    for rows in np.split(np.arange(len(times)), np.flatnonzero(steps == 0) + 1):
        dates = [instants[row].text() for row in rows]
        span = {"START_TIME": dates[0], "STOP_TIME": dates[-1]}
        if len(rows) > 1:
            degree = min(_INTERPOLATION_DEGREE, 2 * len(rows) - 1)
            span |= {"INTERPOLATION": "HERMITE", "INTERPOLATION_DEGREE": str(degree)}
        lines += ["", "META_START", *_metadata(name, object_id), *_pairs(span), "META_STOP", ""]
        lines += [" ".join([date, *_digits(state)]) for date, state in zip(dates, states[rows], strict=True)]
    _save(path, lines)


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
        mass_kg, comments = (
            1.0,
            [*comments, "MASS is a placeholder: manoeuvres need one, and none was given."],
        )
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
    lines += ["", *_pairs({key: f"{value:.12g}{unit}" for key, (value, unit) in vehicle.items() if value})]
    for burn in manoeuvres:
        block = {
            "MAN_EPOCH_IGNITION": start.after(burn.time_s).text(),
            "MAN_DURATION": f"{burn.duration_s:.9f} [s]",
            "MAN_DELTA_MASS": f"{-burn.propellant_kg:z.9f} [kg]",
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


def _save(path: Path, lines: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines).rstrip() + "\n", "ascii")
