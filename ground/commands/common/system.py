"""What needs a particular operating system. All else must import and run without it."""

import os
import sys
from importlib import import_module
from pathlib import Path

from ground.errors import InputError

__all__: list[str] = []


def require_unix(what: str) -> None:
    """For terminals, file locks and fork."""
    if not _is_unix():
        raise InputError(f"{what} needs Linux or another Unix")


def require_linux(what: str, instead: str) -> None:
    if not (sys.platform == "linux" and _is_unix() and Path("/proc/self").exists()):
        raise InputError(f"{what} needs Linux, with /proc; {instead}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_unix() -> bool:
    try:
        return all(map(import_module, ("fcntl", "termios")))
    except ImportError:
        return False
