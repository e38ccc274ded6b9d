"""The forces of the simulated world, and how the truth's kernel is told of them."""

import math
from typing import Any, NamedTuple

from c_kernels._ground import ffi
from ground.astro.gravity import ZONAL_DEGREE, Coefficient, field_size, kernel_terms

__all__: list[str] = []

# The date of t = 0 where none is given.
DEFAULT_EPOCH = "2000-01-01T12:00:00 UTC"

_EARTH_RATE = 7.292115146706979e-5
# A cubic through knots this far apart follows the Moon to within 1 km, which is better than its series.
_KNOT_SPACING_S = 43_200.0
# Tables begin and end on multiples of this many knots, so that flights of like length share one.
_KNOT_BLOCK = 8


class Forces(NamedTuple):
    """What acts on every body. Drag and solar pressure act on each one that has an area for them."""

    gravity: str = "j6"  # "point", "j2", "j6", or a degree and order like "8x8"
    coefficients: tuple[Coefficient, ...] = ()  # in place of the built-in field's
    sun_and_moon: bool = False
    density_scale: float = 1.0
    epoch: str = DEFAULT_EPOCH  # the ECI frame is the true equator and equinox of this date
    ut1_minus_utc_s: float = 0.0
    start_s: float = 0.0  # how long after the epoch the propagator's time 0 is


def as_forces(gravity: str | Forces) -> Forces:
    return gravity if isinstance(gravity, Forces) else Forces(gravity)


def set_forces(truth: Any, forces: Forces, span_s: tuple[float, float]) -> list[Any]:
    """Fill in an hm_truth, which has its areas, for this span of time. Returns the memory it points to."""
    truth.zonal_degree = ZONAL_DEGREE.get(forces.gravity, 0)
    truth.sun_and_moon = forces.sun_and_moon
    has_field = forces.gravity not in ZONAL_DEGREE
    has_sky = forces.sun_and_moon or truth.target_sun_area or truth.chaser_sun_area_m2
    if not (has_field or has_sky):
        return []
    # Imported late: most scenarios do not need erfa.
    from ground.astro import sky

    tables = []
    if has_field:
        terms = ffi.from_buffer("hm_gravity_term[]", kernel_terms(forces.gravity, forces.coefficients))
        truth.field = (*field_size(forces.gravity), terms)
        truth.earth_angle = sky.earth_angle(forces.epoch, forces.ut1_minus_utc_s)
        truth.earth_angle += _EARTH_RATE * forces.start_s
        tables.append(terms)
    if has_sky:
        block_s = _KNOT_BLOCK * _KNOT_SPACING_S
        first, last = (math.floor((forces.start_s + time_s) / block_s) for time_s in span_s)
        count = (last + 1 - first) * _KNOT_BLOCK + 1
        table = sky.knots(forces.epoch, first * block_s, _KNOT_SPACING_S, count)
        knots = ffi.from_buffer("hm_sky_knot[]", table)
        truth.sky = (count, first * block_s - forces.start_s, _KNOT_SPACING_S, knots)
        tables.append(knots)
    return tables
