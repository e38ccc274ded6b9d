"""The Sun, the Moon and the Earth's rotation angle, in the ECI frame of an epoch (TOD), through ERFA."""

from functools import lru_cache

import erfa
import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array
from ground.astro.timescales import Epoch

__all__: list[str] = []

_DAY_S = 86_400
_TO_SI = np.repeat([erfa.DAU, erfa.DAU / _DAY_S], 3)


def sun_and_moon(epoch: str, times_s: ArrayLike) -> Array:
    """For each time after the epoch, the geocentric position and velocity of the Sun and then the Moon."""
    day, fraction = Epoch.parse(epoch).julian_date("TT")
    fractions = fraction + np.asarray(times_s, dtype=float).reshape(-1) / _DAY_S
    # The bare ufunc does not warn outside 1900 to 2100, where its error only doubles in a century.
    earth, moon = erfa.ufunc.epv00(day, fractions)[0], erfa.moon98(day, fractions)
    gcrf = np.stack([-earth["p"], -earth["v"], moon["p"], moon["v"]], axis=1)
    states: Array = (gcrf @ erfa.pnm06a(day, fraction).T).reshape(-1, 2, 6) * _TO_SI
    return states


@lru_cache(maxsize=16)
def knots(epoch: str, first_s: float, spacing_s: float, count: int) -> Array:
    """An hm_sky_knot in each row."""
    return sun_and_moon(epoch, first_s + spacing_s * np.arange(count))


@lru_cache(maxsize=16)
def earth_angle(epoch: str, ut1_minus_utc_s: float) -> float:
    """Greenwich apparent sidereal time in radians: from the ECI x axis to the prime meridian."""
    instant = Epoch.parse(epoch)
    day, fraction = instant.julian_date("UTC")
    return float(erfa.gst06a(day, fraction + ut1_minus_utc_s / _DAY_S, *instant.julian_date("TT")))
