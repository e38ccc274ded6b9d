"""What a flight keeps in hand for what it does not know.

Of the arrival tolerance, it is only error that no later burn can correct: the filter's own, and that of the
last burns. The solver aims inside half of what is left, and pays to use the other half.

The safety rules keep clear by the error that can grow before guidance mends it, and a failure drift by all
of it. A new plan keeps more than that, so that noise does not unseat it at the next review.
"""

import math
from typing import Any

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.model import smallest_burn
from fsw.navigation.error_model import settling_s, valve_lag_s
from fsw.table import Leg, Mission

__all__: list[str] = []

SIGMAS = 3.0
LAST_BURNS_SHARE = 0.2  # of the tolerance
LEAST_SHARE = 0.2
BAND_PRICE = 1.5  # m/s of fuel worth spending for each m/s of error beyond the inner box
NOISE_SIGMAS = 2.0  # a predicted miss within this many of its own sigma is not chased
KEPT_BAND = 0.7  # nor is one within this much of the band
# Both count from the miss that the plan chose to have. This near the arrival, that may grow only a little.
LAST_RADIANS, LAST_SLACK = 0.5, 0.15
LEAST_RESERVE = 0.005

OVERSHOOT = 0.12
FRESH_PLAN = 1.35  # a new plan's safety margins, over those that keep it in force
HORIZON_RADIANS = 0.4  # an error may grow for this long; more than between two reviews
LEAST_MARGIN_M = 0.05
HOVER_KEPT, HOVER_FRESH, HOVER_DRIFT = 0.04, 0.16, 0.05  # of the room in the region; the last is an orbit's
SLACK_PRICE = 10.0  # m/s for each metre of margin that the next minutes cannot keep, over the fastest turn
SLACK_RADIANS = 0.8
BREACH_SURCHARGE = 30.0


class Margins:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._safety = planner.constraints.safety
        self.tolerance = ffi.new("double[6]")
        self.keep = ffi.new("double[6]")  # a plan stands while it misses by less than this
        self.limit = ffi.new("double[6]")  # a new plan must miss by less than this
        self.share = 1.0  # of the safety margins, lowered if no plan can keep them whole
        self._spread = ffi.new("double[6]")
        self._chosen_miss = ffi.new("double[6]")
        self._reserve = ffi.new("double[3]")
        self._burn_error = self._sigmas = self._room_m = 0.0

    def configure(self, mission: Mission) -> None:
        """Narrow the burn limits, so that what is delivered keeps to them too."""
        thrusters, rules = mission.thrusters, self._planner.rules
        self._burn_error = SIGMAS * math.hypot(thrusters.scale_error, thrusters.pointing_error)
        self._sigmas = mission.margin_sigmas
        slack = min(self._burn_error * 1.2, 0.3)
        rules.max_burn = max(mission.max_burn * (1 - slack), smallest_burn(mission))
        rules.min_burn = min(smallest_burn(mission) * (1 + slack), rules.max_burn)
        rules.settling = settling_s(mission.valves)
        lead_s = valve_lag_s(mission.valves)
        rules.window = [
            (opens_s - rules.settling, closes_s + lead_s) for opens_s, closes_s in mission.no_burn
        ]

    def take_leg(self, leg: Leg) -> None:
        self._leg, self.share = leg, 1.0
        self._room_m = math.inf if leg.hover else 0.0
        x, y, z = leg.goal[:3]
        for (nx, ny, nz), limit in leg.hover:
            self._room_m = max(min(self._room_m, limit - nx * x - ny * y - nz * z), 0.1)
        for i in range(6):
            self.tolerance[i] = max(leg.tolerance[i], 1e-3 if i < 3 else 1e-6)
            self._chosen_miss[i] = 0.0

    def accept_plan(self) -> None:
        arrives, goal = self._planner.arrives, self._planner.problem.goal
        for i in range(6):
            self._chosen_miss[i] = abs(arrives[i] - goal[i])

    def update(self, estimate: Any) -> None:
        planner = self._planner
        lib.hm_ya_spread(
            planner.orbit, planner.time_s, planner.rules.arrival, estimate.covariance, self._spread
        )
        if self._leg.hover:
            self._open_arrival()
        else:
            self._narrow_arrival(estimate)
        planner.problem.slack_price = 0.0
        if planner.constraints.active:
            uncertainty = self._safety.uncertainty
            uncertainty.covariance, uncertainty.disturbance = estimate.covariance, estimate.disturbance
            uncertainty.thrusters = estimate.thruster_covariance
            uncertainty.horizon, uncertainty.age = HORIZON_RADIANS / planner.orbit.mean_motion, estimate.fixes

    def for_review(self) -> None:
        """Set the safety margins that a plan in force must keep."""
        self._set_safety(1.0, HOVER_KEPT)
        self._safety.slack = 0.0

    def for_planning(self) -> None:
        planner, problem, safety = self._planner, self._planner.problem, self._safety
        self._set_safety(FRESH_PLAN, HOVER_FRESH)
        problem.overshoot = OVERSHOOT
        perigee_speed_up = math.sqrt((1 + planner.orbit.e) / (1 - planner.orbit.e) ** 3)
        problem.slack_price = SLACK_PRICE * planner.orbit.mean_motion * perigee_speed_up
        safety.slack_time = SLACK_RADIANS / planner.orbit.mean_motion
        if self.share < 1:  # the chaser may be well outside, as after an abort
            safety.slack_time = max(safety.slack_time, (safety.arrival - safety.start) / 2)
        planner.path_precision = max(0.15 * safety.uncertainty.floor, 0.01)
        problem.tolerance = planner.path_precision / 3
        problem.hover.drift_allowance = HOVER_DRIFT * self._room_m

    def forbid_breach(self) -> bool:
        """If the plan gives up more than its margin, make that dear and return True."""
        problem, safety = self._planner.problem, self._safety
        if breaches := problem.slack_price > 0 and safety.slack > safety.uncertainty.floor:
            problem.slack_price *= BREACH_SURCHARGE
        return bool(breaches)

    def hold_back(self, estimate: Any) -> None:
        """Keep thrust in hand for as long as the thrusters' true strength is in doubt."""
        if self._burn_error:
            for axis in range(3):
                uncertainty = math.sqrt(max(estimate.thruster_covariance[axis][axis], 0.0))
                self._reserve[axis] = min(LEAST_RESERVE + SIGMAS * uncertainty, 0.5)
            allowance = LAST_BURNS_SHARE * min(self.tolerance[3], self.tolerance[4], self.tolerance[5])
            lib.hm_nodes_hold_back(self._planner.problem, self._burn_error, allowance, self._reserve)

    def miss(self) -> float:
        """How far the planner's plan ends from the goal, in tolerances."""
        arrives, goal, total = self._planner.arrives, self._planner.problem.goal, 0.0
        for i in range(6):
            total += ((arrives[i] - goal[i]) / self.tolerance[i]) ** 2
        return math.sqrt(total)

    def _narrow_arrival(self, estimate: Any) -> None:
        planner, problem, tolerance = self._planner, self._planner.problem, self.tolerance
        early = (planner.rules.arrival - planner.time_s) * planner.orbit.mean_motion > LAST_RADIANS
        for i in range(6):
            usable = (1 - LAST_BURNS_SHARE) * tolerance[i] - SIGMAS * estimate.sigma[i]
            half = max(usable, LEAST_SHARE * tolerance[i]) / 2
            problem.box[i] = problem.band[i] = half
            problem.band_price[i] = BAND_PRICE * tolerance[3 + i % 3] / tolerance[i]
            chosen = min(max(self._chosen_miss[i], half), 2 * half)
            noise = max(KEPT_BAND * half, NOISE_SIGMAS * self._spread[i])
            self.keep[i] = chosen + noise if early else max(half + noise, chosen + LAST_SLACK * half)
            planner.precision[i] = 0.1 * max(half, self._spread[i])
            self.limit[i] = 2 * half + 1.001 * planner.precision[i]

    def _open_arrival(self) -> None:
        """A hover's own faces bound its arrival."""
        planner, problem = self._planner, self._planner.problem
        for i in range(6):
            self.tolerance[i] = self._room_m * (1.0 if i < 3 else planner.orbit.mean_motion)
            problem.box[i], problem.band[i] = self._leg.tolerance[i], 0.0
            self.keep[i] = self.limit[i] = math.inf
            planner.precision[i] = 0.1 * max(0.2 * self.tolerance[i], self._spread[i])

    def _set_safety(self, factor: float, room_share: float) -> None:
        uncertainty, scale = self._safety.uncertainty, self.share * self._sigmas / SIGMAS
        uncertainty.sigmas = SIGMAS * scale * factor
        # An error smaller than the smallest burn is left to grow.
        least_m = LEAST_MARGIN_M + self._planner.rules.min_burn * uncertainty.horizon
        uncertainty.floor = scale * (factor * least_m + room_share * self._room_m)
