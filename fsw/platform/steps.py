"""Planning is written as generators that yield the work done, so that it can stop at any frame's end.

A unit of work is about a thousand instructions. Kernels count it; nothing here reads a clock.
"""

from collections.abc import Generator
from typing import TypeVar

__all__: list[str] = []

_Result = TypeVar("_Result")
Steps = Generator[int, None, _Result]

SLICE = 1000  # what a kernel is asked to do between two yields


def finish(steps: Steps[_Result]) -> _Result:
    """Run to the end at once, as the ground does."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        result: _Result = stop.value
        return result


def spend(steps: Steps[None], budget: int) -> bool:
    """Go on for one frame's work. Returns whether the steps are over."""
    for work in steps:
        budget -= work + 10
        if budget <= 0:
            return False
    return True
