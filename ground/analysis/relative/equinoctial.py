"""The truth again, by Gauss's equations in modified equinoctial elements (Kara-Zaitri 2010, chapter 4).

Its integrator, zonals and drag are its own, so that it and `ground.astro.propagator` check each other. The
table of air density, and the forces that change with time, are shared.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ground.analysis.relative.integrate import integrate
from ground.astro.atmosphere import density
from ground.astro.burn import Vector
from ground.astro.forces import Forces, as_forces
from ground.astro.orbit import EARTH_RADIUS, J2, MU, Array, Elements
from ground.astro.propagator import Gravity, Vehicle, timed_forces

__all__: list[str] = []

# The acceleration beyond a point mass's, in ECI, from an ECI position and velocity.
Perturbation = Callable[[Vector, Vector], Vector]

# EGM96, from degree 2.
_ZONALS = {
    "point": (),
    "j2": (J2,),
    "j6": (J2, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7),
}
_FLATTENING = 1 / 298.257223563
_AIR_SPIN = 7.292115e-5
_TOLERANCE = 3e-14


def propagate_equinoctial(
    state_eci: ArrayLike,
    times_s: ArrayLike,
    *,
    gravity: Gravity | Forces = "j6",
    vehicle: Vehicle | None = None,
) -> Array:
    """One coasting body's ECI states, a row for each time. Unlike the truth, it does not stop at re-entry."""
    forces, vehicle = as_forces(gravity), vehicle or Vehicle()
    timed = timed_forces(forces, vehicle, times_s)
    return propagate_under(_environment(forces, vehicle), state_eci, times_s, timed)


def propagate_under(
    perturbation: Perturbation,
    state_eci: ArrayLike,
    times_s: ArrayLike,
    timed: Callable[[float, Vector], Vector] | None = None,
) -> Array:
    # The elements are singular at i = 180°, so a retrograde orbit is seen from axes turned over about x.
    flip = 1.0 if Elements.from_eci(state_eci).i <= math.pi / 2 else -1.0
    a, e, i, raan, argp, nu = Elements.from_eci(np.asarray(state_eci) * ([1, flip, flip] * 2))
    perigee, tilt = raan + argp, math.tan(i / 2)
    shape = e * math.cos(perigee), e * math.sin(perigee), tilt * math.cos(raan), tilt * math.sin(raan)
    start, n = np.array([a * (1 - e * e), *shape, perigee + nu]), math.sqrt(MU / a**3)

    # The longitude is carried less n t, or its tolerance would loosen as it grew.
    def rates(time_s: float, elements: Array) -> Array:
        p, e1, e2, h1, h2, lead = elements.tolist()
        longitude = lead + n * time_s
        position, velocity, axes = _cartesian(p, e1, e2, h1, h2, longitude, flip)
        x, y, z = perturbation(position, velocity)
        if timed:
            more = timed(time_s, position)
            x, y, z = x + more[0], y + more[1], z + more[2]
        radial, along, normal = (x * axis[0] + y * axis[1] + z * axis[2] for axis in axes)
        cos, sin = math.cos(longitude), math.sin(longitude)
        rho, height = 1 + e1 * cos + e2 * sin, h1 * sin - h2 * cos
        gain = math.sqrt(p / MU) / rho
        twist = gain * (1 + h1 * h1 + h2 * h2) * normal / 2
        return np.array(
            [
                2 * p * gain * along,
                gain * (rho * sin * radial + ((rho + 1) * cos + e1) * along - e2 * height * normal),
                gain * (-rho * cos * radial + ((rho + 1) * sin + e2) * along + e1 * height * normal),
                twist * cos,
                twist * sin,
                math.sqrt(MU / p**3) * rho * rho + gain * height * normal - n,
            ]
        )

    times = np.asarray(times_s, dtype=float).reshape(-1)
    rows = integrate(rates, start, times, np.array([a, 1, 1, 1, 1, 1]), _TOLERANCE)
    rows[:, 5] += n * times
    states = [_cartesian(p, e1, e2, h1, h2, longitude, flip)[:2] for p, e1, e2, h1, h2, longitude in rows]
    return np.array(states).reshape(-1, 6)


def _cartesian(
    p: float, e1: float, e2: float, h1: float, h2: float, longitude: float, flip: float
) -> tuple[Vector, Vector, tuple[Vector, Vector, Vector]]:
    """Position, velocity and the RTN axes, all in ECI."""
    cos, sin, size = math.cos(longitude), math.sin(longitude), 1 + h1 * h1 + h2 * h2
    fx, fy, fz = (1 + h1 * h1 - h2 * h2) / size, flip * 2 * h1 * h2 / size, -flip * 2 * h2 / size
    gx, gy, gz = 2 * h1 * h2 / size, flip * (1 - h1 * h1 + h2 * h2) / size, flip * 2 * h1 / size
    rx, ry, rz = cos * fx + sin * gx, cos * fy + sin * gy, cos * fz + sin * gz
    tx, ty, tz = cos * gx - sin * fx, cos * gy - sin * fy, cos * gz - sin * fz
    rho, speed = 1 + e1 * cos + e2 * sin, math.sqrt(MU / p)
    r, up, along = p / rho, speed * (e1 * sin - e2 * cos), speed * rho
    velocity = up * rx + along * tx, up * ry + along * ty, up * rz + along * tz
    normal = 2 * h2 / size, -flip * 2 * h1 / size, flip * (2 - size) / size
    return (r * rx, r * ry, r * rz), velocity, ((rx, ry, rz), (tx, ty, tz), normal)


def _environment(forces: Forces, vehicle: Vehicle) -> Perturbation:
    zonals = _ZONALS.get(forces.gravity, ())
    drag = (
        forces.density_scale
        * vehicle.drag_coefficient
        * (vehicle.drag_area_m2 or 0.0)
        / (vehicle.mass_kg or 1.0)
    )

    def perturbation(position: Vector, velocity: Vector) -> Vector:
        x, y, z = position
        r = math.hypot(x, y, z)
        s, outward, northward = z / r, 0.0, 0.0
        # Legendre's polynomials and their slopes, by recurrence.
        before, legendre, slope = 1.0, s, 1.0
        for degree, zonal in enumerate(zonals, 2):
            slope = degree * legendre + s * slope
            before, legendre = legendre, ((2 * degree - 1) * s * legendre - (degree - 1) * before) / degree
            size = MU / r**2 * zonal * (EARTH_RADIUS / r) ** degree
            outward += size * ((degree + 1) * legendre + s * slope) / r
            northward -= size * slope
        wind = velocity[0] + _AIR_SPIN * y, velocity[1] - _AIR_SPIN * x, velocity[2]
        braking = drag and drag / 2 * math.hypot(*wind) * density(_altitude(math.hypot(x, y), z))
        return (
            outward * x - braking * wind[0],
            outward * y - braking * wind[1],
            outward * z - braking * wind[2] + northward,
        )

    return perturbation


def _altitude(from_axis: float, z: float) -> float:
    """Above the ellipsoid, by one step of Bowring's method."""
    squash = 1 - _FLATTENING
    bulge, reduced = EARTH_RADIUS * (1 - squash * squash), math.atan2(z, squash * from_axis)
    latitude = math.atan2(
        z + bulge / squash * math.sin(reduced) ** 3, from_axis - bulge * math.cos(reduced) ** 3
    )
    cos, sin = math.cos(latitude), math.sin(latitude)
    return from_axis * cos + z * sin - EARTH_RADIUS * math.hypot(cos, squash * sin)
