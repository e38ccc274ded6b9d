"""Did a flight pass? Judged from the truth alone, by one rule for each thing that the scenario asks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from fsw.link.packets import TubeCentre
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.planning.mission import arrival_tolerance, goal_state
from ground.scenario.model import Leg, Scenario, Start
from ground.sim.course import Course
from ground.sim.world import State, World
from ground.verdict.clearances import CUT_SHORT, Clearance, Stage, clearances, stages
from ground.verdict.tube import tube_excursions

__all__ = ["Finding", "Verdict"]

AXES = {"lvlh": "xyz", "rtn": "RTN"}
# How far the course, flown again, may end from the flight itself: in metres, and as a share of the range.
_RETRACE_M, _RETRACE_SHARE = 0.01, 1e-5


class Finding(NamedTuple):
    """One rule's result in one leg.

    The rules are "flight", "position", "velocity", "hover", "corridor", "keep-out", "passive safety"
    and "tube".
    """

    rule: str
    passed: bool
    detail: str
    used: float | None = None  # the share of a tolerance that the arrival took: above 1 fails
    leg: str | None = None
    margin_m: float | None = None  # the least; negative is a breach
    time_s: float | None = None  # of that margin, or of the arrival
    failure_s: float | None = None  # for passive safety, the worst moment for the thrusters to stop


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
        }
        return {"passed": self.passed, "reason": self.reason, **vars(self), **lists}


class Judge:
    """Flies the delivered burns through the truth again, so as to know the state at any instant."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = self._as_it_was = scenario
        self._min_range_m = math.hypot(*scenario.start.position_m)
        self._warm_up: list[Burn] = []
        self.tube: list[TubeCentre] = []

    def hear(self, centre: TubeCentre) -> None:
        """Take a step of the tube that the board announces. A wire or a restart may repeat one."""
        if all(centre.step_time_s != known.step_time_s for known in self.tube):
            self.tube.append(centre)

    def observe(self, world: World) -> None:
        """Call at each second, up to the end."""
        if world.time_s >= 0:
            self._min_range_m = world.min_range_m
            if world.time_s == 0:
                self._as_it_was = _true_scenario(world)
                self._warm_up = world.delivered

    def course(self, world: World) -> Course:
        """The flight so far, from t = 0."""
        flown = (burn for burn in world.delivered if burn.time_s >= 0 or burn.time_s + burn.duration_s > 0)
        burns = [_from_zero(burn, self._warm_up) for burn in flown]
        return Course(self._as_it_was, burns, constant_thrust=True)

    def verdict(self, world: World, stopped: str | None) -> Verdict:
        """`stopped` says why the flight did not run to its end."""
        scenario, course = self._scenario, self.course(world)
        findings = [Finding("flight", not stopped, stopped or "The flight software ran to the end")]
        for stage in stages(scenario):
            for finding in self._leg_findings(course, stage, world):
                detail = f"{stage.leg.name}: {finding.detail}" if scenario.legs else finding.detail
                findings.append(finding._replace(detail=detail, leg=stage.leg.name))
        if scenario.guidance.law == "tube":
            findings.append(self._tube_finding(course))
        if scenario.legs or any(finding.margin_m is not None for finding in findings):
            findings += _retrace_fault(course, world)
        position = velocity = None
        if world.arrival_lvlh is not None:
            position, velocity = _arrival_error(scenario, scenario.all_legs[-1], world.arrival_lvlh)
        burns = [burn._replace(dv_m_s=scenario.to_user_frame(burn.dv_m_s)) for burn in world.delivered]
        return Verdict(
            findings=tuple(findings),
            final_error_m=position,
            final_error_m_s=velocity,
            delta_v_m_s=math.fsum(burn_sizes(scenario, burns)),
            propellant_kg=world.propellant_kg,
            min_range_m=self._min_range_m,
            burns=tuple(burns),
        )

    def _tube_finding(self, course: Course) -> Finding:
        steps = self._scenario.guidance.nodes
        if len(self.tube) != steps:
            heard = f"The board announced {len(self.tube)} of its tube's {steps} steps"
            return Finding("tube", False, f"{heard}: it left the tube, or the link lost the rest")
        used, centre = max(zip(tube_excursions(course, self.tube), self.tube, strict=True))
        time_s = centre.step_time_s
        detail = f"At worst the truth was {used:.0%} of the way to the tube's wall, at t = {time_s:,.0f} s"
        return Finding("tube", used <= 1, detail, used, time_s=time_s)

    def _leg_findings(self, course: Course, stage: Stage, world: World) -> Iterator[Finding]:
        scenario, leg = self._scenario, stage.leg
        if leg.faces and world.time_s < leg.time_s:
            yield Finding("hover", False, "The hover never began")
        if not leg.faces and world.time_s > leg.time_s:
            at_goal = world.arrival_lvlh if leg.time_s == scenario.goal.time_s else None
            errors = _arrival_error(scenario, leg, at_goal or course.arrival(leg.time_s))
            boxes = arrival_box(scenario, leg)
            for rule, error, box in zip(("position", "velocity"), errors, boxes, strict=True):
                yield _within(rule, error, box, AXES[scenario.frame])._replace(time_s=leg.time_s)
        for clearance in clearances(course, stage, min(leg.end_s, world.time_s)):
            rule, margin_m, time_s, failure_s, _ = clearance
            yield Finding(
                rule, clearance.kept, _describe(clearance, stage), None, None, margin_m, time_s, failure_s
            )


def _describe(clearance: Clearance, stage: Stage) -> str:
    rule, margin_m, time_s, failure_s, cut_short = clearance
    inside = clearance.kept == (rule in ("hover", "corridor"))
    sphere = f"keep-out sphere of {stage.safety.keep_out_m or 0:g} m"
    region = {"hover": "hover region", "corridor": "corridor"}.get(rule, sphere)
    where = f"{abs(margin_m):,.3f} m {'inside' if inside else 'outside'} the {region}, at t = {time_s:,.1f} s"
    if failure_s is None:
        return f"At worst the chaser was {where}"
    where += f". {CUT_SHORT}" * cut_short
    return f"At worst, with no thrust from t = {failure_s:,.2f} s, the chaser would have drifted to {where}"


def burn_sizes(scenario: Scenario, burns: Iterable[Burn]) -> list[float]:
    """Each burn in the scenario's norm, which is l1 for the energy cost."""
    if scenario.guidance.cost == "l2":
        return [math.hypot(*burn.dv_m_s) for burn in burns]
    return [sum(map(abs, burn.dv_m_s)) for burn in burns]


def arrival_box(scenario: Scenario, leg: Leg | None = None) -> tuple[list[float], list[float]]:
    """The half-widths in position and in velocity, on the axes of the scenario's frame."""
    tolerance = arrival_tolerance(scenario, leg)
    position, velocity = (list(map(abs, scenario.to_user_frame(tolerance[at : at + 3]))) for at in (0, 3))
    return position, velocity


def _true_scenario(world: World) -> Scenario:
    """With the start and mass that the world has at t = 0, which a burn in the warm-up may have changed."""
    scenario, state = world.scenario, world.relative_lvlh
    chaser = structs.replace(scenario.chaser, mass_kg=scenario.chaser.mass_kg and world.mass_kg)
    return structs.replace(scenario, chaser=chaser, start=Start(position_m=state[:3], velocity_m_s=state[3:]))


def _from_zero(burn: Burn, warm_up: list[Burn]) -> Burn:
    """What was left at t = 0 of a burn. `warm_up` holds the burns as they stood then."""
    if burn.time_s >= 0:
        return burn
    begun = (np.array(early.dv_m_s) for early in warm_up if early.time_s == burn.time_s)
    done = max(begun, key=lambda dv: dv @ burn.dv_m_s / math.hypot(*dv), default=np.zeros(3))
    x, y, z = (burn.dv_m_s - done).tolist()
    return Burn(0.0, burn.time_s + burn.duration_s, (x, y, z))


def _retrace_fault(course: Course, world: World) -> list[Finding]:
    """The course stands for the truth only if it ends where the truth is."""
    if world.time_s <= 0 or world.stopped_midway:
        return []
    position = world.relative_lvlh[:3]
    apart_m = math.dist(course.states([world.time_s])[0, :3], position)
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


def _within(rule: str, error: Vector, allowed: list[float], axes: str) -> Finding:
    shares = [abs(miss) / max(limit, 1e-300) for miss, limit in zip(error, allowed, strict=True)]
    axis, unit = int(np.argmax(shares)), "m" if rule == "position" else "m/s"
    passed = shares[axis] <= 1
    detail = (
        f"The {rule} error on {axes[axis]} was {error[axis]:.3g} {unit}, "
        f"{'within' if passed else 'outside'} ±{allowed[axis]:g} {unit}"
    )
    return Finding(rule, passed, detail, shares[axis] if allowed[axis] else None)
