"""Plans that really arrive: solve the linear problem, fly the answer, move the aim by the miss, repeat."""

import math
from typing import Any

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.constraints import ConstraintCheck
from fsw.guidance.optimiser.solver import Solver
from fsw.steps import SLICE, Steps
from fsw.table import Leg, Tube

__all__: list[str] = []

MOST_PASSES = 24
# A pass should cut the surprise, the part of the miss that the linear problem did not expect, this much.
HEALTHY_SHRINK = 0.3
# Above this many precisions, a pass is too rough for its choice of small burns to be worth keeping.
ROUGH = 1000.0
# When passes stall, the solver is hopping between near-equal plans. A surcharge on change settles it.
FIRST_SURCHARGE = 3e-4
FREE_PASSES = 5  # after these, a hover's insets may only grow
LEAST_NODES = 8

# How to pass the keep-out sphere: an hm_problem's `side` and `sway`.
Side = tuple[tuple[float, float, float], tuple[float, float, float]]
NO_SIDE: Side = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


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
        self.start_lvlh = ffi.new("double[6]")
        self.precision = ffi.new("double[6]")  # the correction stops when it is this sure
        self.arrives = ffi.new("double[6]")  # where `plan` ends
        self.constraints = ConstraintCheck(
            ffi.addressof(self.problem.safety), ffi.addressof(self.problem.track)
        )
        self.path_precision = 1e-4  # a breach of the margins this deep, in m, is let stand
        self.passes = 0
        self.thinned = False  # whether nodes were closed because too many rules bound at once
        self._hover, self._reference = (
            ffi.addressof(self.problem.hover),
            ffi.addressof(self.problem.reference),
        )
        self._predictor = ffi.new("hm_predictor *")
        self._expected = ffi.new("double[6]")

    def take_leg(self, leg: Leg, hovering: bool = False) -> None:
        self.rules.arrival, self.problem.goal = leg.time_s, leg.goal
        self.constraints.take_rules(leg, hovering)
        self._hover.drift = 0.0
        for face in range(lib.HM_MAX_FACES):
            self._hover.inset[face] = 0.0
        self.solver.warm = False

    def start_from(self, time_s: float, model: Any, target_eci: Any, offset_eci: Any) -> bool:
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

    def linearise(self, warm: bool = False) -> Steps[None]:
        """After the nodes are laid out. `warm` promises that they are the last solve's, give or take."""
        lib.hm_linearise(self.problem)
        self.solver.warm = warm and self.solver.warm
        self.solver.narrowed = self.thinned = False
        yield 2 * self.problem.nodes

    def fly_linear(self) -> None:
        """Also the best first guess: the real drift with no burns can end very far from the real plan."""
        lib.hm_fly_linear(
            self.orbit, self.model, self.plan, self.time_s, self.start_lvlh, self.rules.arrival, self.arrives
        )
        if self.constraints.active:
            self.constraints.start(self.orbit, self.start_predictor(), self.plan)
            lib.hm_track_linear(self.constraints.track, self.plan)

    def fly(self) -> Steps[int]:
        """Find where `plan` arrives. Returns a kernel status."""
        if not self.corrected:
            self.fly_linear()
            yield 2 * self.plan.count
            return int(lib.HM_OK)
        predictor, done = self.start_predictor(), 0
        while (
            status := lib.hm_predictor_advance(predictor, self.rules.arrival, done + SLICE)
        ) == lib.HM_BUSY:
            yield predictor.steps - done
            done = predictor.steps
        lib.hm_predictor_kick(predictor)
        lib.hm_predictor_lvlh(predictor, self.arrives)
        yield predictor.steps - done
        if status == lib.HM_OK and self.constraints.active:
            self.constraints.start(self.orbit, self.start_predictor(), self.plan)
            status = yield from self.constraints.record()
        return int(status)

    def aim(self, halfway: bool = False) -> None:
        """Going `halfway` stops passes that swing for ever about the answer."""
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

    def correct(self, recovery_tolerance: Any = None, side: Side = NO_SIDE) -> Steps[int]:
        """From a plan and where it arrives, to one that arrives where the solver says. Returns a status."""
        solver, residual, surcharge = self.solver, math.inf, 0.0
        path_constrained = self.constraints.active and recovery_tolerance is None
        self._take_tangents(side)
        for attempt in range(MOST_PASSES):
            self.passes += 1
            self.aim(halfway=surcharge > 1 and attempt % 2 == 1)
            status = yield from (
                self._solve() if recovery_tolerance is None else solver.nearest(recovery_tolerance)
            )
            if status != lib.HM_OK:
                return status
            lib.hm_schedule(self.problem, solver.solution, self.plan)
            lib.hm_expected_error(self.problem, solver.solution, self._expected)
            if (status := (yield from self.fly())) != lib.HM_OK:
                return status
            last, residual = residual, self._residual()
            if path_constrained:
                breach = yield from self._path_residual(settling=attempt >= FREE_PASSES)
                if residual <= 1 < breach and attempt >= FREE_PASSES:
                    self._take_tangents(NO_SIDE)
                residual = max(residual, breach)
            if residual <= 1:
                return status
            if residual > ROUGH:
                solver.release()
            if self.problem.free_times:
                if residual > 0.8 * last:
                    break
            elif residual > HEALTHY_SHRINK * last or surcharge:
                if residual > HEALTHY_SHRINK * last:
                    surcharge = min(4 * surcharge or FIRST_SURCHARGE, 10.0)
                solver.prefer_last(surcharge)
                if (status := (yield from self._linearise_along_plan())) != lib.HM_OK:
                    return status
        return int(lib.HM_ITERATION_CAP)

    def _take_tangents(self, side: Side) -> None:
        """Make the sphere convex, about the plan last flown. It stays so until the passes have settled."""
        self.solver.warm = self.solver.warm and not self.constraints.active
        if self.constraints.safety.keep_out:
            self.problem.side, self.problem.sway = side
            lib.hm_track_copy(self.constraints.track, self._reference)

    def _solve(self) -> Steps[int]:
        while (status := (yield from self.solver.solve())) == lib.HM_FULL:
            self.thinned = True
            if lib.hm_nodes_thin_out(self.problem) < LEAST_NODES:
                break
            self.aim()
        if self.problem.slack_price:
            self.constraints.safety.slack = self.solver.solution.slack
        return status

    def _path_residual(self, settling: bool) -> Steps[float]:
        constraints = self.constraints
        depth_m = yield from constraints.breach(self.problem.tolerance)
        if self.problem.free_times and constraints.search.breach[0].stretch != lib.HM_DWELLING:
            depth_m = 0.0  # only nodes can keep the rules on the way; the caller's check will find that
        goal, box = self.problem.goal, self.problem.box
        far_off = math.dist(self.arrives[0:3], goal[0:3]) > 2 * math.hypot(*box[0:3])
        if constraints.safety.faces and not far_off:  # an orbit elsewhere says nothing of one in the region
            depth_m = max(depth_m, lib.hm_hover_correct(self._hover, constraints.search, settling))
        return depth_m / self.path_precision

    def _residual(self) -> float:
        goal, worst = self.problem.goal, 0.0
        for i in range(6):
            worst = max(worst, abs(self.arrives[i] - goal[i] - self._expected[i]) / self.precision[i])
        return worst

    def start_predictor(self) -> Any:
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
        if not self.corrected or self.constraints.on_the_way:  # such rules' rows are in the linear model
            return int(lib.HM_OK)
        predictor, done = self.start_predictor(), 0
        predictor.with_transition = True
        while (status := lib.hm_linearise_along(self.problem, predictor, done + SLICE)) == lib.HM_BUSY:
            yield predictor.steps - done
            done = predictor.steps
        yield predictor.steps - done
        return int(status)
