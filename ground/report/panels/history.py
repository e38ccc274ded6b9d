"""A course against time, for a plan or a flight: its state and its margins."""

from collections.abc import Sequence

import numpy as np

from ground.astro.orbit import Array
from ground.report.charts.chart import Chart, Panel, joined
from ground.report.charts.palette import BLUE, COLOURS, ORANGE, PURPLE, RED
from ground.report.charts.time_axis import Span, TimeAxis
from ground.report.charts.views import AXIS_NAMES, PATH_SAMPLES, TubeSection, in_user_frame, sample_times
from ground.report.charts.zones import margins_m
from ground.scenario.model import Scenario
from ground.sim.course import Course, distinct
from ground.verdict.clearances import Clearance, Stage, closing_speeds, stages

__all__: list[str] = []

ZOOM_KEY = "Drag across any time plot to zoom them all, and double-click to go back."
MARGINS_KEY = "From the truth. A negative margin is a breach, and a dot marks the least in each leg."
_DRIFT_ORBITS = 150  # that the plot of passive safety may fly in a leg
_WIDE = 50  # a plot is logarithmic if its values differ by more than this factor


def leg_spans(scenario: Scenario) -> list[Span]:
    return [Span(leg.name, start_s, leg.end_s) for leg, start_s in stages(scenario) if scenario.legs]


class CourseInTime:
    """The true states from t = 0 to the end of a time axis."""

    def __init__(self, course: Course, time: TimeAxis, found: Sequence[Clearance]) -> None:
        self._course, self._time, self._end_s, self._found = course, time, time.end_s, found
        self._times = sample_times(course, 0, time.end_s, 120, PATH_SAMPLES)
        self._states = course.states(self._times)

    def range(self) -> Panel:
        ranges = np.linalg.norm(self._states[:, :3], axis=1)
        panel = self._time.panel("Range, m", logarithmic=bool(ranges.max() > _WIDE * ranges.min() > 0))
        panel.draw("line", self._times, ranges, BLUE)
        return panel

    def range_rate(self) -> Panel:
        panel = self._time.panel("Range rate, m/s")
        panel.draw("line", self._times, -closing_speeds(self._states), BLUE)
        for stage in stages(self._course.scenario):
            if limit_m_s := stage.safety.max_closing_m_s:
                panel.draw("dashes", [stage.start_s, stage.leg.end_s], -limit_m_s, RED, "closing limit")
        return panel

    def state(self) -> list[Panel]:
        scenario = self._course.scenario
        panels: list[Panel] = [self._time.panel("Position, m"), self._time.panel("Velocity, m/s")]
        for panel, vectors in zip(panels, np.hsplit(self._states, 2), strict=True):
            columns = in_user_frame(scenario, vectors).T
            for column, name, colour in zip(columns, AXIS_NAMES[scenario.frame], COLOURS, strict=False):
                panel.draw("line", self._times, column, colour, name)
        return panels

    def margins(self) -> dict[str, Panel]:
        """A panel for each rule, with the least margin in each leg marked."""
        lines: dict[str, list[Array]] = {}
        every = stages(self._course.scenario)
        for stage in every:
            lasts = stage is every[-1] and not self._course.scenario.docking
            to_s = self._end_s if lasts else min(stage.leg.end_s, self._end_s)
            during = (self._times >= stage.start_s) & (self._times <= to_s)
            for rule, values in margins_m(stage.leg, self._times[during], self._states[during]).items():
                lines.setdefault(rule, []).append(np.column_stack([self._times[during], values]))
            if stage.safety.drift_orbits and to_s > stage.start_s:
                lines.setdefault("passive safety", []).append(self._drift_margins(stage, to_s))
        points = {rule: joined(parts) for rule, parts in lines.items()}
        return {rule: self._margin(rule, *at.T) for rule, at in points.items() if np.isfinite(at[:, 1]).any()}

    def _drift_margins(self, stage: Stage, to_s: float) -> Array:
        """Rows of the time at which all thrust is lost, and the least margin of the drift from there.

        Round an ellipsoid it is a lower bound, with the right sign: the zone is first squeezed to a sphere.
        """
        course, orbits = self._course, stage.safety.followed_orbits
        zone, span_s = stage.safety.drift_zone, orbits * course.scenario.target.elements.period
        assert zone
        times = course.times(stage.start_s, to_s, 0)
        failures = (item.failure_s for item in self._found if item.failure_s is not None)
        worst = [at_s for at_s in failures if stage.start_s <= at_s <= to_s]
        stops = distinct([*times[:: 1 + int(len(times) * max(orbits, 1) / _DRIFT_ORBITS)], *worst, to_s])
        return np.column_stack([stops, course.least_drift_ranges(stops, stops + span_s, zone) - zone.least_m])

    def _margin(self, rule: str, times_s: Array, values: Array) -> Panel:
        found = [item for item in self._found if item.rule == rule]
        least, most = min([np.nanmin(values), *(item.margin_m for item in found)]), np.nanmax(values)
        title = f"{rule.capitalize()} margin, m" + ", if all thrust is lost then" * (rule == "passive safety")
        panel = self._time.panel(title, logarithmic=bool(most > _WIDE * least > 0))
        zones = [
            stage.safety.drift_zone for stage in stages(self._course.scenario) if rule == "passive safety"
        ]
        squeezed = any(zone and len(set(zone.weights) - {0}) > 1 for zone in zones)
        panel.draw("line", times_s, values, BLUE, "scaled to the zone's shortest axis" * squeezed)
        if not panel.logarithmic:
            panel.rule(RED, y=0)
            if most > -_WIDE * least > 0:  # a shallow breach would not show
                panel.y_limits = (3 * least, -10 * least)
        for item in found:
            at_s = item.time_s if item.failure_s is None else item.failure_s
            colour = PURPLE if item.kept else RED
            panel.draw("dot", at_s, item.margin_m, colour, size=8, hoverinfo="skip")
            side = (1 if at_s < 0.85 * self._time.end_s else -1, 1)
            panel.note(f"{item.margin_m:z,.2f} m", at_s, item.margin_m, colour, side)
        return panel


def tube_errors(course: Course, time: TimeAxis, tube: Sequence[TubeSection]) -> Chart:
    scenario = course.scenario
    times, centres, semi_axes = map(np.array, zip(*tube, strict=True))
    errors = in_user_frame(scenario, course.states(times)[:, :3] - centres)
    bounds = abs(in_user_frame(scenario, semi_axes))
    panels = [time.panel(f"{name}, m", 260) for name in AXIS_NAMES[scenario.frame]]
    for panel, error, bound in zip(panels, errors.T, bounds.T, strict=True):
        panel.band(times, -bound, bound, ORANGE, 0.3)
        panel.draw("line", times, error, BLUE, mode="lines+markers")
    return Chart([panels])
