"""The routes from no guess at all to an extremal that sweeps a given longitude."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ground.analysis.low_thrust.continuation import Stalled, converge, correct, follow
from ground.analysis.low_thrust.sharpening import carried
from ground.analysis.low_thrust.shooting import (
    CO_L,
    CO_MASS,
    CO_NORM,
    CO_P,
    CONE,
    COST,
    COSTATES,
    CURVED,
    ELEMENTS,
    EX,
    EXPONENT,
    GOAL,
    HAMILTONIAN,
    HX,
    HY,
    LINEAR,
    OUTPUTS,
    SPAN,
    THRUST,
    TIME,
    WANTED,
    Extremal,
    P,
    changed,
    costate_system,
)
from ground.astro.orbit import Array

__all__: list[str] = []

FREE_CONE = math.pi / 2
# A long transfer is first solved with more thrust and about this many revolutions.
FEW_REVOLUTIONS = 12
_MILD_PLANE_CHANGE = math.radians(25)


def is_planar(values: Array) -> bool:
    return not (values[HX] or values[HY] or values[WANTED + HX] or values[WANTED + HY])


def is_spiral(values: Array) -> bool:
    """Between near-circles, with little to change but the radius."""
    start, goal = values[ELEMENTS], values[GOAL]
    rest = math.hypot(*start[EX:HX], *goal[EX:HX], *(start - goal)[HX:])
    return rest < 0.03 * abs(math.log(start[P] / goal[P]))


def least_energy(values: Array) -> Extremal:
    """Cold start, with the time free. A transfer from the goal to itself has no costates, and one from an
    orbit nearby has small ones: move that orbit to the true start. If that fails, do it with a stronger
    engine and bring the thrust down. Then narrow the cone."""
    free = changed(values, {LINEAR: 0, CURVED: 1, EXPONENT: 2, CONE: FREE_CONE, WANTED + HAMILTONIAN: 0})
    try:
        found = by_inclination(free, _from_the_goal)
    except Stalled:
        strong = by_inclination(changed(free, {THRUST: 4 * values[THRUST]}), _from_the_goal)
        found = follow(strong, {THRUST: values[THRUST]}, "on the thrust", 0.3)
    return narrowed(found, values[CONE])


def least_energy_in(time: float, values: Array) -> Extremal:
    return by_inclination(values, lambda at: in_time(least_energy(at), time))


def least_time(values: Array) -> Extremal:
    return by_inclination(values, lambda at: at_full_thrust(least_energy(at)))


def at_full_thrust(energy: Extremal) -> Extremal:
    """Least time over the same longitude: shift the cost from the energy to the time."""
    return follow(energy, {CURVED: 0, WANTED + HAMILTONIAN: -1}, "from energy to time", 0.4)


def with_time_unpriced(fastest: Extremal) -> Extremal:
    """From a least time to the least longitude: shift the cost from the one to the other."""
    held = fastest.under(fastest.system.holding(SPAN, CO_L))
    freed = held.under(held.system.freeing(SPAN, CO_NORM))
    return follow(freed, {WANTED + HAMILTONIAN: 0}, "from time to longitude", 0.2, shots=300)


def with_time_priced(shortest: Extremal) -> Extremal:
    """The other way: from the least longitude to a least time."""
    held = shortest.under(shortest.system.swapping(HAMILTONIAN, CO_L))
    found = follow(held, {WANTED + CO_L: 0}, "from longitude to time", 0.5)
    # The costates have no scale of their own, and a least time is written with time at a price of 1.
    values = changed(found.values, {WANTED + HAMILTONIAN: -1})
    values[COSTATES] /= -found.outputs[HAMILTONIAN]
    return converge(found.system.swapping(CO_NORM, HAMILTONIAN), values, "from longitude to time")


def relaxed(shortest: Extremal, span: float) -> Extremal:
    """From the least longitude to the least energy over a little more, by bringing the cost back."""
    weight, stage = 0.01 * shortest.outputs[CO_NORM], "from the least revolutions"
    for _ in range(20):
        shortest = follow(shortest, {CURVED: weight}, stage, shots=40)
        if shortest.values[SPAN] > span:
            break
        weight *= 1.4
    values = changed(shortest.values, {CURVED: 1})
    values[COSTATES] /= shortest.values[CURVED]
    return follow(
        Extremal(shortest.system.holding(SPAN, CO_NORM), values, shortest.outputs), {SPAN: span}, stage
    )


def slowed(fastest: Extremal, span: float) -> Extremal:
    """From a least time to the least energy over another longitude. Time keeps its price until the end,
    which holds the apogee down on a steep change of plane."""
    found = follow(fastest.under(fastest.system.holding(SPAN, CO_L)), {CURVED: 1}, "from time to energy", 0.3)
    turns = max(0, math.floor(span / math.tau - found.revolutions))
    found = follow(found, {SPAN: span - math.tau * turns}, "on the revolutions", 0.3, shots=300)
    while turns:
        added = min(turns, math.ceil(found.revolutions / 8))
        found, turns = with_more_turns(found, added), turns - added
    return follow(found, {WANTED + HAMILTONIAN: 0}, "from time to energy", 0.3, shots=300)


def flattened(values: Array) -> Array | None:
    """The same transfer with a mild change of plane, or None if its own is mild."""
    start, goal = values[HX : HY + 1], values[WANTED + HX : WANTED + HY + 1]
    # The elements are a stereographic projection of the orbit's pole.
    half_sine = math.dist(start, goal) / math.sqrt((1 + start @ start) * (1 + goal @ goal))
    if half_sine < math.sin(_MILD_PLANE_CHANGE / 2) * 1.1:
        return None
    share = math.tan(_MILD_PLANE_CHANGE / 2) * math.sqrt(1 - half_sine**2) / half_sine
    return changed(values, dict(zip((HX, HY), goal + share * (start - goal), strict=True)))


def by_inclination(values: Array, solve: Callable[[Array], Extremal]) -> Extremal:
    """Where a cold start fails on a steep change of plane, solve a mild one and tilt it."""
    try:
        return solve(values)
    except Stalled:
        if (mild := flattened(values)) is None:
            raise
    return follow(solve(mild), {HX: values[HX], HY: values[HY]}, "on the inclination", 0.2, shots=250)


def narrowed(extremal: Extremal, cone: float) -> Extremal:
    return extremal if extremal.values[CONE] == cone else follow(extremal, {CONE: cone}, "on the cone", 0.4)


def _from_the_goal(values: Array) -> Extremal:
    origin = values.copy()
    origin[ELEMENTS] = values[GOAL]
    origin[COSTATES] = 0
    # Not quite zero, which would give the thrust no direction.
    origin[CO_P:CO_MASS] = 1e-12 * (values[ELEMENTS] - values[GOAL])
    origin[CO_P] += 1e-15
    at_rest = Extremal(costate_system(is_planar(values), HAMILTONIAN), origin, np.zeros(OUTPUTS))
    return follow(at_rest, dict(enumerate(values[ELEMENTS])), "on the initial orbit", 0.3, shots=80)


def stretched(values: Array, turns: int) -> Array:
    """The same transfer with whole revolutions added and the thrust cut to match. Averaged over a revolution
    it is the same problem, with the same costates."""
    span = values[SPAN] + math.tau * turns
    return changed(values, {SPAN: span, THRUST: values[THRUST] * values[SPAN] / span})


def by_thrust(values: Array, solve: Callable[[Array], Extremal], few: float = FEW_REVOLUTIONS) -> Extremal:
    """Solve a long transfer from a stronger engine, or failing that as it stands."""
    if values[SPAN] >= 2 * few * math.tau:
        with suppress(Stalled):
            return from_stronger_engine(values, solve, few)
    return solve(values)


def from_stronger_engine(values: Array, solve: Callable[[Array], Extremal], few: float) -> Extremal:
    """Solve with more thrust and few revolutions, where integration is cheap, and bring the thrust down."""
    revolutions = values[SPAN] / math.tau
    coarse = by_thrust(stretched(values, -round(revolutions - max(few, revolutions / 10))), solve, few)

    def with_turns(found: Extremal, share: float) -> Array:
        growth = (revolutions / found.revolutions) ** share
        return stretched(found.values, round(found.revolutions * (growth - 1)))

    def at_once(found: Extremal) -> Extremal:
        guess = changed(with_turns(found, 1), {SPAN: values[SPAN]})
        if THRUST not in found.system.unknowns:
            guess[THRUST] = values[THRUST]
        return converge(found.system, guess, "on the thrust")

    def in_three_stages(found: Extremal) -> Extremal:
        for share in 1 / 3, 1 / 2:
            found = converge(found.system, with_turns(found, share), "on the thrust")
        return at_once(found)

    try:
        return at_once(coarse)
    except Stalled:
        return carried(coarse, in_three_stages)


def with_more_turns(extremal: Extremal, turns: int) -> Extremal:
    """Add whole revolutions at the same thrust, skipping the ripple that lies between."""
    values, stage = extremal.values, "on the revolutions"
    span = values[SPAN] + math.tau * turns
    if span < math.pi:
        raise Stalled(stage, 0)
    if abs(turns) < 0.03 * extremal.revolutions and (
        near := correct(extremal.system, changed(values, {SPAN: span}))
    ):
        return near
    stronger = follow(extremal, {THRUST: values[THRUST] * span / values[SPAN]}, stage, shots=25)
    return converge(extremal.system, changed(stronger.values, {SPAN: span, THRUST: values[THRUST]}), stage)


def in_time(extremal: Extremal, time: float) -> Extremal:
    timed = extremal.under(extremal.system.swapping(HAMILTONIAN, TIME))
    return follow(timed, {WANTED + TIME: time}, "on the time")


def with_ample_thrust(values: Array) -> Extremal:
    """Least energy over this longitude, with an engine sized to run at about a third of its thrust."""
    start, goal = values[ELEMENTS], values[GOAL]
    lowest = min(start[P], goal[P])
    effort = abs(start[P] ** -0.5 - goal[P] ** -0.5) + 2 * math.dist(start[EX:], goal[EX:]) / math.sqrt(
        lowest
    )
    found = least_energy(
        changed(values, {THRUST: 3 * effort / (values[SPAN] * lowest**1.5), CONE: FREE_CONE})
    )
    ratio = 3 * math.sqrt(found.outputs[COST] / found.outputs[TIME])
    guess = changed(found.values, {THRUST: found.values[THRUST] * ratio, CO_L: found.values[CO_L] / ratio})
    guess[COSTATES] /= ratio
    return narrowed(converge(found.system, guess, "on the thrust"), values[CONE])


def least_thrust(values: Array) -> Extremal:
    """The weakest engine that arrives within this longitude: the cost fades until only arrival matters."""

    def solve(at: Array) -> Extremal:
        energy = with_ample_thrust(at)
        return follow(
            energy.under(energy.system.freeing(THRUST, CO_NORM)), {CURVED: 0}, "to the least thrust", 0.3
        )

    return by_inclination(values, solve)
