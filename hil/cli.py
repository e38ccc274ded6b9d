"""The homing-hil program."""

from ground.terminal import run_program
from hil import commands

__all__: list[str] = []


def main() -> None:
    run_program("homing-hil", "Test the flight software against the simulator, over its link.", commands)
