"""A course in mean relative orbital elements: the eccentricity and inclination vectors, δa and δλ."""

from contextlib import suppress

import numpy as np

from ground.astro.orbit import Array, chaser_from_relative
from ground.errors import InputError
from ground.flight.history import History
from ground.report.charts.chart import Chart, Panel
from ground.report.charts.palette import BLUE, GREEN, ORANGE
from ground.report.charts.time_axis import TimeAxis
from ground.report.page import Item, Plot
from ground.scenario.model import Scenario
from ground.scenario.terms import elements_in, suits_elements
from ground.sim.course import Course

__all__: list[str] = []

_SAMPLES = 300
_CAPTION = (
    "Mean elements, chaser less target. While δe and δi are parallel, the chaser is far from the target's "
    "height whenever it crosses the target's plane, so a drift is safe at any δλ."
)


def element_plots(course: Course, time: TimeAxis, history: History | None = None) -> list[Item]:
    """Nothing, unless the scenario thinks in elements. With a history, the board's estimate is drawn too."""
    scenario = course.scenario
    if not _thinks_in_elements(scenario):
        return []
    times = np.linspace(0, time.end_s, _SAMPLES)
    truth = course.elements(times)
    lines = [(times, truth, BLUE, "truth", 1.8)]
    if history is not None:
        lines.insert(0, (*_estimated(scenario, history), ORANGE, "estimate", 1.0))
    goals = np.reshape([(leg.time_s, *leg.orbit_m) for leg in scenario.all_legs if leg.orbit_m], (-1, 7))
    vectors, scalars = [], []
    for name, title, at in (("δe", "Eccentricity", 2), ("δi", "Inclination", 4)):
        panel = Panel(f"{title} vector", f"{name}x, m", f"{name}y, m", height=380, to_scale=True)
        for _, elements, colour, label, size in lines:
            panel.draw("line", elements[:, at], elements[:, at + 1], colour, label, size)
        panel.draw("square", truth[0, at], truth[0, at + 1], BLUE, "start", 7)
        panel.draw("cross", goals[:, 1 + at], goals[:, 2 + at], GREEN, "goal", 9)
        panel.draw("star", 0, 0, "#000000", "target", 11)
        vectors.append(panel)
    for at, title in enumerate(("δa, m", "δλ, m")):
        scalars.append(panel := time.panel(title))
        for times_s, elements, colour, label, size in lines:
            panel.draw("line", times_s, elements[:, at], colour, label, size)
    scalars[1].draw("cross", goals[:, 0], goals[:, 2], GREEN, "goal", 9)
    return [Plot(Chart([vectors, scalars]), _CAPTION)]


def _thinks_in_elements(scenario: Scenario) -> bool:
    legs = (leg.orbit_m or (leg.safety and leg.safety.drift_orbits == "all") for leg in scenario.all_legs)
    return bool(scenario.camera or any(legs)) and suits_elements(scenario)


def _estimated(scenario: Scenario, history: History) -> tuple[Array, Array]:
    known = np.isfinite(history.estimate + history.target_eci).all(axis=1) & (history.times_s >= 0)
    rows = np.flatnonzero(known)[:: 1 + np.count_nonzero(known) // _SAMPLES]
    targets, elements = history.target_eci[rows], np.full((len(rows), 6), np.nan)
    for row, chaser in enumerate(chaser_from_relative(targets, history.estimate[rows])):
        # A filter that has diverged may put the chaser on no ellipse.
        with suppress(InputError, ValueError):
            elements[row] = elements_in(scenario).of(targets[row], chaser)
    return history.times_s[rows], elements
