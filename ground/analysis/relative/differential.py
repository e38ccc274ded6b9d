"""Models written in orbital elements. Each takes the target's ECI state at time 0, and the times."""

import math
from collections.abc import Callable

import numpy as np

from ground.analysis.relative.maps import LVLH_FROM_RTN, linear_map
from ground.astro.mean_elements import MeanOrbit, secular_rates
from ground.astro.orbit import MU, Array, Elements, chaser_from_relative, relative_from_eci

__all__: list[str] = []

# Classical elements are singular on a circular or equatorial orbit, though the models have a limit there.
# This far from it, the bias and the rounding are both near 1e-7 of the result.
_OFF_SINGULAR = 1e-8
# Of the central differences, in m and m/s.
_STEPS = np.array([10, 10, 10, 0.01, 0.01, 0.01])


def garrison(target_eci: Array, times_s: Array) -> Array:
    """Differences of (a, e, i, Ω, ω, ν). In Kepler motion only the last one changes."""
    start = _off_singular(Elements.from_eci(target_eci))
    to_elements = _inverse(linear_map(start))
    matrices = []
    for time_s in times_s.tolist():
        now, advance = start.after(time_s), np.eye(6)
        advance[5, [0, 1, 5]] = _anomaly_partials(start, now, time_s)
        matrices.append(linear_map(now) @ advance @ to_elements)
    return np.array(matrices)


def schaub(target_eci: Array, times_s: Array) -> Array:
    """Differences of (a, θ, i, e cos ω, e sin ω, Ω), which are regular on a circular orbit."""
    # Kepler motion does not depend on the plane, so one is taken that has a node.
    start = Elements.from_eci(target_eci)._replace(i=math.pi / 2)
    to_elements = _inverse(_regular_map(start))
    cos, sin = math.cos(start.argp), math.sin(start.argp)
    matrices = []
    for time_s in times_s.tolist():
        now, advance = start.after(time_s), np.eye(6)
        by_a, by_e, by_anomaly = _anomaly_partials(start, now, time_s)
        before, after = math.cos(start.true_anomaly), math.cos(now.true_anomaly)
        # (1 - by_anomaly) / e, with e cancelled.
        by_turn = (before - after) * (2 + start.e * (before + after)) / (1 + start.e * before) ** 2
        advance[1] = by_a, by_anomaly, 0, by_e * cos - by_turn * sin, by_e * sin + by_turn * cos, 0
        matrices.append(_regular_map(now) @ advance @ to_elements)
    return np.array(matrices)


def hamel(target_eci: Array, times_s: Array) -> Array:
    """Differences of (a, e, i, Ω, ω, M) that drift at the secular J2 rates. Only δa is made a mean one."""
    start = _off_singular(Elements.from_eci(target_eci))
    mean = MeanOrbit.from_eci(target_eci)
    to_elements = _inverse(_mean_anomaly_map(start))
    mean_a = _jacobian(lambda offset: MeanOrbit.from_eci(chaser_from_relative(target_eci, offset)).energy_a)
    drift = np.zeros((6, 6))
    drift[3:] = _rate_partials(mean.energy_a, start.e, start.i) @ np.vstack([mean_a, to_elements[1:3]])
    reference = mean._replace(elements=start)
    return np.array(
        [_mean_anomaly_map(reference.after(t).elements) @ (to_elements + drift * t) for t in times_s.tolist()]
    )


def gim_alfriend(target_eci: Array, times_s: Array) -> Array:
    """The mean chain, linearised: to mean differences, along their secular drift, and back."""
    targets = _mean_path(target_eci, times_s)
    return _jacobian(
        lambda offset: relative_from_eci(
            targets, _mean_path(chaser_from_relative(target_eci, offset), times_s)
        )
    )


def mean_chain(target_eci: Array, relative_lvlh: Array, times_s: Array) -> Array:
    chaser_eci = chaser_from_relative(target_eci, relative_lvlh)
    return relative_from_eci(_mean_path(target_eci, times_s), _mean_path(chaser_eci, times_s))


def two_ellipses(target_eci: Array, relative_lvlh: Array, times_s: Array) -> Array:
    orbits = map(Elements.from_eci, (target_eci, chaser_from_relative(target_eci, relative_lvlh)))
    targets, chasers = ([orbit.after(time_s).to_eci() for time_s in times_s.tolist()] for orbit in orbits)
    return relative_from_eci(targets, chasers)


def _mean_path(state_eci: Array, times_s: Array) -> Array:
    orbit = MeanOrbit.from_eci(state_eci)
    return np.array([orbit.after(time_s).to_eci() for time_s in times_s.tolist()])


def _jacobian(function: Callable[[Array], Array | float]) -> Array:
    """At zero separation; the last axis is that of the relative state."""
    changes = [np.subtract(function(offset), function(-offset)) for offset in np.diag(_STEPS)]
    jacobian: Array = np.stack(changes, axis=-1) / (2 * _STEPS)
    return jacobian


def _inverse(to_state: Array) -> Array:
    """Rows in m and in m/s are brought to one size first, or pivoting loses digits near a circle."""
    scale = 1 / abs(to_state[:, 1:]).max(axis=1)
    inverse: Array = np.linalg.inv(to_state * scale[:, None]) * scale
    return inverse


def _off_singular(orbit: Elements) -> Elements:
    i = min(max(orbit.i, _OFF_SINGULAR), math.pi - _OFF_SINGULAR)
    return orbit._replace(e=max(orbit.e, _OFF_SINGULAR), i=i)


def _anomaly_partials(start: Elements, now: Elements, time_s: float) -> tuple[float, float, float]:
    """Of the true anomaly now, by a, e and the true anomaly at the start."""
    (by_mean_0, by_e_0), (by_mean, by_e) = _true_by_mean_and_e(start), _true_by_mean_and_e(now)
    ratio = by_mean / by_mean_0
    return -1.5 * start.mean_motion * time_s / start.a * by_mean, by_e - ratio * by_e_0, ratio


def _true_by_mean_and_e(orbit: Elements) -> tuple[float, float]:
    rho, eta2 = 1 + orbit.e * math.cos(orbit.true_anomaly), 1 - orbit.e**2
    return rho * rho / eta2**1.5, (1 + rho) * math.sin(orbit.true_anomaly) / eta2


def _mean_anomaly_map(orbit: Elements) -> Array:
    """From (δa, δe, δi, δΩ, δω, δM) to the LVLH state."""
    to_true = np.eye(6)
    to_true[5, [5, 1]] = _true_by_mean_and_e(orbit)
    return linear_map(orbit) @ to_true


def _regular_map(orbit: Elements) -> Array:
    """From Schaub's differences to the LVLH state, for a polar orbit."""
    a, e, _, _, argp, nu = orbit
    p, cos, sin = a * (1 - e * e), math.cos(argp + nu), math.sin(argp + nu)
    ax, ay, h, r = (
        a * e * math.cos(argp),
        a * e * math.sin(argp),
        math.sqrt(MU * p),
        p / (1 + e * math.cos(nu)),
    )
    up, along = h / p * e * math.sin(nu), h / r
    rtn = [
        [r / a, r * up / along, 0, -r * (2 * ax + r * cos) / p, -r * (2 * ay + r * sin) / p, 0],
        [0, r, 0, 0, 0, 0],
        [0, 0, r * sin, 0, 0, -r * cos],
        [-up / (2 * a), along - h / p, 0, (up * ax + h * sin) / p, (up * ay - h * cos) / p, 0],
        [-1.5 * along / a, -up, 0, (3 * along * ax + 2 * h * cos) / p, (3 * along * ay + 2 * h * sin) / p, 0],
        [0, 0, along * cos + up * sin, 0, 0, along * sin - up * cos],
    ]
    matrix: Array = LVLH_FROM_RTN @ np.array(rtn)
    return matrix


def _rate_partials(a: float, e: float, i: float) -> Array:
    """Of the secular rates of (Ω, ω, M), by (a, e, i)."""
    n, eta2 = math.sqrt(MU / a**3), 1 - e * e
    oblate = np.array(secular_rates(a, e, i)) - [0, 0, n]
    size = -secular_rates(a, e, 0).raan / 6
    by_a = -3.5 / a * oblate - [0, 0, 1.5 * n / a]
    by_i = 6 * math.sin(i), -15 * math.sin(2 * i), -9 * math.sqrt(eta2) * math.sin(2 * i)
    return np.column_stack([by_a, e / eta2 * oblate * [4, 4, 3], size * np.array(by_i)])
