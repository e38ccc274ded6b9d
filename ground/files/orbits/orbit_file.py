"""Read one object's orbit from a file in any of the formats of `orbit_formats`."""

import difflib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ground.astro.burn import Burn
from ground.astro.forces import Forces, as_forces
from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.gravity import BUILT_IN_DEGREE, ZONAL_DEGREE, field_size
from ground.astro.model_error import drift_m_s
from ground.astro.orbit import Array
from ground.astro.propagator import Gravity, Vehicle
from ground.astro.timescales import Epoch
from ground.errors import InputError, NoSolutionError
from ground.files.orbits.ephemeris_burns import find_burns
from ground.files.orbits.orbit_formats import read_entries
from ground.files.orbits.orbit_kinds import (
    Conditions,
    Entry,
    Ephemeris,
    MeanElements,
    Orbit,
    StateVector,
    check_orbit,
)
from ground.files.orbits.tle import catalogue_number, full_designator
from ground.files.text import read_text

__all__ = ["OrbitFile"]

MAX_BYTES = 32_000_000
MAX_CARRY_DAYS = 30

_UNNAMED = ("", "UNKNOWN", "N/A", "TBD")
_LISTED = 8
# How well a forecast of the air's density is known.
_DRAG_ERROR = 0.3
# Lines are thinned, so that a burn is sought in no more gaps than this, and in none much shorter than this.
_MOST_GAPS, _SHORTEST_GAP_S = 2000, 30.0
# A burn is found by contrast with the coast around it, so a short flight is searched past its end.
_SHORTEST_SEARCH_S = 6000.0


class CarryError(NamedTuple):
    """What carrying a state from its own epoch is likely to have cost."""

    carried_s: float
    shifts_m: (
        Array  # 2 × 3, in TOD: by the forces that Homing has but was not asked for, and by the drag's error
    )
    drift_m_s: float  # by the gravity that Homing does not have


NOT_CARRIED = CarryError(0.0, np.zeros((2, 3)), 0.0)


class OrbitFile:
    """One object of a file, chosen by name, catalogue number or designator if the file has several.

    In a CDM, "OBJECT1" and "OBJECT2" choose one too, and `role` tells which it is.
    `epoch` is that of its newest element set or state, or the start of its ephemeris. Where a file does not
    give an epoch that is asked for, SGP4 carries a TLE or OMM there, and the truth's forces carry an OPM,
    through its manoeuvres. `vehicle` serves for drag if the OPM gives no mass and area.
    """

    def __init__(
        self,
        path: str | Path,
        object: str | int | None = None,
        *,
        gravity: Gravity | Forces = "j6",
        drag: bool = True,
        vehicle: Vehicle | None = None,
        earth: EarthOrientation | None = None,
    ) -> None:
        self._path = path
        self._conditions = Conditions(
            as_forces(gravity), vehicle or Vehicle(), drag, earth or EarthOrientation()
        )
        text = read_text(path, MAX_BYTES)
        with _named_errors(self._path):
            entries = _choose(read_entries(text, str(path)), object)
            self._orbits = [entry.read() for entry in entries]
        name, self.object_id, self.number, _, self.role = entries[-1]
        self.name = name or ("" if self.number is None else str(self.number))
        starts = [orbit.epoch for orbit in self._orbits if isinstance(orbit, Ephemeris)]
        self.epoch = min(starts) if starts else max(orbit.epoch for orbit in self._orbits)
        self.frame = self._nearest(self.epoch).frame.name

    def state(self, epoch: Epoch | None = None, frame: str = "TOD") -> Array:
        """Position and velocity in m and m/s. TOD is the ECI frame of a scenario that starts at the epoch."""
        epoch = epoch or self.epoch
        with _named_errors(self._path):
            state = check_orbit(self._nearest(epoch).state_at(epoch, self._conditions))
        return frame_change("TOD", epoch, frame, epoch, self._conditions.earth) @ state

    def covariance(self, epoch: Epoch | None = None) -> Array | None:
        """The file's covariance, carried to the epoch, in TOD; None if there is none."""
        epoch = epoch or self.epoch
        with _named_errors(self._path):
            orbit = self._nearest(epoch)
            return None if isinstance(orbit, MeanElements) else orbit.covariance_at(epoch, self._conditions)

    def carry_error(self, epoch: Epoch) -> CarryError:
        """Zero, unless the file gives one state at another epoch."""
        orbit, conditions = self._nearest(epoch), self._conditions
        if not isinstance(orbit, StateVector) or orbit.epoch == epoch:
            return NOT_CARRIED
        fullest = conditions.forces._replace(sun_and_moon=True)
        if fullest.gravity in ZONAL_DEGREE or min(field_size(fullest.gravity)) < BUILT_IN_DEGREE:
            fullest = fullest._replace(gravity=f"{BUILT_IN_DEGREE}x{BUILT_IN_DEGREE}", coefficients=())
        with _named_errors(self._path):
            used, best, airless = (
                orbit.state_at(epoch, each)[:3]
                for each in (conditions, conditions._replace(forces=fullest), conditions._replace(drag=False))
            )
        drift = drift_m_s(math.hypot(*orbit.state[:3]), min(field_size(fullest.gravity)))
        return CarryError(
            epoch.since(orbit.epoch), np.array([best - used, _DRAG_ERROR * (used - airless)]), drift
        )

    def lines(self, epoch: Epoch, end_s: float) -> tuple[list[float], list[Array]]:
        """Times from the epoch, and states in its TOD, of an ephemeris's lines up to the first past `end_s`.

        The first is the state at the epoch itself. Any other kind of file has no lines.
        """
        segments = sorted(
            (each for each in self._orbits if isinstance(each, Ephemeris)), key=lambda s: s.epoch
        )
        if not segments:
            return [], []
        times_s, states = [0.0], [self.state(epoch)]
        step_s = max(end_s / _MOST_GAPS, _SHORTEST_GAP_S)
        with _named_errors(self._path):
            for segment in segments:
                for row, date in enumerate(segment.epochs):
                    is_due = times_s[-1] < end_s and date.since(epoch) >= times_s[-1] + step_s
                    if is_due and segment.epoch <= date <= segment.last:
                        times_s.append(date.since(epoch))
                        states.append(segment.line(row, epoch, self._conditions))
        return times_s, states

    def burns(self, epoch: Epoch, end_s: float) -> list[Burn]:
        """Those that an ephemeris shows within `end_s` of the epoch, as impulses along its LVLH axes."""
        forces = self._conditions.forces._replace(epoch=epoch.text())
        times_s, states = self.lines(epoch, max(end_s, _SHORTEST_SEARCH_S))
        with _named_errors(self._path):
            return [burn for burn in find_burns(times_s, states, forces) if burn.time_s <= end_s]

    @property
    def ignitions(self) -> list[Epoch]:
        """Of an OPM's manoeuvres."""
        states = (orbit for orbit in self._orbits if isinstance(orbit, StateVector))
        return sorted({burn.ignition for state in states for burn in state.manoeuvres})

    def _nearest(self, epoch: Epoch) -> Orbit:
        """Where two segments meet, the one before the burn; of two element sets at one epoch, the reissue."""
        segments = [orbit for orbit in self._orbits if isinstance(orbit, Ephemeris)]
        for segment in segments:
            if segment.epoch <= epoch <= segment.last:
                return segment
        if segments:
            span = f"from {self.epoch.text()} to {max(segment.last for segment in segments).text()} UTC"
            gaps = ", with gaps between its segments" if self.epoch < epoch < segments[-1].last else ""
            raise InputError(
                f"the epoch {epoch.text()} UTC is outside the ephemeris, which runs {span}{gaps}"
            )
        orbit = min(reversed(self._orbits), key=lambda orbit: abs(epoch.since(orbit.epoch)))
        days = abs(epoch.since(orbit.epoch)) / 86_400
        if days > MAX_CARRY_DAYS:
            raise InputError(
                f"its epoch, {orbit.epoch.text()} UTC, is {days:,.1f} days from {epoch.text()} UTC; "
                f"an orbit is carried at most {MAX_CARRY_DAYS} days"
            )
        return orbit


def is_conjunction(path: Path) -> bool:
    """Whether the file is a CDM, whose two objects have roles."""
    text = read_text(path, MAX_BYTES)
    with _named_errors(path):
        return all(entry.role for entry in read_entries(text, str(path)))


@contextmanager
def _named_errors(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except NoSolutionError as error:
        cause = str(error).partition(". ")[0]
        raise InputError(f"{path}: the orbit cannot be carried from its own epoch. {cause}") from None


def _choose(entries: list[Entry], wanted: str | int | None) -> list[Entry]:
    objects: dict[object, list[Entry]] = {}
    for entry in entries:
        names = _fold(entry.name), _fold(entry.object_id), entry.role
        identity = names if entry.number is None else entry.number
        objects.setdefault(identity, []).append(entry)
    found = list(objects.values())
    if wanted is not None:
        found = [group for group in found if any(_answers_to(entry, str(wanted)) for entry in group)]
    if len(found) == 1:
        return found[0]
    if wanted is None:
        raise InputError(
            f"it holds {len(found):,} objects, so choose one with the key object: {_list(found)}"
        )
    if found:
        raise InputError(
            f"{len(found):,} objects answer to {wanted!r}; choose by number or designator: {_list(found)}"
        )
    by_name = {_fold(group[-1].name): group for group in objects.values()}
    typed = _fold(str(wanted))
    near = [name for name in by_name if typed and typed in name] or difflib.get_close_matches(typed, by_name)
    others = (
        f"the nearest are {_list([by_name[name] for name in near])}"
        if near
        else f"it holds {_list(list(objects.values()))}"
    )
    raise InputError(f"it holds no object {wanted!r}; {others}")


def _answers_to(entry: Entry, wanted: str) -> bool:
    is_number = entry.number is not None and entry.number == catalogue_number(wanted)
    is_designator = _fold(full_designator(wanted)) == _fold(entry.object_id)
    is_role = bool(entry.role) and entry.role == "".join(wanted.upper().split())
    return (
        is_number
        or is_role
        or (bool(_fold(wanted)) and (is_designator or _fold(wanted) == _fold(entry.name)))
    )


def _fold(name: str) -> str:
    return " ".join(name.upper().split())


def _list(objects: list[list[Entry]]) -> str:
    def describe(entry: Entry) -> str:
        identity = entry.object_id[:40] if entry.number is None else entry.number
        known = entry.number is not None or _fold(entry.object_id) not in _UNNAMED
        return f"{entry.name[:40]!r}" + f" ({identity!r})" * known if entry.name else repr(identity)

    more = f" and {len(objects) - _LISTED:,} more" if len(objects) > _LISTED else ""
    return ", ".join(describe(group[-1]) for group in objects[:_LISTED]) + more
