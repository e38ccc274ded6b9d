"""The plots of a flight's report. Call each inside `plot_style()`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fsw.link.packets import Clock
from ground.files.scenario import Scenario
from ground.flight import Flight
from ground.orbit import Array
from ground.report.page import COLOURS, new_figure
from ground.verdict import AXES, Verdict, burn_sizes

__all__: list[str] = []

BLUE, RED, GREEN, _, ORANGE, _, GREY = COLOURS
AXIS_NAMES = {
    "lvlh": ("x, along-track", "y, against the normal", "z, toward the Earth"),
    "rtn": ("R, radial", "T, along-track", "N, normal"),
}
_LABELLED_BURNS = 6


def _in_user_frame(scenario: Scenario, vectors_lvlh: Any) -> Array:
    vectors: Array = np.asarray(vectors_lvlh) @ np.array([scenario.to_user_frame(axis) for axis in np.eye(3)])
    return vectors


def _time_unit(flight: Flight) -> tuple[float, str]:
    return (3600.0, "time, h") if flight.end_s > 20_000 else (1.0, "time, s")


def trajectory(flight: Flight, verdict: Verdict, *, cross_track: bool = True) -> Figure:
    """The orbit plane with the Earth below, and under it the view from above."""
    scenario, history = flight.scenario, flight.history
    flown = (history.times_s >= 0) & np.isfinite(history.truth[:, 0])
    times, path = history.times_s[flown], _in_user_frame(scenario, history.truth[flown, :3])
    scale, unit = (1e3, "km") if abs(path).max() > 5e3 else (1.0, "m")
    path /= scale
    up, along, across = (0, 1, 2) if scenario.frame == "rtn" else (2, 0, 1)
    sizes = np.array(burn_sizes(scenario, verdict.burns))
    middles = [burn.time_s + burn.duration_s / 2 for burn in verdict.burns]
    burns = np.column_stack([np.interp(middles, times, column) for column in path.T])
    goal = scenario.goal
    corners = [goal.position_m] * 2 if goal.position_m else [goal.hover_min_m, goal.hover_max_m]
    low, high = _in_user_frame(scenario, corners) / scale

    figure = new_figure(9, 5.6 if cross_track else 3.6)
    rows = [up, across] if cross_track else [up]
    panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=[2.4, 1][: len(rows)])[:, 0]
    for panel, row in zip(panels, rows, strict=True):
        panel.plot(path[:, along], path[:, row], color=BLUE, label="true path")
        panel.plot(path[0, along], path[0, row], "s", color=BLUE, label="start", zorder=4, markersize=4)
        if len(sizes):
            areas = 10 + 150 * sizes / sizes.max()
            panel.scatter(
                burns[:, along], burns[:, row], areas, RED, alpha=0.55, lw=0, label="burn", zorder=3
            )
        if goal.position_m:
            panel.plot(low[along], low[row], "x", color=GREEN, label="goal", zorder=5, markersize=9, mew=2)
        else:
            sides = [low[along], high[along]], low[row], high[row]
            panel.fill_between(*sides, color=GREEN, alpha=0.3, label="hover box")
        panel.plot(0, 0, "*", color="black", markersize=11, label="target")
        panel.set_ylabel(
            f"{AXIS_NAMES[scenario.frame][row]}, {unit}"
            if row == up
            else f"{AXES[scenario.frame][row]}, {unit}"
        )
        panel.margins(0.05, 0.12)
    _label_burns(panels[0], burns[:, [along, up]], sizes)
    if scenario.frame == "lvlh":
        panels[0].invert_yaxis()
    panels[-1].set_xlabel(f"{AXIS_NAMES[scenario.frame][along]}, {unit}")
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.2)
    return figure


def _label_burns(panel: Any, places: Array, sizes: Array) -> None:
    """One label for each cluster of burns, the largest clusters first."""
    span = np.ptp(panel.viewLim.get_points(), axis=0)
    left = np.ones(len(sizes), dtype=bool)
    for _ in range(_LABELLED_BURNS):
        if not left.any():
            return
        place = places[np.argmax(sizes * left)]
        cluster = left & (abs(places - place) < span * (0.1, 0.08)).all(axis=1)
        left &= ~cluster
        if sizes[cluster].sum() >= 0.02 * sizes.sum():
            text = f"{sizes[cluster].sum():.3g} m/s"
            panel.annotate(text, place, (8, -13), textcoords="offset points", color=RED, fontsize=9)


def range_and_rate(flight: Flight) -> Figure:
    history, (scale, label) = flight.history, _time_unit(flight)
    flown = history.times_s >= 0
    times, position, velocity = history.times_s[flown] / scale, *np.hsplit(history.truth[flown], 2)
    range_m = np.linalg.norm(position, axis=1)
    figure = new_figure(9, 2.8)
    left, right = figure.subplots(1, 2)
    left.plot(times, range_m, color=BLUE)
    left.set(title="Range, m", xlabel=label, ylim=(0, None))
    if flight.scenario.safety.keep_out_m:
        left.axhspan(0, flight.scenario.safety.keep_out_m, color=RED, alpha=0.2, lw=0)
    right.plot(times, (position * velocity).sum(axis=1) / np.maximum(range_m, 1e-9), color=BLUE)
    right.set(title="Range rate, m/s", xlabel=label)
    return figure


def burns_and_fuel(flight: Flight, verdict: Verdict) -> Figure:
    scenario, (scale, label) = flight.scenario, _time_unit(flight)
    starts = np.array([burn.time_s for burn in verdict.burns]) / scale
    ends = starts + np.array([burn.duration_s for burn in verdict.burns]) / scale
    dv = np.array([burn.dv_m_s for burn in verdict.burns])
    figure = new_figure(9, 3.0)
    left, right = figure.subplots(1, 2, sharex=True)
    for column, name, colour in zip(dv.T, AXES[scenario.frame], COLOURS, strict=False):
        # Misalignment leaks a little of each burn onto the other axes.
        shown = abs(column) >= 0.05 * abs(dv).max(axis=1)
        left.vlines(starts[shown], 0, column[shown], color=colour, lw=1.2)
        left.plot(starts[shown], column[shown], "o", color=colour, markersize=4, label=name)
    left.axhline(0, color=GREY, lw=0.6)
    left.set(title="Burns, m/s", xlabel=label)
    left.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, handletextpad=0)

    # Burns may overlap, so each is a ramp of its own; an impulse is a very short one.
    sizes, ends = np.array(burn_sizes(scenario, verdict.burns)), np.maximum(ends, starts + 1e-6)
    times = np.unique([0, *starts, *ends, min(flight.time_s, flight.end_s) / scale])
    spent = [sizes @ np.clip((time - starts) / (ends - starts), 0, 1) for time in times]
    right.plot(times, spent, color=BLUE)
    right.set(title="Delta-v spent, m/s", xlabel=label, ylim=(0, None))
    return figure


def navigation(flight: Flight) -> Figure:
    scenario, history, (scale, label) = flight.scenario, flight.history, _time_unit(flight)
    known = np.isfinite(history.estimate + history.sigma + history.truth).all(axis=1)
    times = history.times_s[known] / scale
    figure = new_figure(9, 4.6)
    panels = figure.subplots(2, 3, sharex=True, sharey="row")
    for row, (columns, factor, unit) in enumerate(((slice(3), 1, "m"), (slice(3, 6), 1e3, "mm/s"))):
        errors = factor * _in_user_frame(scenario, (history.estimate - history.truth)[known, columns])
        bounds = 3 * factor * abs(_in_user_frame(scenario, history.sigma[known, columns]))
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
    history, (scale, label) = flight.history, _time_unit(flight)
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
