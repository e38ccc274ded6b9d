"""Searches over the number of revolutions.

The cost of a transfer, as a function of the longitude swept, is a smooth bowl with a ripple of one or two
local minima a revolution. Whole revolutions walk down the bowl; a scan then finds the minima of the ripple.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from ground.analysis.low_thrust import homotopies
from ground.analysis.low_thrust.continuation import Stalled, arclength, converge, follow, on_progress
from ground.analysis.low_thrust.homotopies import FEW_REVOLUTIONS, FREE_CONE, by_thrust
from ground.analysis.low_thrust.shooting import (
    CO_L,
    CONE,
    COST,
    COSTATES,
    ELEMENTS,
    EXHAUST_SPEED,
    GOAL,
    MASS,
    SPAN,
    THRUST,
    TIME,
    WANTED,
    Extremal,
    changed,
)
from ground.astro.orbit import Array

__all__: list[str] = []

_Start = TypeVar("_Start")
_STAGE = "on the revolutions"


def attempts(solve: Callable[[_Start], Extremal], starts: Iterable[_Start], enough: int) -> list[Extremal]:
    """Solve from one start after another until enough have worked, and fail only if none has."""
    found, failures = [], []
    for start in starts:
        try:
            found.append(solve(start))
        except Stalled as failure:
            failures.append(failure)
        if len(found) == enough:
            break
    if not found:
        raise failures[0]
    return found


def _probe(values: Array, solve: Callable[[Array], Extremal]) -> Extremal:
    """Solve a short transfer, for an estimate."""
    spans = (math.tau * (FEW_REVOLUTIONS + extra) for extra in (0, 5.6))
    return attempts(lambda span: solve(changed(values, {SPAN: span})), spans, 1)[0]


def span_in_time(values: Array, time: float) -> float:
    """Roughly the longitude swept in a given time, if the mean speed changes at a steady rate."""
    first, last = (math.sqrt((1 - ex**2 - ey**2) / p) for p, ex, ey, *_ in (values[ELEMENTS], values[GOAL]))
    return float(time / values[THRUST] * (first + last) * (first**2 + last**2) / 4)


def span_at_full_thrust(values: Array) -> float:
    """Roughly the longitude of the fastest transfer, which spends a fifth more than the least energy does."""
    try:
        mass = _probe(changed(values, {CONE: FREE_CONE}), homotopies.with_ample_thrust).outputs[MASS]
    except Stalled:
        if (mild := homotopies.flattened(values)) is None:
            raise
        return 1.5 * span_at_full_thrust(mild)
    return span_in_time(values, values[EXHAUST_SPEED] * (1 - mass**1.2))


def _spans_about(span: float) -> list[float]:
    """Starts that end at different places on the orbit, and so may fall on different extremals."""
    return [
        max(span, 2) + math.tau * extra for extra in (0, 0.35, 0.7, 1.15, 1.5, 2.85, 0.2 * span / math.tau)
    ]


def is_long(span: float) -> bool:
    return span >= math.tau * 4 * FEW_REVOLUTIONS


def _starts_wanted(span: float) -> int:
    return 1 if is_long(span) else 3


def least_longitude(values: Array, estimate: float) -> Extremal:
    with suppress(Stalled):
        # Thrust times least longitude is nearly constant, so one short transfer tells it for any engine.
        probe = homotopies.least_thrust(changed(values, {SPAN: math.tau * FEW_REVOLUTIONS}))
        estimate = probe.values[SPAN] * probe.values[THRUST] / values[THRUST]

    def solve(span: float) -> Extremal:
        found = by_thrust(changed(values, {SPAN: span}), homotopies.least_thrust)
        for _ in range(5):
            turns = round(found.revolutions * (found.values[THRUST] / values[THRUST] - 1))
            if turns == 0 or found.revolutions + turns < FEW_REVOLUTIONS:
                break
            found = converge(found.system, homotopies.stretched(found.values, turns), _STAGE)
        unknowns = tuple(SPAN if each == THRUST else each for each in found.system.unknowns)
        found = found.under(found.system._replace(unknowns=unknowns))
        return follow(found, {THRUST: values[THRUST]}, "on the thrust", shots=200)

    wanted = _starts_wanted(estimate)
    found = attempts(solve, _spans_about(estimate)[: 2 * wanted + 1], wanted)
    return min(found, key=lambda each: each.revolutions)


def least_time(values: Array, span: float) -> list[Extremal]:
    """Local minima of the time, the best first.

    Where every spare revolution costs time, as on a spiral, the minimum lies too near the least longitude
    for a scan to find it, and is reached from there.
    """

    def from_least_longitude() -> list[Extremal]:
        return [homotopies.with_time_priced(least_longitude(values, span))]

    if homotopies.is_spiral(values) and is_long(span):
        with suppress(Stalled):
            return from_least_longitude()
    try:
        return _scanned_times(values, span)
    except Stalled:
        with suppress(Stalled):
            return from_least_longitude()
        raise


def _scanned_times(values: Array, span: float) -> list[Extremal]:
    def solve(span: float) -> Extremal:
        return by_thrust(changed(values, {SPAN: span}), homotopies.least_time)

    starts = attempts(solve, [*_spans_about(span), 1.5 * span, 2 * span], _starts_wanted(span))
    if values[CONE] < FREE_CONE and not is_long(span):
        # Under a cone, where the thrust reverses makes further families. Each free minimum leads to one.
        with suppress(Stalled):
            free = least_time(changed(values, {CONE: FREE_CONE}), span)[:4]
            narrowed = attempts(lambda each: homotopies.narrowed(each, values[CONE]), free, len(free))
            return sorted(narrowed + _local_minima(starts, TIME), key=lambda each: each.outputs[TIME])
    return _local_minima(starts, TIME)


def least_cost(start: Extremal) -> list[Extremal]:
    """Local minima of the cost in a fixed time, the best first."""
    return _local_minima([start], COST)


def _local_minima(starts: list[Extremal], cost: int) -> list[Extremal]:
    minima: list[Extremal] = []
    for start in starts:
        start = _descend(start, cost)
        minima += _scan(start, cost, 1) + _scan(start, cost, -1)
    if not minima:
        raise Stalled(_STAGE, 0)
    distinct = {
        round(each.revolutions, 2): each for each in sorted(minima, key=lambda each: -each.outputs[cost])
    }
    return sorted(distinct.values(), key=lambda each: each.outputs[cost])


def _descend(best: Extremal, cost: int) -> Extremal:
    """A pattern search in whole revolutions, with a parabola through each bracket."""
    turns, way = round(best.revolutions / 20), -1
    while turns:
        on_progress.get()(_STAGE, 1 / (1 + turns))
        sides = []
        for sign in (way, -way):
            with suppress(Stalled):
                sides.append(homotopies.with_more_turns(best, sign * turns))
                if sides[-1].outputs[cost] < best.outputs[cost]:
                    best, way = sides[-1], sign
                    break
        else:
            if len(sides) == 2:
                ahead, behind = (side.outputs[cost] - best.outputs[cost] for side in sides)
                if shift := round(way * turns * (behind - ahead) / (2 * (behind + ahead) or 1)):
                    with suppress(Stalled):
                        best = min(
                            best, homotopies.with_more_turns(best, shift), key=lambda each: each.outputs[cost]
                        )
            turns = round(turns / (6 if len(sides) == 2 else 2.5))
    return best


def _scan(start: Extremal, cost: int, way: int) -> list[Extremal]:
    """Follow the longitude one way until the cost has stopped improving. The final costate of longitude is
    minus the slope of the cost, so each fall through zero is a local minimum."""
    heading = changed(np.zeros_like(start.values), {SPAN: way * math.tau})
    patience = 1.6 if start.revolutions < 100 else 0.6
    minima, before, lowest = [], start, (start.outputs[cost], 0.0)
    for along, point in arclength(
        start, heading, shots=1200 if start.revolutions < 100 else 150, longest=0.15
    ):
        on_progress.get()(_STAGE, min(1, abs(along - lowest[1]) / patience))
        left, right = sorted((before, point), key=lambda each: each.revolutions)
        if left.outputs[CO_L] > 0 >= right.outputs[CO_L]:
            share = left.outputs[CO_L] / (left.outputs[CO_L] - right.outputs[CO_L])
            guess = changed(left.values + share * (right.values - left.values), {WANTED + CO_L: 0})
            with suppress(Stalled):
                minima.append(converge(start.system.freeing(SPAN, CO_L), guess, _STAGE))
        before, lowest = point, min(lowest, (point.outputs[cost], along))
        if (
            abs(along - lowest[1]) > patience
            or np.abs(point.values[COSTATES]).max() > 30 * np.abs(start.values[COSTATES]).max()
        ):
            break
    return minima
