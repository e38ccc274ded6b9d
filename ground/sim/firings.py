"""What the thrusters delivered, grouped into the burns that the scenario's rules on burns apply to.

The allowances are for what valves and thrusters do to an order that keeps those rules.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.sim.burn_sums import ROUNDING_S, delivered_by, overlapping, spells
from ground.sim.hardware.valve_timing import ValveTiming, worst_valve_timing

__all__: list[str] = []

_SIGMAS = 5  # of the errors that are drawn once a flight: one flight in a million has more
_STEP_S = 0.001  # of an on-time
_TRIM_S = 3.0  # from a pulse, through its reading, to the pulse that makes up for its error
_MOST_PULSES = 6  # that one second's force and torque need

# When each Pulses began, and a row of its on-times in seconds.
OnTimes = tuple[Array, Array]


class Firing(NamedTuple):
    """All that the thrusters did as one burn."""

    start_s: float
    end_s: float
    ordered: Array
    delivered: Array
    most_added_m_s: float  # that the hardware's errors can have added to the order


class Firings(NamedTuple):
    burns: list[Firing]  # by start time
    thrust: Sequence[Burn]  # the delivered burns that they are made of
    valves: ValveTiming


def firings_of_orders(scenario: Scenario, orders: Sequence[Burn], delivered: Sequence[Burn]) -> Firings:
    """Orders that overlap are one burn. So is each spell of thrust that no order accounts for.

    The orders say only where one burn ends and the next begins, since two may follow without a pause.
    """
    chaser, told, valves = scenario.chaser, scenario.as_told.chaser, worst_valve_timing(scenario)
    groups = overlapping(orders, -ROUNDING_S)
    starts = np.array([group.time_s for group in groups]) - valves.lag_s
    ends = np.array([group.time_s + group.duration_s for group in groups]) + valves.tail_s
    explained: list[Burn] = []
    unasked: list[Burn] = []
    for burn in delivered:
        inside = (starts <= burn.time_s) & (burn.time_s + burn.duration_s <= ends)
        (explained if inside.any() else unasked).append(burn)
    late_s = (chaser.valve_delay_s or 0.0) + (chaser.rise_time_s or 0.0) - ROUNDING_S
    edges = np.array([-math.inf, *(group.time_s + late_s for group in groups[1:]), math.inf])
    given = np.diff(delivered_by(explained, edges), axis=0)
    fired = [(group, dv) for group, dv in zip(groups, given, strict=False) if dv.any()]
    fired += [(spell, np.array(spell.dv_m_s)) for spell in overlapping(unasked, ROUNDING_S)]

    # Errors of scale and pointing add to a burn, as do a valve that closes late and the last burn's tail.
    acceleration, believed = ((one.thrust_n or 0.0) / (one.mass_kg or 1.0) for one in (chaser, told))
    share = _error_share(scenario) + (max(acceleration / believed - 1, 0) if believed else 0) + 1e-3
    late_m_s = acceleration * valves.lag_s
    burns = [
        Firing(start_s, start_s + duration_s, np.array(ordered), dv, share * math.hypot(*ordered) + late_m_s)
        for (start_s, duration_s, ordered), dv in fired
    ]
    return Firings(sorted(burns, key=lambda firing: firing.start_s), delivered, valves)


def firings_of_pulses(scenario: Scenario, on_times: OnTimes, pieces: Sequence[Burn]) -> Firings:
    """A burn is a run of seconds of net thrust, with its trim."""
    thrust = spells(manoeuvring(scenario, on_times, pieces))
    share, rounding_m_s = _error_share(scenario), _MOST_PULSES * _least_pulse_m_s(scenario)
    burns = [
        Firing(
            start_s, start_s + duration_s, np.zeros(3), np.array(dv), share * math.hypot(*dv) + rounding_m_s
        )
        for start_s, duration_s, dv in overlapping(thrust, _TRIM_S)
    ]
    # Pulses start on whole seconds, wherever the planned burn lay.
    lag_s, tail_s = worst_valve_timing(scenario)
    return Firings(burns, thrust, ValveTiming(lag_s + 1, tail_s + 1))


def manoeuvring(scenario: Scenario, on_times: OnTimes, pieces: Sequence[Burn]) -> list[Burn]:
    """Of each second's net thrust, that which is too large to be a side effect of turning.

    Thrusters that fire for a torque alone still leave a force: from their errors, and from a pulse that is
    rounded up to the least on-time, or dropped.
    """
    starts_s, on_s = on_times
    thrusts_n = np.array([thruster.thrust_n for thruster in scenario.thrusters])
    least_m_s = _least_pulse_m_s(scenario)
    errors_m_s = on_s @ thrusts_n / (scenario.chaser.mass_kg or 1.0) * _error_share(scenario)
    side_m_s = errors_m_s + least_m_s * np.count_nonzero(on_s, axis=1) if len(thrusts_n) > 1 else 0 * starts_s
    by_second = dict(zip(np.floor(starts_s).tolist(), side_m_s.tolist(), strict=True))
    # A second without pulses of its own may hold the tail of those before.
    return [
        piece
        for piece in pieces
        if math.hypot(*piece.dv_m_s) > by_second.get(math.floor(piece.time_s), least_m_s)
    ]


def _error_share(scenario: Scenario) -> float:
    """The most by which a thruster's force may differ from its nominal one."""
    chaser = scenario.chaser
    return _SIGMAS * (max(chaser.thrust_error or (0,)) + math.radians(max(chaser.pointing_error_deg or (0,))))


def _least_pulse_m_s(scenario: Scenario) -> float:
    """Of the strongest thruster, with its noise."""
    vehicle, chaser = scenario.vehicle, scenario.chaser
    assert vehicle is not None
    on_s = max(chaser.min_on_time_s or 0.0, _STEP_S) + _SIGMAS * (vehicle.pulse_noise_s or 0.0)
    return on_s * max(thruster.thrust_n for thruster in vehicle.thrusters) / (chaser.mass_kg or 1.0)
