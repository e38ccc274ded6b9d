"""How well a camera gave the range, and when it could see the target."""

import numpy as np

from ground.flight import Flight
from ground.report.charts.chart import Json, Panel, joined, stacked
from ground.report.charts.palette import BLUE, GREEN, GREY, ORANGE, RED
from ground.report.charts.time_axis import TimeAxis
from ground.report.page import Item, Plot
from ground.sim.views import View, ViewLog

__all__: list[str] = []

_COLOURS = {View.IN_VIEW: GREEN, View.ECLIPSE: GREY, View.SUN: ORANGE, View.OUT_OF_FIELD: RED}


def camera_plots(flight: Flight, time: TimeAxis) -> list[Item]:
    if not (flight.scenario.camera and time.end_s):
        return []
    views = flight.plant.views
    panels = [_views(views, time)]
    caption = f"The target was in view for {views.share_in_view(time.end_s):.0%} of the flight."
    times_s, range_m, error_m, sigma_m = flight.history.range_errors()
    if len(times_s):
        share = 100 / np.maximum(range_m, 1e-9)
        panels.insert(0, panel := time.panel("Range error, % of the true range", 280))
        panel.draw("line", times_s, 3 * sigma_m * share, RED, "3σ", 1.2)
        panel.draw("line", times_s, -3 * sigma_m * share, RED, size=1.2, hoverinfo="skip")
        tip: Json = {"customdata": error_m, "hovertemplate": "%{y:.2f}%, %{customdata:,.1f} m<extra></extra>"}
        panel.draw("line", times_s, error_m * share, BLUE, "estimate less truth", 1.4, **tip)
        caption += f" {np.mean(abs(error_m) <= 3 * sigma_m):.1%} of the range errors lie within 3σ."
    return [Plot(stacked(*panels), caption)]


def _views(views: ViewLog, time: TimeAxis) -> Panel:
    panel = time.ribbon("What the camera could see")
    for view, colour in _COLOURS.items():
        boxes = [
            np.array([(from_s, 0), (to_s, 0), (to_s, 0.7), (from_s, 0.7)])
            for from_s, to_s in views.times_of(view, time.end_s)
        ]
        if boxes:
            x, y = joined(boxes).T
            panel.draw("area", x, y, colour, view.value, opacity=0.7)
    return panel
