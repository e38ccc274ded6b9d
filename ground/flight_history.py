"""The former name of ground.flight.history."""

import sys

from ground.flight import history

sys.modules[__name__] = history
