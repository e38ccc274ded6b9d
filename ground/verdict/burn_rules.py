"""The scenario's rules on burns, held against what the thrusters delivered."""

import math
from collections.abc import Iterator

import numpy as np

from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.sim.firings import Firings
from ground.verdict.clearances import stages

__all__: list[str] = []

_ROUNDING = 1e-6  # in seconds, and as a share


class BurnRules:
    def __init__(self, scenario: Scenario, firings: Firings) -> None:
        self._scenario = scenario
        self._firings, self._delivered, (self._lag_s, self._tail_s) = firings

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

    def _too_large(self) -> Iterator[str]:
        if not (limit := self._scenario.guidance.max_burn_m_s):
            return
        for firing in self._firings:
            ordered, delivered = self._sizes(firing.ordered), self._sizes(firing.delivered)
            # Only what the hardware added to the order is forgiven.
            excused = np.clip(delivered - ordered, 0, firing.most_added_m_s)
            if (delivered - excused).max() > limit * (1 + _ROUNDING):
                yield (
                    f"The burn at t = {firing.start_s:,.1f} s gave {delivered.max():.4g} m/s, "
                    f"more than max_burn_m_s at {limit:g}"
                )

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
