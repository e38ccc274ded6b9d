"""The one way in: settle the time and the revolutions, solve by either method, then replay."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, get_args

from ground.analysis.low_thrust import direct, indirect
from ground.analysis.low_thrust.continuation import on_progress
from ground.analysis.low_thrust.solution import Solution, replayed
from ground.analysis.low_thrust.transfer import Transfer, is_phasing, true_longitude
from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

Method = Literal["shooting", "direct"]
Progress = Callable[[str, float], None]


def solve(transfer: Transfer, method: Method = "shooting", progress: Progress | None = None) -> Solution:
    """Find a locally optimal transfer with no guess, or raise NoSolutionError with the reason.

    `progress` is told each continuation as it runs, such as "on the thrust", and the fraction of it done.
    """
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}; it must be shooting or direct")
    token = on_progress.set(progress or on_progress.get())
    try:
        transfer = indirect.with_factors_resolved(transfer)
        return _meet(transfer, method) if transfer.rendezvous else _by(method, transfer)
    finally:
        on_progress.reset(token)


def _by(method: Method, transfer: Transfer) -> Solution:
    if method == "direct":
        return replayed(transfer, direct.thrust_programme(transfer), direct.REPLAY_TOLERANCE)
    return indirect.shoot(transfer)


def _meet(transfer: Transfer, method: Method) -> Solution:
    """Of the revolutions that end on the body, take the nearest to those given, or else the better of the
    two around the free optimum."""
    assert transfer.time_s
    ends = transfer.start, transfer.goal.after(transfer.time_s)
    first, last = (true_longitude(transfer, orbit.to_eci()) / math.tau for orbit in ends)
    phase = (last - first) % 1 or 1.0
    if transfer.revolutions:
        turns = {round(transfer.revolutions - phase)}
    else:
        free = transfer.time_s / transfer.start.period
        if not is_phasing(transfer):
            free = indirect.shoot(transfer).revolutions
        turns = {math.floor(free - phase), math.ceil(free - phase)}
    found, refusals = [], []
    for whole in sorted({max(each, 0) for each in turns}, reverse=True):
        try:
            found.append(_by(method, replace(transfer, revolutions=whole + phase)))
        except NoSolutionError as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0]
    return max(found, key=lambda each: each.final_mass_kg)
