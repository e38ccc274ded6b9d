"""Which known key a mistyped one was meant to be."""

import difflib
import re

__all__: list[str] = []

_UNITS = "[ckm]?m[23]?|ft|m?s|sec|min|h|hours?|days?|orbits?|degs?|degrees|m?rad|arcsec|k?g|[km]?n|hz|per"
_UNIT_SUFFIX = re.compile(rf"(_({_UNITS}))+$")
_SYMBOLS = {
    "semi_major_axis": "a",
    "semimajor_axis": "a",
    "sma": "a",
    "eccentricity": "e",
    "inclination": "i",
}
# A slip or two of the fingers. Any lower, and one quantity passes for another.
_LEAST_LIKENESS = 0.75


def nearest_first(name: str, known: list[str]) -> list[str]:
    return difflib.get_close_matches(name[:60], known, n=len(known) or 1, cutoff=0)


def meant_key(name: str, known: list[str]) -> str | None:
    """The same quantity, misspelt or in another unit. Units are left out, since unrelated keys share them."""
    name = re.sub(r"[\s-]+", "_", name[:60])
    quantity = _quantity(name)
    quantities = [_quantity(key) for key in known]
    if near := difflib.get_close_matches(_SYMBOLS.get(quantity, quantity), quantities, 1, _LEAST_LIKENESS):
        return nearest_first(name, [key for key in known if _quantity(key) == near[0]])[0]
    # The slip may be in the unit itself, or the unit may be one that is not listed above.
    slips = difflib.get_close_matches(name, known, 1, 0.85)
    return next(iter(slips or [key for key in known if _quantity(key) == name.rpartition("_")[0]]), None)


def _quantity(key: str) -> str:
    return _UNIT_SUFFIX.sub("", key)
