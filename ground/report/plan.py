"""The pages of `plan`: a plan with its proof, and a sweep of arrival times."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ground.planning.rendezvous import Plan
from ground.report import plan_tables as tables
from ground.report.charts.chart import Chart, Panel, stacked
from ground.report.charts.palette import BLUE, COLOURS, GREY, RED
from ground.report.charts.time_axis import Mark, TimeAxis
from ground.report.charts.views import in_user_frame, pictures
from ground.report.delta_v import Budget, Spending
from ground.report.page import Facts, Item, Plot, Section, write_page
from ground.report.panels.burns import burns_and_fuel
from ground.report.panels.course import trajectory
from ground.report.panels.elements import element_plots
from ground.report.panels.first_screen import key_plot
from ground.report.panels.history import MARGINS_KEY, ZOOM_KEY, CourseInTime, leg_spans
from ground.report.panels.plan_safety import safety_account
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.verdict.judge import AXES

if TYPE_CHECKING:
    from ground.analysis.arrival_sweep import Arrival
    from ground.analysis.method_comparison import Method

__all__: list[str] = []

_MOST_BURNS_MARKED = 200
_PRIMER_CAPTIONS = {
    "l1": "Burns pay where a component reaches ±1.",
    "l2": "Burns pay where the magnitude reaches 1.",
}


def write_plan_report(
    path: Path,
    scenario: Scenario,
    found: Plan,
    checked: tables.Checked,
    methods: "Sequence[Method]" = (),
) -> None:
    course = Course(scenario, found.burns)
    burns = [burn._replace(dv_m_s=scenario.to_user_frame(burn.dv_m_s)) for burn in found.burns]
    spending = Spending.of(scenario, burns)
    flown = "The plan is flown open loop in the truth, with perfect thrusters."
    if scenario.guidance.model == "linear":
        flown += " It was made in the linear model, so here it may miss its goal."
    marks = [
        Mark(burn.time_s + burn.duration_s / 2, f"Burn {number}", RED) for number, burn in enumerate(burns, 1)
    ][:: 1 + len(burns) // _MOST_BURNS_MARKED]
    time = TimeAxis(tables.planned_end_s(scenario), events=marks, legs=leg_spans(scenario))
    least = [item for _, item in checked]
    drawn, in_time = pictures(course, time.end_s, least), CourseInTime(course, time, least)
    margins, broken = in_time.margins(), [item.rule for item in least if round(item.margin_m, 3) < 0]
    rows = tables.summary_rows(scenario, found, checked)
    timeline = Chart([[in_time.range(), in_time.range_rate()], in_time.state()])
    parts: dict[str, list[Item]] = {
        "Plan": [
            safety_account(scenario, found, checked),
            Facts([row for row in rows if row[0] != "Note"]),
            key_plot(drawn, in_time, margins, broken),
            " ".join([flown, *(text for name, text in rows if name == "Note")]),
        ],
        "Trajectory": [trajectory(drawn)],
        "Timeline": [Plot(timeline, f"{ZOOM_KEY} A triangle marks a burn.")],
        "Margins": [Plot(stacked(*margins.values()), MARGINS_KEY), tables.clearance_table(checked)]
        if checked
        else [],
        "Relative elements": element_plots(course, time),
        "Burns": [
            Plot(burns_and_fuel(scenario, time, Budget(spending.total_m_s, spending))),
            tables.burn_table(scenario, burns),
        ]
        if burns
        else ["No burn is needed."],
        "Primer vector": _primer(course, found, time),
        "Methods": [tables.method_table(scenario, methods)] if methods else [],
    }
    sections = [Section(title, items) for title, items in parts.items() if items]
    summary = f"The goal is at t = {scenario.goal.time_s:,.10g} s, and vectors are {scenario.frame.upper()}."
    write_page(path, f"{scenario.name}: plan", sections, summary=summary)


def write_sweep_report(path: Path, scenario: Scenario, arrivals: "Sequence[Arrival]") -> None:
    items = Plot(stacked(_cost_against_arrival(scenario, arrivals))), tables.sweep_table(scenario, arrivals)
    write_page(path, f"{scenario.name}: arrival times", [Section("Cost against arrival time", items)])


def _primer(course: Course, found: Plan, time: TimeAxis) -> list[Item]:
    scenario, end_s, norm = course.scenario, course.scenario.goal.time_s, course.scenario.guidance.cost
    if not (found.burns and (caption := _PRIMER_CAPTIONS.get(norm))):
        return []
    if tables.has_sphere(scenario):
        caption = "This is the lower bound's primer, which leaves the keep-out zone out."
    times = course.times(0, end_s, 4000 * scenario.target.elements.period / end_s)
    primer = found.primer(times)
    if scenario.legs:  # it jumps from one leg to the next, where a spline would ring
        samples = np.array(found.primer_samples)
        times, primer = samples[:, 0], samples[:, 1:]
    primer = in_user_frame(scenario, primer)
    panel = time.panel("", 320, y_label="primer")
    size = abs(primer).max(axis=1) if norm == "l1" else np.linalg.norm(primer, axis=1)
    panel.draw("line", times, size, "#000000", "norm", 2.4)
    for column, name, colour in zip(primer.T, AXES[scenario.frame], COLOURS, strict=False):
        panel.draw("line", times, column, colour, name, 1.2)
    for level in (1, -1) if norm == "l1" else (1,):
        panel.rule(GREY, y=level)
    return [Plot(stacked(panel), f"{caption} A triangle marks a burn.")]


def _cost_against_arrival(scenario: Scenario, arrivals: "Sequence[Arrival]") -> Panel:
    times, costs, bounds = np.array([(row.time_s, row.cost, row.lower_bound) for row in arrivals], float).T
    panel = Panel("", "goal.time_s", f"cost, {tables.cost_unit(scenario)}", height=420)
    panel.draw("line", times, costs, BLUE, "cost", mode="lines+markers")
    if (bounds < 0.999 * costs).any():
        panel.draw("dashes", times, bounds, GREY, "lower bound", 1)
    if len(lost := times[np.isnan(costs)]):
        panel.draw("cross", lost, np.nan_to_num(costs).max(), RED, "no plan", 8, hoverinfo="x+name")
    if best := tables.cheapest(arrivals):
        panel.draw("dot", best.time_s, np.nanmin(costs), RED, "cheapest", 14, 0.5)
        panel.logarithmic = bool(0 < 30 * np.nanmin(costs) < np.nanmax(costs))
    return panel
