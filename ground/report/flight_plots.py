"""The plots of a flight's report."""

import numpy as np

from fsw.executive import FRAME_S
from fsw.link.packets import Clock
from ground.flight import Flight
from ground.report.chart import Chart, Panel
from ground.report.course_plots import AXIS_NAMES, in_user_frame, time_unit
from ground.report.page import BLUE, ORANGE, RED
from ground.verdict.clearances import stages

__all__: list[str] = []


def range_and_rate(flight: Flight) -> Chart:
    history, (scale, label) = flight.history, time_unit(flight.end_s)
    flown = history.times_s >= 0
    times, position, velocity = history.times_s[flown] / scale, *np.hsplit(history.truth[flown], 2)
    range_m = np.linalg.norm(position, axis=1)
    least_m, most_m = np.nanmin(range_m), np.nanmax(range_m)
    left = Panel("Range, m", label, logarithmic=bool(most_m > 50 * least_m > 0))
    floor_m = least_m / 3 if left.logarithmic else 0.0
    for stage in stages(flight.scenario):
        if radius_m := stage.safety.keep_out_m:
            span = [stage.start_s / scale, stage.leg.end_s / scale]
            left.band(span, floor_m, max(radius_m, floor_m), RED, 0.2)
    left.draw("line", times, range_m, BLUE)
    left.y_limits = (floor_m, left.limits(1)[1])
    right = Panel("Range rate, m/s", label)
    right.draw("line", times, (position * velocity).sum(axis=1) / np.maximum(range_m, 1e-9), BLUE)
    return Chart([[left, right]])


def navigation(flight: Flight) -> Chart:
    scenario, history, (scale, label) = flight.scenario, flight.history, time_unit(flight.end_s)
    known = np.isfinite(history.estimate + history.sigma + history.truth).all(axis=1)
    times = history.times_s[known] / scale
    position = [Panel(name, shape=0.7) for name in AXIS_NAMES[scenario.frame]]
    velocity = [Panel(x_label=label, shape=0.7) for _ in position]
    position[0].y_label, velocity[0].y_label = "position, m", "velocity, mm/s"
    for panels, columns, factor in ((position, slice(3), 1), (velocity, slice(3, 6), 1e3)):
        errors = factor * in_user_frame(scenario, (history.estimate - history.truth)[known, columns])
        bounds = 3 * factor * abs(in_user_frame(scenario, history.sigma[known, columns]))
        # The filter's first seconds would flatten the rest.
        settled = times >= 0 if times[-1] >= 0 else slice(None)
        usual = np.sort(bounds[settled], axis=None)[int(0.95 * bounds[settled].size)]
        reach = max(1.5 * usual, 1.1 * abs(errors[settled]).max(), 1e-9)
        for panel, error, bound in zip(panels, errors.T, bounds.T, strict=True):
            panel.y_limits = (-reach, reach)
            panel.draw("line", times, bound, RED, size=1.2)
            panel.draw("line", times, -bound, RED, size=1.2)
            panel.draw("line", times, error, BLUE, size=1)
    return Chart([position, velocity])


def frame_timing(flight: Flight) -> Chart:
    history, (scale, label) = flight.history, time_unit(flight.end_s)
    known = np.isfinite(history.frames[:, 0])
    times, (frame_ms, late_ms) = history.times_s[known] / scale, history.frames[known].T
    panel = Panel(x_label=label, y_label="ms", shape=0.22, logarithmic=True)
    panel.draw("line", times, frame_ms, BLUE, "longest frame", 1.2)
    if flight.clock is Clock.WALL:
        panel.draw("line", times, late_ms, ORANGE, "latest wake-up", 1.2)
    panel.x_limits = panel.limits(0)
    panel.draw("dashes", panel.x_limits, 1e3 * FRAME_S, RED, "frame period", 1.2)
    return Chart([[panel]])
