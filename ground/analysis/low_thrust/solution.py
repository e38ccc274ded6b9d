"""An answer, built only from a thrust programme that a separate integrator has flown to the goal."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from c_kernels._ground import ffi, lib
from ground.analysis.low_thrust.continuation import UnconvergedError
from ground.analysis.low_thrust.transfer import Transfer, orbit_gap, true_longitude
from ground.astro.orbit import EARTH_RADIUS, MU, Array
from ground.errors import NoSolutionError

__all__: list[str] = []

# The replay must end this near the goal orbit, as a fraction of its size: 42 m at geostationary height.
# Error along the track builds up, so it is allowed as much again for each 1,000 radians swept.
REPLAY_TOLERANCE = 1e-6
# The short legs are for transfers so unstable that rounding grows tenfold in a dozen revolutions or so.
_LEG_REVOLUTIONS = 500, 2
# A programme this close to its bound, as a share of the fuel, is as optimal as any numerical answer.
_NEGLIGIBLE_GAP = 1e-6
_ENGINE_ON = 1e-9
# Turns the times of a segment's nodes into twice their weights in the trapezoidal rule.
_TRAPEZOID = np.eye(lib.HM_LT_NODES, k=-1) - np.eye(lib.HM_LT_NODES, k=1)
_TRAPEZOID[0, 0], _TRAPEZOID[-1, -1] = -1, 1


class BurnArc(NamedTuple):
    start_s: float
    duration_s: float
    propellant_kg: float
    apsis: Literal["apogee", "perigee"]  # the nearer one, on average
    direction_rtn: tuple[float, float, float]  # the mean, weighted by thrust; shorter than 1 if it turns


class Trajectory(NamedTuple):
    """One row a sample. Where the thrust jumps, two rows share the time: just before and just after."""

    time_s: Array
    revolutions: Array
    state_eci: Array
    mass_kg: Array
    thrust_rtn_n: Array
    switching: Array  # negative where the engine is on; NaN for the direct method


class Replay(NamedTuple):
    """The flown programme, at any time."""

    transfer: Transfer
    segments: np.ndarray
    states: Array  # with the mass, at each end of a segment
    slides_s: Array  # where one leg of the replay ends, and the state slides along the orbit

    def states_eci(self, times_s: Array) -> Array:
        starts_s = self.segments["time"][1:, 0]
        rows = np.searchsorted(starts_s, times_s, side="right").astype(np.intc)
        found = np.empty((len(rows), 7))
        lib.hm_lt_replay_at(
            MU,
            self.transfer.thrust_n,
            self.transfer.exhaust_speed,
            ffi.from_buffer("hm_lt_segment[]", self.segments),
            ffi.from_buffer("double[]", self.states),
            len(rows),
            ffi.from_buffer("int[]", rows),
            ffi.from_buffer("double[]", np.ascontiguousarray(times_s, dtype=float)),
            ffi.from_buffer("double[]", found),
        )
        return found[:, :6]


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A local optimum. Its figures are those of the replay.

    `status` is "optimal", or "feasible" for a throttled programme that uses at most `fuel_gap_kg` more than
    the on-off one nearby, which could not be reached.
    """

    transfer: Transfer
    status: Literal["optimal", "feasible"]
    final_mass_kg: float
    time_s: float
    revolutions: float
    delta_v_m_s: float
    fuel_gap_kg: float
    min_altitude_m: float
    replay_error_m: float  # from the goal orbit
    replay_lag_m: float  # along it
    burns: tuple[BurnArc, ...] = field(repr=False)
    trajectory: Trajectory = field(repr=False)
    replay: Replay | None = field(default=None, repr=False, compare=False)


class Programme(NamedTuple):
    """What a solver claims. Times are in seconds, and longitudes count from the start."""

    segments: np.ndarray
    revolutions: float
    final_mass_kg: float
    fuel_gap_kg: float = 0.0


def replayed(transfer: Transfer, programme: Programme, tolerance: float = REPLAY_TOLERANCE) -> Solution:
    """Fly the programme in Cartesian coordinates, and refuse it unless it does as claimed."""
    segments = programme.segments
    for leg_revolutions in _LEG_REVOLUTIONS:
        states, least_radius, lag = _fly(transfer, programme, leg_revolutions)
        final_mass, time_s = float(states[-1, 6]), float(segments["time"][-1, -1])
        gap, mass_error = orbit_gap(states[-1, :6], transfer.goal), abs(final_mass - programme.final_mass_kg)
        relative_lag = lag / max(1, math.tau * programme.revolutions / 1000)
        if all(error < tolerance for error in (gap, relative_lag, mass_error / transfer.mass_kg)):
            break
    else:
        raise UnconvergedError(
            "No transfer found: flown again, the programme misses the goal orbit by "
            f"{gap * transfer.goal.a:.3g} m, its place on it by {lag * transfer.goal.a:.3g} m "
            f"and its own final mass by {mass_error:.3g} kg."
        )
    if least_radius < EARTH_RADIUS:
        raise NoSolutionError(
            f"No transfer: the optimum found ({final_mass:.3f} kg left after {time_s / 3600:.3f} h) passes "
            f"{(EARTH_RADIUS - least_radius) / 1e3:,.1f} km below the Earth's surface. "
            "Raise the perigee first, or change the time, the revolutions or the cone."
        )
    return Solution(
        transfer=transfer,
        status="feasible"
        if programme.fuel_gap_kg > _NEGLIGIBLE_GAP * (transfer.mass_kg - final_mass)
        else "optimal",
        final_mass_kg=final_mass,
        time_s=time_s,
        revolutions=programme.revolutions,
        delta_v_m_s=transfer.exhaust_speed * math.log(transfer.mass_kg / final_mass),
        fuel_gap_kg=programme.fuel_gap_kg,
        min_altitude_m=least_radius - EARTH_RADIUS,
        replay_error_m=gap * transfer.goal.a,
        replay_lag_m=lag * transfer.goal.a,
        burns=_burn_arcs(segments, states),
        trajectory=_trajectory(transfer, programme, states),
        replay=Replay(
            transfer, segments, states, segments["time"][_legs(programme, leg_revolutions)[1:-1], 0]
        ),
    )


def _legs(programme: Programme, leg_revolutions: float) -> np.ndarray:
    """The first segment of each leg, and then the count of segments."""
    count = 1 + int(programme.revolutions / leg_revolutions)
    return np.linspace(0, len(programme.segments), count + 1).astype(int)


def _fly(transfer: Transfer, programme: Programme, leg_revolutions: float) -> tuple[Array, float, float]:
    """The state and mass at each end of a segment, the least radius, and the error in longitude.

    Thrust follows the clock, with no feedback. That is unstable: a late burn changes the period, which makes
    the next one later, and in thousands of revolutions rounding alone would grow past the tolerance. So each
    leg ends by sliding along the orbit to the planned longitude, and every slide counts as error.
    """
    segments = programme.segments
    states = np.empty((len(segments) + 1, 7))
    states[0] = *transfer.start.to_eci(), transfer.mass_kg
    planned = np.append(segments["longitude"], math.tau * programme.revolutions)
    planned += true_longitude(transfer, states[0, :6])
    least_radius, lags = math.inf, 0.0
    for first, last in pairwise(_legs(programme, leg_revolutions)):
        leg = (
            ffi.from_buffer("hm_lt_segment[]", segments[first:]),
            ffi.from_buffer("double[]", states[first:]),
        )
        lowest = lib.hm_lt_replay(MU, transfer.thrust_n, transfer.exhaust_speed, int(last - first), *leg)
        least_radius = min(least_radius, lowest)
        position, velocity = states[last, :3], states[last, 3:6]
        lag = math.remainder(planned[last] - true_longitude(transfer, states[last, :6]), math.tau)
        lags += abs(lag)
        if last < len(segments):
            radius = math.hypot(*position)
            delay = lag * radius**2 / math.hypot(*np.cross(position, velocity))
            states[last, :6] += delay * np.append(velocity, -MU / radius**3 * position)
    return states, least_radius, lags


def _burn_arcs(segments: np.ndarray, states: Array) -> tuple[BurnArc, ...]:
    time, thrust = segments["time"], segments["thrust"]
    throttle = np.sqrt(np.einsum("sni,sni->sn", thrust, thrust))
    edges = np.flatnonzero(np.diff(throttle.max(axis=1) > _ENGINE_ON, prepend=False, append=False))
    first, after = edges[::2], edges[1::2]

    def over_arcs(per_segment: Array) -> Array:
        """Each sum runs on through the coast that follows, which adds nothing."""
        return np.add.reduceat(per_segment, first)

    weights = time @ _TRAPEZOID
    effort = np.einsum("sn,sn->s", weights, throttle)
    directions = (
        over_arcs(np.einsum("sn,sni->si", weights, thrust)) / np.maximum(over_arcs(effort), 1e-30)[:, None]
    )
    # r v² / μ - 1 is e cos E, which is negative on the apogee's side of the minor axis.
    side = np.linalg.norm(states[:, :3], axis=1) * np.sum(states[:, 3:6] ** 2, axis=1) / MU - 1
    high = over_arcs(effort * (side[:-1] + side[1:])) < 0
    columns = (
        time[first, 0],
        time[after - 1, -1] - time[first, 0],
        states[first, 6] - states[after, 6],
        high,
        directions,
    )
    return tuple(
        BurnArc(start, duration, used, "apogee" if is_high else "perigee", tuple(direction))
        for start, duration, used, is_high, direction in zip(
            *(each.tolist() for each in columns), strict=True
        )
    )


def _trajectory(transfer: Transfer, programme: Programme, states: Array) -> Trajectory:
    segments = programme.segments
    before, after = segments["thrust"][:, -1], segments["thrust"][:, 0]
    jumps = np.flatnonzero(np.abs(before[:-1] - after[1:]).max(axis=1) > 1e-4) + 1
    rows = np.insert(np.arange(len(states)), jumps, jumps)
    thrust = np.insert(np.vstack([after, before[-1]]), jumps, before[jumps - 1], axis=0)
    return Trajectory(
        time_s=np.append(segments["time"][:, 0], segments["time"][-1, -1])[rows],
        revolutions=np.append(segments["longitude"] / math.tau, programme.revolutions)[rows],
        state_eci=states[rows, :6],
        mass_kg=states[rows, 6],
        thrust_rtn_n=transfer.thrust_n * thrust + 0.0,
        switching=np.append(segments["switching"], segments["switching"][-1])[rows],
    )
