"""Read one object's orbit from a TLE, OMM, OPM or OEM file. The content, not the name, tells which."""

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ground.astro.forces import Forces, as_forces
from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import Array
from ground.astro.propagator import Gravity, Vehicle
from ground.astro.timescales import Epoch
from ground.errors import InputError, NoSolutionError
from ground.files.ccsds_in import ccsds_entry
from ground.files.ccsds_syntax import kvn_segments, looks_like_kvn, xml_segments
from ground.files.orbit_kinds import Conditions, Entry, Ephemeris, Orbit, StateVector, check_orbit
from ground.files.text import read_text
from ground.files.tle import catalogue_number, full_designator, looks_like_tle, tle_entries

__all__ = ["OrbitFile"]

MAX_BYTES = 32_000_000
MAX_CARRY_DAYS = 30

_UNNAMED = ("", "UNKNOWN", "N/A", "TBD")
_LISTED = 8


class OrbitFile:
    """One object of a file, chosen by name, catalogue number or designator if the file has several.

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
        with self._named_errors():
            entries = _choose(_entries(text, str(path)), object)
            self._orbits = [entry.read() for entry in entries]
        name, self.object_id, self.number, _ = entries[-1]
        self.name = name or ("" if self.number is None else str(self.number))
        starts = [orbit.epoch for orbit in self._orbits if isinstance(orbit, Ephemeris)]
        self.epoch = min(starts) if starts else max(orbit.epoch for orbit in self._orbits)
        self.frame = self._nearest(self.epoch).frame.name

    def state(self, epoch: Epoch | None = None, frame: str = "TOD") -> Array:
        """Position and velocity in m and m/s. TOD is the ECI frame of a scenario that starts at the epoch."""
        epoch = epoch or self.epoch
        with self._named_errors():
            state = check_orbit(self._nearest(epoch).state_at(epoch, self._conditions))
        return frame_change("TOD", epoch, frame, epoch, self._conditions.earth) @ state

    def covariance(self, epoch: Epoch | None = None) -> Array | None:
        """An OPM's covariance, carried to the epoch, in TOD; None if there is none."""
        epoch = epoch or self.epoch
        with self._named_errors():
            orbit = self._nearest(epoch)
            return orbit.covariance_at(epoch, self._conditions) if isinstance(orbit, StateVector) else None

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

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
        except NoSolutionError as error:
            cause = str(error).partition(". ")[0]
            raise InputError(
                f"{self._path}: the orbit cannot be carried from its own epoch. {cause}"
            ) from None


def _entries(text: str, source: str) -> list[Entry]:
    start = text.lstrip()[:1]
    if not start:
        raise InputError("the file is empty")
    entries = []
    if start == "<" or looks_like_kvn(text):
        segments = xml_segments(text) if start == "<" else kvn_segments(text)
        entries = [ccsds_entry(segment, source) for segment in segments]
    elif looks_like_tle(text):
        entries = tle_entries(text)
    if not entries:
        as_table = re.search(r"\bMEAN_MOTION\b", text[:2000], re.I) and "," in text[:2000]
        advice = "; download this OMM as KVN or XML, not JSON or CSV" if as_table else ""
        raise InputError(f"this is not a TLE, or a CCSDS OMM, OPM or OEM in KVN or XML{advice}")
    return entries


def _choose(entries: list[Entry], wanted: str | int | None) -> list[Entry]:
    objects: dict[object, list[Entry]] = {}
    for entry in entries:
        identity = (_fold(entry.name), _fold(entry.object_id)) if entry.number is None else entry.number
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
    return is_number or (bool(_fold(wanted)) and (is_designator or _fold(wanted) == _fold(entry.name)))


def _fold(name: str) -> str:
    return " ".join(name.upper().split())


def _list(objects: list[list[Entry]]) -> str:
    def describe(entry: Entry) -> str:
        identity = entry.object_id[:40] if entry.number is None else entry.number
        known = entry.number is not None or _fold(entry.object_id) not in _UNNAMED
        return f"{entry.name[:40]!r}" + f" ({identity!r})" * known if entry.name else repr(identity)

    more = f" and {len(objects) - _LISTED:,} more" if len(objects) > _LISTED else ""
    return ", ".join(describe(group[-1]) for group in objects[:_LISTED]) + more
