"""Pontryagin's principle: choose the route for each kind of question, and explain a dead end."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

from ground.analysis.low_thrust import homotopies, search, sharpening
from ground.analysis.low_thrust.continuation import (
    FINE,
    Stalled,
    UnconvergedError,
    follow,
    on_progress,
)
from ground.analysis.low_thrust.shooting import (
    CO_L,
    COST,
    MASS,
    SPAN,
    START_L,
    TIME,
    WANTED,
    Extremal,
    changed,
    programme_of,
)
from ground.analysis.low_thrust.solution import Programme, Solution, replayed
from ground.analysis.low_thrust.transfer import (
    MAX_REVOLUTIONS,
    Objective,
    Transfer,
    kernel_values,
    seconds_per_time,
)
from ground.astro.orbit import Array
from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

# Above this many revolutions, finding out by failing that a transfer is impossible would take long.
_CHECK_FIRST_ABOVE = 100
# About 64 samples a revolution, until they would be too many to draw or store.
_SAMPLE_STEP = 0.1
# From about here, three impulses turn a circular orbit more cheaply than one.
_STEEP = math.radians(39)
_FROM_FULL_THRUST: dict[Objective, Callable[[Extremal, float], Extremal]] = {
    "longitude": homotopies.relaxed,
    "time": homotopies.slowed,
}


class _NoLeastLongitudeError(UnconvergedError):
    """Far out an orbit sweeps little longitude, and with a steep change of plane going there may pay."""

    def __init__(self, revolutions: float) -> None:
        super().__init__(
            f"No transfer found: the continuation from time to longitude stalled at {revolutions:.3f} "
            "revolutions. There may be no least, if a higher apogee always saves longitude. "
            f'Give minimise = "time" and revolutions = {revolutions + 0.01:.2f} or more.'
        )
        self.revolutions = revolutions


def shoot(transfer: Transfer) -> Solution:
    """The best local optimum that survives its replay. Factors must have been resolved."""
    refusals = []
    for extremal in _optima(transfer):
        # Very short burns are so sensitive that they may arrive only on the shooting's own, longer, steps.
        for step in _SAMPLE_STEP, math.inf:
            try:
                return replayed(transfer, _thrust_programme(transfer, extremal, step))
            except NoSolutionError as refusal:
                refusals.append(refusal)
    raise refusals[0]


def _optima(transfer: Transfer) -> Iterator[Extremal]:
    """Extremals converged to full accuracy, the best first. There is at least one."""
    try:
        candidates = _candidates(transfer)
    except Stalled as stalled:
        raise UnconvergedError(
            f"No transfer found: {stalled}{_likely_cause(transfer, stalled.last)}"
        ) from None
    on_progress.get()("to full accuracy", 0)
    accurate = filter(None, map(sharpening.finished, candidates))
    if (best := next(accurate, None)) is None:
        raise UnconvergedError("No transfer found: the last Newton iterations did not reach full accuracy.")
    return chain([best], accurate)


def _thrust_programme(transfer: Transfer, extremal: Extremal, step: float = _SAMPLE_STEP) -> Programme:
    segments = programme_of(extremal.values, FINE[0], max(step, extremal.values[SPAN] / 150_000))
    if segments is None:
        raise UnconvergedError("No transfer found: the extremal could not be integrated again.")
    segments["time"] *= seconds_per_time(transfer)
    segments["longitude"] -= extremal.values[START_L]
    gap = sharpening.fuel_gap(extremal) if transfer.minimise == "fuel" else 0.0
    revolutions = transfer.revolutions or extremal.revolutions
    return Programme(segments, revolutions, extremal.outputs[MASS] * transfer.mass_kg, gap * transfer.mass_kg)


def with_factors_resolved(transfer: Transfer) -> Transfer:
    if transfer.time_factor:
        transfer = replace(transfer, time_s=transfer.time_factor * least_time_s(transfer), time_factor=None)
    if transfer.revolutions_factor:
        revolutions = transfer.revolutions_factor * least_revolutions(transfer)
        transfer = replace(transfer, revolutions=revolutions, revolutions_factor=None)
    return transfer


def least_time_s(transfer: Transfer) -> float:
    return float(_least(transfer, "time").outputs[TIME]) * seconds_per_time(transfer)


def least_revolutions(transfer: Transfer) -> float:
    """Where they have no least, the fewest that were reached."""
    try:
        return _least(transfer, "longitude").revolutions
    except _NoLeastLongitudeError as stalled:
        return stalled.revolutions


def _least(transfer: Transfer, what: Objective, revolutions: float | None = None) -> Extremal:
    unfixed = replace(
        transfer,
        minimise=what,
        time_s=None,
        time_factor=None,
        revolutions=revolutions,
        revolutions_factor=None,
        rendezvous=False,
    )
    if isinstance(found := _best(unfixed), NoSolutionError):
        raise found
    return found


@lru_cache(maxsize=8)
def _best(transfer: Transfer) -> Extremal | NoSolutionError:
    """A failure is returned, not raised, so that it is cached too: it takes the longest to find."""
    try:
        return next(_optima(transfer))
    except NoSolutionError as failure:
        return failure


def _likely_cause(transfer: Transfer, last: Extremal | None) -> str:
    if last is not None and last.outputs[MASS] < 0.2:
        return f", with only {last.outputs[MASS] * transfer.mass_kg:.3g} kg of the spacecraft left."
    if transfer.minimise in ("fuel", "energy") and not transfer.time_s and transfer.plane_change > _STEEP:
        return (
            ". A steep change of plane is cheaper the higher the apogee, so there may be no least while the "
            "time is free. Give time_s or time_factor."
        )
    return "."


def _within_limit(span: float) -> float:
    if span > math.tau * MAX_REVOLUTIONS:
        raise InputError(
            f"The transfer would take about {span / math.tau:,.0f} revolutions; "
            f"the limit is {MAX_REVOLUTIONS:,}."
        )
    return span


def _candidates(transfer: Transfer) -> list[Extremal]:
    values = kernel_values(transfer)
    time = transfer.time_s / seconds_per_time(transfer) if transfer.time_s else None
    if transfer.revolutions:
        values[SPAN] = math.tau * transfer.revolutions
        return [_over_given_revolutions(transfer, values, time)]
    if transfer.minimise == "time":
        return search.least_time(values, _within_limit(search.span_at_full_thrust(values)))
    if transfer.minimise == "longitude":
        return [_least_longitude(transfer, values, time)]
    assert time
    return _in_given_time(transfer, values, time)


def _least_longitude(transfer: Transfer, values: Array, time: float | None) -> Extremal:
    if time:
        _refuse_if_too_quick(transfer)
    try:
        found = search.least_longitude(values, _within_limit(search.span_at_full_thrust(values)))
    except Stalled:
        try:
            found = homotopies.with_time_unpriced(_least(transfer, "time"))
        except Stalled as stalled:
            if stalled.last is None:
                raise
            raise _NoLeastLongitudeError(stalled.last.revolutions) from None
    return homotopies.in_time(found, time) if time else found


def _sharpened(transfer: Transfer, energy: Extremal) -> Extremal:
    return energy if transfer.minimise == "energy" else sharpening.least_fuel(energy, transfer.homotopy)


def _cost(transfer: Transfer, extremal: Extremal) -> float:
    outputs = extremal.outputs
    return float({"fuel": -outputs[MASS], "energy": outputs[COST]}.get(transfer.minimise, outputs[TIME]))


def _from_cold(transfer: Transfer, values: Array, time: float | None) -> Extremal:
    """The optimum over the longitude that `values` holds."""

    def route(at: Array) -> Extremal:
        if transfer.minimise == "time":
            return homotopies.least_time(at)
        return _sharpened(
            transfer, homotopies.least_energy_in(time, at) if time else homotopies.least_energy(at)
        )

    def best_route(at: Array) -> Extremal:
        """While both are cheap, come down from a stronger engine and also start cold: they may end apart."""
        few = homotopies.FEW_REVOLUTIONS
        if not 2 * few <= at[SPAN] / math.tau < 8 * few:
            return route(at)
        ways = [partial(homotopies.from_stronger_engine, at, route, few), partial(route, at)]
        found = search.attempts(lambda way: way(), ways, len(ways))
        return min(found, key=partial(_cost, transfer))

    return homotopies.by_thrust(values, best_route, few=4 * homotopies.FEW_REVOLUTIONS)


def _over_given_revolutions(transfer: Transfer, values: Array, time: float | None) -> Extremal:
    if values[SPAN] > math.tau * _CHECK_FIRST_ABOVE:
        with suppress(Stalled):
            if values[SPAN] < 0.9 * _within_limit(search.span_at_full_thrust(values)):
                _refuse_if_too_few(transfer)
    try:
        return _from_cold(transfer, values, time)
    except Stalled:
        _refuse_if_too_few(transfer)
        _refuse_if_too_quick(transfer)
        # Near the least revolutions, or far out of the plane, only these families may still reach the goal.
        for least, eased in _FROM_FULL_THRUST.items():
            with suppress(Stalled, NoSolutionError, InputError):
                energy = eased(_least(transfer, least), values[SPAN])
                if transfer.minimise == "time":
                    return homotopies.at_full_thrust(energy)
                return _sharpened(transfer, homotopies.in_time(energy, time) if time else energy)
        raise


def _in_given_time(transfer: Transfer, values: Array, time: float) -> list[Extremal]:
    def route(at: Array) -> Extremal:
        energy = homotopies.least_energy_in(time, at)
        return sharpening.half_sharpened(energy, transfer.homotopy) if transfer.minimise == "fuel" else energy

    span = _within_limit(search.span_in_time(values, time))
    if span > math.tau * _CHECK_FIRST_ABOVE and span < search.span_at_full_thrust(values):
        _refuse_if_too_quick(transfer)
    if transfer.minimise == "fuel" and homotopies.is_spiral(values) and search.is_long(span):
        # Its revolutions hardly matter, and half-sharpened thrust would hold it to the costlier spiral.
        with suppress(Stalled):
            return [_freed(_from_cold(transfer, changed(values, {SPAN: span}), time))]
    try:
        start = homotopies.by_thrust(changed(values, {SPAN: span}), route)
    except Stalled:
        _refuse_if_too_quick(transfer)
        fastest = _least(transfer, "time")
        spans = (fastest.values[SPAN] * (time / fastest.outputs[TIME]) ** power for power in (1, 0.5, 0))
        (start,) = search.attempts(
            lambda span: homotopies.by_thrust(changed(values, {SPAN: span}), route), spans, 1
        )
    minima = search.least_cost(start)
    if transfer.minimise == "energy":
        return minima
    # A cold start over the best revolutions may fall on another family of optima.
    ways = [partial(_from_cold, transfer, changed(values, {SPAN: minima[0].values[SPAN]}), time)]
    ways += [partial(_sharpened, transfer, each.under(start.system)) for each in minima[:6]]
    found = search.attempts(lambda way: _freed(way()), ways, 5 if start.revolutions < 100 else 2)
    return sorted(found, key=partial(_cost, transfer))


def _freed(held: Extremal) -> Extremal:
    """The revolutions were held while the thrust sharpened: let them settle again."""
    with suppress(Stalled):
        free = held.under(held.system.freeing(SPAN, CO_L))
        freed = follow(free, {WANTED + CO_L: 0}, "on the revolutions", shots=30)
        return max(freed, held, key=lambda each: each.outputs[MASS])
    return held


def _refuse_if_too_few(transfer: Transfer) -> None:
    try:
        least = least_revolutions(transfer)
    except InputError as limit:
        raise NoSolutionError(f"No transfer: the revolutions are too few for this engine. {limit}") from None
    except NoSolutionError:
        return
    if transfer.revolutions and transfer.revolutions < least:
        raise NoSolutionError(
            f"No transfer: {transfer.revolutions:g} revolutions are too few for {transfer.thrust_n:g} N; "
            f"the least found is {least:.4f}. Allow more revolutions or more thrust."
        ) from None


def _refuse_if_too_quick(transfer: Transfer) -> None:
    for revolutions in dict.fromkeys([None, transfer.revolutions]) if transfer.time_s else ():
        try:
            least = _least(transfer, "time", revolutions).outputs[TIME] * seconds_per_time(transfer)
        except InputError as limit:
            raise NoSolutionError(f"No transfer: the time is too short for this engine. {limit}") from None
        except NoSolutionError:
            continue
        if transfer.time_s and transfer.time_s < least:
            over = f" over {revolutions:g} revolutions" if revolutions else ""
            raise NoSolutionError(
                f"No transfer: {transfer.time_s:,.0f} s is under the least time found{over} for "
                f"{transfer.thrust_n:g} N, {least:,.0f} s ({least / 3600:.3f} h). "
                "Allow more time or more thrust."
            ) from None
