"""Planning at the desk, with the flight software's own guidance."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._flight import ffi, lib
from fsw.guidance.open_loop import OpenLoop, rate
from fsw.guidance.planner import Planner
from fsw.guidance.steps import finish
from fsw.link.packets import PlanStatus
from fsw.model import set_model, set_rules
from fsw.table import Cost, Mission
from ground.burn import Burn
from ground.errors import InputError, NoSolutionError
from ground.files.scenario import Scenario
from ground.mission import NONE, arrival_tolerance, mission_for
from ground.orbit import Array
from ground.plan_advice import explain_failure
from ground.sim.truth import fly_open_loop

__all__ = ["Plan", "plan"]

AXES = ("x", "y", "z", "vx", "vy", "vz")
# How closely a corrected plan arrives, in m and m/s. Far away, rounding in the orbit sets the floor.
PRECISION = np.array([1e-3] * 3 + [1e-6] * 3)
TRUTH_PASSES = 10


class Plan(NamedTuple):
    """`cost` and `lower_bound` are in m/s, or m²/s² for the energy cost. Burns are in LVLH."""

    status: Literal["optimal", "feasible"]
    cost: float
    lower_bound: float
    burns: list[Burn]
    margin: tuple[float, ...]  # taken off the arrival box for [uncertainty], in m and m/s
    # At the nodes, or at the samples of a free-time search: rows of time and LVLH vector.
    primer_samples: tuple[tuple[float, float, float, float], ...] = ()

    def primer(self, times_s: ArrayLike) -> Array:
        """The primer vector at these times, a row for each. Burns pay only where its norm reaches 1."""
        from scipy.interpolate import CubicSpline

        times = np.atleast_1d(np.asarray(times_s, dtype=float))
        samples = np.array(self.primer_samples)
        if len(samples) < 2:
            return np.zeros((len(times), 3))
        return np.asarray(CubicSpline(samples[:, 0], samples[:, 1:])(times))


def plan(scenario: Scenario) -> Plan:
    """The least-cost plan. Raises NoSolutionError, saying what to relax, if there is none."""
    return Desk(scenario).plan()


def refuse_unreachable(scenario: Scenario) -> None:
    """Before a flight: raise NoSolutionError if even perfect knowledge could not reach the goal."""
    desk = Desk(scenario, in_flight=True)
    status = finish(desk.open_loop.plan())
    if status == lib.HM_INFEASIBLE:
        raise NoSolutionError(explain_failure(desk.planner, desk.mission, status))


class Desk:
    """The onboard planner, set up from a scenario with perfect knowledge of the start."""

    def __init__(self, scenario: Scenario, in_flight: bool = False) -> None:
        self.scenario = scenario
        self.mission = mission = _as_planned(scenario, in_flight)
        self.planner = planner = Planner()
        self.open_loop = OpenLoop(planner, mission.nodes)
        set_rules(planner.rules, mission)
        planner.rules.earliest, planner.rules.arrival = 0.0, scenario.goal.time_s
        planner.corrected = mission.corrected
        model = ffi.new("hm_model *")
        set_model(model, mission.environment)
        target = scenario.target_eci
        offset = ffi.new("double[6]")
        lib.hm_eci_from_lvlh(tuple(target), scenario.start.position_m + scenario.start.velocity_m_s, offset)
        planner.start_from(0.0, model[0], target, offset)

        goal = scenario.goal
        self.goal = np.array(mission.legs[0].goal)
        self.margin = np.zeros(6) if in_flight else self._margin()
        given = (goal.tolerance_m or NONE) + (goal.tolerance_m_s or NONE)
        self.box = self._shrink(np.array(arrival_tolerance(scenario) if in_flight else given))
        self.precision = PRECISION * (100 if in_flight else 1)
        if mission.corrected:
            self.precision = np.where(
                self.box > 0, np.clip(self.box / 4, PRECISION / 10, self.precision), PRECISION
            )
        planner.problem.goal = tuple(self.goal)
        planner.problem.box = tuple(np.maximum(self.box - 2 * self.precision * mission.corrected, 0))
        planner.precision[0:6] = tuple(self.precision)

    def plan(self) -> Plan:
        planner = self.planner
        self._require(finish(self.open_loop.plan()))
        arrives = self._arrive_in_truth() if self.mission.corrected else np.array(list(planner.arrives))
        allowed = np.maximum(self.box, 2 * self.precision) + 1e-2 * PRECISION
        flaw = lib.hm_check_burns(planner.rules, planner.plan) or lib.hm_check_arrival(
            tuple(arrives), tuple(self.goal), tuple(allowed)
        )
        if flaw:
            name = ffi.string(ffi.cast("hm_flaw", flaw)).removeprefix("HM_").lower().replace("_", " ")
            raise NoSolutionError(f"No plan: the best one found failed its check ({name}).")
        burns, cost = self.burns(), planner.solver.solution.fuel
        bound = min(finish(self.open_loop.prove()), cost)
        optimal = rate(cost, bound) is PlanStatus.OPTIMAL
        return Plan(
            "optimal" if optimal else "feasible",
            cost,
            bound,
            burns,
            tuple(self.margin.tolist()),
            self._primer(),
        )

    def _primer(self) -> tuple[tuple[float, float, float, float], ...]:
        problem, effect = self.planner.problem, ffi.new("double[3][6]")
        multipliers, samples = np.array(list(self.planner.solver.exchange.multipliers)), []
        for time_s in np.linspace(0, problem.rules.arrival, 600).tolist():
            phase = ffi.new("hm_phase *", lib.hm_phase_at(self.planner.orbit, time_s))
            lib.hm_effect_at(problem, phase, effect, ffi.NULL)
            samples.append(
                (time_s, *(np.frombuffer(ffi.buffer(effect)).reshape(3, 6) @ multipliers).tolist())
            )
        return tuple(samples)

    def burns(self) -> list[Burn]:
        plan = self.planner.plan
        return [
            Burn(burn.start, burn.duration, (burn.dv[0] + 0.0, burn.dv[1] + 0.0, burn.dv[2] + 0.0))
            for burn in plan.burns[0 : plan.count]
        ]

    def _require(self, status: int) -> None:
        if status != lib.HM_OK:
            raise NoSolutionError(explain_failure(self.planner, self.mission, status))

    def _margin(self) -> Array:
        uncertainty = self.scenario.uncertainty
        semi_axes = np.array((uncertainty.position_m or NONE) + (uncertainty.velocity_m_s or NONE))
        margin: Any = ffi.new("double[6]")
        lib.hm_ya_spread(
            self.planner.orbit, 0.0, self.scenario.goal.time_s, np.diag(semi_axes**2).tolist(), margin
        )
        return np.array(list(margin))

    def _shrink(self, tolerance: Array) -> Array:
        worst = int(np.argmax(self.margin / np.maximum(tolerance, 1e-300)))
        if self.margin[worst] > tolerance[worst]:
            key, unit = ("tolerance_m", "m") if worst < 3 else ("tolerance_m_s", "m/s")
            raise NoSolutionError(
                f"No plan: [uncertainty] grows to {self.margin[worst]:.4g} {unit} in LVLH {AXES[worst]} by the "
                f"arrival, more than goal.{key} at {tolerance[worst]:g}. Widen the tolerance or arrive sooner."
            )
        return tolerance - self.margin

    def _arrive_in_truth(self) -> Array:
        """The board's predictor knows less than [environment]. Move its goal by the difference."""
        planner, arrival_s = self.planner, self.scenario.goal.time_s
        for attempt in range(TRUTH_PASSES):
            truth: Array = fly_open_loop(self.scenario, self.burns(), [arrival_s])[0]
            if np.all(np.abs(truth - self.goal) <= np.maximum(self.box, 2 * self.precision)) and attempt:
                break
            planner.problem.goal = tuple(self.goal - (truth - np.array(list(planner.arrives))))
            if attempt > 2:
                planner.solver.prefer_last(1e-3 * 4 ** (attempt - 3))
            self._require(finish(self.open_loop.replan()))
        return truth


def _as_planned(scenario: Scenario, in_flight: bool) -> Mission:
    mission = mission_for(scenario)
    if in_flight:
        # A flight adds nodes of its own, and rounds its small burns as it goes.
        nodes = max(mission.nodes, 130) if mission.cost is not Cost.ENERGY else 130
        cost = Cost.L2 if mission.cost is Cost.L2 else Cost.L1
        return mission._replace(nodes=nodes, cost=cost, thrusters=mission.thrusters._replace(min_burn=0.0))
    if mission.cost is Cost.ENERGY and mission.nodes > lib.HM_QP_NODES:
        raise InputError(
            f"{scenario.name}: guidance.nodes is {mission.nodes}; "
            f'with the cost "energy" it must be at most {lib.HM_QP_NODES}'
        )
    if not mission.corrected:
        return mission._replace(thrusters=mission.thrusters._replace(acceleration=math.inf))
    return mission
