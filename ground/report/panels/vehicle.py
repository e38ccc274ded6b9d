"""A vehicle's part of a flight's report: its attitude, its pulses, its final approach and its contact."""

import math

import numpy as np
from numpy.typing import NDArray

from ground.astro.orbit import Array
from ground.report.charts.chart import Chart, Panel
from ground.report.charts.palette import BLUE, COLOURS, GREEN, RED, SKY
from ground.report.charts.time_axis import TimeAxis
from ground.report.page import Item, Plot, Table
from ground.scenario.docking import Docking
from ground.scenario.model import Scenario
from ground.sim.ports import Touch
from ground.sim.vehicle_log import VehicleLog
from ground.verdict.final_approach import contact_shares
from ground.verdict.wording import share_of

__all__: list[str] = []

_MOST_POINTS = 3000
_MOST_PULSES = 20_000
_LAST_M = 5.0
_AXES = ("x, roll", "y, pitch", "z, yaw")
_CIRCLE = np.linspace(0, math.tau, 97)


def vehicle_sections(scenario: Scenario, log: VehicleLog, time: TimeAxis) -> dict[str, list[Item]]:
    sections = {"Attitude": _attitude(scenario, log, time), "Pulses": _pulses(scenario, log, time)}
    if scenario.docking:
        return {"Final approach": _final_approach(scenario, scenario.docking, log, time), **sections}
    return sections


def _thinned(values: Array) -> NDArray[np.intp]:
    """Indices of at most _MOST_POINTS rows: the largest of each run, so that no peak is lost."""
    stride = 1 + len(values) // _MOST_POINTS
    sizes = np.pad(np.linalg.norm(values, axis=1), (0, -len(values) % stride), constant_values=-1)
    return np.asarray(sizes.reshape(-1, stride).argmax(axis=1) + np.arange(0, len(sizes), stride))


def _by_axis(panel: Panel, times_s: Array, values: Array) -> Panel:
    kept = _thinned(values)
    for column, name, colour in zip(values[kept].T, _AXES, COLOURS, strict=False):
        panel.draw("line", times_s[kept], column, colour, name, 1.2)
    return panel


def _attitude(scenario: Scenario, log: VehicleLog, time: TimeAxis) -> list[Item]:
    assert scenario.vehicle is not None
    flown = log.times_s >= 0
    times_s, records = log.times_s[flown], log.records[flown]
    frame = "the docking frame" if scenario.docking else "LVLH"
    rows = [
        [_by_axis(time.panel(f"Turn from {frame}, deg"), times_s, np.degrees(records["turn"]))],
        [_by_axis(time.panel("Rate, deg/s"), times_s, np.degrees(records["rate"]))],
    ]
    if limit := scenario.vehicle.wheel_momentum_n_m_s:
        rows.append(
            [wheels := _by_axis(time.panel("Wheel momentum, N m s"), times_s, records["wheel_momentum"])]
        )
        for sign in (-1, 1):
            wheels.draw("dashes", [0, time.end_s], sign * limit, RED, "limit")
    caption = (
        "From the truth, in body axes. The turn is a rotation vector, and the rate is against the stars."
    )
    return [Plot(Chart(rows), caption)]


def _pulses(scenario: Scenario, log: VehicleLog, time: TimeAxis) -> list[Item]:
    starts_s, on_s = log.on_times()
    orders, thrusters = np.nonzero(on_s)
    if not len(orders):
        return ["The board ordered no pulse."]
    shown = slice(None, None, 1 + len(orders) // _MOST_PULSES)
    orders, thrusters = orders[shown], thrusters[shown]
    axis = {"y": {"dtick": 1 + log.count // 17}}
    panel = time.panel(
        "Pulses, by thruster", 130 + 14 * log.count, y_limits=(0.3, log.count + 0.7), axes=axis, fits_y=False
    )
    panel.draw("dot", starts_s[orders], thrusters + 1, BLUE, size=3 + 6 * np.sqrt(on_s[orders, thrusters]))
    for number, time_s in log.isolated.items():
        panel.draw("cross", time_s, number, RED, "isolated", 11)
    rows = [
        (
            number,
            f"{np.count_nonzero(column):,}",
            f"{column.sum():,.3f}",
            f"{log.isolated[number]:,.0f}" if number in log.isolated else "",
        )
        for number, column in enumerate(on_s.T, 1)
    ]
    return [
        Plot(Chart([[panel]]), "As ordered. A larger dot is a longer pulse."),
        Table(("Thruster", "Pulses", "On-time, s", "Isolated at, s"), rows),
    ]


def _final_approach(scenario: Scenario, docking: Docking, log: VehicleLog, time: TimeAxis) -> list[Item]:
    during = log.final_approach(scenario.goal.end_s)
    if not during.any():
        return ["The flight ended before the final approach."]
    times_s, offsets = log.times_s[during], log.records["port_offset"][during]
    kept = slice(None, None, 1 + len(times_s) // _MOST_POINTS)
    start_m = max(-offsets[0, 0], scenario.docking_gap_m)
    corridor = [
        _corridor(docking, offsets[kept], reach_m) for reach_m in (1.05 * start_m, min(_LAST_M, start_m))
    ]
    # Over the whole flight, the approach would be a sliver at the end.
    opens_s = times_s[0], max(times_s[-1], times_s[0] + 1)
    gap = time.panel("Gap between the ports, m", 240, opens_s=opens_s)
    speed = time.panel("Closing speed, m/s", 240, opens_s=opens_s)
    gap.draw("line", times_s[kept], -offsets[kept, 0], BLUE)
    speed.draw("line", times_s[1:][kept], np.diff(offsets[:, 0])[kept], BLUE)
    caption = (
        "From the truth: the chaser's port from the target's, in the docking frame. The corridor is shaded."
    )
    if not log.contact:
        return [Plot(Chart([corridor, [gap, speed]]), caption), "There was no contact."]
    rows = [
        (name.capitalize(), value, limit, share_of(share, "tolerance"), "passed" if share <= 1 else "FAILED")
        for name, (share, value, limit) in contact_shares(log.contact, docking).items()
    ]
    return [
        Plot(Chart([[*corridor, _contact_point(docking, log.contact)], [gap, speed]]), caption),
        Table(("At contact", "Value", "Limit", "Used", "Result"), rows),
    ]


def _corridor(docking: Docking, offsets: Array, reach_m: float) -> Panel:
    gaps = np.array([0.0, reach_m])
    walls = docking.corridor_margin(np.outer(gaps, (-1, 0, 0)))
    title = f"Corridor, the last {reach_m:,.0f} m"
    panel = Panel(title, "gap, m", "off the axis, m", x_limits=(reach_m, 0), y_limits=(0, 1.3 * walls[1]))
    panel.band(gaps, 0, walls, SKY, 0.25)
    panel.draw("line", -offsets[:, 0], np.hypot(offsets[:, 1], offsets[:, 2]), BLUE)
    return panel


def _contact_point(docking: Docking, touch: Touch) -> Panel:
    limit_mm, reach_mm = 1e3 * docking.max_lateral_m, 1.15e3 * max(docking.max_lateral_m, touch.lateral_m)
    # As the chaser sees it: y to the right, and z down.
    panel = Panel("Contact point", "y, mm", "z, mm", to_scale=True, y_limits=(reach_mm, -reach_mm))
    panel.draw("area", limit_mm * np.cos(_CIRCLE), limit_mm * np.sin(_CIRCLE), GREEN, opacity=0.2)
    colour = BLUE if touch.lateral_m <= docking.max_lateral_m else RED
    panel.draw("cross", 1e3 * touch.y_m, 1e3 * touch.z_m, colour, size=11)
    return panel
