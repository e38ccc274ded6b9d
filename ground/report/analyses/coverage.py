"""Plots of a pattern's coverage. Scores are arrays of times by sites."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ground.analysis.constellation.coverage import Score, Sites
from ground.astro.orbit import Array
from ground.report.analyses.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__: list[str] = []


def site_figure(sky: list[dict[str, Any]], times: Array, scores: Score) -> "Figure":
    figure = new_figure(11, 4.5)
    grid = figure.add_gridspec(2, 2, width_ratios=(2, 3))
    dome: Any = figure.add_subplot(grid[:, 0], projection="polar")
    dome.set(theta_zero_location="N", theta_direction=-1, rlim=(90, 0), rticks=(30, 60))
    dome.set_thetagrids((0, 90, 180, 270), ("N", "E", "S", "W"))
    dome.set_title(f"Sky at t = {times[0]:,.0f} s")
    for seen in sky:
        place = math.radians(seen["azimuth_deg"]), seen["elevation_deg"]
        dome.plot(*place, "C0o")
        if len(sky) <= 40:
            dome.annotate(str(seen["slot"]), place, xytext=(4, 4), textcoords="offset points")
    count = figure.add_subplot(grid[0, 1], ylabel="satellites in view")
    count.step(times / 3600, scores.in_view[:, 0], where="post")
    count.set_ylim(bottom=0)
    count.locator_params(axis="y", integer=True)
    gdop = figure.add_subplot(grid[1, 1], sharex=count, xlabel="time, h", ylabel="GDOP")
    gdop.plot(times / 3600, scores.gdop[:, 0])
    gdop.set_ylim(0, min(gdop.get_ylim()[1], 20))
    return figure


def globe_figure(sites: Sites, scores: Score) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    figure = new_figure(11, 3.4)
    x, y, z = sites.up.T
    maps = (
        ("Fewest satellites in view", scores.in_view.min(axis=0), "viridis"),
        ("Median GDOP (blank: no fix)", np.median(scores.gdop, axis=0), "viridis_r"),
    )
    for axes, (title, values, colours) in zip(figure.subplots(1, 2), maps, strict=True):
        dots = axes.scatter(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), 40, values, cmap=colours)
        axes.set(
            title=title, xlabel="longitude, deg", ylabel="latitude, deg", xlim=(-180, 180), ylim=(-90, 90)
        )
        figure.colorbar(dots, ticks=MaxNLocator(6, integer=values.dtype.kind == "i"))
    return figure
