"""The ground segment: everything that does not run on the board."""

import sys

from fsw import __version__
from ground.aliases import AliasImporter

__all__ = ["__version__"]

sys.meta_path.append(AliasImporter())
