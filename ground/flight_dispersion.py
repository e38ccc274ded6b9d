"""The former name of ground.flight.dispersion."""

import sys

from ground.flight import dispersion

sys.modules[__name__] = dispersion
