"""How much of the arrival tolerance a flight may use, given what it does not know.

Only error that no later burn can correct comes off the tolerance: the filter's own, and that of the
last burns. The solver aims inside half of what is left, and pays to use the other half.
"""

import math
from typing import Any

from c_kernels._flight import ffi, lib
from fsw.guidance.planner import Planner
from fsw.table import Mission, State

__all__: list[str] = []

SIGMAS = 3.0
LAST_BURNS_SHARE = 0.2  # of the tolerance
LEAST_SHARE = 0.2
BAND_PRICE = 1.5  # m/s of fuel worth spending for each m/s of error beyond the inner box
NOISE_SIGMAS = 2.0  # a predicted miss within this many of its own sigma is not chased
KEPT_BAND = 0.7  # nor is one within this much of the band
LEAST_RESERVE = 0.005


class Margins:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self.tolerance = ffi.new("double[6]")
        self.keep = ffi.new("double[6]")  # a plan stands while it misses by less than this
        self.limit = ffi.new("double[6]")  # a new plan must miss by less than this
        self._spread = ffi.new("double[6]")
        self._reserve = ffi.new("double[3]")
        self._burn_error = 0.0

    def configure(self, mission: Mission) -> None:
        """Narrow the burn limits, so that what is delivered keeps to them too."""
        thrusters, rules = mission.thrusters, self._planner.rules
        self._burn_error = SIGMAS * math.hypot(thrusters.scale_error, thrusters.pointing_error)
        slack = min(self._burn_error * 1.2, 0.3)
        rules.max_burn = max(mission.max_burn * (1 - slack), thrusters.min_burn)
        rules.min_burn = min(thrusters.min_burn * (1 + slack), rules.max_burn)

    def set_tolerance(self, tolerance: State) -> None:
        for i in range(6):
            self.tolerance[i] = max(tolerance[i], 1e-3 if i < 3 else 1e-6)

    def update(self, estimate: Any) -> None:
        planner, problem, tolerance = self._planner, self._planner.problem, self.tolerance
        lib.hm_ya_spread(
            planner.orbit, planner.time_s, planner.rules.arrival, estimate.covariance, self._spread
        )
        for i in range(6):
            usable = (1 - LAST_BURNS_SHARE) * tolerance[i] - SIGMAS * estimate.sigma[i]
            half = max(usable, LEAST_SHARE * tolerance[i]) / 2
            problem.box[i] = problem.band[i] = half
            problem.band_price[i] = BAND_PRICE * tolerance[3 + i % 3] / tolerance[i]
            self.keep[i] = half + max(KEPT_BAND * half, NOISE_SIGMAS * self._spread[i])
            planner.precision[i] = 0.1 * max(half, self._spread[i])
            self.limit[i] = 2 * half + 1.001 * planner.precision[i]

    def hold_back(self, thrusters: Any) -> None:
        """Keep thrust in hand for as long as the thrusters' true strength is in doubt."""
        if self._burn_error:
            for axis in range(3):
                doubt = math.sqrt(max(thrusters.errors.covariance[axis][axis], 0.0))
                self._reserve[axis] = min(LEAST_RESERVE + SIGMAS * doubt, 0.5)
            allowance = LAST_BURNS_SHARE * min(self.tolerance[3], self.tolerance[4], self.tolerance[5])
            lib.hm_nodes_hold_back(self._planner.problem, self._burn_error, allowance, self._reserve)

    def miss(self) -> float:
        """How far the planner's plan ends from the goal, in tolerances."""
        arrives, goal, total = self._planner.arrives, self._planner.problem.goal, 0.0
        for i in range(6):
            total += ((arrives[i] - goal[i]) / self.tolerance[i]) ** 2
        return math.sqrt(total)
