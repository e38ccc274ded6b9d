"""Between relative states, orbital elements and curvilinear coordinates (Kara-Zaitri 2010, chapter 3)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import (
    EARTH_RADIUS,
    J2,
    MU,
    Array,
    Elements,
    chaser_from_relative,
    lvlh_from_rtn,
    relative_from_eci,
    rtn_from_lvlh,
)

__all__: list[str] = []

LVLH_FROM_RTN = lvlh_from_rtn(np.eye(6)).T


def relative_from_elements(target: Elements, chaser: Elements) -> Array:
    """The chaser's LVLH state, with no linearisation."""
    return relative_from_eci(target.to_eci(), chaser.to_eci())


def elements_from_relative(target: Elements, relative_lvlh: ArrayLike) -> Elements:
    """The chaser's osculating elements: the inverse of `relative_from_elements`."""
    return Elements.from_eci(chaser_from_relative(target.to_eci(), relative_lvlh))


def linear_map(target: Elements) -> Array:
    """The matrix from (δa, δe, δi, δΩ, δω, δν) to the LVLH state. It has no inverse at e = 0 or sin i = 0."""
    a, e, i, _, argp, nu = target
    cos, sin, eta2 = math.cos(nu), math.sin(nu), 1 - e * e
    rho, sigma, speed = 1 + e * cos, e * sin, math.sqrt(MU / (a * eta2))
    r, cos_u, sin_u = a * eta2 / rho, math.cos(argp + nu), math.sin(argp + nu)
    cos_i, sin_i = math.cos(i), math.sin(i)
    rtn = np.array(
        [
            [r / a, -a * (2 * e + (1 + e * e) * cos) / rho**2, 0, 0, 0, r * sigma / rho],
            [0, 0, 0, r * cos_i, r, r],
            [0, 0, r * sin_u, -r * cos_u * sin_i, 0, 0],
            [-sigma / (2 * a), sin / eta2, 0, 0, 0, e * cos],
            [-1.5 * rho / a, (3 * e + (2 + e * e) * cos) / eta2, 0, sigma * cos_i, sigma, -sigma],
            [0, 0, cos_u + e * math.cos(argp), (sin_u + e * math.sin(argp)) * sin_i, 0, 0],
        ]
    )
    rtn[3:] *= speed
    matrix: Array = LVLH_FROM_RTN @ rtn
    return matrix


def rolling_from_lvlh(target_eci: Array) -> Array:
    """The matrix to a state whose velocity also allows for the frame's roll about the radius under J2.

    That velocity, which the thesis uses, is the true rate of change of the LVLH position.
    """
    momentum = np.cross(target_eci[:3], target_eci[3:])
    r, h = math.hypot(*target_eci[:3]), math.hypot(*momentum)
    normal_pull = -3 * MU * J2 * EARTH_RADIUS**2 / r**4 * (target_eci[2] / r) * (momentum[2] / h)
    roll = r * normal_pull / h
    rtn = np.eye(6)
    rtn[4, 2], rtn[5, 1] = roll, -roll
    return LVLH_FROM_RTN @ rtn @ LVLH_FROM_RTN.T


def curved_from_straight(target: Elements, relative_lvlh: Array) -> Array:
    """Height, and arcs along and across the orbit at the target's radius, with their rates; LVLH order."""
    r, climb = _radius_and_climb(target)
    x, y, z, vx, vy, vz = (rtn_from_lvlh(relative_lvlh) + np.array([r, 0, 0, climb, 0, 0])).tolist()
    flat, radius = math.hypot(x, y), math.hypot(x, y, z)
    along, across = math.atan2(y, x), math.atan2(z, flat)
    flat_rate = (x * vx + y * vy) / flat
    along_rate, across_rate = (x * vy - y * vx) / flat**2, (flat * vz - z * flat_rate) / radius**2
    rise = (flat * flat_rate + z * vz) / radius - climb
    rates = rise, climb * along + r * along_rate, climb * across + r * across_rate
    return lvlh_from_rtn([radius - r, r * along, r * across, *rates])


def straight_from_curved(target: Elements, curved: Array) -> Array:
    r, climb = _radius_and_climb(target)
    height, along, across, rise, along_rate, across_rate = (
        rtn_from_lvlh(curved) / [1, r, r, 1, r, r]
    ).tolist()
    along_rate, across_rate = along_rate - climb * along / r, across_rate - climb * across / r
    cos, sin = math.cos(along), math.sin(along)
    out, east, pole = np.array([cos, sin, 0]), np.array([-sin, cos, 0]), np.array([0, 0, 1])
    cos, sin = math.cos(across), math.sin(across)
    up, north = cos * out + sin * pole, cos * pole - sin * out
    velocity = (climb + rise) * up + (r + height) * (cos * along_rate * east + across_rate * north)
    return lvlh_from_rtn(np.concatenate([(r + height) * up - [r, 0, 0], velocity - [climb, 0, 0]]))


def _radius_and_climb(orbit: Elements) -> tuple[float, float]:
    p, nu = orbit.a * (1 - orbit.e**2), orbit.true_anomaly
    return p / (1 + orbit.e * math.cos(nu)), math.sqrt(MU / p) * orbit.e * math.sin(nu)
