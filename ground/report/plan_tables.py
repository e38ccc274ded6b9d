"""What the terminal and the page both say of a plan. Nothing here needs matplotlib."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from ground.astro.burn import Burn
from ground.planning.rendezvous import Plan
from ground.report.delta_v import Spending
from ground.report.page import Table
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.verdict.clearances import CUT_SHORT, Clearance, Stage, clearances, fastest_closing, stages
from ground.verdict.judge import AXES, Finding, closing_finding

if TYPE_CHECKING:
    from ground.analysis.arrival_sweep import Arrival
    from ground.analysis.method_comparison import Method

__all__: list[str] = []

Checked = list[tuple[Stage, Clearance]]
_NORMS = {"l1": "sum of |components|", "l2": "sum of magnitudes", "energy": "sum of squares"}


def cost_unit(scenario: Scenario) -> str:
    return "m²/s²" if scenario.guidance.cost == "energy" else "m/s"


def gap(found: Plan) -> float:
    """The share of the cost that a better plan could at most save."""
    return (found.cost - found.lower_bound) / found.cost if found.cost else 0.0


def margin_in_user_frame(scenario: Scenario, found: Plan) -> list[float]:
    return [abs(part) for at in (0, 3) for part in scenario.to_user_frame(found.margin[at : at + 3])]


def planned_end_s(scenario: Scenario) -> float:
    """A plan keeps no station, so it answers for one orbit of the last hover, and not for the hold."""
    goal, period_s = scenario.goal, scenario.target.elements.period
    return goal.time_s + (period_s if goal.faces else 0.0)


def check_plan(scenario: Scenario, found: Plan) -> Checked:
    """The least margin to each rule, flown open loop in the truth."""
    course = Course(scenario, found.burns)
    return [(stage, item) for stage, end_s in _planned(scenario) for item in clearances(course, stage, end_s)]


def _planned(scenario: Scenario) -> list[tuple[Stage, float]]:
    """Each leg, and until when the plan answers for it."""
    *before, last = stages(scenario)
    return [*((stage, stage.leg.end_s) for stage in before), (last, planned_end_s(scenario))]


def closing_findings(scenario: Scenario, found: Plan) -> Iterator[tuple[Stage, Finding]]:
    for stage, end_s in _planned(scenario):
        if limit_m_s := stage.safety.max_closing_m_s:
            speed_m_s, time_s = fastest_closing(Course(scenario, found.burns), stage, end_s)
            yield stage, closing_finding(speed_m_s, time_s, limit_m_s)


def summary_rows(scenario: Scenario, found: Plan, checked: Checked) -> list[tuple[str, str]]:
    guidance, unit = scenario.guidance, cost_unit(scenario)
    where = "free burn times" if guidance.nodes == "free" else f"{guidance.nodes:,} nodes"
    small = f"{gap(found):.1e}" if gap(found) >= 1e-12 else "under 1e-12"
    rows = [
        ("Status", f"{found.status} ({where}, {guidance.model} model)"),
        ("Cost", f"{found.cost:.7g} {unit} ({_NORMS[guidance.cost]})"),
        ("Lower bound", f"{found.lower_bound:.7g} {unit}"),
        ("Gap", f"{gap(found):.2%}" if gap(found) >= 1e-4 else f"{small} of the cost"),
    ]
    if any(found.margin):
        margin = [f"{part:.4g}" for part in margin_in_user_frame(scenario, found)]
        axes = ", ".join(AXES[scenario.frame])
        rows.append(("Margin", f"{', '.join(margin[:3])} m; {', '.join(margin[3:])} m/s ({axes})"))
    for stage, finding in closing_findings(scenario, found):
        leg = f"{stage.leg.name}: " * bool(scenario.legs)
        rows.append(("Closing" if finding.passed else "Warning", f"{leg}{finding.detail}."))
    rows += [("Note", note) for note in _notes(scenario, found)]
    for stage, item in checked:
        if round(item.margin_m, 3) < 0:
            broken = f'In the truth, leg "{stage.leg.name}" breaks its {item.rule} rule'
            rows.append(("Warning", f"{broken} by {-item.margin_m:,.3f} m."))
    return rows


def has_sphere(scenario: Scenario) -> bool:
    return any(stage.safety.keep_out_m for stage in stages(scenario))


def _notes(scenario: Scenario, found: Plan) -> Iterator[str]:
    if scenario.guidance.law == "tube":
        yield "This is the tube's centre line, without feedback. The margin is the tube at arrival."
    if found.status == "feasible" and has_sphere(scenario):
        yield "The way round a keep-out sphere is a local optimum, and the bound leaves the sphere out."
    if scenario.legs:
        yield "Legs are planned one by one, and a hold between two as a transfer back to its goal."
    if scenario.goal.hold_s:
        yield "The cost leaves out the final hold, which only a flight keeps."


def burn_table(
    scenario: Scenario, burns_in_user_frame: Sequence[Burn], caption: str = "", *, by_magnitude: bool = False
) -> Table:
    burns = burns_in_user_frame
    sizes = (Spending.by_magnitude(burns) if by_magnitude else Spending.of(scenario, burns)).sizes
    digits = 6 if sum(sizes) < 10 else 5
    rows = [
        (
            f"{number}",
            f"{time_s:,.2f}",
            f"{duration_s:,.2f}",
            *(f"{v:z,.{digits}f}" for v in (*dv, size, total)),
        )
        for number, ((time_s, duration_s, dv), size, total) in enumerate(
            zip(burns, sizes, accumulate(sizes), strict=True), start=1
        )
    ]
    axes = (f"{axis}, m/s" for axis in AXES[scenario.frame])
    norm = "magnitude" if by_magnitude or scenario.guidance.cost == "l2" else "sum of |components|"
    headings = ("Burn", "Start, s", "Lasts, s", *axes, "Size", "So far")
    return Table(headings, rows, f"{caption} The size is the {norm}, in m/s.".strip())


def clearance_table(checked: Checked) -> Table:
    rows = [
        (
            stage.leg.name,
            rule,
            f"{margin_m:z,.3f}",
            f"{time_s:,.1f}",
            "" if failure is None else f"{failure:,.2f}",
        )
        for stage, (rule, margin_m, time_s, failure, _) in checked
    ]
    caption = "Flown open loop in the truth, with perfect thrusters. A negative margin is a breach."
    if any(item.cut_short for _, item in checked):
        caption += f"\n{CUT_SHORT}."
    headings = "Leg", "Rule", "Least margin, m", "At, s", "Thrust lost at, s"
    shown = len(headings) if any(row[-1] for row in rows) else -1
    return Table(headings[:shown], [row[:shown] for row in rows], caption)


def method_table(scenario: Scenario, methods: "Sequence[Method]") -> Table:
    rows = [
        (
            method.name,
            "no plan" if method.cost is None else f"{method.cost:,.7g}",
            _figure(None if method.cost is None else len(method.burns), ",d"),
            _figure(method.miss_m, ",.3f"),
            _figure(method.miss_m_s, ",.6f"),
        )
        for method in methods
    ]
    notes = [
        "All but the last aim at the exact goal in the linear model, with no limit or rule.",
        "The miss is from the goal's centre, flown open loop in the truth.",
        *(f"{method.name.capitalize()}: {method.reason}" for method in methods if method.reason),
    ]
    headings = ("Method", f"Cost, {cost_unit(scenario)}", "Burns", "Miss, m", "Miss, m/s")
    return Table(headings, rows, "\n".join(notes))


def sweep_table(scenario: Scenario, arrivals: "Sequence[Arrival]") -> Table:
    period_s = scenario.target.elements.period
    rows = [
        (
            f"{time_s:,.1f}",
            f"{time_s / period_s:,.3f}",
            status,
            *(_figure(value, ",.7g") for value in (cost, bound, count)),
        )
        for time_s, status, cost, bound, count, _ in arrivals
    ]
    notes = [f"At {row.time_s:,.1f} s: {row.reason}" for row in arrivals if row.reason][:1]
    if best := cheapest(arrivals):
        notes.append(f"The cheapest is {best.cost:.7g} {cost_unit(scenario)}, at {best.time_s:,.1f} s.")
    headings = ("Arrival, s", "Orbits", "Status", f"Cost, {cost_unit(scenario)}", "Lower bound", "Burns")
    return Table(headings, rows, "\n".join(notes))


def cheapest(arrivals: "Sequence[Arrival]") -> "Arrival | None":
    return min((row for row in arrivals if row.cost is not None), key=lambda row: row.cost or 0, default=None)


def _figure(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)
