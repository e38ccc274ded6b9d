"""Plots of a low-thrust transfer. Long ones are thinned, which keeps the page small."""

import math
from collections import defaultdict

import numpy as np

from ground.analysis.low_thrust import Solution, Sweep
from ground.analysis.low_thrust.studies import SweepPoint
from ground.astro.orbit import EARTH_RADIUS, MU, Array, Elements, lvlh_axes
from ground.report.analyses.figures import new_figure
from ground.report.charts.palette import COLOURS
from ground.report.page import Plot

__all__: list[str] = []

_REVOLUTIONS_DRAWN = 30
_WINDOW_REVOLUTIONS = 3
_POINTS_DRAWN = 5000
_GREY = "#aaaaaa"


def _ellipse(orbit: Elements) -> Array:
    return np.array([orbit._replace(true_anomaly=at).to_eci()[:3] for at in np.linspace(0, math.tau, 361)])


def trajectory(solution: Solution) -> Plot:
    from matplotlib.patches import Circle

    path, transfer = solution.trajectory, solution.transfer
    every = math.ceil(solution.revolutions / _REVOLUTIONS_DRAWN)
    drawn = np.floor(path.revolutions) % every == 0
    # One hidden row is kept after each drawn revolution, to break the line.
    rows = drawn | np.roll(drawn, 1)
    points = np.where(drawn[rows, None], path.state_eci[rows, :3], np.nan)
    burning = np.where(path.thrust_rtn_n[rows].any(axis=1, keepdims=True), points, np.nan)
    along, against_normal, down = lvlh_axes(transfer.goal._replace(true_anomaly=0).to_eci())
    frame = np.array([-down, along, -against_normal]).T / 1e6
    curves = (
        (points, "coast", _GREY, 0.7),
        (burning, "thrust", COLOURS[1], 1.3),
        (_ellipse(transfer.start), "start", COLOURS[0], 1.0),
        (_ellipse(transfer.goal), "goal", COLOURS[2], 1.0),
    )
    figure = new_figure(9, 4.6)
    for axes, up in zip(figure.subplots(1, 2), (1, 2), strict=True):
        for curve, label, colour, width in curves:
            axes.plot(*(curve @ frame)[:, [0, up]].T, color=colour, lw=width, label=label)
        axes.set(xlabel="x, 1,000 km", ylabel=f"{'xyz'[up]}, 1,000 km")
    top, side = figure.axes
    top.add_patch(Circle((0, 0), EARTH_RADIUS / 1e6, color=COLOURS[5], alpha=0.5, lw=0))
    top.set_aspect("equal", "datalim")
    side.set_ylim(min(side.get_ylim()[0], -0.01), max(side.get_ylim()[1], 0.01))
    figure.legend(*top.get_legend_handles_labels(), ncols=4, loc="outside upper left")
    caption = "In the goal's plane, with x toward its perigee; and edge on, with z not to scale."
    return Plot(figure, caption + (f" One revolution in {every} is drawn." if every > 1 else ""))


def elements(solution: Solution) -> Plot:
    path = solution.trajectory
    rows = np.unique(np.linspace(0, len(path.time_s) - 1, _POINTS_DRAWN).astype(int))
    position, velocity = path.state_eci[rows, :3], path.state_eci[rows, 3:]
    momentum = np.cross(position, velocity)
    radial = position / np.linalg.norm(position, axis=1, keepdims=True)
    e = np.linalg.norm(np.cross(velocity, momentum) / MU - radial, axis=1)
    p = np.sum(momentum**2, axis=1) / MU
    inclination = np.degrees(np.arctan2(np.hypot(*momentum.T[:2]), momentum[:, 2])).round(6)

    figure, days = new_figure(9, 5), path.time_s[rows] / 86400
    size, *others = figure.subplots(2, 2, sharex=True).flat
    for divisor, label in (1 - e, "apogee"), (1 - e * e, "a"), (1 + e, "perigee"):
        size.plot(days, p / np.where(divisor > 0, divisor, np.nan) / 1e6, label=label)
    size.set(ylabel="radius, 1,000 km")
    size.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    curves = {"eccentricity": e, "inclination, deg": inclination, "mass, kg": path.mass_kg[rows]}
    for axes, (label, curve) in zip(others, curves.items(), strict=True):
        axes.plot(days, curve)
        axes.set(ylabel=label, xlabel="" if curve is e else "days")
    return Plot(figure, "Osculating elements and mass.")


def thrust(solution: Solution) -> Plot:
    path, total = solution.trajectory, solution.revolutions
    windows, caption = [(0.0, total)], ""
    if total > _REVOLUTIONS_DRAWN / 2:
        starts = np.linspace(0, total - _WINDOW_REVOLUTIONS, 3)
        windows = [(start, start + _WINDOW_REVOLUTIONS) for start in starts]
        caption = "The first, middle and last revolutions. "
    has_switching = bool(np.isfinite(path.switching).all())
    figure = new_figure(9, 6.2 if has_switching else 4.4)
    grid = figure.subplots(2 + has_switching, len(windows), sharex="col", sharey="row", squeeze=False)
    for column, (first, last) in zip(grid.T, windows, strict=True):
        rows = (path.revolutions >= first) & (path.revolutions <= last)
        at, force = path.revolutions[rows], path.thrust_rtn_n[rows]
        column[0].fill_between(at, np.linalg.norm(force, axis=1), color=COLOURS[1], alpha=0.7, lw=0)
        column[1].plot(at, force, label=["radial", "transverse", "normal"], lw=1.1)
        if has_switching:
            column[2].plot(at, path.switching[rows], color=COLOURS[6], lw=1.1)
            column[2].axhline(0, color=COLOURS[1], lw=0.8)
        column[-1].set(xlabel="revolutions")
    for axes, label in zip(grid[:, 0], ("thrust, N", "components, N", "switching function"), strict=False):
        axes.set(ylabel=label)
    figure.legend(*grid[1, 0].get_legend_handles_labels(), ncols=3, loc="outside upper left")
    if has_switching:
        return Plot(figure, f"{caption}The engine is on where the switching function is negative.")
    return Plot(figure, f"{caption}The direct method has no switching function.")


def sweep(study: Sweep) -> Plot:
    """Against the first key, with a line for each combination of the others."""
    key, *others = study.points[0].values
    lines: dict[str, list[SweepPoint]] = defaultdict(list)
    for point in sorted(study.points, key=lambda point: point.values[key]):
        lines[", ".join(f"{other} = {point.values[other]:g}" for other in others)].append(point)
    figure = new_figure()
    panels = ("final mass, kg", 1), ("time, h", 3600), ("revolutions", 1)
    for column, (axes, (label, unit)) in enumerate(zip(figure.subplots(1, 3), panels, strict=True), 1):
        for name, points in lines.items():
            figures = np.array([point[column] for point in points], dtype=float) / unit
            axes.plot([point.values[key] for point in points], figures, "o-", ms=4, label=name)
        axes.set(xlabel=key, ylabel=label)
    if others and len(lines) <= len(COLOURS):
        figure.legend(*figure.axes[0].get_legend_handles_labels(), ncols=4, loc="outside upper left")
    return Plot(figure)
