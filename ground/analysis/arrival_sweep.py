"""The cost of a rendezvous against its arrival time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ground.errors import InputError, NoSolutionError
from ground.planning.rendezvous import plan
from ground.scenario.checks import check_scenario
from ground.scenario.model import Scenario

__all__ = ["sweep_arrival"]

MAX_STEPS = 2000


class Arrival(NamedTuple):
    """An infeasible time has a reason, and no figures."""

    time_s: float
    status: str
    cost: float | None = None
    lower_bound: float | None = None
    burn_count: int | None = None
    reason: str = ""


def sweep_arrival(scenario: Scenario, from_s: float, to_s: float, steps: int) -> Iterator[Arrival]:
    """Plan for `steps` even values of goal.time_s, both ends included. Bad input is refused at once."""
    if not (0 < from_s < to_s < math.inf):
        raise InputError(f"The sweep is from {from_s:g} to {to_s:g} s; it must start above 0 and end later")
    if not 2 <= steps <= MAX_STEPS:
        raise InputError(f"The sweep has {steps:,} steps; it must have from 2 to {MAX_STEPS:,}")
    scenarios = [
        structs.replace(scenario, goal=structs.replace(scenario.goal, time_s=time_s))
        for time_s in np.linspace(from_s, to_s, steps).tolist()
    ]
    for end in scenarios[0], scenarios[-1]:
        try:
            check_scenario(end)
        except InputError as error:
            raise InputError(f"The sweep cannot reach {end.goal.time_s:,.10g} s: {error}") from None
    return _arrivals(scenarios)


def _arrivals(scenarios: list[Scenario]) -> Iterator[Arrival]:
    """A tube's steps may not fit a short time. Only what every time refuses is bad input."""
    refusals = 0
    for scenario in scenarios:
        time_s = scenario.goal.time_s
        try:
            found = plan(scenario)
        except (NoSolutionError, InputError) as error:
            refusals += isinstance(error, InputError)
            if refusals == len(scenarios):
                raise
            yield Arrival(time_s, "infeasible", reason=str(error))
        else:
            yield Arrival(time_s, found.status, found.cost, found.lower_bound, len(found.burns))
