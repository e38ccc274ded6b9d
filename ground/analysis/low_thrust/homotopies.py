"""The routes from no guess at all to an extremal that sweeps a given longitude."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ground.analysis.low_thrust.continuation import FINE, Stalled, converge, correct, follow, polished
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
    EXHAUST_SPEED,
    EXPONENT,
    GOAL,
    HAMILTONIAN,
    HX,
    HY,
    LINEAR,
    MASS,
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
from ground.orbit import Array

__all__: list[str] = []

FREE_CONE = math.pi / 2
# A long transfer is first solved with more thrust and about this many revolutions.
FEW_REVOLUTIONS = 12
# A throttled programme stands in for on-off thrust only if it wastes less than this share of the fuel.
LARGEST_FUEL_GAP = 1e-3
_ON_OFF = {LINEAR: 1.0, CURVED: 0.0, EXPONENT: 2.0}
_MILD_PLANE_CHANGE = math.radians(25)


def is_planar(values: Array) -> bool:
    return not (values[HX] or values[HY] or values[WANTED + HX] or values[WANTED + HY])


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
    """Solve with more thrust and few revolutions, where integration is cheap, and bring the thrust down."""
    revolutions = values[SPAN] / math.tau
    if revolutions < 2 * few:
        return solve(values)
    with suppress(Stalled):
        turns = round(revolutions - max(few, revolutions / 10))
        coarse = by_thrust(stretched(values, -turns), solve, few)
        guess = changed(stretched(coarse.values, turns), {SPAN: values[SPAN]})
        if THRUST not in coarse.system.unknowns:
            guess[THRUST] = values[THRUST]
        return converge(coarse.system, guess, "on the thrust")
    return solve(values)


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


def blended(extremal: Extremal, rest: float, family: str) -> Extremal:
    """Move to the cost that lies `rest` of the way back from fuel to energy."""
    stage = "from energy to fuel"
    if family == "convex":
        return follow(extremal, {LINEAR: 1 - rest, CURVED: rest}, stage, shots=60)
    if rest > 0:
        return follow(extremal, {EXPONENT: 1 + rest}, stage, shots=60)
    # An exponent of 1 is the fuel itself, which the kernel writes as a linear cost.
    return converge(extremal.system, changed(extremal.values, _ON_OFF), stage)


def smoothing(extremal: Extremal) -> float:
    """How far the cost is from the fuel (0) toward the energy (1)."""
    return float(extremal.values[CURVED] * (extremal.values[EXPONENT] - 1))


def least_fuel(extremal: Extremal, family: str) -> Extremal:
    """From the energy to the fuel. If on-off thrust is not close at hand, the problem probably has several
    optima, so the other family of costs is followed too and the better end is kept."""
    found, direct = _sharpen(extremal, family)
    if direct or smoothing(extremal) < 1:
        return found
    return max(found, _sharpen(extremal, "power" if family == "convex" else "convex")[0], key=fuel_merit)


def fuel_merit(extremal: Extremal) -> tuple[bool, float]:
    return fuel_gap(extremal) < LARGEST_FUEL_GAP * (1 - extremal.outputs[MASS]), extremal.outputs[MASS]


def fuel_gap(extremal: Extremal) -> float:
    """What on-off thrust could still save: the least smoothed cost is a lower bound on the fuel."""
    if not extremal.values[CURVED]:
        return 0.0
    return float(max(1 - extremal.outputs[MASS] - extremal.outputs[COST] / extremal.values[EXHAUST_SPEED], 0))


def _sharpen(extremal: Extremal, family: str) -> tuple[Extremal, bool]:
    """Sharpen the throttle tenfold at a time, trying for on-off thrust after each stage. Also tells whether
    the first try worked.

    Between near-circular orbits it hardly matters where the engine burns, and on-off thrust may stay out of
    reach. The sharpest solution is then returned, for the caller to judge by its `fuel_gap`.
    """
    for stage, rest in enumerate((0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)):
        if rest < smoothing(extremal):
            try:
                extremal = blended(extremal, rest, family)
            except Stalled as stalled:
                extremal = stalled.last or extremal
                break
        if found := _confirmed(
            correct(extremal.system, changed(extremal.values, _ON_OFF), shots=8), extremal
        ):
            return found, stage == 0
    with suppress(Stalled):
        return _confirmed(blended(extremal, 0, family), extremal) or extremal, False
    return extremal, False


def _confirmed(on_off: Extremal | None, smooth: Extremal) -> Extremal | None:
    """Where the optimum is flat a small residual may have no solution beside it, or only a worse one."""
    found = on_off and polished(on_off)
    return found if found and 1 - found.outputs[MASS] < (1 + 1e-4) * (1 - smooth.outputs[MASS]) else None


def finished(extremal: Extremal) -> Extremal | None:
    """To full accuracy. Where a burn arc is about to be born, the residual of on-off thrust has a kink that
    stops Newton's method; a slightly smoothed cost leads round it."""
    if (found := polished(extremal)) or not extremal.values[LINEAR] or extremal.values[CURVED]:
        return found
    values = extremal.values
    for rest in 1e-3, 1e-4, 1e-5, 1e-6:
        if smooth := correct(extremal.system, changed(values, {LINEAR: 1 - rest, CURVED: rest}), FINE, 20):
            found, values = smooth, smooth.values
            if on_off := correct(extremal.system, changed(values, _ON_OFF), FINE):
                return on_off
    return found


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
