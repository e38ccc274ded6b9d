"""A fault campaign's record of each flight, and the matrix of fault against outcome."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

from msgspec import Struct

from ground.flight.capability import LAST_SHARE, Capability
from ground.flight.loop import Flight
from ground.verdict.exposure import Exposure
from ground.verdict.judge import Verdict

__all__: list[str] = []

FORMAT = 1
# From best to worst. A flight has the worst that is true of it.
Outcome = Literal["arrived", "ended safe", "lost passive safety", "stopped", "entered the zone"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_ARRIVAL_RULES = ("flight", "position", "velocity", "hover", "contact")


class FaultRun(Struct, frozen=True, kw_only=True):
    """docs/campaigns.md explains each field."""

    format: int = FORMAT
    seed: int
    cases: tuple[str, ...]
    faults: tuple[dict[str, Any], ...]
    outcome: Outcome
    passed: bool
    arrived: bool
    has_zone: bool
    entered_s: float | None
    entered_in_breach: bool
    unsafe_s: float
    final_drift_margin_m: float | None
    final_drift_safe: bool | None
    can_burn: bool
    thrust_lost_s: float | None
    able_to_arrive: bool
    before_last_tenth: bool
    navigation_works: bool
    axes_work: bool
    delta_v_m_s: float
    min_range_m: float
    reason: str

    @staticmethod
    def of(flight: Flight, verdict: Verdict, cases: Iterable[object]) -> "FaultRun":
        scenario, episodes = flight.scenario, flight.faults.episodes
        end_s = max(min(flight.time_s, scenario.goal.end_s), 0)
        capability, exposure = Capability(scenario, episodes), Exposure(flight.plant.course(), verdict, end_s)
        rules = {found.rule for found in verdict.findings}
        failed = {found.rule for found in verdict.findings if not found.passed}
        final = next((found for found in verdict.findings if found.rule == "final drift"), None)
        entered_s, lost_s = exposure.entered_s, capability.thrust_lost_since(end_s)
        judged_s = end_s if entered_s is None else entered_s
        since_s = capability.thrust_lost_since(judged_s)
        in_breach = entered_s is not None if since_s is None else exposure.enters_in_promised_drift(since_s)
        arrived = failed.isdisjoint(_ARRIVAL_RULES)
        true_of_it: dict[Outcome, bool] = {
            "entered the zone": in_breach or "keep-out" in failed,
            "stopped": "flight" in failed,
            "lost passive safety": not failed.isdisjoint(("passive safety", "final drift")),
            "arrived": arrived,
            "ended safe": True,
        }
        return FaultRun(
            seed=flight.seed,
            cases=tuple(map(str, cases)),
            faults=tuple(episode.as_json() for episode in episodes),
            outcome=next(outcome for outcome, is_true in true_of_it.items() if is_true),
            passed=verdict.passed,
            arrived=arrived,
            has_zone=not rules.isdisjoint(("keep-out", "final drift")),
            entered_s=entered_s,
            entered_in_breach=in_breach,
            unsafe_s=exposure.unsafe_s,
            final_drift_margin_m=final.margin_m if final else None,
            final_drift_safe=final.passed if final else None,
            can_burn=lost_s is None,
            thrust_lost_s=lost_s,
            able_to_arrive=capability.able_to_arrive,
            before_last_tenth=all(one.start_s < (1 - LAST_SHARE) * scenario.goal.end_s for one in episodes),
            navigation_works=capability.navigation_works(judged_s),
            axes_work=capability.axes_work(judged_s),
            delta_v_m_s=verdict.delta_v_m_s,
            min_range_m=verdict.min_range_m,
            reason=verdict.reason,
        )

    @property
    def badness(self) -> float:
        """Within its outcome."""
        if self.outcome == "entered the zone":
            return -self.min_range_m
        return self.unsafe_s if self.outcome == "lost passive safety" else self.delta_v_m_s


@dataclass
class Cell:
    worst: FaultRun
    count: int = 0


class Figure(Struct):
    """Of the flights that a promise covers, how many kept it."""

    kept: int = 0
    of: int = 0
    missed_seeds: list[int] = []

    def add(self, seed: int, covered: bool, kept: bool) -> None:
        self.of += covered
        self.kept += covered and kept
        if covered and not kept:
            self.missed_seeds.append(seed)


class FaultMatrix:
    """A flight with two faults counts in both rows."""

    def __init__(self, cases: Iterable[object], runs: Iterable[FaultRun]) -> None:
        self.rows: dict[str, dict[Outcome, Cell]] = {str(case): {} for case in cases}
        self.outcomes = Counter(dict.fromkeys(OUTCOMES, 0))
        self.stayed_out, self.stayed_out_in_control = Figure(), Figure()
        self.safe_drift, self.arrivals = Figure(), Figure()
        for run in runs:
            self._add(run)
        self.runs = self.outcomes.total()

    @property
    def passed(self) -> bool:
        return not (self.stayed_out.missed_seeds or self.outcomes["stopped"])

    @property
    def worst_seeds(self) -> set[int]:
        return {cell.worst.seed for row in self.rows.values() for cell in row.values()}

    def _add(self, run: FaultRun) -> None:
        self.outcomes[run.outcome] += 1
        for case in set(run.cases):
            cell = self.rows[case].setdefault(run.outcome, Cell(run))
            cell.count += 1
            cell.worst = max(cell.worst, run, key=lambda run: run.badness)
        has_zone, seed = run.has_zone, run.seed
        in_control = has_zone and run.navigation_works and run.axes_work
        self.stayed_out.add(seed, has_zone, not run.entered_in_breach)
        self.stayed_out_in_control.add(seed, in_control, run.entered_s is None)
        self.safe_drift.add(
            seed, run.can_burn and run.final_drift_safe is not None, bool(run.final_drift_safe)
        )
        self.arrivals.add(seed, run.able_to_arrive and run.before_last_tenth, run.arrived)
