"""Models written in the target's local frame. Each takes the target's ECI state at time 0, and the times."""

import math

import numpy as np

from ground.analysis.relative.integrate import integrate
from ground.analysis.relative.maps import (
    LVLH_FROM_RTN,
    curved_from_straight,
    rolling_from_lvlh,
    straight_from_curved,
)
from ground.astro.orbit import EARTH_RADIUS, J2, MU, Array, Elements
from ground.astro.yamanaka_ankersen import transition

__all__: list[str] = []


def hill_clohessy_wiltshire(target_eci: Array, times_s: Array) -> Array:
    n = Elements.from_eci(target_eci).mean_motion
    angle = n * times_s
    s, c, zero, one = np.sin(angle), np.cos(angle), np.zeros_like(angle), np.ones_like(angle)
    rtn = [
        [4 - 3 * c, zero, zero, s / n, 2 * (1 - c) / n, zero],
        [6 * (s - angle), one, zero, 2 * (c - 1) / n, (4 * s - 3 * angle) / n, zero],
        [zero, zero, c, zero, zero, s / n],
        [3 * n * s, zero, zero, c, 2 * s, zero],
        [6 * n * (c - 1), zero, zero, -2 * s, 4 * c - 3, zero],
        [zero, zero, -n * s, zero, zero, c],
    ]
    lvlh: Array = LVLH_FROM_RTN @ np.moveaxis(np.array(rtn), -1, 0) @ LVLH_FROM_RTN.T
    return lvlh


def yamanaka_ankersen(target_eci: Array, times_s: Array) -> Array:
    return transition(Elements.from_eci(target_eci), 0.0, times_s)


def yamanaka_ankersen_curvilinear(target_eci: Array, relative_lvlh: Array, times_s: Array) -> Array:
    target = Elements.from_eci(target_eci)
    curved = yamanaka_ankersen(target_eci, times_s) @ curved_from_straight(target, relative_lvlh)
    pairs = zip(times_s.tolist(), curved, strict=True)
    return np.array([straight_from_curved(target.after(time_s), state) for time_s, state in pairs])


def linear_j2(target_eci: Array, times_s: Array) -> Array:
    """Kara-Zaitri (2010), chapter 2. It has no closed form, so it is integrated along with the target."""
    n = Elements.from_eci(target_eci).mean_motion
    units = np.array([1, 1, 1, n, n, n])
    scales = np.concatenate([math.hypot(*target_eci[:3]) * units, np.outer(units, 1 / units).ravel()])
    rows = integrate(
        _linear_j2_rates, np.concatenate([target_eci, np.eye(6).ravel()]), times_s, scales, 1e-12
    )
    rolling = LVLH_FROM_RTN @ rows[:, 6:].reshape(-1, 6, 6) @ LVLH_FROM_RTN.T @ rolling_from_lvlh(target_eci)
    return np.linalg.solve([rolling_from_lvlh(row[:6]) for row in rows], rolling).astype(float)


def _linear_j2_rates(_: float, state: Array) -> Array:
    """Of the target's ECI state, and of the transition matrix in the rolling RTN frame."""
    x, y, z, vx, vy, vz = state[:6].tolist()
    r, h = math.hypot(x, y, z), math.hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx)
    climb = (x * vx + y * vy + z * vz) / r
    # The Earth's pole, in RTN.
    k_r, k_t, k_n = z / r, (r * vz - climb * z) / h, (x * vy - y * vx) / h
    kepler, oblate = MU / r**3, 1.5 * MU * J2 * EARTH_RADIUS**2 / r**5
    pull_t, pull_n = -2 * oblate * r * k_r * k_t, -2 * oblate * r * k_r * k_n
    roll, turn = r * pull_n / h, h / r**2
    roll_rate = (
        -roll * (3 * climb / r + r * pull_t / h) - 2 * oblate * r * r * k_t * (turn * k_n - roll * k_r) / h
    )
    turn_rate = (pull_t - 2 * climb * turn) / r
    # The gradient of gravity, with the centrifugal term.
    level = oblate * (5 * k_r * k_r - 1) - kepler
    rr = 2 * kepler + 4 * oblate * (1 - 3 * k_r * k_r) + turn * turn
    tt = level - 2 * oblate * k_t * k_t + turn * turn + roll * roll
    nn = level - 2 * oblate * k_n * k_n + roll * roll
    rt, rn, tn = 8 * oblate * k_r * k_t, 8 * oblate * k_r * k_n - roll * turn, -2 * oblate * k_t * k_n
    dynamics = np.array(
        [
            [rr, rt + turn_rate, rn, 0, 2 * turn, 0],
            [rt - turn_rate, tt, tn + roll_rate, -2 * turn, 0, 2 * roll],
            [rn, tn - roll_rate, nn, 0, -2 * roll, 0],
        ]
    )
    target_rates = vx, vy, vz, level * x, level * y, (level - 2 * oblate) * z
    return np.concatenate([target_rates, state[24:], (dynamics @ state[6:].reshape(6, 6)).ravel()])
