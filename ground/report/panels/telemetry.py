"""The plots of what a flight's board reported."""

import numpy as np

from fsw.link.packets import Clock, Mode
from fsw.platform.executive import FRAME_S
from ground.astro.orbit import Array, lvlh_axes
from ground.astro.rotations import rotated
from ground.flight import Flight
from ground.report.charts.bodies import Attitudes, Body, chaser_body, target_body
from ground.report.charts.chart import Chart, Panel, stacked
from ground.report.charts.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from ground.report.charts.time_axis import Mark, Span, TimeAxis
from ground.report.charts.views import AXIS_NAMES, in_user_frame
from ground.report.panels.history import leg_spans
from ground.station.events import ROUTINE_EVENTS, event_line
from ground.station.link import words

__all__: list[str] = []

_ATTITUDES = 1000
_MODE_COLOURS: dict[int, str] = {
    Mode.TRANSFER: SKY,
    Mode.HOLD: GREEN,
    Mode.SAFE: ORANGE,
    Mode.ABORT: RED,
    Mode.DOCKING: PURPLE,
}


def time_axis(flight: Flight, end_s: float) -> TimeAxis:
    """With the board's modes and events, and the faults that were injected."""
    history = flight.history
    starts = [min(max(time_s, 0), end_s) for time_s in history.modes]
    modes = [
        Span(words(Mode, mode), from_s, to_s, _MODE_COLOURS.get(mode, GREY))
        for mode, from_s, to_s in zip(history.modes.values(), starts, [*starts[1:], end_s], strict=True)
        if to_s > from_s
    ]
    events = [
        Mark(event.time_s, event_line(event).strip(), GREY if event.event in ROUTINE_EVENTS else RED)
        for event in sorted(history.events, key=lambda event: event.event not in ROUTINE_EVENTS)
        if event.time_s >= 0
    ]
    events += [Mark(fault.start_s, f"Fault injected: {fault}", PURPLE) for fault in flight.faults.episodes]
    return TimeAxis(end_s, modes, events, leg_spans(flight.scenario))


def bodies(flight: Flight) -> list[Body]:
    """In their true attitudes, where the plant keeps those; or else the chaser as the board reported it."""
    scenario, history, log = flight.scenario, flight.history, flight.plant.vehicle
    if not (log and log.raw_records):
        reported = _attitudes(history.times_s, history.attitude, history.target_eci, "the board's")
        return [chaser_body(scenario, reported)] if reported else []
    # A final approach is short, so it has a share of the samples to itself.
    parts = (np.flatnonzero(log.times_s >= from_s) for from_s in (0, scenario.goal.end_s))
    rows = sorted({row for part in parts for row in part[:: 1 + len(part) // _ATTITUDES].tolist()})
    records, times_s = log.records[rows], log.times_s[rows]
    chaser, target = (
        _attitudes(times_s, records[key], records["target_eci"], "the truth's")
        for key in ("attitude", "target_attitude")
    )
    made = [chaser_body(scenario, chaser)] if chaser else []
    return [*made, target_body(scenario, target)] if made and target and scenario.docking else made


def _attitudes(times_s: Array, quaternions: Array, target_eci: Array, source: str) -> Attitudes | None:
    known = np.isfinite(quaternions.sum(axis=1) + target_eci.sum(axis=1))
    if not known.any():
        return None
    to_lvlh = np.array([lvlh_axes(target).T for target in target_eci[known]])
    return Attitudes(times_s[known], rotated(quaternions[known, None], np.eye(3)) @ to_lvlh, source)


def navigation(flight: Flight, time: TimeAxis) -> Chart:
    scenario, history = flight.scenario, flight.history
    known = np.isfinite(history.estimate + history.sigma + history.truth).all(axis=1)
    times, rows = history.times_s[known], []
    for columns, factor, unit in ((slice(3), 1, "position, m"), (slice(3, 6), 1e3, "velocity, mm/s")):
        errors = factor * in_user_frame(scenario, (history.estimate - history.truth)[known, columns])
        bounds = 3 * factor * abs(in_user_frame(scenario, history.sigma[known, columns]))
        # The filter's first seconds would flatten the rest.
        settled = times >= 0 if times[-1] >= 0 else slice(None)
        usual = np.sort(bounds[settled], axis=None)[int(0.95 * bounds[settled].size)]
        reach = max(1.5 * usual, 1.1 * abs(errors[settled]).max(), 1e-9)
        row: list[Panel] = []
        for name, error, bound in zip(AXIS_NAMES[scenario.frame], errors.T, bounds.T, strict=True):
            row.append(panel := time.panel(name, 230, y_label=unit, y_limits=(-reach, reach), legend=False))
            panel.draw("line", times, bound, RED, "3σ", 1.2)
            panel.draw("line", times, -bound, RED, size=1.2, hoverinfo="skip")
            panel.draw("line", times, error, BLUE, "error", 1)
        rows.append(row)
    return Chart(rows)


def cost_to_go(flight: Flight, time: TimeAxis, unit: str) -> Chart:
    plans = np.array([(plan.time_s, plan.cost, plan.lower_bound) for plan in flight.history.plans.values()])
    panel = time.panel(f"Cost to go of each plan, {unit}")
    panel.draw("steps", plans[:, 0], plans[:, 2], GREY, "lower bound", 1)
    panel.draw("steps", plans[:, 0], plans[:, 1], BLUE, "cost", mode="lines+markers", marker={"size": 4})
    return stacked(panel)


def frame_timing(flight: Flight, time: TimeAxis) -> Chart:
    history = flight.history
    known = np.isfinite(history.frames[:, 0])
    times, (frame_ms, late_ms) = history.times_s[known], history.frames[known].T
    panel = time.panel("Frames, ms", 230, logarithmic=True)
    panel.draw("line", times, frame_ms, BLUE, "longest frame", 1.2)
    if flight.clock is Clock.WALL:
        panel.draw("line", times, late_ms, ORANGE, "latest wake-up", 1.2)
    panel.draw("dashes", [0, time.end_s], 1e3 * FRAME_S, RED, "frame period", 1.2)
    return stacked(panel)
