"""A vehicle's burns, told apart from the pulses that only hold its attitude, and how well they were aimed."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fsw.link.packets import Attitude
from ground.astro.burn import Burn
from ground.astro.orbit import lvlh_axes
from ground.astro.rotations import rotated
from ground.scenario.model import Scenario
from ground.sim.vehicle_course import spells
from ground.sim.vehicle_log import VehicleLog
from ground.verdict.burn_rules import SIGMAS, BurnRules, Firing, overlapping

__all__: list[str] = []

_STEP_S = 0.001  # of an on-time
TRIM_S = 3.0  # from a pulse, through its reading, to the pulse that makes up for its error
_MOST_PULSES = 6  # that one second's force and torque need


def _error_share(scenario: Scenario) -> float:
    """The most by which a thruster's force may differ from its nominal one."""
    chaser = scenario.chaser
    return SIGMAS * (max(chaser.thrust_error or (0,)) + math.radians(max(chaser.pointing_error_deg or (0,))))


def _least_pulse_m_s(scenario: Scenario) -> float:
    """Of the strongest thruster, with its noise."""
    vehicle, chaser = scenario.vehicle, scenario.chaser
    assert vehicle is not None
    on_s = max(chaser.min_on_time_s or 0.0, _STEP_S) + SIGMAS * (vehicle.pulse_noise_s or 0.0)
    return on_s * max(thruster.thrust_n for thruster in vehicle.thrusters) / (chaser.mass_kg or 1.0)


def manoeuvring(scenario: Scenario, log: VehicleLog, pieces: Sequence[Burn]) -> list[Burn]:
    """Of each second's net thrust, that which is too large to be a side effect of turning.

    Thrusters that fire for a torque alone still leave a force: from their errors, and from a pulse that is
    rounded up to the least on-time, or dropped.
    """
    assert scenario.vehicle is not None
    starts_s, on_s = log.on_times()
    thrusts_n = np.array([thruster.thrust_n for thruster in scenario.vehicle.thrusters])
    least_m_s = _least_pulse_m_s(scenario)
    errors_m_s = on_s @ thrusts_n / (scenario.chaser.mass_kg or 1.0) * _error_share(scenario)
    side_m_s = errors_m_s + least_m_s * np.count_nonzero(on_s, axis=1) if log.count > 1 else 0 * starts_s
    by_second = dict(zip(np.floor(starts_s).tolist(), side_m_s.tolist(), strict=True))
    # A second without pulses of its own may hold the tail of those before.
    return [
        piece
        for piece in pieces
        if math.hypot(*piece.dv_m_s) > by_second.get(math.floor(piece.time_s), least_m_s)
    ]


class VehicleBurnRules(BurnRules):
    """A burn is a run of seconds of net thrust, with its trim. The final approach is free of these rules."""

    def __init__(self, scenario: Scenario, log: VehicleLog, pieces: Sequence[Burn]) -> None:
        in_legs = [piece for piece in pieces if not scenario.docking or piece.time_s < scenario.goal.end_s]
        super().__init__(scenario, (), spells(manoeuvring(scenario, log, in_legs)))
        # Pulses start on whole seconds, wherever the planned burn lay.
        self._lag_s, self._tail_s = self._lag_s + 1, self._tail_s + 1

    def _group(self, orders: Sequence[Burn]) -> Iterator[Firing]:
        for start_s, duration_s, dv in overlapping(self._delivered, TRIM_S):
            yield Firing(start_s, start_s + duration_s, np.zeros(3), np.array(dv))

    def _most_added_m_s(self, firing: Firing) -> float:
        rounding_m_s = _MOST_PULSES * _least_pulse_m_s(self._scenario)
        return _error_share(self._scenario) * math.hypot(*firing.delivered) + rounding_m_s


def worst_aim_deg(
    scenario: Scenario, log: VehicleLog, pieces: Sequence[Burn], reports: Mapping[float, Attitude]
) -> float | None:
    """For a vehicle with one thruster, a bound on the angle from its true thrust to the wanted direction.

    The truth cannot know what was wanted. So this is the true angle from where the board believed the
    thruster to point, plus the pointing error that it reported. None without such a report for any thrust.
    """
    told, worst_rad = scenario.as_told.vehicle, None
    assert told is not None
    targets = log.records["target_eci"]
    for piece in manoeuvring(scenario, log, pieces):
        if report := reports.get(second := math.floor(piece.time_s)):
            believed = rotated(report[1:5], told.thrusters[0].unit_direction)
            real = piece.dv_m_s @ lvlh_axes(targets[second - log.first_s])
            angle_rad = math.atan2(math.hypot(*np.cross(believed, real)), believed @ real) + report.error_rad
            worst_rad = max(angle_rad, worst_rad or 0.0) if math.isfinite(angle_rad) else worst_rad
    return None if worst_rad is None else math.degrees(worst_rad)
