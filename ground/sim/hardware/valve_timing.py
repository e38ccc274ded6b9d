"""How far from its order real valves can put a burn."""

from typing import NamedTuple

from ground.scenario.model import Scenario

__all__: list[str] = []

# Valves may be this late, and this slow to rise, without the scenario saying so.
ORDINARY_DELAY_S = ORDINARY_RISE_S = 0.03
_TAIL_RISE_TIMES = 7  # after which a thousandth of the thrust is left


class ValveTiming(NamedTuple):
    lag_s: float  # of the middle of a burn; a board that expects it may order as much too early
    tail_s: float  # from the end of an order to the last of its thrust


def worst_valve_timing(scenario: Scenario) -> ValveTiming:
    """Of the true valves, those that the board is told of, and ordinary ones."""
    chasers = scenario.chaser, scenario.as_told.chaser
    delay_s = max(ORDINARY_DELAY_S, *(chaser.valve_delay_s or 0.0 for chaser in chasers))
    rise_s = max(ORDINARY_RISE_S, *(chaser.rise_time_s or 0.0 for chaser in chasers))
    return ValveTiming(delay_s + rise_s, delay_s + _TAIL_RISE_TIMES * rise_s)
