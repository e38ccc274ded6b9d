"""Did a flight pass? Judged from the truth alone, by one rule for each thing that the scenario asks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsw.link.packets import TubeCentre
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array, chaser_from_relative
from ground.astro.relative_elements import NAMES
from ground.planning.mission import arrival_tolerance, goal_state
from ground.scenario.keep_out import KeepOut
from ground.scenario.model import Leg, Scenario
from ground.scenario.terms import elements_in
from ground.sim.course import Course
from ground.sim.plant import Plant, State
from ground.sim.ports import Touch
from ground.verdict.burn_rules import BurnRules
from ground.verdict.clearances import (
    CUT_SHORT,
    Clearance,
    Stage,
    clearances,
    fastest_closing,
    final_drift,
    stages,
)
from ground.verdict.final_approach import FINAL_APPROACH, FinalApproach
from ground.verdict.finding import Finding
from ground.verdict.hold import worst_hold_error, worst_hold_in_elements
from ground.verdict.thrust_aim import ThrustAim
from ground.verdict.tube import tube_excursions
from ground.verdict.wording import significant

__all__ = ["Finding", "Verdict"]

AXES = {"lvlh": "xyz", "rtn": "RTN"}
# How far the course, flown again, may end from the flight itself: in metres, and as a share of the range.
_RETRACE_M, _RETRACE_SHARE = 0.01, 1e-5
_ROUNDING_M_S = 1e-9
_CONTACT_KEYS = ("time_s", "closing_m_s", "lateral_m", "lateral_m_s", "misalignment_deg", "rate_deg_s")


@dataclass(frozen=True)
class Verdict:
    """Vectors are in the scenario's frame. The errors are None if the flight stopped before the goal."""

    findings: tuple[Finding, ...]
    final_error_m: Vector | None
    final_error_m_s: Vector | None
    delta_v_m_s: float
    propellant_kg: float
    min_range_m: float
    burns: tuple[Burn, ...]
    setback: str = ""  # if the board went safe or aborted: when, and why. It has no part in `passed`.
    events: dict[str, int] = field(default_factory=dict, hash=False)  # how many of each, by lower-case name
    contact: Touch | None = None
    peak_wheel_momentum_n_m_s: float | None = None  # of any one wheel, if there are wheels
    thrust_aim_deg: float | None = None  # with one thruster, the most that its thrust can have been off

    def __str__(self) -> str:
        lines = [f"{'PASSED' if self.passed else 'FAILED'}, on {self.delta_v_m_s:,.4f} m/s"]
        width = max(16, *(len(item.rule) + 2 for item in self.findings))
        for item in self.findings:
            lines.append(f"  {item.rule:<{width}}{'passed' if item.passed else 'FAILED'}  {item.detail}")
        return "\n".join([*lines, f"  {self.setback}"] if self.setback else lines)

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings)

    @property
    def reason(self) -> str:
        """Why the flight failed; empty if it passed."""
        failures = " ".join(f"{finding.detail}." for finding in self.findings if not finding.passed)
        return failures and f"{failures} {self.setback}".rstrip()

    def finding(self, rule: str) -> Finding:
        """The worst finding of this rule over the legs. Raises KeyError if the rule was never in force."""
        found = [finding for finding in self.findings if finding.rule == rule]
        if not found:
            raise KeyError(f"No finding for {rule!r}; there are: {sorted({f.rule for f in self.findings})}")
        return min(found, key=lambda finding: (finding.passed, finding.margin_m or 0, -(finding.used or 0)))

    def as_json(self) -> dict[str, Any]:
        lists = {
            "findings": [finding._asdict() for finding in self.findings],
            "burns": [burn._asdict() for burn in self.burns],
            "contact": self.contact and {key: getattr(self.contact, key) for key in _CONTACT_KEYS},
        }
        return {"passed": self.passed, "reason": self.reason, **vars(self), **lists}


class Judge:
    """Reads the plant's course, which gives the true state at any instant."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._min_range_m = math.hypot(*scenario.start.position_m)
        self.tube: list[TubeCentre] = []
        self.aim = ThrustAim(scenario)

    def hear(self, centre: TubeCentre) -> None:
        """Take a step of the tube that the board announces. A wire or a restart may repeat one."""
        if all(centre.step_time_s != known.step_time_s for known in self.tube):
            self.tube.append(centre)

    def observe(self, plant: Plant) -> None:
        """Call at the last second that is to be judged. The plant may go on past that."""
        if plant.time_s >= 0:
            self._min_range_m = plant.min_range_m

    def verdict(self, plant: Plant, stopped: str | None) -> Verdict:
        """`stopped` says why the flight did not run to its end."""
        scenario, course = self._scenario, plant.course()
        findings = [Finding("flight", not stopped, stopped or "The flight software ran to the end")]
        for stage in stages(scenario):
            for finding in self._leg_findings(course, stage, plant):
                detail = f"{stage.leg.name}: {finding.detail}" if scenario.legs else finding.detail
                findings.append(finding._replace(detail=detail, leg=stage.leg.name))
        log, thrust = plant.log, plant.thrust
        burns = [burn._replace(dv_m_s=scenario.to_user_frame(burn.dv_m_s)) for burn in log.as_burns(thrust)]
        delta_v_m_s = log.delta_v_m_s(thrust)
        if scenario.docking:
            findings += self._docking_findings(FinalApproach(course, plant, scenario.docking))
        if not log.contact:
            findings += self._final_drift(course, plant)
        findings += self._burn_findings(plant, delta_v_m_s)
        if scenario.guidance.law == "tube":
            findings.append(self._tube_finding(course))
        if scenario.legs or scenario.goal.hold_s or any(finding.margin_m is not None for finding in findings):
            findings += _retrace_fault(course, plant)
        position = velocity = None
        if plant.arrival_lvlh is not None:
            position, velocity = _arrival_error(scenario, scenario.all_legs[-1], plant.arrival_lvlh)
        return Verdict(
            findings=tuple(findings),
            final_error_m=position,
            final_error_m_s=velocity,
            delta_v_m_s=delta_v_m_s,
            propellant_kg=plant.propellant_kg,
            min_range_m=self._min_range_m,
            burns=tuple(burns),
            contact=log.contact,
            peak_wheel_momentum_n_m_s=log.peak_wheel_momentum if log.has_wheels else None,
            thrust_aim_deg=self.aim.worst_deg(plant),
        )

    def _docking_findings(self, approach: FinalApproach) -> Iterator[Finding]:
        yield from approach.corridor()
        for clearance in approach.clearances():
            found = _clearance_finding(clearance, approach.stage, self._scenario)
            yield found._replace(detail=f"Outside the docking corridor: {found.detail}", leg=FINAL_APPROACH)
        yield approach.contact()

    def _final_drift(self, course: Course, plant: Plant) -> Iterator[Finding]:
        """Under the rules of the leg in which the flight ended."""
        begun = [stage for stage in stages(self._scenario) if stage.start_s <= plant.time_s]
        if begun and (found := final_drift(course, begun[-1].safety, plant.time_s)):
            detail = _describe(found, begun[-1], self._scenario)
            yield Finding(found.rule, found.kept, detail, margin_m=found.margin_m, time_s=found.time_s)

    def _burn_findings(self, plant: Plant, delta_v_m_s: float) -> Iterator[Finding]:
        scenario = self._scenario
        if BurnRules.apply_to(scenario):
            rules = BurnRules(plant.scenario, plant.log.firings(plant.thrust))
            breaches = rules.breaches()
            yield Finding("burn rules", not breaches, ". ".join(breaches) or rules.summary())
        if budget_m_s := scenario.chaser.fuel_budget_m_s:
            passed = delta_v_m_s <= budget_m_s
            against = f"{'within' if passed else 'over'} the budget of {budget_m_s:g} m/s"
            yield Finding("fuel", passed, f"The thrusters delivered {delta_v_m_s:,.4f} m/s, {against}")

    def _hold_finding(self, course: Course, leg: Leg, now_s: float) -> Finding:
        if now_s <= leg.time_s:
            return Finding("hold", False, "The hold never began")
        scenario = self._scenario
        if leg.in_elements:
            error, time_s = worst_hold_in_elements(course, leg, min(leg.end_s, now_s))
            found = _within("elements", error.tolist(), arrival_tolerance(scenario, leg), NAMES)
        else:
            error, time_s = worst_hold_error(course, leg, min(leg.end_s, now_s))
            box = arrival_box(scenario, leg)[0]
            found = _within("position", scenario.to_user_frame(error), box, AXES[scenario.frame])
        detail = f"At worst in the hold, at t = {time_s:,.1f} s, t{found.detail[1:]}"
        return found._replace(rule="hold", detail=detail, time_s=time_s)

    def _tube_finding(self, course: Course) -> Finding:
        steps = self._scenario.guidance.nodes
        if len(self.tube) != steps:
            heard = f"The board announced {len(self.tube)} of its tube's {steps} steps"
            return Finding("tube", False, f"{heard}: it left the tube, or the link lost the rest")
        used, centre = max(zip(tube_excursions(course, self.tube), self.tube, strict=True))
        time_s = centre.step_time_s
        detail = f"At worst the truth was {used:.0%} of the way to the tube's wall, at t = {time_s:,.0f} s"
        return Finding("tube", used <= 1, detail, used, time_s=time_s)

    def _leg_findings(self, course: Course, stage: Stage, plant: Plant) -> Iterator[Finding]:
        scenario, leg = self._scenario, stage.leg
        if leg.faces and plant.time_s < leg.time_s:
            yield Finding("hover", False, "The hover never began")
        if not leg.faces and plant.time_s > leg.time_s:
            at_goal = plant.arrival_lvlh if leg.time_s == scenario.goal.time_s else None
            for found in self._arrival_findings(course, leg, at_goal or course.arrival(leg.time_s)):
                yield found._replace(time_s=leg.time_s)
        if leg.hold_s and not leg.faces:
            yield self._hold_finding(course, leg, plant.time_s)
        for clearance in clearances(course, stage, min(leg.end_s, plant.time_s)):
            yield _clearance_finding(clearance, stage, scenario)
        if (limit_m_s := stage.safety.max_closing_m_s) and plant.time_s >= stage.start_s:
            yield closing_finding(*fastest_closing(course, stage, min(leg.end_s, plant.time_s)), limit_m_s)

    def _arrival_findings(self, course: Course, leg: Leg, truth: State) -> Iterator[Finding]:
        scenario = self._scenario
        if leg.in_elements:
            miss = _elements_error(course, leg, truth)
            yield _within("elements", miss.tolist(), arrival_tolerance(scenario, leg), NAMES)
            return
        errors, boxes = _arrival_error(scenario, leg, truth), arrival_box(scenario, leg)
        for rule, error, box in zip(("position", "velocity"), errors, boxes, strict=True):
            yield _within(rule, error, box, AXES[scenario.frame])


def _clearance_finding(clearance: Clearance, stage: Stage, scenario: Scenario) -> Finding:
    rule, margin_m, time_s, failure_s, _ = clearance
    detail = _describe(clearance, stage, scenario)
    return Finding(rule, clearance.kept, detail, None, None, margin_m, time_s, failure_s)


def closing_finding(speed_m_s: float, time_s: float, limit_m_s: float) -> Finding:
    passed = speed_m_s <= limit_m_s + _ROUNDING_M_S
    detail = (
        f"At worst the range fell at {significant(speed_m_s, 4)} m/s, at t = {time_s:,.1f} s, "
        f"{'within' if passed else 'over'} the limit of {limit_m_s:g} m/s"
    )
    return Finding("closing speed", passed, detail, max(speed_m_s, 0.0) / limit_m_s, time_s=time_s)


def _elements_error(course: Course, leg: Leg, truth: State) -> Array:
    target = course.target_eci(leg.time_s)
    reached = elements_in(course.scenario).of(target, chaser_from_relative(target, truth))
    return np.asarray(reached - np.array(leg.orbit_m))


def _zone_in_words(zone: KeepOut, scenario: Scenario) -> str:
    if zone.is_sphere:
        return f"keep-out sphere of {zone.least_m:g} m"
    if zone.along_axis:
        _, across, up = zone.semi_axes_m
        size = f"{up:g} m" if across == up else f"{up:g} m radially and {across:g} m cross-track"
        return f"zone of {size} about the along-track axis"
    sizes = " × ".join(f"{abs(size):g}" for size in scenario.to_user_frame(zone.semi_axes_m))
    return f"keep-out ellipsoid with semi-axes of {sizes} m"


def _describe(clearance: Clearance, stage: Stage, scenario: Scenario) -> str:
    rule, margin_m, time_s, failure_s, cut_short = clearance
    inside = clearance.kept == (rule in ("hover", "corridor"))
    zone = stage.safety.zone if rule == "keep-out" else stage.safety.drift_zone
    region = {"hover": "hover region", "corridor": "corridor"}.get(rule) or (
        zone and _zone_in_words(zone, scenario)
    )
    where = f"{abs(margin_m):,.3f} m {'inside' if inside else 'outside'} the {region}, at t = {time_s:,.1f} s"
    if rule == "final drift":
        return f"From its last state, the chaser would drift to {where}"
    if failure_s is None:
        return f"At worst the chaser was {where}"
    where += f". {CUT_SHORT}" * cut_short
    return f"At worst, with no thrust from t = {failure_s:,.2f} s, the chaser would have drifted to {where}"


def arrival_box(scenario: Scenario, leg: Leg | None = None) -> tuple[list[float], list[float]]:
    """The half-widths in position and in velocity, on the axes of the scenario's frame."""
    tolerance = arrival_tolerance(scenario, leg)
    position, velocity = (list(map(abs, scenario.to_user_frame(tolerance[at : at + 3]))) for at in (0, 3))
    return position, velocity


def _retrace_fault(course: Course, plant: Plant) -> list[Finding]:
    """The course stands for the truth only if it ends where the truth is."""
    if plant.time_s <= 0 or plant.stopped_midway:
        return []
    position = plant.relative_lvlh[:3]
    apart_m = math.dist(course.states([plant.time_s])[0, :3], position)
    if apart_m <= _RETRACE_M + _RETRACE_SHARE * math.hypot(*position):
        return []
    detail = (
        f"The rules cannot be judged: the delivered burns, flown again, end {apart_m:,.3f} m from the truth"
    )
    return [Finding("flight", False, detail)]


def _arrival_error(scenario: Scenario, leg: Leg, truth: State) -> tuple[Vector, Vector]:
    """Truth minus goal, in the scenario's frame. A hover's goal is its nearest point, at any velocity."""
    if leg.faces:
        error = np.concatenate([_outside(leg, np.array(truth[:3])), np.zeros(3)])
    else:
        error = np.subtract(truth, goal_state(scenario, leg))
    return scenario.to_user_frame(error[:3]), scenario.to_user_frame(error[3:])


def _outside(leg: Leg, point: Array) -> Array:
    """From the region's nearest point to this one, by projecting on each face in turn (Hildreth, 1957)."""
    faces = np.array(leg.faces)
    pushes = np.zeros(len(faces))
    for _ in range(1000):
        before = pushes.copy()
        for index, face in enumerate(faces):
            excess = face[:3] @ (point - pushes @ faces[:, :3]) - face[3]
            pushes[index] = max(pushes[index] + excess, 0.0)
        if abs(pushes - before).max() < 1e-9:
            break
    return np.asarray(pushes @ faces[:, :3])


def _within(rule: str, error: Sequence[float], allowed: Sequence[float], axes: Sequence[str]) -> Finding:
    shares = [abs(miss) / max(limit, 1e-300) for miss, limit in zip(error, allowed, strict=True)]
    axis, unit = int(np.argmax(shares)), "m/s" if rule == "velocity" else "m"
    passed = shares[axis] <= 1
    subject = "error in" if rule == "elements" else f"{rule} error on"
    detail = (
        f"The {subject} {axes[axis]} was {significant(error[axis])} {unit}, "
        f"{'within' if passed else 'outside'} ±{allowed[axis]:g} {unit}"
    )
    return Finding(rule, passed, detail, shares[axis] if allowed[axis] else None)
