"""Models of free relative motion behind one interface, and the maps between states and elements.

The models are those of Kara-Zaitri (2010), part I. Relative states are LVLH, as in `ground.astro.orbit`.
"""

from ground.analysis.relative.equinoctial import propagate_equinoctial
from ground.analysis.relative.maps import elements_from_relative, linear_map, relative_from_elements
from ground.analysis.relative.models import MODELS, drift, predict, transition

__all__ = [
    "MODELS",
    "drift",
    "elements_from_relative",
    "linear_map",
    "predict",
    "propagate_equinoctial",
    "relative_from_elements",
    "transition",
]
