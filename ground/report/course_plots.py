"""A course against its goals and safety rules, for a plan or a flight."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.report.chart import Chart, Note, Panel
from ground.report.page import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, Plot
from ground.scenario.model import Scenario
from ground.scenario.polytope import corners
from ground.sim.course import Course, distinct
from ground.verdict.clearances import Clearance, Stage, stages
from ground.verdict.judge import AXES, burn_sizes

__all__: list[str] = []

AXIS_NAMES = {
    "lvlh": ("x, along-track", "y, against the normal", "z, toward the Earth"),
    "rtn": ("R, radial", "T, along-track", "N, normal"),
}
_LABELLED_BURNS = 6
_FAN_DRIFTS = 20
_VISIBLE = 0.005  # of a view: the path hides a tube that is thinner
# Height over width, of the orbit plane and of the view across it.
_SHAPES = (0.42, 0.17)
_CIRCLE = np.array([(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 91)])


class TubeSection(NamedTuple):
    """Where a tube is at one time, in LVLH."""

    time_s: float
    centre_m: Vector
    semi_axes_m: Vector


class View(NamedTuple):
    """A span of the course, drawn with the goals of `stages`, and with the rules if there is only one."""

    from_s: float
    to_s: float
    stages: Sequence[Stage]
    close_up: bool = False  # of the hover region, which may leave the target out
    within_m: float = 0.0  # if given, only what lies this near the target


def in_user_frame(scenario: Scenario, vectors_lvlh: Any) -> Array:
    vectors: Array = np.asarray(vectors_lvlh) @ np.array([scenario.to_user_frame(axis) for axis in np.eye(3)])
    return vectors


def time_unit(end_s: float) -> tuple[float, str]:
    return (3600.0, "time, h") if end_s > 20_000 else (1.0, "time, s")


def course_plots(
    course: Course, end_s: float, found: Sequence[Clearance] = (), tube: Sequence[TubeSection] = ()
) -> list[Plot]:
    """The whole course, then each leg and each hover at its own scale. `found` marks the worst drifts."""
    every = stages(course.scenario)
    key = "In the orbit plane, with the Earth below; then across it. A burn's area grows with its delta-v."
    plots = [Plot(trajectory(course, View(0, end_s, every), found, tube), key + _fan_key(every))]
    for stage in every:
        leg, to_s = stage.leg, end_s if stage is every[-1] else min(stage.leg.end_s, end_s)
        name = f"{leg.name}: " if len(every) > 1 else ""
        if len(every) > 1 and to_s > stage.start_s:
            caption = f"{name}from {stage.start_s:,.0f} to {to_s:,.0f} s.{_fan_key([stage])}"
            plots.append(Plot(trajectory(course, View(stage.start_s, to_s, [stage]), found, tube), caption))
        if within_m := _sphere_view_m(course, stage, to_s, found):
            figure = trajectory(course, View(stage.start_s, to_s, [stage], within_m=within_m), found, tube)
            plots.append(Plot(figure, f"{name}Near the target."))
        if leg.faces and to_s > leg.time_s:
            figure = trajectory(course, View(leg.time_s, to_s, [stage], close_up=True), found, tube)
            plots.append(Plot(figure, f"{name}Hovering, from {leg.time_s:,.0f} to {to_s:,.0f} s."))
    if sections := [section for section in tube if 0 <= section.time_s <= end_s]:
        caption = "The truth less the tube's centre line just before each step, and the tube (shaded)."
        plots.append(Plot(_tube_errors(course, sections), caption))
    return plots


def _radius_m(stage: Stage) -> float:
    return max(stage.safety.zone.semi_axes_m) if stage.safety.zone else 0.0


def _sphere_view_m(course: Course, stage: Stage, to_s: float, found: Sequence[Clearance]) -> float:
    """The reach of a view of the sphere and what passes it, if the leg's own view is far too wide."""
    margins_m = [
        item.margin_m
        for item in found
        if item.rule in ("keep-out", "passive safety")
        and stage.start_s <= (item.time_s if item.failure_s is None else item.failure_s) <= to_s
    ]
    if not (margins_m and stage.safety.keep_out_m):
        return 0.0
    within_m = 1.5 * (_radius_m(stage) + max(min(margins_m), 0))
    return within_m if 25 * within_m < abs(course.states([stage.start_s, to_s])[:, :3]).max() else 0.0


def _fan_key(shown: Sequence[Stage]) -> str:
    orbits = shown[0].safety.drift_orbits if len(shown) == 1 else None
    span = "one orbit" if orbits == 1 else f"{orbits or 0:g} orbits"
    return f" Each drift follows a loss of all thrust, for {span}." if orbits else ""


def trajectory(course: Course, view: View, found: Sequence[Clearance], tube: Sequence[TubeSection]) -> Chart:
    scenario = course.scenario
    path = course.states(_sample_times(course, view.from_s, view.to_s, 120, 5000))[:, :3]
    burns = [burn for burn in course.burns if view.from_s <= burn.time_s + burn.duration_s / 2 <= view.to_s]
    places = course.states([view.from_s, *(burn.time_s + burn.duration_s / 2 for burn in burns)])[1:, :3]
    sizes = np.array(burn_sizes(scenario, burns))
    goals = [corners(leg.faces) if leg.faces else np.array([leg.position_m]) for leg, _ in view.stages]
    stage = view.stages[0] if len(view.stages) == 1 else None
    radius_m = _radius_m(stage) if stage else 0.0
    around = np.vstack([np.eye(3), -np.eye(3)])
    framed = np.vstack([path, *goals, *([] if view.close_up else [radius_m * around])])
    if view.within_m:
        framed = view.within_m * around
    fan, worst = _drifts(course, stage, view, found) if stage and not view.close_up else ([], [])

    up, along, across = (0, 1, 2) if scenario.frame == "rtn" else (2, 0, 1)
    scale, unit = (1e3, "km") if abs(framed).max() > 5e3 else (1.0, "m")
    to_scale = view.close_up or bool(radius_m or (stage and stage.safety.corridor_axis))
    names = AXIS_NAMES[scenario.frame]
    plane = Panel(y_label=f"{names[up]}, {unit}", shape=_SHAPES[0])
    side = Panel("", f"{names[along]}, {unit}", f"{AXES[scenario.frame][across]}, {unit}", _SHAPES[1])
    side.legend, side.most_ticks["y"] = False, 5
    _frame(plane, side, in_user_frame(scenario, framed)[:, [along, up, across]] / scale, to_scale)
    if scenario.frame == "lvlh":
        plane.y_limits = plane.limits(1)[::-1]
    for panel, row in ((plane, up), (side, across)):
        onto = in_user_frame(scenario, np.eye(3))[:, [along, row]] / scale
        if stage:
            _draw_rules(panel, onto, stage, 1e3 * abs(framed).max())
        for drift in fan:
            panel.draw("line", *_xy(drift @ onto), GREY, "failure drifts", 0.7, 0.5)
        for drift in worst:
            panel.draw("line", *_xy(drift @ onto), PURPLE, "nearest drift")
        for time_s, centre, semi_axes in tube:
            if view.from_s <= time_s <= view.to_s and max(semi_axes) > _VISIBLE * abs(framed).max():
                outline = np.array(centre) @ onto + _CIRCLE * (np.array(semi_axes) @ abs(onto))
                panel.draw("area", *_xy(outline), ORANGE, "tube", opacity=0.45)
        _draw_course(panel, path @ onto, places @ onto, sizes, [goal @ onto for goal in goals])
        if row == up and not fan:  # labels would hide it
            _label_burns(panel, places @ onto, sizes, path @ onto)
    return Chart([[plane], [side]])


def _xy(points: Array) -> tuple[Array, Array]:
    return points[..., 0], points[..., 1]


def _sample_times(course: Course, from_s: float, to_s: float, per_orbit: int, most: int) -> Array:
    orbits = (to_s - from_s) / course.scenario.target.elements.period
    count = np.clip(per_orbit * orbits, most / 10, most)
    return course.times(from_s, to_s, count / max(orbits, 1e-9))


def _drifts(
    course: Course, stage: Stage, view: View, found: Sequence[Clearance]
) -> tuple[list[Array], list[Array]]:
    """Positions along the drifts after even shares of the leg's delta-v, and along the nearest drift."""
    if not stage.safety.drift_orbits:
        return [], []
    span_s = stage.safety.followed_orbits * course.scenario.target.elements.period
    moments = course.times(view.from_s, view.to_s, 0)
    inside = [np.linspace(start, start + duration, _FAN_DRIFTS) for start, duration, _ in course.burns]
    moments = distinct(np.clip(np.concatenate([moments, *inside]), view.from_s, view.to_s))
    steps = np.diff(course.delivered_m_s(moments), axis=0)
    spent = np.concatenate([[0], np.linalg.norm(steps, axis=1).cumsum()])
    stops = distinct(moments[np.searchsorted(spent, np.linspace(spent[0], spent[-1], _FAN_DRIFTS))])
    nearest = [
        item.failure_s
        for item in found
        if item.failure_s is not None and view.from_s <= item.failure_s <= view.to_s
    ]

    def drift(stop_s: float) -> Array:
        times = _sample_times(Course(course.scenario, ()), stop_s, stop_s + span_s, 60, 1200)
        return course.drift(stop_s, times)[:, :3]

    return list(map(drift, stops.tolist())), list(map(drift, nearest))


def _outline(points: Array) -> Array:
    """The convex hull of points in a plane, in order: the farthest in each direction."""
    angles = np.linspace(0, 2 * np.pi, 3600)
    farthest = np.argmax(points @ [np.cos(angles), np.sin(angles)], axis=0)
    return points[list(dict.fromkeys(farthest.tolist()))]


def _draw_rules(panel: Panel, onto: Array, stage: Stage, length_m: float) -> None:
    safety = stage.safety
    if safety.corridor_axis:
        x, y, z = np.array(safety.corridor_axis) / np.linalg.norm(safety.corridor_axis)
        pyramid = corners([*((*normal, 0.0) for normal in safety.corridor_normals), (x, y, z, 1.0)])
        panel.draw("area", *_xy(_outline(length_m * pyramid @ onto)), BLUE, "corridor", opacity=0.09)
    if safety.keep_out_m:
        circle = _CIRCLE * safety.keep_out_m * abs(onto).max()
        panel.draw("area", *_xy(circle), RED, "keep-out", opacity=0.25)


def _draw_course(panel: Panel, path: Array, places: Array, sizes: Array, goals: Sequence[Array]) -> None:
    for goal in goals:
        if len(goal) > 1:
            panel.draw("area", *_xy(_outline(goal)), GREEN, "hover region", opacity=0.3)
    panel.draw("line", *_xy(path), BLUE, "true path")
    if len(sizes):
        panel.draw("dot", *_xy(places), RED, "burn", np.sqrt(9 + 72 * sizes / sizes.max()), 0.55)
    panel.draw("square", *_xy(path[0]), BLUE, "start", 3.5)
    for goal in goals:
        if len(goal) == 1:
            panel.draw("cross", *_xy(goal), GREEN, "goal", 6)
    panel.draw("star", 0, 0, "black", "target", 9)


def _frame(plane: Panel, side: Panel, points: Array, to_scale: bool) -> None:
    """Hold these points (along, up, across) in view, whatever else is drawn. To scale, a sphere is round."""
    x, *middles = (points.min(axis=0) + points.max(axis=0)) / 2
    width, *heights = np.maximum(np.ptp(points, axis=0) * (1.1, 1.24, 1.24), 1e-3)
    if to_scale:
        width = max(width, max(heights) / plane.shape)
        side.shape = max(side.shape, heights[1] / width)
    for panel, y, height in zip((plane, side), middles, heights, strict=True):
        height = max(height, width * (panel.shape if to_scale else 1e-4))
        panel.x_limits, panel.y_limits = (x - width / 2, x + width / 2), (y - height / 2, y + height / 2)


def _label_burns(panel: Panel, places: Array, sizes: Array, path: Array) -> None:
    """One label for each cluster of burns, the largest first, on the side that hides less of the path."""
    spots, track = panel.shares(places), panel.shares(path)
    left = (abs(spots - 0.5) <= 0.5).all(axis=1)
    for _ in range(_LABELLED_BURNS):
        if not left.any():
            return
        largest = np.argmax(sizes * left)
        cluster = left & (abs(spots - spots[largest]) < (0.12, 0.08)).all(axis=1)
        left &= ~cluster
        if sizes[cluster].sum() >= 0.02 * sizes.sum():
            right = 1 if spots[largest, 0] < 0.88 else -1
            aside, above = ((track - spots[largest]) * (right, 1)).T
            hidden = above[(aside > 0.01) & (aside < 0.1) & (abs(above) < 0.07)]
            side = (right, 1 if np.sign(hidden).sum() < 0 else -1)
            panel.notes.append(Note(f"{sizes[cluster].sum():.3g} m/s", places[largest], RED, side))


def _tube_errors(course: Course, tube: Sequence[TubeSection]) -> Chart:
    scenario = course.scenario
    times, centres, semi_axes = map(np.array, zip(*tube, strict=True))
    errors = in_user_frame(scenario, course.states(times)[:, :3] - centres)
    bounds, (scale, label) = abs(in_user_frame(scenario, semi_axes)), time_unit(times.max())
    panels = [Panel(f"{name}, m", label, shape=0.75) for name in AXIS_NAMES[scenario.frame]]
    for panel, error, bound in zip(panels, errors.T, bounds.T, strict=True):
        panel.band(times / scale, -bound, bound, ORANGE, 0.3)
        panel.draw("line", times / scale, error, BLUE)
        panel.draw("dot", times / scale, error, BLUE, size=2.5)
    return Chart([panels])


def burns_and_fuel(scenario: Scenario, burns_in_user_frame: Sequence[Burn], end_s: float) -> Chart:
    scale, label = time_unit(end_s)
    starts, durations, dv = map(np.array, zip(*burns_in_user_frame, strict=True))
    starts, ends = starts / scale, (starts + durations) / scale

    # Burns may overlap, so each is a ramp of its own; an impulse is a very short one.
    sizes, ends = np.array(burn_sizes(scenario, burns_in_user_frame)), np.maximum(ends, starts + 1e-6)
    times = np.sort([0, *starts, *ends, end_s / scale])
    spent = [sizes @ np.clip((time - starts) / (ends - starts), 0, 1) for time in times]
    right = Panel("Delta-v spent, m/s", label, shape=0.55, y_limits=(0, 1.05 * sizes.sum()))
    right.draw("line", times, spent, BLUE)

    left = Panel("Burns, m/s", label, shape=0.55, x_limits=right.limits(0))
    left.draw("line", right.limits(0), 0, GREY, size=0.8)
    for column, name, colour in zip(dv.T, AXES[scenario.frame], COLOURS, strict=False):
        # Misalignment leaks a little of each burn onto the other axes.
        shown = abs(column) >= 0.05 * abs(dv).max(axis=1)
        left.draw("line", starts[shown].repeat(3), np.outer(column[shown], (0, 1, np.nan)).ravel(), colour)
        left.draw("dot", starts[shown], column[shown], colour, name, 3.5)
    return Chart([[left, right]])
