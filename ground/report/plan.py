"""The pages of `plan`: a plan with its proof, and a sweep of arrival times."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ground.planning.rendezvous import Plan
from ground.report import plan_tables as tables
from ground.report.course_plots import (
    burns_and_fuel,
    course_plots,
    in_user_frame,
    time_unit,
)
from ground.report.page import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    Plot,
    Section,
    Table,
    new_figure,
    plot_style,
    write_page,
)
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.verdict.judge import AXES

if TYPE_CHECKING:
    from ground.analysis.arrival_sweep import Arrival
    from ground.analysis.method_comparison import Method

__all__: list[str] = []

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
    flown = "The plan is flown open loop in the truth, with perfect thrusters."
    if scenario.guidance.model == "linear":
        flown += " It was made in the linear model, so here it may miss its goal."
    with plot_style():
        paths = course_plots(course, tables.planned_end_s(scenario), [item for _, item in checked])
        sections = [
            Section("Plan", [Table((), tables.summary_rows(scenario, found, checked))]),
            Section("Trajectory", [flown, *paths]),
        ]
        if checked:
            sections.append(Section("Margins", [tables.clearance_table(checked)]))
        if burns:
            figure = burns_and_fuel(scenario, burns, scenario.goal.time_s)
            sections.append(Section("Burns", [Plot(figure), tables.burn_table(scenario, burns)]))
            if caption := _PRIMER_CAPTIONS.get(scenario.guidance.cost):
                if tables.has_sphere(scenario):
                    caption = "This is the lower bound's primer, which leaves the keep-out sphere out."
                plot = Plot(_primer(course, found), f"{caption} Dotted lines mark the burns.")
                sections.append(Section("Primer vector", [plot]))
        else:
            sections.append(Section("Burns", ["No burn is needed."]))
        if methods:
            sections.append(Section("Methods", [tables.method_table(scenario, methods)]))
        summary = (
            f"The goal is at t = {scenario.goal.time_s:,.10g} s, and vectors are {scenario.frame.upper()}."
        )
        write_page(path, f"{scenario.name}: plan", sections, summary=summary)


def write_sweep_report(path: Path, scenario: Scenario, arrivals: "Sequence[Arrival]") -> None:
    with plot_style():
        items = Plot(_cost_against_arrival(scenario, arrivals)), tables.sweep_table(scenario, arrivals)
        write_page(path, f"{scenario.name}: arrival times", [Section("Cost against arrival time", items)])


def _primer(course: Course, found: Plan) -> Figure:
    scenario, end_s = course.scenario, course.scenario.goal.time_s
    norm, (scale, label) = scenario.guidance.cost, time_unit(end_s)
    times = course.times(0, end_s, 4000 * scenario.target.elements.period / end_s)
    primer = found.primer(times)
    if scenario.legs:  # it jumps from one leg to the next, where a spline would ring
        samples = np.array(found.primer_samples)
        times, primer = samples[:, 0], samples[:, 1:]
    primer = in_user_frame(scenario, primer)
    figure = new_figure(9, 3.2)
    panel = figure.subplots()
    size = abs(primer).max(axis=1) if norm == "l1" else np.linalg.norm(primer, axis=1)
    panel.plot(times / scale, size, color="black", lw=2.2, label="norm")
    for column, name, colour in zip(primer.T, AXES[scenario.frame], COLOURS, strict=False):
        panel.plot(times / scale, column, color=colour, lw=1, label=name)
    panel.hlines([1, -1] if norm == "l1" else [1], 0, end_s / scale, color=GREY, lw=0.8, ls="--")
    middles = np.unique([burn.time_s + burn.duration_s / 2 for burn in found.burns]) / scale
    panel.vlines(
        middles[:: len(middles) // 200 + 1], 0, 1, RED, ":", lw=0.8, transform=panel.get_xaxis_transform()
    )
    panel.set(xlabel=label, ylabel="primer")
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2)
    return figure


def _cost_against_arrival(scenario: Scenario, arrivals: "Sequence[Arrival]") -> Figure:
    times, costs, bounds = np.array([(row.time_s, row.cost, row.lower_bound) for row in arrivals], float).T
    figure = new_figure(9, 3.8)
    panel = figure.subplots()
    panel.plot(times, costs, ".-", color=BLUE, label="cost")
    if (bounds < 0.999 * costs).any():
        panel.plot(times, bounds, color=GREY, lw=0.9, ls="--", label="lower bound")
    if len(lost := times[np.isnan(costs)]):
        panel.plot(
            lost, 0 * lost + 0.96, "x", color=RED, label="no plan", transform=panel.get_xaxis_transform()
        )
    if best := tables.cheapest(arrivals):
        panel.plot(best.time_s, np.nanmin(costs), "o", color=RED, mfc="none", markersize=10, label="cheapest")
        if 0 < 30 * np.nanmin(costs) < np.nanmax(costs):
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:g}")
    panel.set(xlabel="goal.time_s", ylabel=f"cost, {tables.cost_unit(scenario)}")
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2)
    return figure
