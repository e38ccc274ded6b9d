"""The scenario's rules on burns, held against what the thrusters delivered.

The orders say only where one burn ends and the next begins, since two may follow each other without a pause.
The allowances are for what valves and thrusters do to an order that keeps the rules.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.sim.course import delivered_by
from ground.sim.hardware.valve_timing import worst_valve_timing
from ground.verdict.clearances import stages

__all__: list[str] = []

SIGMAS = 5  # of the errors that are drawn once a flight: one flight in a million has more
_ROUNDING = 1e-6  # in seconds, and as a share


class Firing(NamedTuple):
    """All that the thrusters did as one burn."""

    start_s: float
    end_s: float
    ordered: Array
    delivered: Array


class BurnRules:
    def __init__(self, scenario: Scenario, orders: Sequence[Burn], delivered: Sequence[Burn]) -> None:
        self._scenario, self._delivered = scenario, delivered
        self._lag_s, self._tail_s = worst_valve_timing(scenario)
        self._firings = sorted(self._group(orders), key=lambda firing: firing.start_s)

    @staticmethod
    def apply_to(scenario: Scenario) -> bool:
        rules = scenario.guidance
        return bool(rules.max_burn_m_s or rules.min_spacing_s or rules.max_burns or rules.no_burn_s)

    def breaches(self) -> list[str]:
        """The first breach of each rule, in words."""
        rules = self._too_large(), self._too_close(), self._too_many(), self._in_windows()
        return [breach for rule in rules if (breach := next(rule, None))]

    def summary(self) -> str:
        rules = self._scenario.guidance
        asked = {
            "size": rules.max_burn_m_s,
            "spacing": rules.min_spacing_s,
            "count": rules.max_burns,
            "windows": rules.no_burn_s,
        }
        kept = ", ".join(name for name, value in asked.items() if value)
        return f"The burns kept every rule ({kept}), for which those that overlap count as one"

    def _group(self, orders: Sequence[Burn]) -> Iterator[Firing]:
        """Orders that overlap are one burn. So is each spell of thrust that no order accounts for."""
        groups = overlapping(orders, -_ROUNDING)
        starts = np.array([group.time_s for group in groups]) - self._lag_s
        ends = np.array([group.time_s + group.duration_s for group in groups]) + self._tail_s
        explained: list[Burn] = []
        unasked: list[Burn] = []
        for burn in self._delivered:
            inside = (starts <= burn.time_s) & (burn.time_s + burn.duration_s <= ends)
            (explained if inside.any() else unasked).append(burn)
        chaser = self._scenario.chaser
        late_s = (chaser.valve_delay_s or 0.0) + (chaser.rise_time_s or 0.0) - _ROUNDING
        edges = np.array([-math.inf, *(group.time_s + late_s for group in groups[1:]), math.inf])
        given = np.diff(delivered_by(explained, edges), axis=0)
        for (start_s, duration_s, ordered), dv in zip(groups, given, strict=False):
            if dv.any():
                yield Firing(start_s, start_s + duration_s, np.array(ordered), dv)
        for start_s, duration_s, total in overlapping(unasked, _ROUNDING):
            yield Firing(start_s, start_s + duration_s, np.array(total), np.array(total))

    def _too_large(self) -> Iterator[str]:
        if not (limit := self._scenario.guidance.max_burn_m_s):
            return
        for firing in self._firings:
            ordered, delivered = self._sizes(firing.ordered), self._sizes(firing.delivered)
            # Only what the hardware added to the order is forgiven.
            excused = np.clip(delivered - ordered, 0, self._most_added_m_s(firing))
            if (delivered - excused).max() > limit * (1 + _ROUNDING):
                yield (
                    f"The burn at t = {firing.start_s:,.1f} s gave {delivered.max():.4g} m/s, "
                    f"more than max_burn_m_s at {limit:g}"
                )

    def _most_added_m_s(self, firing: Firing) -> float:
        """By errors of scale and pointing, a valve that stays open, and the tail of the burn before."""
        chaser, told = self._scenario.chaser, self._scenario.as_told.chaser
        sigma = max(chaser.thrust_error or (0,)) + math.radians(max(chaser.pointing_error_deg or (0,)))
        acceleration, believed = ((one.thrust_n or 0.0) / (one.mass_kg or 1.0) for one in (chaser, told))
        size, stronger = math.hypot(*firing.ordered), max(acceleration / believed - 1, 0) if believed else 0
        return (SIGMAS * sigma + stronger) * size + acceleration * self._lag_s + 1e-3 * size

    def _sizes(self, dv: Array) -> Array:
        return np.array([math.hypot(*dv)]) if self._scenario.guidance.cost == "l2" else abs(dv)

    def _too_close(self) -> Iterator[str]:
        """A finite burn stands for an impulse at some moment within it, so each gets its earliest."""
        spacing_s, before_s = self._scenario.guidance.min_spacing_s, -math.inf
        for previous, firing in zip([None, *self._firings], self._firings if spacing_s else (), strict=False):
            before_s = max(firing.start_s, before_s + (spacing_s or 0.0) * (1 - _ROUNDING))
            if previous and before_s > firing.end_s + self._lag_s:
                yield (
                    f"The burns at t = {previous.start_s:,.1f} s and {firing.start_s:,.1f} s "
                    f"were closer than min_spacing_s at {spacing_s:g}"
                )

    def _too_many(self) -> Iterator[str]:
        """Counted over each leg's transfer, as a plan does. A hold takes the burns that it needs."""
        most = self._scenario.guidance.max_burns
        for leg, start_s in stages(self._scenario) if most else ():
            first_s = start_s + _ROUNDING if start_s else -math.inf
            count = sum(first_s < firing.end_s and firing.start_s <= leg.time_s for firing in self._firings)
            if count > (most or 0):
                name = f" to {leg.name}" if self._scenario.legs else ""
                yield f"The transfer{name} took {count:,} burns, more than max_burns at {most}"

    def _in_windows(self) -> Iterator[str]:
        for from_s, to_s in self._scenario.guidance.no_burn_s:
            for start_s, duration_s, _ in self._delivered:
                if start_s + duration_s > from_s + self._tail_s and start_s < to_s - self._lag_s:
                    yield (
                        f"There was thrust at t = {max(start_s, from_s):,.1f} s, "
                        f"inside no_burn_s from {from_s:,.10g} to {to_s:,.10g} s"
                    )


def overlapping(burns: Sequence[Burn], gap_s: float) -> list[Burn]:
    """Burns that start together, or within `gap_s` of an earlier one's end, joined into one."""
    joined: list[Burn] = []
    for burn in sorted(burns):
        start_s, duration_s, dv = joined[-1] if joined else Burn(-math.inf, 0.0, burn.dv_m_s)
        if burn.time_s < max(start_s + duration_s + gap_s, start_s + _ROUNDING):
            duration_s = max(duration_s, burn.time_s + burn.duration_s - start_s)
            joined[-1] = Burn(start_s, duration_s, tuple(np.add(dv, burn.dv_m_s).tolist()))
        else:
            joined.append(burn)
    return joined
