"""Where the margins are set: what a flight keeps in hand for the errors of navigation and of its burns.

The arrival tolerance is shrunk by the error that no later burn can correct: the filter's own, and that of the
last burns. Half of what is left is a box, inside which a miss is free. The other half is a band, which costs.

A path constraint is tightened by the error that can grow before guidance corrects it, and for a failure drift
by the error at each point of that drift; clearance.c works those out from what is set here. A new plan keeps
more than that, so that noise does not unseat it at the next review.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.actuation import Actuation
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.table.kernels import smallest_burn
from fsw.table.records import Leg, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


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
        # The plan in force may be inside its margins, by less and less until a time.
        self._slack_m_s, self._slack_until_s = 0.0, -math.inf

    def configure(self, mission: Mission, actuation: Actuation) -> None:
        """Narrow the burn limits, so that what is delivered keeps to them too."""
        thrusters, rules = mission.thrusters, self._planner.rules
        self._burn_error = TUNING.sigmas * math.hypot(thrusters.scale_error, thrusters.pointing_error)
        self._sigmas = mission.margin_sigmas
        narrowing = min(self._burn_error * TUNING.burn_limit_factor, TUNING.most_burn_limit_share)
        rules.max_burn = max(mission.max_burn * (1 - narrowing), smallest_burn(mission))
        rules.min_burn = min(smallest_burn(mission) * (1 + narrowing), rules.max_burn)
        rules.settling = actuation.settling_s
        rules.window = [
            (opens_s - rules.settling, closes_s + actuation.lead_s) for opens_s, closes_s in mission.no_burn
        ]

    def take_leg(self, leg: Leg) -> None:
        self._leg, self.share, self._slack_until_s = leg, 1.0, -math.inf
        self._room_m = math.inf if leg.hover else 0.0
        x, y, z = leg.goal[:3]
        for (nx, ny, nz), limit in leg.hover:
            self._room_m = max(min(self._room_m, limit - nx * x - ny * y - nz * z), TUNING.least_hover_room_m)
        for i in range(6):
            self.tolerance[i] = max(
                leg.tolerance[i],
                TUNING.least_tolerance_m if i < 3 or leg.in_elements else TUNING.least_tolerance_m_s,
            )
            self._chosen_miss[i] = 0.0

    def accept_plan(self, slack_m: float) -> None:
        planner = self._planner
        arrives, goal, fading_s = planner.arrives, planner.problem.goal, planner.slack_time_s
        self._slack_until_s = self._safety.start + fading_s if slack_m else -math.inf
        self._slack_m_s = slack_m / fading_s if slack_m else 0.0
        for i in range(6):
            self._chosen_miss[i] = abs(arrives[i] - goal[i])

    def update(self, estimate: hm_navigation) -> None:
        planner = self._planner
        lib.hm_arrival_sigmas(planner.problem, planner.time_s, estimate.covariance, self._spread)
        if self._leg.hover:
            self._open_arrival()
        else:
            self._narrow_arrival(estimate)
        planner.slack_price = 0.0
        if planner.constraints.active:
            uncertainty = self._safety.uncertainty
            uncertainty.covariance, uncertainty.disturbance = estimate.covariance, estimate.disturbance
            uncertainty.thrusters = estimate.thruster_covariance
            uncertainty.horizon, uncertainty.age = (
                TUNING.horizon_radians / planner.orbit.mean_motion,
                estimate.fixes,
            )

    def for_review(self) -> None:
        """Set the safety margins that a plan in force must keep.

        It keeps its slack too. Otherwise each review would replace it by one that puts off the way out.
        """
        self._set_safety(1.0, TUNING.hover_kept_share)
        fading_s = self._planner.slack_time_s = max(self._slack_until_s - self._safety.start, 0.0)
        self._planner.slack_m = self._slack_m_s * fading_s / TUNING.fresh_plan_factor

    def for_none(self) -> None:
        self._safety.uncertainty.sigmas = self._safety.uncertainty.floor = self._planner.slack_m = 0.0

    def for_planning(self) -> None:
        """Set the wider margins that a new plan must keep."""
        planner, problem, safety = self._planner, self._planner.problem, self._safety
        self._set_safety(TUNING.fresh_plan_factor, TUNING.hover_fresh_share)
        problem.overshoot = TUNING.cut_overshoot
        perigee_speed_up = math.sqrt((1 + planner.orbit.e) / (1 - planner.orbit.e) ** 3)
        planner.slack_price = TUNING.slack_price * planner.orbit.mean_motion * perigee_speed_up
        planner.slack_time_s = TUNING.slack_radians / planner.orbit.mean_motion
        if self.share < 1:  # the chaser may be well outside, as after an abort
            planner.slack_time_s = max(planner.slack_time_s, (safety.arrival - safety.start) / 2)
        planner.path_precision = max(
            TUNING.path_precision_share * safety.uncertainty.floor, TUNING.least_path_precision_m
        )
        problem.tolerance = planner.path_precision / TUNING.solver_tolerance_ratio
        problem.hover.drift_allowance = TUNING.hover_drift_share * self._room_m

    def forbid_violation(self) -> bool:
        """If the plan's slack is more than its margin, raise its price, shorten it, and return True.

        One slack variable relaxes every constraint. It ends early, so that slack needed at the arrival
        cannot excuse a violation now.
        """
        planner = self._planner
        if violates := planner.slack_price > 0 and planner.slack_m > self._safety.uncertainty.floor:
            planner.slack_price *= TUNING.violation_surcharge
            planner.slack_time_s = min(planner.slack_time_s, (self._safety.arrival - self._safety.start) / 2)
        return violates

    def hold_back(self, estimate: hm_navigation) -> None:
        """Keep thrust in hand for as long as the thrusters' true strength is uncertain."""
        if self._burn_error:
            for axis in range(3):
                uncertainty = math.sqrt(max(estimate.thruster_covariance[axis][axis], 0.0))
                self._reserve[axis] = min(
                    TUNING.least_thrust_reserve + TUNING.sigmas * uncertainty, TUNING.most_thrust_reserve
                )
            allowance = TUNING.last_burns_share * min(map(self._speed_tolerance, range(3, 6)))
            lib.hm_nodes_keep_reserve(self._planner.problem, self._burn_error, allowance, self._reserve)

    def miss(self) -> float:
        """How far the planner's plan ends from the goal, in tolerances."""
        arrives, goal, total = self._planner.arrives, self._planner.problem.goal, 0.0
        for i in range(6):
            total += ((arrives[i] - goal[i]) / self.tolerance[i]) ** 2
        return math.sqrt(total)

    def _speed_tolerance(self, index: int) -> float:
        """The velocity error that matters as much as the tolerance on this part of the goal."""
        if self._leg.in_elements:  # a burn moves an element by at most 2 / n for each m/s
            return self.tolerance[index] * self._planner.orbit.mean_motion / 2
        return self.tolerance[3 + index % 3]

    def _narrow_arrival(self, estimate: hm_navigation) -> None:
        planner, problem, tolerance = self._planner, self._planner.problem, self.tolerance
        to_go = (planner.rules.arrival - planner.time_s) * planner.orbit.mean_motion
        early = to_go > TUNING.last_radians
        for i in range(6):
            sigma = self._spread[i] if self._leg.in_elements else estimate.sigma[i]
            usable = (1 - TUNING.last_burns_share) * tolerance[i] - TUNING.sigmas * sigma
            half = max(usable, TUNING.least_tolerance_share * tolerance[i]) / 2
            problem.box[i] = problem.band[i] = half
            problem.band_price[i] = TUNING.band_price * self._speed_tolerance(i) / tolerance[i]
            chosen = min(max(self._chosen_miss[i], half), 2 * half)
            noise = max(TUNING.kept_band_share * half, TUNING.noise_sigmas * self._spread[i])
            self.keep[i] = (
                chosen + noise if early else max(half + noise, chosen + TUNING.last_growth_share * half)
            )
            planner.precision[i] = TUNING.precision_share * max(half, self._spread[i])
            self.limit[i] = 2 * half + 1.001 * planner.precision[i]
        if self._leg.in_elements and to_go < math.tau:
            self._ease_along_track()

    def _ease_along_track(self) -> None:
        """Correcting δλ within one orbit costs much fuel, so it is then only kept from failing the leg."""
        planner, problem, tolerance = self._planner, self._planner.problem, self.tolerance[1]
        fuel = lib.hm_plan_fuel(planner.rules.cost, planner.plan, planner.plan.fixed)
        by_burns = self._burn_error * fuel * 3 * (planner.rules.arrival - planner.time_s)
        passing = (
            tolerance
            - min(by_burns, TUNING.last_burns_share * tolerance)
            - TUNING.noise_sigmas * self._spread[1]
            - planner.precision[1]
        )
        if (room := passing - 2 * problem.box[1]) > 0:
            problem.box[1] += room
            self.limit[1] += room
            self.keep[1] = max(self.keep[1], self.limit[1])

    def _open_arrival(self) -> None:
        """A hover's own faces bound its arrival."""
        planner, problem = self._planner, self._planner.problem
        for i in range(6):
            self.tolerance[i] = self._room_m * (1.0 if i < 3 else planner.orbit.mean_motion)
            problem.box[i], problem.band[i] = self._leg.tolerance[i], 0.0
            self.keep[i] = self.limit[i] = math.inf
            planner.precision[i] = TUNING.precision_share * max(
                TUNING.hover_precision_share * self.tolerance[i], self._spread[i]
            )

    def _set_safety(self, factor: float, room_share: float) -> None:
        uncertainty, scale = self._safety.uncertainty, self.share * self._sigmas / TUNING.sigmas
        uncertainty.sigmas = TUNING.sigmas * scale * factor
        # An error smaller than the smallest burn is left to grow.
        least_m = TUNING.least_margin_m + self._planner.rules.min_burn * uncertainty.horizon
        uncertainty.floor = scale * (factor * least_m + room_share * self._room_m)
