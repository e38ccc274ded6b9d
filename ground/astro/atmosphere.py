"""The truth's atmosphere, and the little that the board may know of it."""

import math

from c_kernels._ground import lib

__all__ = ["density", "rough_exponential"]

_KNOWN_SHARE = 0.8
_FIT_HALF_SPAN_M = 25e3
# Above this the table is one exponential; much higher, its density underflows.
_HIGHEST_FIT_M = 2000e3


def density(altitude_m: float) -> float:
    """In kg/m³, at a height above the ellipsoid."""
    return float(lib.hm_air_density(altitude_m))


def rough_exponential(altitude_m: float) -> tuple[float, float]:
    """The density at this altitude, 20% too low, and the scale height in metres around it."""
    middle = min(max(altitude_m, _FIT_HALF_SPAN_M), _HIGHEST_FIT_M)
    fall = math.log(density(middle - _FIT_HALF_SPAN_M) / density(middle + _FIT_HALF_SPAN_M))
    return _KNOWN_SHARE * density(altitude_m), 2 * _FIT_HALF_SPAN_M / fall
