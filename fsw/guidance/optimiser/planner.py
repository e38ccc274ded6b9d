"""The nonlinear correction, which makes plans that really arrive.

Each pass solves the linear problem, flies its answer in the predictor, and moves the problem's right-hand
side by the residual: the part of the miss that the linear model did not expect.
"""

from __future__ import annotations

import math
from operator import mul
from typing import TYPE_CHECKING, NamedTuple

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.constraints import ConstraintCheck
from fsw.guidance.optimiser.solver import Solver
from fsw.guidance.tuning import TUNING
from fsw.link.packets import Plan, PlanStatus
from fsw.platform.steps import SLICE, Steps
from fsw.table.kernels import fires_axes_apart, set_rules
from fsw.table.records import Face, Leg, Mission, Tube, Vector

if TYPE_CHECKING:
    from c_kernels._flight import Array, hm_model, hm_predictor

__all__: list[str] = []

_NONE: Vector = (0.0, 0.0, 0.0)


class Waypoint(NamedTuple):
    """What a first guess passes through, in radii of the zone and in those a radian. NaN leaves one free."""

    share: float  # of the time to the arrival
    y: float = 0.0
    z: float = math.nan
    vy: float = math.nan
    crosses: bool = False  # until then, every drift stays on the start's side of the target


class Options(NamedTuple):
    """How one solve departs from the leg's own problem."""

    keep_out: bool = True  # False lifts the keep-out zone, which leaves a convex problem
    side: Vector = _NONE  # these two choose the zone's tangent planes: see hm_problem
    sway: Vector = _NONE
    elastic: float = 0.0  # if set, path constraints may be broken at this price: see `Tuning.elastic_price`
    follows: bool = False  # the last solve differed only in its tangent planes, so its rows can be turned
    gap: float = 0.0  # a relative gap that will do, if it is wider than the planner's
    recovery_tolerance: Array[float] | None = None  # come as near as possible, measured in these


AS_POSED, CONVEX = Options(), Options(keep_out=False)


class Planner:
    """The caller sets the start, `problem`'s rules, goal and nodes, and `plan`'s fixed burns."""

    def __init__(self) -> None:
        self.solver = Solver()
        self.problem = self.solver.problem
        self.rules = ffi.addressof(self.problem.rules)
        self.orbit = ffi.addressof(self.problem.orbit)
        self.plan = ffi.new("hm_plan *")
        self.model = ffi.new("hm_model *")
        self.corrected = True
        self.time_s = 0.0
        self.target_eci, self.offset_eci = ffi.new("double[6]"), ffi.new("double[6]")
        self._target_then, self._offset_then = ffi.new("double[6]"), ffi.new("double[6]")
        self.start_lvlh = ffi.new("double[6]")
        self.precision = ffi.new("double[6]")  # the correction stops when it is this sure
        self.arrives = ffi.new("double[6]")  # where `plan` ends
        self.constraints = ConstraintCheck(
            ffi.addressof(self.problem.safety), ffi.addressof(self.problem.track)
        )
        self.path_precision = 1e-4  # a violation of the margins this deep, in m, is let stand
        self.gap = TUNING.proven_gap
        # A chaser that starts inside a margin needs slack, which fades to nothing over `slack_time_s`. With a
        # price, in m/s for each metre, the solver chooses it. With none it is fixed.
        self.slack_m = self.slack_price = self.slack_time_s = 0.0
        self.passes = 0
        self.thinned = False  # whether nodes were closed because too many rules bound at once
        self._hover, self._reference = (
            ffi.addressof(self.problem.hover),
            ffi.addressof(self.problem.reference),
        )
        self._predictor = ffi.new("hm_predictor *")
        self._expected = ffi.new("double[6]")

    def configure(self, mission: Mission) -> None:
        set_rules(self.rules, mission)
        self.constraints.safety.axes_stop_apart = fires_axes_apart(mission)

    def take_leg(self, leg: Leg, hovering: bool = False, box: tuple[Face, ...] = ()) -> None:
        self.rules.arrival, self.problem.goal = leg.time_s, leg.goal
        self.problem.in_elements = leg.in_elements
        self.constraints.take_rules(leg, hovering, box)
        self._hover.drift = 0.0
        for face in range(lib.HM_MAX_FACES):
            self._hover.inset[face] = 0.0
        self.solver.warm = False

    def start_from(
        self, time_s: float, model: hm_model, target_eci: Array[float], offset_eci: Array[float]
    ) -> bool:
        """Returns False if the target is on no ellipse."""
        self.time_s = time_s
        self.model[0] = model
        self.problem.gain = self.model.gain
        ffi.memmove(self.target_eci, target_eci, ffi.sizeof(self.target_eci))
        ffi.memmove(self.offset_eci, offset_eci, ffi.sizeof(self.offset_eci))
        lib.hm_lvlh_from_eci(self.target_eci, self.offset_eci, self.start_lvlh)
        self.passes = self.solver.pivots = 0
        j2 = self.model.j2 if self.corrected else 0.0
        return bool(lib.hm_orbit_from_state(self.target_eci, time_s, j2, self.orbit) == lib.HM_OK)

    def lay_out_tube(self, tube: Tube) -> None:
        """The centre line's nodes, each with the part of the burn limit that feedback does not need."""
        problem = self.problem
        for node, step in enumerate(tube.steps):
            problem.time[node] = step.time_s
        lib.hm_nodes_at(problem, problem.time, len(tube.steps))
        for node, step in enumerate(tube.steps):
            for limits in problem.limit:
                limits[node] = min(limits[node], step.limit)
        lib.hm_choices_release(problem)

    def set_element_basis(self) -> None:
        if self.problem.in_elements:
            lib.hm_set_element_basis(self.problem, self.target_eci, self.time_s)

    def linearise(self, warm: bool = False) -> Steps[None]:
        """After the nodes are laid out. `warm` promises that they are the last solve's, give or take."""
        self.set_element_basis()
        lib.hm_linearise(self.problem)
        self.solver.warm = warm and self.solver.warm
        self.solver.narrowed = self.thinned = False
        yield 2 * self.problem.nodes

    def drop_burns(self) -> Steps[None]:
        """Start from the plan's fixed burns alone."""
        self.plan.count = self.plan.fixed
        if self.problem.in_elements:  # far away, where these are used, the linear model is too rough a guess
            yield from self.fly()
        else:
            self.fly_linear()

    def fly_linear(self) -> None:
        """Fly `plan` in the linear model. With no burns yet, that guesses better than the real drift."""
        lib.hm_fly_linear(
            self.orbit, self.model, self.plan, self.time_s, self.start_lvlh, self.rules.arrival, self.arrives
        )
        if self.constraints.active:
            self.constraints.start(self.orbit, self.start_predictor(), self.plan)
            lib.hm_track_linear(self.constraints.track, self.plan)

    def fly(self) -> Steps[int]:
        """Find where `plan` arrives. Returns a kernel status."""
        if not (self.corrected or self.problem.in_elements):
            self.fly_linear()
            yield 2 * self.plan.count
            return lib.HM_OK
        predictor, done = self.start_predictor(), 0
        while (
            status := lib.hm_predictor_advance(predictor, self.rules.arrival, done + SLICE)
        ) == lib.HM_BUSY:
            yield predictor.steps - done
            done = predictor.steps
        lib.hm_predictor_apply_impulses(predictor)
        lib.hm_predictor_lvlh(predictor, self.arrives)
        if self.problem.in_elements:
            lib.hm_predictor_eci(predictor, self._target_then, self._offset_then)
            lib.hm_relative_elements(self._target_then, self._offset_then, self.model.j2, self.arrives)
        yield predictor.steps - done
        if status == lib.HM_OK and self.constraints.active:
            self.constraints.start(self.orbit, self.start_predictor(), self.plan)
            status = yield from self.constraints.record()
        return status

    def aim(self, halfway: bool = False) -> None:
        """Set the right-hand side from where `plan` arrives. Going `halfway` damps passes that oscillate."""
        rhs = self.problem.rhs
        before = tuple(rhs) if halfway else ()
        lib.hm_aim(self.problem, self.plan, self.arrives)
        for i, value in enumerate(before):
            rhs[i] = (rhs[i] + value) / 2
        if self.constraints.active:
            constraints = self.constraints
            lib.hm_safety_first_chance(
                constraints.safety, constraints.track, lib.hm_first_open_time(self.problem)
            )

    def summary(self, status: PlanStatus, cost: float, bound: float) -> Plan:
        """The telemetry of the plan just made."""
        burns = self.plan.count - self.plan.fixed
        return Plan(self.time_s, status, cost, bound, burns, min(self.passes, 255), self.solver.pivots)

    def solve_linear(self) -> Steps[int]:
        """One convex solve, aimed from where `plan` arrives, with no rounding of small burns."""
        self._pose(AS_POSED)
        self.aim()
        return (yield from self.solver.relaxed())

    def guess(self, waypoint: Waypoint) -> Steps[int]:
        """One solve through a waypoint, in place of the zone, and its flight. The plan need not be safe."""
        problem, rules, guess = self.problem, self.rules, self.constraints.safety.guess
        self._pose(Options(elastic=TUNING.elastic_price, gap=TUNING.guess_gap))
        node = lib.hm_first_node_from(
            problem, rules.earliest + waypoint.share * (rules.arrival - rules.earliest)
        )
        while node < problem.nodes - 1 and not problem.limit[0][node]:
            node += 1
        problem.waypoint_node = node = min(node, problem.nodes - 1)
        radius_m, nan = self.constraints.keep_out_m, math.nan
        speed_m_s = radius_m * self.orbit.mean_motion
        problem.waypoint = (
            nan,
            waypoint.y * radius_m,
            waypoint.z * radius_m,
            nan,
            waypoint.vy * speed_m_s,
            nan,
        )
        guess.active, guess.side = True, math.copysign(1.0, self.start_lvlh[0])
        guess.until = (
            problem.time[node]
            if waypoint.crosses and not self.constraints.safety.clear_of_axis
            else -math.inf
        )
        self._take_tangents()
        self.aim()
        status = yield from self.solver.relaxed()
        if status != lib.HM_OK:
            return status
        lib.hm_schedule(problem, self.solver.solution, self.plan)
        return (yield from self.fly())

    def goal_position(self) -> Vector:
        """In LVLH, at the arrival."""
        goal, rows = self.problem.goal, self.problem.from_elements
        x, y, z = (sum(map(mul, row, goal)) for row in rows[0:3]) if self.problem.in_elements else goal[0:3]
        return x, y, z

    def lower_bound(self) -> Steps[float]:
        """Of the last linearised problem without the keep-out zone, which is convex."""
        solver = self.solver
        self._pose(CONVEX)
        solver.release()
        solver.warm = solver.warm and not self.constraints.active
        status = yield from solver.relaxed()
        return solver.solution.bound if status in (lib.HM_OK, lib.HM_FULL) else 0.0

    def worst_violation(self, tolerance_m: float, dwell_s: float | None = None) -> Steps[float]:
        """Of the leg's own constraints, by the plan last flown."""
        self._pose(AS_POSED)
        return self.constraints.worst_violation(tolerance_m, dwell_s)

    def correct(self, options: Options = AS_POSED) -> Steps[int]:
        """From a plan and where it arrives, to one that arrives where the solver says. Returns a status."""
        solver, residual, surcharge = self.solver, math.inf, 0.0
        self._pose(options)
        self._take_tangents(options.side, options.sway, options.follows)
        for attempt in range(TUNING.most_passes):
            self.passes += 1
            self.aim(halfway=surcharge > 1 and attempt % 2 == 1)
            if (status := (yield from self._solve(options))) != lib.HM_OK:
                return status
            lib.hm_schedule(self.problem, solver.solution, self.plan)
            lib.hm_expected_error(self.problem, solver.solution, self._expected)
            if (status := (yield from self.fly())) != lib.HM_OK:
                return status
            previous_residual, residual = residual, self._arrival_residual()
            if self.constraints.active and options.recovery_tolerance is None:
                settling = attempt >= TUNING.free_passes
                path_residual = yield from self._path_residual(settling)
                if residual <= 1 < path_residual and settling:  # the tangents, not the aim, are what is wrong
                    self._take_tangents()
                residual = max(residual, path_residual)
            if residual <= 1:
                return status
            if residual > TUNING.rough_residual:
                solver.release()
            is_slow = residual > TUNING.healthy_ratio * previous_residual
            if self.problem.free_times:
                if residual > TUNING.stall_ratio * previous_residual:
                    break
            elif is_slow or surcharge:
                # The solver is hopping between plans of nearly equal cost. Make a change cost something.
                if is_slow:
                    grown = TUNING.surcharge_growth * surcharge or TUNING.first_surcharge
                    surcharge = min(grown, TUNING.most_surcharge)
                solver.prefer_last(surcharge)
                if (status := (yield from self._linearise_along_plan())) != lib.HM_OK:
                    return status
        return lib.HM_ITERATION_CAP

    def _pose(self, options: Options) -> None:
        """Write out the problem that these options ask for. Every solve does, so none need restore it."""
        problem, safety = self.problem, self.constraints.safety
        safety.keep_out = self.constraints.keep_out_m if options.keep_out else 0.0
        safety.slack, safety.slack_time, problem.slack_price = (
            self.slack_m,
            self.slack_time_s,
            self.slack_price,
        )
        if options.elastic:
            safety.slack_time, problem.slack_price = math.inf, options.elastic * self.orbit.mean_motion
        safety.guess.active = False
        self.solver.exchange.gap = max(self.gap, options.gap)

    def _take_tangents(self, side: Vector = _NONE, sway: Vector = _NONE, follows: bool = False) -> None:
        """Make the zone convex, about the plan last flown. It stays so until the passes have settled."""
        self.solver.warm = self.solver.warm and (follows or not self.constraints.active)
        if self.constraints.safety.keep_out:
            self.problem.side, self.problem.sway = side, sway
            lib.hm_track_copy(self.constraints.track, self._reference)
            if self.solver.warm:
                lib.hm_exchange_turn_cuts(self.solver.exchange)

    def _solve(self, options: Options) -> Steps[int]:
        if options.recovery_tolerance is not None:
            return (yield from self.solver.nearest(options.recovery_tolerance))
        while (status := (yield from self.solver.solve())) == lib.HM_FULL:
            self.thinned = True
            if lib.hm_nodes_thin_out(self.problem) < TUNING.least_nodes:
                break
            self.aim()
        if self.problem.slack_price:
            self.constraints.safety.slack = self.solver.solution.slack
            if not options.elastic:
                self.slack_m = self.solver.solution.slack
        return status

    def _path_residual(self, settling: bool) -> Steps[float]:
        constraints = self.constraints
        violation_m = yield from constraints.worst_violation(self.problem.tolerance)
        if self.problem.free_times and constraints.search.violation[0].stretch != lib.HM_DWELLING:
            violation_m = 0.0  # only nodes can keep the rules on the way; the caller's check will find that
        goal, box = self.problem.goal, self.problem.box
        far_off = math.dist(self.arrives[0:3], goal[0:3]) > 2 * math.hypot(*box[0:3])
        if constraints.safety.faces and not far_off:  # an orbit elsewhere says nothing of one in the region
            violation_m = max(violation_m, lib.hm_hover_correct(self._hover, constraints.search, settling))
        return violation_m / self.path_precision

    def _arrival_residual(self) -> float:
        """In precisions: 1 or less will do."""
        goal, worst = self.problem.goal, 0.0
        for i in range(6):
            worst = max(worst, abs(self.arrives[i] - goal[i] - self._expected[i]) / self.precision[i])
        return worst

    def start_predictor(self) -> hm_predictor:
        lib.hm_predictor_start(
            self._predictor,
            self.model,
            self.time_s,
            self.target_eci,
            self.offset_eci,
            self.plan.burns,
            self.plan.count,
        )
        return self._predictor

    def _linearise_along_plan(self) -> Steps[int]:
        if (
            not self.corrected or self.constraints.on_the_way or self.problem.in_elements
        ):  # such rules' rows are in the linear model
            return lib.HM_OK
        predictor, done = self.start_predictor(), 0
        predictor.with_transition = True
        while (status := lib.hm_linearise_along(self.problem, predictor, done + SLICE)) == lib.HM_BUSY:
            yield predictor.steps - done
            done = predictor.steps
        yield predictor.steps - done
        return status
