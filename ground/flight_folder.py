"""The former name of ground.flight.folder."""

import sys

from ground.flight import folder

sys.modules[__name__] = folder
