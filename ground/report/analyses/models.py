"""The page of `predict --compare`: each model's error over time and over separation."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ground.analysis.relative import MODELS
from ground.analysis.relative.compare import Comparison
from ground.astro.orbit import Array
from ground.report.analyses.figures import new_figure, plot_style
from ground.report.charts.palette import COLOURS
from ground.report.page import Plot, Section, Table, write_page
from ground.scenario.model import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__: list[str] = []

# Label, colour and dashes. Garrison's and Schaub's curves are Yamanaka and Ankersen's, so they share one.
_LINES = {
    "hcw": ("hcw", COLOURS[6], "-"),
    "ya": ("ya, garrison, schaub", COLOURS[0], "-"),
    "ya-curvilinear": ("ya-curvilinear", COLOURS[5], "--"),
    "kepler": ("kepler", COLOURS[3], "-"),
    "hamel": ("hamel", COLOURS[4], "-"),
    "j2-linear": ("j2-linear", COLOURS[1], "-"),
    "gim-alfriend": ("gim-alfriend", "#000000", ":"),
    "mean-chain": ("mean-chain", COLOURS[2], "-"),
}
_FLOOR_M = 1e-6
_OVER_TIME = "Models that agree hide one another. A sharp dip is two errors that cancel for a moment."
_FORCES = {"j6": "zonal gravity to J6", "j2": "J2", "point": "a point mass"}


def metres(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}" if value >= 1e-3 else f"{value:.0e}"


def error_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """Each model, its error at the end, and its largest."""
    return [
        (model, metres(errors[-1]), metres(errors.max())) for model, errors in comparison.over_time.items()
    ]


def truth_in_words(scenario: Scenario, comparison: Comparison) -> str:
    drag = f"drag, which no model has and which moves the chaser by {metres(comparison.drag_m)} m"
    gravity = _FORCES.get(scenario.environment.gravity, f"{scenario.environment.gravity} gravity")
    others = {
        "the Sun and Moon": scenario.environment.sun_and_moon,
        "solar pressure": scenario.target.sun_area_m2 or scenario.chaser.sun_area_m2,
        "burns by the target": scenario.target.burns,
    }
    listed = ", ".join([gravity, *(name for name, acts in others.items() if acts)])
    return f"The truth has {listed} and {drag if comparison.drag_m else 'no drag'}."


def write_models_page(path: Path, scenario: Scenario, comparison: Comparison) -> None:
    end_s, start_m = scenario.goal.time_s, math.hypot(*scenario.start.position_m)
    orbit = scenario.target.elements
    with plot_style():
        over_time, axes = _error_plot(
            comparison.times_s[1:] / orbit.period, {m: e[1:] for m, e in comparison.over_time.items()}
        )
        axes.set_xlabel(f"time, orbits of {orbit.period:,.0f} s")
        axes.set_xlim(0, end_s / orbit.period)
        over_separation, axes = _error_plot(comparison.separations_m, comparison.over_separation)
        axes.set(xscale="log", xlabel="separation at the start, m", xlim=comparison.separations_m[[0, -1]])
        if comparison.separations_m[0] <= start_m:
            axes.axvline(start_m, color="#888888", linewidth=0.8)
            axes.annotate(
                "this scenario", (start_m, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom"
            )
    rows = [(model, MODELS[model], *errors) for model, *errors in error_rows(comparison)]
    scaled = (
        f"The error after {end_s:,.10g} s, with the start's position and velocity scaled together. "
        "A slope of 1 is a force or an eccentricity left out, a slope of 2 is linearisation, "
        "and a level stretch is drag, or else the plot's floor of 1 µm."
    )
    write_page(
        path,
        f"Relative-motion models: {scenario.name}",
        [
            Section("Position error", [Table(("Model", "What it is", "At the end, m", "Largest, m"), rows)]),
            Section(
                "Over time",
                [over_time._replace(caption=_OVER_TIME)],
            ),
            Section("Over separation", [over_separation._replace(caption=scaled)]),
        ],
        summary=f"Free drift for {end_s:,.10g} s from {start_m:,.0f} m, about an orbit with "
        f"a = {orbit.a / 1e3:,.0f} km and e = {orbit.e:.4f}. {truth_in_words(scenario, comparison)}",
    )


def _error_plot(x: Array, errors: dict[str, Array]) -> tuple[Plot, "Axes"]:
    figure = new_figure(height=4.4)
    axes = figure.add_subplot(yscale="log", ylabel="position error, m")
    for model, (label, colour, dashes) in _LINES.items():
        axes.plot(x, np.maximum(errors[model], _FLOOR_M), dashes, color=colour, label=label)
    figure.legend(loc="outside right upper")
    return Plot(figure), axes
