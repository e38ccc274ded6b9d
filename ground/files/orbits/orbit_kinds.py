"""The three ways in which a file gives an orbit, and how each is carried to another epoch.

`state_at` and `covariance_at` answer in the true equator and equinox of the epoch asked for.
"""

import bisect
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from ground.astro.forces import Forces
from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import EARTH_RADIUS, Array, Elements, lvlh_axes, rtn_from_lvlh
from ground.astro.propagator import Gravity, Vehicle, propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError

__all__: list[str] = []

LOCAL_FRAMES = ("RTN", "RSW_ROTATING", "LVLH", "TNW")

_SGP4_DAY_ZERO = 2_433_281.5
# A finite burn is flown as impulses this far apart, or as this many.
_PULSE_S, _MOST_PULSES = 1.0, 200
# How far a coast from one line of an ephemeris may miss the next.
_NOTED_MISS_M, _REFUSED_MISS_M = 20.0, 10e3
# Of the central differences, in m and m/s.
STEPS = np.array([1, 1, 1, 0.001, 0.001, 0.001])

_log = logging.getLogger("homing")


class Conditions(NamedTuple):
    forces: Forces
    vehicle: Vehicle  # for drag, where the file describes none
    drag: bool
    earth: EarthOrientation


class Frame(NamedTuple):
    name: str
    held_at: Epoch | None = None  # REF_FRAME_EPOCH

    def to_eci(self, own_epoch: Epoch, epoch: Epoch, conditions: Conditions) -> Array:
        """The matrix for a state dated `own_epoch`."""
        stands_at = own_epoch if self.name == "ITRF" else self.held_at or own_epoch
        return frame_change(self.name, stands_at, "TOD", epoch, conditions.earth)


@dataclass(frozen=True)
class MeanElements:
    """For SGP4, in the units of a TLE: revolutions a day and degrees."""

    epoch: Epoch
    mean_motion: float
    e: float
    i: float
    raan: float
    argp: float
    mean_anomaly: float
    bstar: float
    frame: Frame = Frame("TEME")  # noqa: RUF009

    def __post_init__(self) -> None:
        if not 0 < self.mean_motion < 20:
            raise InputError(f"the mean motion is {self.mean_motion:g}; it must be 0 to 20 revolutions a day")
        if not 0 <= self.e < 1:
            raise InputError(f"the eccentricity is {self.e:g}; it must be at least 0 and below 1")
        if not 0 <= self.i <= 180:
            raise InputError(f"the inclination is {self.i:g}; it must be 0 to 180 degrees")
        if max(map(abs, (self.raan, self.argp, self.mean_anomaly))) > 360:
            raise InputError("the node, the perigee and the mean anomaly must be within 360 degrees")

    def state_at(self, epoch: Epoch, conditions: Conditions) -> Array:
        day, fraction = self.epoch.julian_date("UTC")
        argp, i, anomaly, raan = map(math.radians, (self.argp, self.i, self.mean_anomaly, self.raan))
        days, rate = day - _SGP4_DAY_ZERO + fraction, self.mean_motion * math.tau / 1440
        satellite = Satrec()
        satellite.sgp4init(WGS72, "i", 0, days, self.bstar, 0.0, 0.0, self.e, argp, i, anomaly, rate, raan)
        status, position_km, velocity_km_s = satellite.sgp4_tsince(epoch.since(self.epoch) / 60)
        if status:
            raise InputError(f"SGP4 cannot reach {epoch.text()} UTC: {SGP4_ERRORS[status]}")
        state: Array = np.array(position_km + velocity_km_s) * 1e3
        return self.frame.to_eci(epoch, epoch, conditions) @ state


class Manoeuvre(NamedTuple):
    ignition: Epoch
    duration_s: float
    frame: Frame
    dv_m_s: Array


class Covariance(NamedTuple):
    frame: Frame
    matrix: Array  # in m and m/s


@dataclass(frozen=True)
class StateVector:
    epoch: Epoch
    frame: Frame
    state: Array
    vehicle: Vehicle | None
    manoeuvres: list[Manoeuvre]
    read_covariance: Callable[[], Covariance] | None  # read on demand: an unused one may be faulty
    is_sunlit: bool = True  # false where the file asks for no solar pressure

    def state_at(self, epoch: Epoch, conditions: Conditions) -> Array:
        return self._carry(self._start(epoch, conditions), epoch, conditions)

    def covariance_at(self, epoch: Epoch, conditions: Conditions) -> Array | None:
        if self.read_covariance is None:
            return None
        frame, matrix = self.read_covariance()
        start = self._start(epoch, conditions)
        if frame.name in LOCAL_FRAMES:
            to_eci = np.kron(np.eye(2), _local_axes(frame.name, start))
            if frame.name == "RSW_ROTATING":
                turn = np.cross(start[:3], start[3:]) / (start[:3] @ start[:3])
                to_eci[3:, :3] = np.cross(turn, to_eci[:3, :3].T).T
        else:
            to_eci = frame.to_eci(self.epoch, epoch, conditions)
        carry = jacobian(lambda state: self._carry(state, epoch, conditions), start) @ to_eci
        return carry @ matrix @ carry.T

    def _start(self, epoch: Epoch, conditions: Conditions) -> Array:
        return check_orbit(self.frame.to_eci(self.epoch, epoch, conditions) @ self.state)

    def _carry(self, state: Array, epoch: Epoch, conditions: Conditions) -> Array:
        vehicle = self.vehicle or conditions.vehicle
        if not self.is_sunlit:
            vehicle = vehicle._replace(sun_area_m2=None)
        elif not vehicle.sun_area_m2 and conditions.vehicle.sun_area_m2:
            share = (vehicle.mass_kg or 1.0) / (conditions.vehicle.mass_kg or 1.0)
            vehicle = vehicle._replace(sun_area_m2=conditions.vehicle.sun_area_m2 * share)
        if not conditions.drag:
            vehicle = vehicle._replace(drag_area_m2=None)

        def coast(start: Array, from_s: float, to_s: float) -> Array:
            forces = conditions.forces._replace(epoch=epoch.text(), start_s=self.epoch.since(epoch) + from_s)
            end: Array = propagate(start, to_s - from_s, gravity=forces, vehicle=vehicle)[0]
            return end

        now_s = 0.0
        for time_s, share, burn in self._pulses(epoch.since(self.epoch)):
            state = coast(state, now_s, time_s)
            if burn.frame.name in LOCAL_FRAMES:
                axes = _local_axes(burn.frame.name, state)
            else:
                axes = burn.frame.to_eci(self.epoch.after(time_s), epoch, conditions)[:3, :3]
            state[3:] += axes @ burn.dv_m_s * share
            now_s = time_s
        return coast(state, now_s, epoch.since(self.epoch))

    def _pulses(self, span_s: float) -> list[tuple[float, float, Manoeuvre]]:
        """The time and share of each impulse from the file's epoch up to, but not at, the span's end."""
        pulses = []
        for burn in self.manoeuvres:
            start_s = burn.ignition.since(self.epoch)
            first, last = max(start_s, min(span_s, 0)), min(start_s + burn.duration_s, max(span_s, 0))
            if not (first < last or (not burn.duration_s and min(span_s, 0) <= start_s < max(span_s, 0))):
                continue
            if span_s < 0:
                raise InputError(
                    f"the orbit cannot be carried back past the manoeuvre at {burn.ignition.text()} UTC"
                )
            count = min(max(math.ceil((last - first) / _PULSE_S), 1), _MOST_PULSES)
            step_s = (last - first) / count
            share = step_s / burn.duration_s if burn.duration_s else 1.0
            pulses += [(first + (index + 0.5) * step_s, share, burn) for index in range(count)]
        return sorted(pulses, key=lambda pulse: pulse[0])


@dataclass(frozen=True)
class Ephemeris:
    """One segment, to be used from `epoch` to `last`."""

    epoch: Epoch
    last: Epoch
    frame: Frame
    epochs: list[Epoch]
    states: Array
    source: str
    read_covariance: Callable[[int], Covariance] | None = None  # of a line

    def covariance_at(self, epoch: Epoch, conditions: Conditions) -> Array | None:
        """That of the line before, carried on."""
        if self.read_covariance is None:
            return None
        row = bisect.bisect_right(self.epochs, epoch) - 1
        read = partial(self.read_covariance, row)
        line = StateVector(self.epochs[row], self.frame, self.states[row], None, [], read)
        return line.covariance_at(epoch, conditions)

    def state_at(self, epoch: Epoch, conditions: Conditions) -> Array:
        """Coast from the line before, and spread the miss at the line after by Hermite's cubic.

        A polynomial through the lines alone is thousands of kilometres wrong when they are an hour apart.
        """
        row = bisect.bisect_right(self.epochs, epoch) - 1
        before = self.line(row, epoch, conditions)
        if self.epochs[row] == epoch:
            return before
        after = self.line(row + 1, epoch, conditions)
        time_s, step_s = epoch.since(self.epochs[row]), self.epochs[row + 1].since(self.epochs[row])
        gap = f"the lines around {epoch.text()} UTC are {step_s:,.0f} s apart"
        if step_s > 86_400:
            raise InputError(f"{gap}, more than a day; set epoch to the time of a line")
        # The file's own forces are unknown, so take the field that explains it best.
        fields: tuple[Gravity, ...] = ("j6", "j2", "point")
        coasts = (propagate(before, [time_s, step_s], gravity=gravity) for gravity in fields)
        state, arrival = min(coasts, key=lambda coast: math.dist(coast[1, :3], after[:3]))
        miss_m = math.dist(after[:3], arrival[:3])
        finding = f"{gap}, and a coast from one misses the next by {miss_m:,.0f} m"
        if miss_m > _REFUSED_MISS_M:
            raise InputError(f"{finding}; set epoch to the time of a line")
        if miss_m > _NOTED_MISS_M:
            _log.warning(
                "%s: %s; the state between them may be wrong by about as much.", self.source, finding
            )
        s = time_s / step_s
        weights = [
            [s * s * (3 - 2 * s), s * s * (s - 1) * step_s],
            [6 * s * (1 - s) / step_s, s * (3 * s - 2)],
        ]
        corrected: Array = state + (np.array(weights) @ (after - arrival).reshape(2, 3)).ravel()
        return corrected

    def line(self, row: int, epoch: Epoch, conditions: Conditions) -> Array:
        return check_orbit(self.frame.to_eci(self.epochs[row], epoch, conditions) @ self.states[row])


Orbit = MeanElements | StateVector | Ephemeris


class Entry(NamedTuple):
    """One element set, state or segment of a file. Only those of the object asked for are read in full."""

    name: str
    object_id: str
    number: int | None
    read: Callable[[], Orbit]
    role: str = ""  # in a CDM, OBJECT1 or OBJECT2


def check_centre(centre: str) -> None:
    if centre.upper() != "EARTH":
        raise InputError(f"the central body is {centre[:40]!r}; Homing flies only about the Earth")


def checked_covariance(frame: Frame, lower_triangle: list[float]) -> Covariance:
    matrix = np.zeros((6, 6))
    matrix[np.tril_indices(6)] = lower_triangle
    matrix += np.tril(matrix, -1).T
    sizes = np.sqrt(np.maximum(abs(np.diag(matrix)), 1e-30))
    # Printed digits may leave a sound matrix a little short of positive.
    if np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))[0] < -1e-4:
        raise InputError("the covariance is not positive semi-definite, so it describes no ellipsoid")
    return Covariance(frame, matrix)


def check_orbit(state_eci: Array) -> Array:
    radius_m = math.hypot(*state_eci[:3])
    if radius_m < EARTH_RADIUS:
        raise InputError(
            f"the position is {radius_m / 1e3:,.1f} km from the Earth's centre, which is inside it"
        )
    try:
        Elements.from_eci(state_eci)
    except InputError:
        raise InputError(
            f"the state, {radius_m / 1e3:,.0f} km from the Earth's centre at "
            f"{math.hypot(*state_eci[3:]) / 1e3:,.4g} km/s, is not on an ellipse; check the file's units"
        ) from None
    return state_eci


def jacobian(function: Callable[[Array], Array], state: Array) -> Array:
    changes = [function(state + step) - function(state - step) for step in np.diag(STEPS)]
    matrix: Array = np.column_stack(changes) / (2 * STEPS)
    return matrix


def _local_axes(frame: str, state_eci: Array) -> Array:
    """Columns: the frame's axes in ECI."""
    lvlh = lvlh_axes(state_eci)
    if frame == "TNW":
        tangent = state_eci[3:] / np.linalg.norm(state_eci[3:])
        return np.column_stack([tangent, np.cross(tangent, lvlh[1]), -lvlh[1]])
    return lvlh.T if frame == "LVLH" else rtn_from_lvlh(lvlh.T)
