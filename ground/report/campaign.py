"""A campaign's page: pass rate, arrival scatter, fuel, filter consistency and the worst seeds."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ground.flight.runs import Run, Spread, Statistics
from ground.report.charts.chart import Chart, Panel
from ground.report.charts.palette import BLUE, GREEN, GREY, RED
from ground.report.charts.views import display_order
from ground.report.page import Facts, Item, Plot, Section, Table, write_page
from ground.report.panels.campaign_paths import Paths
from ground.report.panels.course import ORBIT_PLANE, flat, trajectory
from ground.report.panels.history import ZOOM_KEY
from ground.scenario.model import Scenario
from ground.verdict.judge import AXES, arrival_box
from ground.verdict.wording import share_of

__all__: list[str] = []

_Runs = Callable[[], Iterable[Run]]
_SQUARE = np.array([(-1, 1, 1, -1, -1), (-1, -1, 1, 1, -1)])


def headline_figures(statistics: Statistics) -> list[tuple[str, str]]:
    low, high = statistics.pass_interval
    fuel, worst = statistics.delta_v, statistics.worst[0]
    rows = [
        ("Passed", f"{statistics.passed:,} of {statistics.runs:,} (95% interval {low:.1%} to {high:.1%})"),
        (
            "Delta-v",
            f"mean {fuel.mean:,.4f} m/s, σ {fuel.deviation:,.4f}, {fuel.least:,.4f} to {fuel.most:,.4f}",
        ),
        ("Least range", f"{statistics.min_range.least:,.1f} m"),
    ]
    if worst.allowance_used is not None:
        rows.append(("Worst arrival", f"{share_of(worst.allowance_used, 'tolerance')}, seed {worst.seed}"))
    if statistics.mean_square.count:
        square, within = statistics.mean_square.mean, statistics.within_3_sigma.mean
        rows.append(("Navigation", f"mean (error/σ)² {square:.2f}, {within:.2%} within 3σ"))
    if failed := statistics.failed_seeds:
        more = f" and {len(failed) - 20:,} more" if len(failed) > 20 else ""
        seeds = f"seed{'s' * (len(failed) > 1)} {', '.join(map(str, failed[:20]))}{more}"
        rows.append(("Failed", f"{statistics.runs - statistics.passed:,} of {statistics.runs:,}: {seeds}"))
    return rows


def write_campaign_report(
    path: Path, scenario: Scenario, statistics: Statistics, runs: _Runs, fly_again: str
) -> None:
    """`runs` reads them afresh each time. `fly_again` is the command for one seed, in the page's folder."""
    paths, drawn = Paths.of(scenario, statistics), []
    scatter, arrival = _arrival(scenario, statistics)
    key = [scatter] if scatter else []
    if paths:
        drawn = paths.pictures()
        key.insert(0, replace(flat(drawn[0], ORBIT_PLANE, 1.5, 400), title=paths.title))
    sections = [Section("Result", [Facts(headline_figures(statistics)), Plot(Chart([key]))])]
    if paths:
        caption = (
            f"Each flight's position less the mean of those that passed, or of all if none did. {ZOOM_KEY}"
        )
        sections.append(Section("Trajectories", [trajectory(drawn), Plot(paths.departures(), caption)]))
    if arrival:
        sections.append(Section("Arrival", arrival))
    caption = (
        "An exact filter's (error/σ)² averages 1 over many flights; "
        "less is cautious, and more is overconfident."
    )
    sections += [
        Section("Fuel and filter consistency", [Plot(_distributions(statistics, runs), caption)]),
        Section(
            "Worst seeds",
            [
                _worst(scenario, statistics),
                f"To fly one again, with its own report, run this in the page's folder: {fly_again}",
            ],
        ),
    ]
    summary = f"A campaign of {statistics.runs:,} flights, from seed {statistics.plotted[0].seed}."
    write_page(path, scenario.name, sections, summary=summary, passed=not statistics.failed_seeds)


def _arrival(scenario: Scenario, statistics: Statistics) -> tuple[Panel | None, list[Item]]:
    """The scatter in the orbit plane, for the first screen; and the whole section."""
    if not (statistics.errors[0].count and scenario.goal.has_box):
        return None, []
    axes, (box_m, box_m_s) = AXES[scenario.frame], arrival_box(scenario)
    labels = [f"{axis}, m" for axis in axes] + [f"v{axis}, mm/s" for axis in axes]
    factors = np.repeat([1.0, 1e3], 3)
    box = np.array(box_m + box_m_s) * factors
    shown = {run.seed: run for run in statistics.plotted + statistics.worst}.values()
    arrived = [run for run in shown if run.final_error_m and run.final_error_m_s]
    errors = np.array([(run.final_error_m, run.final_error_m_s) for run in arrived]).reshape(-1, 6) * factors
    passed = np.array([run.passed for run in arrived], dtype=bool)
    seeds = np.array([f"seed {run.seed}" for run in arrived], dtype=str)

    def scatter(across: int, up: int) -> Panel:
        panel = Panel(x_label=labels[across], y_label=labels[up], height=330)
        panel.draw("area", box[across] * _SQUARE[0], box[up] * _SQUARE[1], GREEN, size=1, opacity=0.08)
        x, y = errors[:, across], errors[:, up]
        reach = 1.15 * abs(np.vstack([errors, box])).max(axis=0)
        panel.x_limits, panel.y_limits = (-reach[across], reach[across]), (-reach[up], reach[up])
        panel.draw("dot", x[passed], y[passed], BLUE, opacity=0.6, text=seeds[passed].tolist())
        panel.draw("cross", x[~passed], y[~passed], RED, size=8, text=seeds[~passed].tolist())
        return panel

    along, _, radial = display_order(scenario)
    key = replace(scatter(along, radial), title="Arrival errors, against the box", height=400)
    if scenario.frame == "lvlh" and key.y_limits:  # the Earth below, as in the view beside it
        key.y_limits = key.y_limits[::-1]
    rows_of_panels = [[scatter(*pair) for pair in combinations(range(at, at + 3), 2)] for at in (0, 3)]
    caption = "Truth minus goal, against the arrival box (green). A cross is a flight that failed."
    if statistics.runs > len(statistics.plotted):
        caption += f" The first {len(statistics.plotted):,} flights and the worst are drawn."
    rows = [
        (
            label,
            *(f"{factor * value:z,.3f}" for value in (s.mean, s.deviation, s.least, s.most)),
            f"±{limit:g}",
        )
        for label, factor, s, limit in zip(labels, factors, statistics.errors, box, strict=True)
    ]
    return key, [
        Plot(Chart(rows_of_panels), caption),
        Table(("Error", "Mean", "σ", "Least", "Most", "Allowed"), rows),
    ]


def _distributions(statistics: Statistics, runs: _Runs) -> Chart:
    left = Panel("Delta-v", "m/s", "flights")
    _histogram(left, statistics.delta_v, (run.delta_v_m_s for run in runs()))
    right = Panel("Navigation error against its σ", "a flight's mean of (error/σ)²")
    _histogram(right, statistics.mean_square, (run.navigation_mean_square for run in runs()))
    right.rule(GREY, "an exact filter", x=1)
    return Chart([[left, right]])


def _histogram(panel: Panel, spread: Spread, values: Iterable[float | None]) -> None:
    if not spread.count:
        return
    bins = min(40, max(5, round(spread.count**0.5)))
    width = max(spread.most - spread.least, 1e-6) / bins
    counts = [0] * bins
    for value in values:
        if value is not None:
            counts[min(int((value - spread.least) / width), bins - 1)] += 1
    middles = spread.least + width * (np.arange(bins) + 0.5)
    bars = {"type": "bar", "x": middles, "y": counts, "width": 0.94 * width, "marker": {"color": BLUE}}
    panel.traces.append({**bars, "name": "", "showlegend": False})
    panel.axes["y"] = {"dtick": 1} if max(counts) < 8 else {}
    panel.rule(GREEN, "mean", x=spread.mean)


def _worst(scenario: Scenario, statistics: Statistics) -> Table:
    runs = {run.seed: run for run in statistics.worst + statistics.costliest}.values()
    counted = not scenario.vehicle  # whose count is mostly of pulses that hold its attitude
    rows = [
        (
            run.seed,
            "passed" if run.passed else "FAILED",
            "" if run.allowance_used is None else share_of(run.allowance_used, "tolerance"),
            f"{run.delta_v_m_s:,.4f}",
            *[run.burns] * counted,
            run.reason or ("Among the costliest" if run in statistics.costliest else ""),
        )
        for run in runs
    ]
    headings = ("Seed", "Result", "Arrival error", "Delta-v, m/s", *["Burns"] * counted, "Remark")
    return Table(headings, rows, "Failures first, then by the largest share of a tolerance used.")
