"""From the least energy, which throttles the engine, to the least fuel, which turns it on and off.

This is a homotopy on the cost. To "sharpen" is to lower its smoothing, from 1 (energy) to 0 (fuel).
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

from ground.analysis.low_thrust.continuation import FINE, Stalled, converge, correct, follow, polished
from ground.analysis.low_thrust.shooting import (
    COST,
    CURVED,
    EXHAUST_SPEED,
    EXPONENT,
    LINEAR,
    MASS,
    Extremal,
    changed,
)

__all__: list[str] = []

_STAGE = "from energy to fuel"
# A throttled programme stands in for on-off thrust only if it wastes less than this share of the fuel.
_LARGEST_GAP = 1e-3
_ON_OFF = {LINEAR: 1.0, CURVED: 0.0, EXPONENT: 2.0}
# Smoothings to pass through. Long steps are quick, but between circles they miss the branch to an
# eccentric path and stay on the costlier spiral; with a strong engine they stall.
_STRIDES = 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6
_SHORT_STEPS = tuple(0.6**power for power in range(1, 27))


def smoothing(extremal: Extremal) -> float:
    """How far the cost is from the fuel (0) toward the energy (1)."""
    return float(extremal.values[CURVED] * (extremal.values[EXPONENT] - 1))


def fuel_gap(extremal: Extremal) -> float:
    """What on-off thrust could still save: the least smoothed cost is a lower bound on the fuel."""
    if not extremal.values[CURVED]:
        return 0.0
    return float(max(1 - extremal.outputs[MASS] - extremal.outputs[COST] / extremal.values[EXHAUST_SPEED], 0))


def _is_within(share: float, extremal: Extremal) -> bool:
    return bool(fuel_gap(extremal) < share * (1 - extremal.outputs[MASS]))


def _blended(extremal: Extremal, rest: float, family: str) -> Extremal:
    """Move to the cost that lies `rest` of the way back from fuel to energy."""
    # A short transfer is cheap to integrate, so it can afford to follow a winding path.
    shots = int(max(60, min(600, 6000 / extremal.revolutions)))
    if family == "convex":
        return follow(extremal, {LINEAR: 1 - rest, CURVED: rest}, _STAGE, shots=shots)
    if rest > 0:
        return follow(extremal, {EXPONENT: 1 + rest}, _STAGE, shots=shots)
    # An exponent of 1 is the fuel itself, which the kernel writes as a linear cost.
    return converge(extremal.system, changed(extremal.values, _ON_OFF), _STAGE)


def half_sharpened(extremal: Extremal, family: str) -> Extremal:
    """Lower the smoothing to 0.1. That ranks numbers of revolutions much as on-off thrust would, and
    continuation converges more easily."""
    for rest in 0.6, 0.35, 0.2, 0.1:
        extremal = _blended(extremal, rest, family)
    return extremal


def least_fuel(extremal: Extremal, family: str) -> Extremal:
    """If on-off thrust is not close at hand, the problem probably has several optima. Short steps and the
    other family of costs are then followed too, and the best end is kept."""
    found, direct = _sharpen(extremal, family, _STRIDES)
    if direct:
        return found
    ends = [found, _sharpen(extremal, family, _SHORT_STEPS)[0]]
    if smoothing(extremal) == 1:
        ends.append(_sharpen(extremal, "power" if family == "convex" else "convex", _STRIDES)[0])
    if sharp := [end for end in ends if _is_within(_LARGEST_GAP, end)]:
        return max(sharp, key=lambda each: each.outputs[MASS])
    raise Stalled(_STAGE, 1 - min(map(smoothing, ends)), found)


def carried(extremal: Extremal, move: Callable[[Extremal], Extremal]) -> Extremal:
    """Continue to another problem. If on-off thrust stalls, smooth it, move, and sharpen it again."""
    try:
        return move(extremal)
    except Stalled:
        if not extremal.values[LINEAR] or extremal.values[CURVED]:
            raise
    return least_fuel(move(_blended(extremal, 0.1, "convex")), "convex")


def _sharpen(extremal: Extremal, family: str, rests: Sequence[float]) -> tuple[Extremal, bool]:
    """Pass through these smoothings, trying for on-off thrust on the way. Also tells whether the first try
    worked.

    Between near-circular orbits it hardly matters where the engine burns, and on-off thrust may stay out of
    reach. The sharpest solution that is accurate is then returned, for the caller to judge by its `fuel_gap`.
    """
    passed = [extremal]
    try:
        for rest in rests:
            if rest < smoothing(passed[-1]):
                passed.append(_blended(passed[-1], rest, family))
            # Short steps would be wasted if they ended in a long one.
            if rests is _SHORT_STEPS and rest > 0.02:
                continue
            on_off = correct(extremal.system, changed(passed[-1].values, _ON_OFF), shots=8)
            if found := _confirmed(on_off, passed[-1]):
                return found, rest == rests[0]
    except Stalled as stalled:
        passed.append(stalled.last or passed[-1])
    with suppress(Stalled):
        if found := _confirmed(_blended(passed[-1], 0, family), passed[-1]):
            return found, False
    accurate = (polished(each) for each in reversed(passed) if _is_within(_LARGEST_GAP, each))
    return next(filter(None, accurate), passed[-1]), False


def _confirmed(on_off: Extremal | None, smooth: Extremal) -> Extremal | None:
    """The on-off extremal at full accuracy, if it uses no more fuel than the smooth one. Where the
    optimum is flat, a small residual does not prove that a solution is near."""
    found = on_off and polished(on_off)
    return found if found and 1 - found.outputs[MASS] < (1 + 1e-4) * (1 - smooth.outputs[MASS]) else None


def finished(extremal: Extremal) -> Extremal | None:
    """Converge to full accuracy. Where a new burn arc appears, the residual of on-off thrust has a kink
    that stops Newton's method; a slightly smoothed cost leads round it."""
    if (found := polished(extremal)) or not extremal.values[LINEAR] or extremal.values[CURVED]:
        return found
    values = extremal.values
    for rest in 1e-3, 1e-4, 1e-5, 1e-6:
        if smooth := correct(extremal.system, changed(values, {LINEAR: 1 - rest, CURVED: rest}), FINE, 20):
            found, values = smooth, smooth.values
            if on_off := correct(extremal.system, changed(values, _ON_OFF), FINE):
                return on_off
    return found
