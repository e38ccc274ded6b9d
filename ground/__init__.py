"""The ground segment: everything that does not run on the board."""

import sys

from ground.aliases import AliasImporter

__all__ = ["__version__"]

__version__ = "0.1.0"

sys.meta_path.append(AliasImporter())
