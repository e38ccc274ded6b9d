"""Where a flight's delta-v went. The page lists, plots and marks these burns, and no others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ground.astro.burn import Burn
from ground.planning.mission import burn_sizes
from ground.scenario.model import Scenario
from ground.verdict.judge import Verdict

__all__: list[str] = []

# A vehicle's run of thrust is a burn if it gives what the strongest thruster would in this time, or this
# share of the flight's total.
_LEAST_BURN_S, _LEAST_SHARE = 1.0, 0.02


class Spending(NamedTuple):
    """Burns in the scenario's frame, and the size of each in m/s."""

    burns: Sequence[Burn] = ()
    sizes: Sequence[float] = ()

    @staticmethod
    def of(scenario: Scenario, burns: Sequence[Burn]) -> "Spending":
        return Spending(burns, burn_sizes(scenario, burns))

    @staticmethod
    def by_magnitude(burns: Sequence[Burn]) -> "Spending":
        return Spending(burns, [math.hypot(*burn.dv_m_s) for burn in burns])

    @property
    def total_m_s(self) -> float:
        return math.fsum(self.sizes)


class Budget(NamedTuple):
    """What the burns and the pulses leave of the verdict's total is thrust that cancelled."""

    total_m_s: float
    burns: Spending
    pulses: Spending = Spending()  # runs of thrust that are too small to list
    least_burn_m_s: float | None = None  # which parts the two; None if the thrusters do not pulse

    @staticmethod
    def of(scenario: Scenario, verdict: Verdict) -> "Budget":
        total_m_s = verdict.delta_v_m_s
        if not scenario.vehicle:
            return Budget(total_m_s, Spending.of(scenario, verdict.burns))
        thrust_n = max(thruster.thrust_n for thruster in scenario.vehicle.thrusters)
        least_m_s = min(_LEAST_BURN_S * thrust_n / (scenario.chaser.mass_kg or 1.0), _LEAST_SHARE * total_m_s)
        # Unlike the sum of components, a magnitude is never more than the thrusters spent on it.
        burns = [burn for burn in verdict.burns if math.hypot(*burn.dv_m_s) >= least_m_s]
        pulses = [burn for burn in verdict.burns if math.hypot(*burn.dv_m_s) < least_m_s]
        return Budget(total_m_s, Spending.by_magnitude(burns), Spending.by_magnitude(pulses), least_m_s)
