"""How well a vehicle with one thruster, which must turn to burn, aimed its thrust."""

import math

import numpy as np

from fsw.link.packets import Attitude
from ground.astro.orbit import lvlh_axes
from ground.astro.rotations import rotated
from ground.scenario.model import Scenario
from ground.sim.firings import manoeuvring
from ground.sim.plant import Plant

__all__: list[str] = []


class ThrustAim:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._turns_to_burn = scenario, len(scenario.thrusters) == 1
        self._reports: dict[float, Attitude] = {}

    def hear(self, report: Attitude) -> None:
        if self._turns_to_burn:
            self._reports[report.time_s] = report

    def worst_deg(self, plant: Plant) -> float | None:
        """A bound on the angle from the true thrust to the wanted direction.

        The truth cannot know what was wanted. So this is the true angle from where the board believed the
        thruster to point, plus the pointing error that it reported. None without a report for any thrust.
        """
        if not self._reports:
            return None
        log, told, angles_rad = plant.vehicle, self._scenario.as_told.thrusters[0], []
        assert log is not None
        targets = log.records["target_eci"]
        for piece in manoeuvring(self._scenario, log.on_times(), plant.course().burns):
            if report := self._reports.get(second := math.floor(piece.time_s)):
                believed = rotated(report[1:5], told.unit_direction)
                real = piece.dv_m_s @ lvlh_axes(targets[second - log.first_s])
                off_rad = math.atan2(math.hypot(*np.cross(believed, real)), believed @ real)
                angles_rad.append(off_rad + report.error_rad)
        return max(map(math.degrees, filter(math.isfinite, angles_rad)), default=None)
