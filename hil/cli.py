"""The homing-hil program."""

import atexit
import gc
import os
import sys

__all__: list[str] = []


def main() -> None:
    # A short flight is mostly start-up and exit. Imports make little garbage, and the matrices are tiny.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from ground.commands.common.terminal import run_program
        from hil import commands

        run_program("homing-hil", "Test the flight software against the simulator, over its link.", commands)
    except KeyboardInterrupt:  # during the imports; later, Typer does the same
        sys.exit(130)
