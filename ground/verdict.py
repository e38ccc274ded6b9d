"""Did a flight pass? Judged from the truth alone, by one rule for each thing that the scenario asks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ground.burn import Burn, Vector
from ground.files.scenario import Scenario
from ground.mission import arrival_tolerance
from ground.sim.world import State, World

__all__ = ["Finding", "Verdict"]

AXES = {"lvlh": "xyz", "rtn": "RTN"}


class Finding(NamedTuple):
    """One rule's result. `used` is the share of its allowance that the flight took: above 1 fails."""

    rule: str
    passed: bool
    detail: str
    used: float | None = None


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

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings)

    @property
    def reason(self) -> str:
        """Why the flight failed; empty if it passed."""
        return " ".join(f"{finding.detail}." for finding in self.findings if not finding.passed)

    def as_json(self) -> dict[str, Any]:
        lists = {
            "findings": [finding._asdict() for finding in self.findings],
            "burns": [burn._asdict() for burn in self.burns],
        }
        return {"passed": self.passed, "reason": self.reason, **vars(self), **lists}


class Rule(Protocol):
    """A rule that holds along the way. It is shown the truth at each second from t = 0 to the end."""

    def observe(self, world: World) -> None: ...

    def finding(self) -> Finding: ...


class _StaysInBox:
    def __init__(self, low: Vector, high: Vector, from_s: float) -> None:
        self._low, self._high, self._from_s = low, high, from_s
        self._least = (math.inf, from_s)

    def observe(self, world: World) -> None:
        if world.time_s >= self._from_s:
            faces = zip(self._low, world.relative_lvlh, self._high, strict=False)
            margin_m = min(min(value - low, high - value) for low, value, high in faces)
            self._least = min(self._least, (margin_m, world.time_s))

    def finding(self) -> Finding:
        margin_m, time_s = self._least
        if margin_m == math.inf:
            return Finding("hover", False, "The hover never began")
        where = "inside the box at its nearest" if margin_m >= 0 else "outside the box"
        detail = f"The chaser was {abs(margin_m):,.3f} m {where}, at t = {time_s:,.0f} s"
        return Finding("hover", margin_m >= 0, detail)


class Judge:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._min_range_m = math.hypot(*scenario.start.position_m)
        self.rules: list[Rule] = []
        goal = scenario.goal
        if goal.hover_min_m and goal.hover_max_m:
            self.rules.append(_StaysInBox(goal.hover_min_m, goal.hover_max_m, goal.time_s))

    def observe(self, world: World) -> None:
        if world.time_s >= 0:
            self._min_range_m = world.min_range_m
            for rule in self.rules:
                rule.observe(world)

    def verdict(self, world: World, stopped: str | None) -> Verdict:
        """`stopped` says why the flight did not run to its end."""
        scenario = self._scenario
        findings = [Finding("flight", not stopped, stopped or "The flight software ran to the end")]
        position = velocity = None
        if world.arrival_lvlh is not None:
            error = _arrival_error(scenario, world.arrival_lvlh)
            position, velocity = scenario.to_user_frame(error[:3]), scenario.to_user_frame(error[3:])
            if scenario.goal.position_m is not None:
                box_m, box_m_s = arrival_box(scenario)
                findings.append(_within("position", position, box_m, "m", AXES[scenario.frame]))
                findings.append(_within("velocity", velocity, box_m_s, "m/s", AXES[scenario.frame]))
        findings += [rule.finding() for rule in self.rules]
        if radius_m := scenario.safety.keep_out_m:
            detail = f"The least range was {self._min_range_m:,.2f} m, against a keep-out of {radius_m:g} m"
            findings.append(Finding("keep-out", self._min_range_m >= radius_m, detail))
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


def burn_sizes(scenario: Scenario, burns: Iterable[Burn]) -> list[float]:
    """Each burn in the scenario's norm, which is l1 for the energy cost."""
    if scenario.guidance.cost == "l2":
        return [math.hypot(*burn.dv_m_s) for burn in burns]
    return [sum(map(abs, burn.dv_m_s)) for burn in burns]


def arrival_box(scenario: Scenario) -> tuple[list[float], list[float]]:
    """The half-widths in position and in velocity, on the axes of the scenario's frame."""
    tolerance = arrival_tolerance(scenario)
    position, velocity = (list(map(abs, scenario.to_user_frame(tolerance[at : at + 3]))) for at in (0, 3))
    return position, velocity


def _arrival_error(scenario: Scenario, truth: State) -> list[float]:
    """Truth minus goal. For a hover the goal is the box's nearest point, at any velocity."""
    goal = scenario.goal
    if goal.hover_min_m and goal.hover_max_m:
        wanted = [*np.clip(truth[:3], goal.hover_min_m, goal.hover_max_m).tolist(), *truth[3:]]
    else:
        wanted = [*(goal.position_m or ()), *(goal.velocity_m_s or ())]
    return [actual - aim for actual, aim in zip(truth, wanted, strict=True)]


def _within(rule: str, error: Vector, allowed: list[float], unit: str, axes: str) -> Finding:
    shares = [abs(miss) / max(limit, 1e-300) for miss, limit in zip(error, allowed, strict=True)]
    axis = int(np.argmax(shares))
    passed = shares[axis] <= 1
    detail = (
        f"The {rule} error on {axes[axis]} was {error[axis]:.3g} {unit}, "
        f"{'within' if passed else 'outside'} ±{allowed[axis]:g} {unit}"
    )
    return Finding(rule, passed, detail, shares[axis] if allowed[axis] else None)
