"""The one way in: solve by either method, then replay."""

from collections.abc import Callable
from typing import Literal

from ground.analysis.low_thrust import indirect
from ground.analysis.low_thrust.continuation import on_progress
from ground.analysis.low_thrust.solution import Solution, replayed
from ground.analysis.low_thrust.transfer import Transfer
from ground.errors import InputError

__all__: list[str] = []

Method = Literal["shooting", "direct"]


def solve(
    transfer: Transfer, method: Method = "shooting", progress: Callable[[str, float], None] | None = None
) -> Solution:
    """Find a locally optimal transfer, with no guess. Raises NoSolutionError with the reason if there is none.

    `progress` is told each continuation as it runs, such as "on the thrust", and the fraction of it done.
    """
    token = on_progress.set(progress or on_progress.get())
    try:
        transfer = indirect.with_factors_resolved(transfer)
        if method == "shooting":
            return indirect.shoot(transfer)
        if method == "direct":
            from ground.analysis.low_thrust import direct

            return replayed(transfer, direct.thrust_programme(transfer), direct.REPLAY_TOLERANCE)
        raise InputError(f"method is {method!r}; it must be shooting or direct")
    finally:
        on_progress.reset(token)
