"""A course against its goals and safety rules, for a plan or a flight. Call inside `plot_style()`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ground.burn import Burn, Vector
from ground.course import Course
from ground.files.polytope import corners
from ground.files.scenario import Scenario
from ground.orbit import Array
from ground.report.page import COLOURS, Plot, new_figure
from ground.safety_check import Clearance, Stage, stages
from ground.verdict import AXES, burn_sizes

__all__: list[str] = []

BLUE, RED, GREEN, PURPLE, ORANGE, _, GREY = COLOURS
AXIS_NAMES = {
    "lvlh": ("x, along-track", "y, against the normal", "z, toward the Earth"),
    "rtn": ("R, radial", "T, along-track", "N, normal"),
}
_LABELLED_BURNS = 6
_FAN_DRIFTS = 20
# Height over width, of the orbit plane and of the view across it.
_SHAPES = (0.40, 0.16)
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
        plots.append(Plot(_tube_errors(course, sections), "The course less the tube's centre, in the tube."))
    return plots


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
    within_m = 1.5 * (stage.safety.keep_out_m + max(min(margins_m), 0))
    return within_m if 25 * within_m < abs(course.states([stage.start_s, to_s])[:, :3]).max() else 0.0


def _fan_key(shown: Sequence[Stage]) -> str:
    orbits = shown[0].safety.drift_orbits if len(shown) == 1 else None
    return f" Each drift follows a loss of all thrust, for {orbits:g} × the period." if orbits else ""


def trajectory(
    course: Course,
    view: View,
    found: Sequence[Clearance] = (),
    tube: Sequence[TubeSection] = (),
    *,
    cross_track: bool = True,
) -> Figure:
    scenario = course.scenario
    path = course.states(_sample_times(course, view.from_s, view.to_s, 120, 5000))[:, :3]
    burns = [burn for burn in course.burns if view.from_s <= burn.time_s + burn.duration_s / 2 <= view.to_s]
    places = course.states([view.from_s, *(burn.time_s + burn.duration_s / 2 for burn in burns)])[1:, :3]
    sizes = np.array(burn_sizes(scenario, burns))
    goals = [corners(leg.faces) if leg.faces else np.array([leg.position_m]) for leg, _ in view.stages]
    stage = view.stages[0] if len(view.stages) == 1 else None
    radius_m = stage.safety.keep_out_m or 0.0 if stage else 0.0
    around = np.vstack([np.eye(3), -np.eye(3)])
    framed = np.vstack([path, *goals, *([] if view.close_up else [radius_m * around])])
    if view.within_m:
        framed = view.within_m * around
    fan, worst = _drifts(course, stage, view, found) if stage and not view.close_up else ([], [])

    figure = new_figure(9, 6.0 if cross_track else 4.3)
    up, along, across = (0, 1, 2) if scenario.frame == "rtn" else (2, 0, 1)
    rows = [up, across] if cross_track else [up]
    panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=_SHAPES[: len(rows)])[:, 0]
    scale, unit = (1e3, "km") if abs(framed).max() > 5e3 else (1.0, "m")
    to_scale = view.close_up or bool(radius_m or (stage and stage.safety.corridor_axis))
    for panel, row, shape in zip(panels, rows, _SHAPES, strict=False):
        onto = in_user_frame(scenario, np.eye(3))[:, [along, row]] / scale
        if stage:
            _draw_rules(panel, onto, stage, 1e3 * abs(framed).max())
        for drift in fan:
            panel.plot(*(drift @ onto).T, color=GREY, lw=0.5, alpha=0.5, label="failure drifts")
        for drift in worst:
            panel.plot(*(drift @ onto).T, color=PURPLE, lw=1.2, label="nearest drift")
        for time_s, centre, semi_axes in tube:
            if view.from_s <= time_s <= view.to_s:
                outline = np.array(centre) @ onto + _CIRCLE * (np.array(semi_axes) @ abs(onto))
                panel.fill(*outline.T, color=ORANGE, alpha=0.45, label="tube")
        _draw_course(panel, path @ onto, places @ onto, sizes, [goal @ onto for goal in goals])
        _frame(panel, framed @ onto, shape, to_scale, sets_width=row == up)
        name = AXIS_NAMES[scenario.frame][row] if row == up else AXES[scenario.frame][row]
        panel.set_ylabel(f"{name}, {unit}")
        if row == up:
            panel.yaxis.set_inverted(scenario.frame == "lvlh")
            if not fan:  # labels would hide it
                _label_burns(panel, places @ onto, sizes, path @ onto)
    panels[-1].set_xlabel(f"{AXIS_NAMES[scenario.frame][along]}, {unit}")
    handles, labels = panels[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    panels[0].legend(
        once.values(),
        once,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=7,
        columnspacing=1.2,
        borderaxespad=0.2,
    )
    return figure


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
    span_s = stage.safety.drift_orbits * course.scenario.target.elements.period
    moments = course.times(view.from_s, view.to_s, 0)
    inside = [np.linspace(start, start + duration, _FAN_DRIFTS) for start, duration, _ in course.burns]
    moments = np.unique(np.clip(np.concatenate([moments, *inside]), view.from_s, view.to_s))
    steps = np.diff(course.delivered_m_s(moments), axis=0)
    spent = np.concatenate([[0], np.linalg.norm(steps, axis=1).cumsum()])
    stops = np.unique(moments[np.searchsorted(spent, np.linspace(spent[0], spent[-1], _FAN_DRIFTS))])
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


def _draw_rules(panel: Any, onto: Array, stage: Stage, length_m: float) -> None:
    safety = stage.safety
    if safety.corridor_axis:
        x, y, z = np.array(safety.corridor_axis) / np.linalg.norm(safety.corridor_axis)
        pyramid = corners([*((*normal, 0.0) for normal in safety.corridor_normals), (x, y, z, 1.0)])
        panel.fill(*_outline(length_m * pyramid @ onto).T, color=BLUE, alpha=0.09, lw=0, label="corridor")
    if safety.keep_out_m:
        circle = _CIRCLE * safety.keep_out_m * abs(onto).max()
        panel.fill(*circle.T, color=RED, alpha=0.25, lw=0, label="keep-out")


def _draw_course(panel: Any, path: Array, places: Array, sizes: Array, goals: Sequence[Array]) -> None:
    panel.plot(*path.T, color=BLUE, label="true path", zorder=2.5)
    panel.plot(*path[0], "s", color=BLUE, label="start", zorder=4, markersize=4)
    if len(sizes):
        areas = 18 + 150 * sizes / sizes.max()
        panel.scatter(*places.T, areas, RED, alpha=0.55, lw=0, label="burn", zorder=3)
    for goal in goals:
        if len(goal) == 1:
            panel.plot(*goal[0], "x", color=GREEN, label="goal", zorder=5, markersize=9, mew=2)
        else:
            panel.fill(*_outline(goal).T, color=GREEN, alpha=0.3, label="hover region")
    panel.plot(0, 0, "*", color="black", markersize=11, label="target")


def _frame(panel: Any, points: Array, shape: float, to_scale: bool, sets_width: bool) -> None:
    """Hold these points in view, whatever else is drawn. To scale, a sphere is round."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    width, height = np.maximum(np.ptp(points, axis=0) * (1.1, 1.24), 1e-3)
    if not sets_width:
        width = np.ptp(panel.get_xlim())
    else:
        width = max(width, height / shape) if to_scale else width
        panel.set_xlim(middle[0] - width / 2, middle[0] + width / 2)
    height = max(height, width * (shape if to_scale else 1e-4))
    panel.set_ylim(middle[1] - height / 2, middle[1] + height / 2)
    panel.set_box_aspect(shape)


def _label_burns(panel: Any, places: Array, sizes: Array, path: Array) -> None:
    """One label for each cluster of burns, the largest first, on the side that hides less of the path."""
    span = np.ptp(panel.viewLim.get_points(), axis=0)
    left = np.ones(len(sizes), dtype=bool)
    for _ in range(_LABELLED_BURNS):
        if not left.any():
            return
        place = places[np.argmax(sizes * left)]
        cluster = left & (abs(places - place) < span * (0.12, 0.08)).all(axis=1)
        left &= ~cluster
        if sizes[cluster].sum() >= 0.02 * sizes.sum():
            text = f"{sizes[cluster].sum():.3g} m/s"
            spot = panel.transLimits.transform(place)
            side, align = (1, "left") if spot[0] < 0.88 else (-1, "right")
            aside, above = ((panel.transLimits.transform(path) - spot) * (side, 1)).T
            hidden = above[(aside > 0.01) & (aside < 0.1) & (abs(above) < 0.07)]
            offset = (8 * side, 7 if np.sign(hidden).sum() < 0 else -13)
            label = panel.annotate(text, place, offset, textcoords="offset points", color=RED, fontsize=9)
            label.set(ha=align, in_layout=False, bbox={"color": "white", "alpha": 0.8, "pad": 0.5})


def _tube_errors(course: Course, tube: Sequence[TubeSection]) -> Figure:
    scenario = course.scenario
    times, centres, semi_axes = map(np.array, zip(*tube, strict=True))
    errors = in_user_frame(scenario, course.states(times)[:, :3] - centres)
    bounds, (scale, label) = abs(in_user_frame(scenario, semi_axes)), time_unit(times.max())
    figure = new_figure(9, 2.8)
    panels = figure.subplots(1, 3, sharey=True)
    for panel, name, error, bound in zip(panels, AXIS_NAMES[scenario.frame], errors.T, bounds.T, strict=True):
        panel.fill_between(times / scale, -bound, bound, color=ORANGE, alpha=0.3, lw=0)
        panel.plot(times / scale, error, ".-", color=BLUE)
        panel.set(title=f"{name}, m", xlabel=label)
    return figure


def burns_and_fuel(scenario: Scenario, burns_in_user_frame: Sequence[Burn], end_s: float) -> Figure:
    scale, label = time_unit(end_s)
    starts, durations, dv = map(np.array, zip(*burns_in_user_frame, strict=True))
    starts, ends = starts / scale, (starts + durations) / scale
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
    sizes, ends = np.array(burn_sizes(scenario, burns_in_user_frame)), np.maximum(ends, starts + 1e-6)
    times = np.unique([0, *starts, *ends, end_s / scale])
    spent = [sizes @ np.clip((time - starts) / (ends - starts), 0, 1) for time in times]
    right.plot(times, spent, color=BLUE)
    right.set(title="Delta-v spent, m/s", xlabel=label, ylim=(0, None))
    return figure
