"""The onboard planner, set up from a scenario with perfect knowledge of the start."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.open_loop import OpenLoop
from fsw.guidance.optimiser.planner import Planner
from fsw.platform.steps import Steps, finish
from fsw.table.kernels import as_state, has_path_constraints, set_model, smallest_burn
from fsw.table.records import Cost, Leg, Mission, Valves
from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.astro.yamanaka_ankersen import transition
from ground.errors import InputError, NoSolutionError
from ground.planning.diagnosis import (
    Cause,
    Remedy,
    explain_failure,
    explain_unsafe_start,
    holds_periodic_orbit,
)
from ground.planning.mission import NONE, mission_for, typed_tolerance
from ground.planning.polish import Polish, drift_depth_m
from ground.scenario.keep_out import KeepOut
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.open_loop import fly_open_loop, fly_scenario

__all__: list[str] = []

AXES = ("x", "y", "z", "vx", "vy", "vz")
# How closely a corrected plan arrives, in m and m/s. Far away, rounding in the orbit sets the floor.
PRECISION = np.array([1e-3] * 3 + [1e-6] * 3)
# A corrected plan aims this far inside its path constraints, and is accepted with half of that margin left.
PATH_FLOOR_M = 0.01
PRIMER_SAMPLES_AN_ORBIT = 100


class NoPlanError(NoSolutionError):
    def __init__(self, stage_name: str, cause: Cause, status: int = lib.HM_INFEASIBLE) -> None:
        super().__init__(f"No plan{stage_name}: {cause.words}.")
        self.remedies, self.status = cause.remedies, status


class Stage(NamedTuple):
    """A leg, or the hold after it. The leg's tolerance is the one that this plan may use."""

    name: str
    start_s: float
    leg: Leg
    hovering: bool = False
    drift_zone: KeepOut | None = None


class TruthPlanner(Planner):
    """With `truth` set, plans are flown in the simulator, which has forces that the predictor lacks."""

    truth: Scenario | None = None

    def burns(self) -> list[Burn]:
        return [
            Burn(burn.start, burn.duration, (burn.dv[0] + 0.0, burn.dv[1] + 0.0, burn.dv[2] + 0.0))
            for burn in self.plan.burns[0 : self.plan.count]
        ]

    def fly(self) -> Steps[int]:
        status = yield from super().fly()
        if self.truth is None or status != lib.HM_OK:
            return status
        burns, track = self.burns(), self.constraints.track
        arrival = fly_scenario(self.truth, burns, [self.rules.arrival])
        self.arrives[0:6] = arrival.relative_lvlh[0].tolist()
        if self.problem.in_elements:
            target, offset = arrival.target_eci[0], arrival.chaser_eci[0] - arrival.target_eci[0]
            lib.hm_relative_elements(target.tolist(), offset.tolist(), self.model.j2, self.arrives)
        for arc in track.arc[0 : track.arcs if self.constraints.active else 0]:
            fixes = range(arc.first, arc.first + arc.count)
            states = fly_open_loop(self.truth, burns[: arc.burns], [track.fix[fix].time for fix in fixes])
            for fix, state in zip(fixes, states.tolist(), strict=True):
                lib.hm_track_set(track, fix, state)
        return status


class OfflinePlanner:
    def __init__(self, scenario: Scenario, in_flight: bool = False, thorough: bool = True) -> None:
        """`in_flight` asks only whether a flight could arrive: roughly, and with a flight's freedoms."""
        self.scenario, self._in_flight = scenario.without_target_burns, in_flight
        self.mission = mission = _as_planned(scenario, in_flight)
        self.planner = planner = TruthPlanner()
        self._open_loop = OpenLoop(
            planner, mission.nodes, thorough=thorough and not in_flight, tube=mission.tube
        )
        self._polish = Polish(planner)
        self.margin, self.box = np.zeros(6), np.zeros(6)
        planner.configure(mission)
        planner.corrected = mission.corrected
        model = ffi.new("hm_model *")
        set_model(model, mission.environment, mission.sky)
        target, offset = ffi.new("double[6]", scenario.target_eci.tolist()), ffi.new("double[6]")
        lib.hm_eci_from_lvlh(target, scenario.start.position_m + scenario.start.velocity_m_s, offset)
        planner.start_from(0.0, model[0], target, offset)

        stated, uncertainty = scenario.uncertainty, planner.constraints.safety.uncertainty
        semi_axes = np.array((stated.position_m or NONE) + (stated.velocity_m_s or NONE))
        if not (in_flight or mission.tube.steps):
            uncertainty.covariance, uncertainty.horizon = np.diag(semi_axes**2).tolist(), math.inf
            uncertainty.sigmas = float(semi_axes.any())
        planner.problem.tolerance = 5e-5
        if mission.corrected:
            planner.path_precision = PATH_FLOOR_M * (10 if in_flight else 0.5)
            planner.problem.tolerance = planner.path_precision / 10

    def stages(self) -> Iterator[Stage]:
        legs, start_s = self.mission.legs, 0.0
        pause_s = max(1.0, self.mission.min_spacing)  # keeps a leg's first burn off the last arrival
        for typed, leg in zip(self.scenario.all_legs, legs, strict=True):
            name = f" for {typed.name}" if len(legs) > 1 else ""
            if not (leg.hover or self._in_flight or self.mission.tube.steps):
                leg = leg._replace(tolerance=typed_tolerance(typed))
            zone = typed.safety.drift_zone if typed.safety else None
            yield Stage(name, min(start_s, (start_s - pause_s + leg.time_s) / 2), leg, drift_zone=zone)
            end_s = leg.time_s + leg.hold_s
            if leg.hold_s > 2 * pause_s and typed.time_s < legs[-1].time_s:
                held = self._held(leg, end_s)
                yield Stage(f"{name}'s hold", leg.time_s + pause_s, held, bool(leg.hover), zone)
            start_s = end_s + pause_s

    def plan(self, stage: Stage) -> tuple[float, float]:
        """Add a stage's burns to the planner's plan. Returns their cost, and a lower bound on it."""
        planner = self.planner
        self._set_up(stage)
        self._require(stage, finish(self._open_loop.plan()))
        if self._in_flight:
            return planner.solver.solution.fuel, 0.0
        if self.mission.corrected:
            planner.truth = self.scenario
            finish(planner.fly())
            self._require(stage, finish(self._open_loop.replan()))
        self._polish.sweep_up_dust()
        if self.mission.corrected:
            self._clear_drifts(stage)
        self._check(stage)
        cost = planner.solver.solution.fuel
        return cost, max(min(finish(self._open_loop.prove()), cost), 0.0)

    def primer(self) -> list[tuple[float, ...]]:
        """Rows of a time and the last stage's primer vector. In a corridor it is known only at the nodes."""
        problem, exchange = self.planner.problem, self.planner.solver.exchange
        rules, safety = problem.rules, problem.safety
        if rules.cost == lib.HM_ENERGY:
            return []
        if safety.walls and not problem.free_times:
            return [(problem.time[k], *(axis[k] for axis in exchange.primer)) for k in range(problem.nodes)]
        turns = (rules.arrival - rules.earliest) * problem.orbit.mean_motion / (2 * math.pi)
        count = int(min(600 + PRIMER_SAMPLES_AN_ORBIT * turns, 5000))
        times = np.linspace(rules.earliest, rules.arrival, count)
        effects, phase = np.empty((count, 3, 6)), ffi.new("hm_phase *")
        buffer = ffi.cast("double(*)[3][6]", effects.ctypes.data)
        for index, time_s in enumerate(times.tolist()):
            phase[0] = lib.hm_phase_at(self.planner.orbit, time_s)
            lib.hm_sensitivity_at(problem, phase, buffer[index], ffi.NULL)
        return list(map(tuple, np.column_stack([times, effects @ list(exchange.multipliers)]).tolist()))

    def _clear_drifts(self, stage: Stage) -> None:
        if zone := stage.drift_zone:
            span_s = stage.start_s, stage.leg.time_s, stage.leg.drift_s
            self._polish.clear_drifts(
                lambda: drift_depth_m(Course(self.scenario, self.planner.burns()), zone, *span_s)
            )

    def _held(self, leg: Leg, end_s: float) -> Leg:
        goal = ffi.new("double[6]", leg.goal if leg.periodic or leg.in_elements else leg.goal[:3])
        if leg.periodic:
            lib.hm_ya_close_orbit(self.planner.orbit, leg.time_s, goal)
            lib.hm_ya_propagate(self.planner.orbit, leg.time_s, end_s, goal)
        return leg._replace(time_s=end_s, goal=as_state(goal))

    def _start_again(self, time_s: float) -> None:
        """Restart from the true state after the earlier legs. The linear model's would be too rough."""
        planner, uncertainty = self.planner, self.planner.constraints.safety.uncertainty
        carried = transition(self.scenario.target.elements, planner.time_s, time_s)
        uncertainty.covariance = (
            carried @ [list(row) for row in uncertainty.covariance] @ carried.T
        ).tolist()
        flown = fly_scenario(self.scenario, planner.burns(), [time_s])
        target = flown.target_eci[0].copy()
        planner.start_from(time_s, planner.model[0], target, flown.chaser_eci[0] - target)

    def _set_up(self, stage: Stage) -> None:
        planner, leg, corrected = self.planner, stage.leg, self.mission.corrected
        planner.truth, planner.plan.fixed, planner.rules.earliest = None, planner.plan.count, stage.start_s
        if corrected and stage.start_s > 0:
            self._start_again(stage.start_s)
        planner.take_leg(leg, stage.hovering)
        planner.constraints.safety.uncertainty.floor = PATH_FLOOR_M * corrected
        planner.constraints.set_span(stage.start_s, leg.time_s, planner.orbit.mean_motion)
        # A start on the very edge of the corridor is given time to get inside the floor.
        safety, start = planner.constraints.safety, np.array(list(planner.start_lvlh)[:3])
        room_m = min((limit - start @ normal for normal, limit in leg.corridor), default=math.inf)
        planner.slack_m = max(
            safety.uncertainty.floor + 2e-4 * corrected * np.linalg.norm(start) - room_m, 0.0
        )
        planner.slack_time_s = (leg.time_s - stage.start_s) / 4
        self.margin = np.zeros(6) if leg.hover or leg.in_elements else self._margin(leg)
        self.box = self._shrink(np.array(leg.tolerance))
        finest = np.full(6, PRECISION[0]) if leg.in_elements else PRECISION
        precision = finest * (100 if self._in_flight else 1)
        if corrected:
            precision = np.where(self.box > 0, np.clip(self.box / 4, finest / 10, precision), finest)
        planner.problem.box = tuple(np.maximum(self.box - 2 * precision * corrected, 0))
        planner.precision[0:6] = tuple(precision)
        if leg.hover and not holds_periodic_orbit(planner):
            raise InputError(
                f"{self.scenario.name}: the hover region{stage.name} holds no periodic orbit. Every such "
                "orbit crosses the target's height and plane, and swings twice as far along-track as radially"
            )
        if stage.start_s == 0 and (cause := explain_unsafe_start(planner)):
            raise NoPlanError("", cause)

    def _check(self, stage: Stage) -> None:
        planner = self.planner
        allowed = np.maximum(self.box, 2 * np.array(list(planner.precision))) + 1e-2 * PRECISION
        flaw = lib.hm_check_burns(planner.rules, planner.plan)
        flaw = flaw or lib.hm_check_arrival(planner.arrives, stage.leg.goal, tuple(allowed))
        if (
            not flaw
            and planner.constraints.active
            and finish(planner.worst_violation(planner.path_precision))
        ):
            flaw = lib.HM_UNSAFE
        if flaw:
            name = ffi.string(ffi.cast("hm_flaw", flaw)).removeprefix("HM_").lower().replace("_", " ")
            raise NoSolutionError(f"No plan{stage.name}: the best one found failed its check ({name}).")

    def _require(self, stage: Stage, status: int) -> None:
        if status != lib.HM_OK:
            self.planner.truth = None
            cause = explain_failure(self.planner, self.mission, status, self._in_flight)
            raise NoPlanError(stage.name, cause, status)

    def _margin(self, leg: Leg) -> Array:
        if self.mission.tube.steps:
            return np.array(self.mission.tube.arrival)
        margin = ffi.new("double[6]")
        lib.hm_ya_sigmas(
            self.planner.orbit,
            self.planner.time_s,
            leg.time_s,
            self.planner.constraints.safety.uncertainty.covariance,
            margin,
        )
        return np.array(list(margin))

    def _shrink(self, tolerance: Array) -> Array:
        worst = int(np.argmax(self.margin / np.maximum(tolerance, 1e-300)))
        if self.margin[worst] > tolerance[worst]:
            key, unit = ("tolerance_m", "m") if worst < 3 else ("tolerance_m_s", "m/s")
            what = "the tube is" if self.mission.tube.steps else "[uncertainty] grows to"
            words = (
                f"{what} {self.margin[worst]:.4g} {unit} in LVLH {AXES[worst]} by the arrival, "
                f"more than goal.{key} at {tolerance[worst]:g}"
            )
            raise NoPlanError("", Cause(words, (Remedy.TOLERANCE, Remedy.UNCERTAINTY)))
        return tolerance - self.margin


def _as_planned(scenario: Scenario, in_flight: bool) -> Mission:
    mission = mission_for(scenario)
    if in_flight and not mission.tube.steps:
        # A flight adds nodes of its own, and rounds its small burns as it goes.
        path_constrained = any(map(has_path_constraints, mission.legs))
        nodes = 49 if path_constrained else 130 if mission.cost is Cost.ENERGY else max(mission.nodes, 130)
        cost = Cost.L2 if mission.cost is Cost.L2 else Cost.L1
        return mission._replace(
            nodes=nodes,
            cost=cost,
            thrusters=mission.thrusters._replace(min_burn=0.0),
            valves=mission.valves._replace(min_on_s=0.0),
        )
    if mission.cost is Cost.ENERGY and mission.nodes > lib.HM_QP_NODES:
        raise InputError(
            f"{scenario.name}: guidance.nodes is {mission.nodes}; "
            f'with the cost "energy" it must be at most {lib.HM_QP_NODES}'
        )
    if not mission.corrected:
        return mission._replace(
            thrusters=mission.thrusters._replace(acceleration=math.inf, min_burn=smallest_burn(mission)),
            valves=Valves(),
        )
    return mission
