"""The homing-ground program."""

import sys

__all__: list[str] = []


def main() -> None:
    try:
        from ground import commands
        from ground.commands.common.terminal import run_program

        run_program("homing-ground", "Plan on the ground, and fly a board from the simulator.", commands)
    except KeyboardInterrupt:  # during the imports; later, Typer does the same
        sys.exit(130)
