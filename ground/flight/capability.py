"""What a flight's faults leave the hardware able to do. Judged from the faults, never from how it flew."""

import math

from ground.flight.faults import PROCESS_FAULTS, Episode
from ground.planning.mission import arrival_tolerance
from ground.scenario.model import Scenario

__all__: list[str] = []

# The share of a leg, before its arrival, in which the board must be able to see and to burn.
LAST_SHARE = 0.1


class Capability:
    def __init__(self, scenario: Scenario, episodes: list[Episode]) -> None:
        self._scenario, self._episodes = scenario, episodes
        self._sensors = set(scenario.relative_sensors)

    def thrust_lost_since(self, time_s: float) -> float | None:
        """If no burn can be ordered and fired at this time, since when that has been so."""
        if self._can_burn(time_s):
            return None
        starts = sorted({one.start_s for one in self._episodes if one.start_s <= time_s}, reverse=True)
        return next(start_s for start_s in starts if self._can_burn(start_s - 1))

    def navigation_works(self, time_s: float) -> bool:
        """Unbiased positions of at least one relative sensor reach the board."""
        return self._can_see(time_s, bias_m=0.0)

    def axes_work(self, time_s: float) -> bool:
        """Every axis gives some thrust when it is ordered to."""
        return self._can_burn(time_s) and not self._dead(time_s)

    @property
    def able_to_arrive(self) -> bool:
        """In the last tenth of each leg, and while it hovers, the board can see and can burn on x and y.

        Burns on x steer all of the motion in the orbit's plane, so z can be spared. Nothing stands in for y,
        and burns on z cannot change the drift.
        """
        start_s = 0.0
        for leg in self._scenario.all_legs:
            from_s = leg.time_s - LAST_SHARE * (leg.time_s - start_s)
            to_s, start_s = leg.end_s if leg.faces else leg.time_s, leg.end_s
            tolerance_m = min(arrival_tolerance(self._scenario, leg)[:3])
            for time_s in (from_s, *(one.start_s for one in self._episodes if from_s < one.start_s <= to_s)):
                steers = self._can_burn(time_s) and self._dead(time_s) <= {"z"}
                if not (steers and self._can_see(time_s, tolerance_m)):
                    return False
        return True

    def _active(self, time_s: float) -> list[Episode]:
        return [one for one in self._episodes if one.start_s <= time_s < one.end_s]

    def _dead(self, time_s: float) -> set[str]:
        dead: set[str] = set()
        for fault in (one.fault for one in self._active(time_s)):
            is_spared = fault.thruster and len(self._scenario.thrusters) > 1
            if (fault.kind == "thruster_dead" or fault.efficiency == 0) and not is_spared:
                axis = fault.axis or "all"
                dead.update("xyz" if axis == "all" else axis.translate(str.maketrans("rtn", "zxy")))
        return dead

    def _is_cut(self, time_s: float, way: str) -> bool:
        return any(
            fault.kind in PROCESS_FAULTS
            or (fault.kind.startswith("link") and fault.direction in (way, "both", None))
            for fault in (one.fault for one in self._active(time_s))
        )

    def _can_burn(self, time_s: float) -> bool:
        return len(self._dead(time_s)) < 3 and not self._is_cut(time_s, "down")

    def _can_see(self, time_s: float, bias_m: float) -> bool:
        """A sensor whose position is biased by no more than `bias_m` still serves."""
        lost: set[str] = set()
        for fault in (one.fault for one in self._active(time_s)):
            off_m = math.inf if fault.bias_deg else abs(fault.bias_m or 0.0)
            if fault.sensor and (fault.kind != "sensor_biased" or off_m > bias_m):
                lost |= self._sensors if fault.sensor == "all" else {fault.sensor}
        return bool(self._sensors - lost) and not self._is_cut(time_s, "up")
