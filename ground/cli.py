"""The homing-ground program."""

from ground import commands
from ground.terminal import run_program

__all__: list[str] = []


def main() -> None:
    run_program("homing-ground", "Plan at the desk, and fly a board from the simulator.", commands)
