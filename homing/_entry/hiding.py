"""Whether a user's package or module hides one of Homing's."""

import os
import sys
from importlib.util import find_spec

__all__: list[str] = []

# Each of our packages, and a file in it that no namesake is likely to have.
_TELLTALES = {
    "c_kernels": "_flight.abi3.so",
    "fsw": "link/packets.py",
    "ground": "scenarios/atv.toml",
    "hil": "in_process.py",
}
PACKAGES = tuple(_TELLTALES)


class HiddenPackageError(ImportError):
    """Homing cannot be used until the user's package is renamed, or taken off the import path."""


def check_not_hidden(*packages: str) -> None:
    """Imports nothing of them, so the user's own code is not run. pathlib would slow the board's start."""
    for name in packages or PACKAGES:
        if module := sys.modules.get(name):
            folders, file = getattr(module, "__path__", ()), getattr(module, "__file__", None)
        elif spec := find_spec(name):
            folders, file = spec.submodule_search_locations or (), spec.origin
        else:
            continue
        if not any(_is_ours(name, folder) for folder in folders):
            raise HiddenPackageError(
                f"{next(iter(folders), file)} hides Homing's own package `{name}`; "
                "rename it, or take its folder off Python's import path."
            )


def _is_ours(name: str, folder: str) -> bool:
    # Kernels that are not built yet have their own error, and then only their stub is there.
    return any(os.access(f"{folder}/{file}", os.F_OK) for file in (_TELLTALES[name], "_flight.pyi"))
