"""The three commands."""

import sys
from importlib import import_module

from homing._entry.hiding import PACKAGES, HiddenPackageError, check_not_hidden

__all__: list[str] = []


def fsw() -> object:
    return _run("fsw")


def ground() -> object:
    return _run("ground")


def hil() -> object:
    return _run("hil")


def _run(package: str) -> object:
    """Each program needs its own package and those below it."""
    try:
        check_not_hidden(*PACKAGES[: PACKAGES.index(package) + 1])
    except HiddenPackageError as error:
        print(error, file=sys.stderr)
        return 2
    return import_module(f"{package}.cli").main()
