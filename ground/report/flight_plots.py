"""The plots of a flight's report. Call each inside `plot_style()`."""

import numpy as np
from matplotlib.figure import Figure

from fsw.link.packets import Clock
from ground.flight import Flight
from ground.report.course_plots import AXIS_NAMES, BLUE, GREEN, GREY, ORANGE, RED, in_user_frame, time_unit
from ground.report.page import new_figure
from ground.safety_check import stages

__all__ = ["BLUE", "GREEN", "GREY", "RED"]


def range_and_rate(flight: Flight) -> Figure:
    history, (scale, label) = flight.history, time_unit(flight.end_s)
    flown = history.times_s >= 0
    times, position, velocity = history.times_s[flown] / scale, *np.hsplit(history.truth[flown], 2)
    range_m = np.linalg.norm(position, axis=1)
    figure = new_figure(9, 2.8)
    left, right = figure.subplots(1, 2)
    left.plot(times, range_m, color=BLUE)
    left.set(title="Range, m", xlabel=label)
    floor_m = 0.0
    if np.nanmax(range_m) > 50 * np.nanmin(range_m) > 0:
        floor_m = np.nanmin(range_m) / 3
        left.set_yscale("log")
        left.yaxis.set_major_formatter("{x:,g}")
        left.minorticks_off()
    for stage in stages(flight.scenario):
        if radius_m := stage.safety.keep_out_m:
            span = [stage.start_s / scale, stage.leg.end_s / scale]
            left.fill_between(span, floor_m, max(radius_m, floor_m), color=RED, alpha=0.2, lw=0)
    left.set_ylim(bottom=floor_m)
    right.plot(times, (position * velocity).sum(axis=1) / np.maximum(range_m, 1e-9), color=BLUE)
    right.set(title="Range rate, m/s", xlabel=label)
    return figure


def navigation(flight: Flight) -> Figure:
    scenario, history, (scale, label) = flight.scenario, flight.history, time_unit(flight.end_s)
    known = np.isfinite(history.estimate + history.sigma + history.truth).all(axis=1)
    times = history.times_s[known] / scale
    figure = new_figure(9, 4.6)
    panels = figure.subplots(2, 3, sharex=True, sharey="row")
    for row, (columns, factor, unit) in enumerate(((slice(3), 1, "m"), (slice(3, 6), 1e3, "mm/s"))):
        errors = factor * in_user_frame(scenario, (history.estimate - history.truth)[known, columns])
        bounds = 3 * factor * abs(in_user_frame(scenario, history.sigma[known, columns]))
        for panel, error, bound in zip(panels[row], errors.T, bounds.T, strict=True):
            # Two lines weigh far less than a filled band, because matplotlib simplifies them.
            panel.plot(times, bound, times, -bound, color=RED, lw=0.9)
            panel.plot(times, error, color=BLUE, lw=0.7)
        # The filter's first seconds would flatten the rest.
        settled = times >= 0 if times[-1] >= 0 else slice(None)
        reach = max(1.5 * np.percentile(bounds[settled], 95), 1.1 * abs(errors[settled]).max(), 1e-9)
        panels[row, 0].set(ylim=(-reach, reach), ylabel=f"{('position', 'velocity')[row]}, {unit}")
    for column, name in enumerate(AXIS_NAMES[scenario.frame]):
        panels[0, column].set_title(name)
        panels[1, column].set_xlabel(label)
    return figure


def frame_timing(flight: Flight) -> Figure:
    history, (scale, label) = flight.history, time_unit(flight.end_s)
    known = np.isfinite(history.frames[:, 0])
    times, (frame_ms, late_ms) = history.times_s[known] / scale, history.frames[known].T
    figure = new_figure(9, 2.6)
    panel = figure.subplots()
    panel.plot(times, frame_ms, color=BLUE, lw=0.9, label="longest frame")
    if flight.clock is Clock.WALL:
        panel.plot(times, late_ms, color=ORANGE, lw=0.9, label="latest wake-up")
    panel.axhline(100, color=RED, lw=0.9, ls="--", label="frame period")
    panel.set(yscale="log", xlabel=label, ylabel="ms")
    # Plain labels spare the page matplotlib's slow typesetting of powers.
    panel.yaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
    return figure
