"""Which parts of a course get a picture of their own, and what each picture holds. All is LVLH."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.report.charts.bodies import Body
from ground.report.charts.palette import ORANGE
from ground.report.charts.zones import (
    Zone,
    ellipsoid,
    goal_zone,
    keep_out_zones,
    open_zones,
)
from ground.report.delta_v import Spending
from ground.scenario.model import Scenario
from ground.sim.course import Course, distinct
from ground.verdict.clearances import Clearance, Stage, stages
from ground.verdict.wording import significant

__all__: list[str] = []

AXIS_NAMES = {
    "lvlh": ("x, along-track", "y, against the normal", "z, toward the Earth"),
    "rtn": ("R, radial", "T, along-track", "N, normal"),
}
NEAR, ARRIVAL, HOVER, FINAL, CONTACT = "near the target", "arrival", "hover", "final approach", "contact"
PATH_SAMPLES = 8000  # in a whole course; a view of a part has its share, and at least a quarter
_MOST_BURNS = 500  # in a view: the largest
_FAN_DRIFTS = 20
_MOST_TUBE_SECTIONS = 60
_VISIBLE = 0.005  # of a view: the path hides a tube that is thinner
_ARRIVAL_BOXES = 12  # the reach of the view of an arrival
_AROUND = np.vstack([np.eye(3), -np.eye(3)])


class TubeSection(NamedTuple):
    """Where a tube is at one time."""

    time_s: float
    centre_m: Vector
    semi_axes_m: Vector


class View(NamedTuple):
    """A span of the course, with the goals and the rules of `stages`."""

    name: str
    from_s: float
    to_s: float
    stages: Sequence[Stage]
    close_up: str = ""  # NEAR, ARRIVAL, HOVER, FINAL or CONTACT
    within_m: float = 0.0  # for NEAR: the view's reach from the target


class Picture(NamedTuple):
    """All that a view shows, in two dimensions or in three."""

    scenario: Scenario
    view: View
    times_s: Array
    path_m: Array
    framed_m: Array  # the points that must be in sight
    zones: Sequence[tuple[Zone, float, float]]  # each with the span in which it holds
    burns: Array = np.empty((0, 5))  # rows of time, size and position
    burn_labels: Sequence[str] = ()
    bodies: Sequence[Body] = ()  # the chaser first
    fan: Sequence[Array] = ()  # drifts after a loss of thrust
    nearest: Sequence[tuple[Array, Array, float]] = ()  # a drift, its nearest point, and the margin there
    others: Sequence[tuple[str, str, Array]] = ()  # a campaign's paths: a label, a colour, and joined lines

    @property
    def unit(self) -> tuple[float, str]:
        return (1e3, "km") if abs(self.framed_m).max() > 5e3 else (1.0, "m")

    @property
    def goals_m(self) -> Array:
        return np.reshape(
            [zone.points_m.mean(axis=0) for zone, _, _ in self.zones if zone.name == "goal"], (-1, 3)
        )

    @property
    def from_axis(self) -> bool:
        """Whether its drifts must clear the along-track axis, and have their height measured from it."""
        return bool(self.fan) and self.view.stages[0].safety.drift_orbits == "all"

    def shown(self, points_m: Any) -> Array:
        """Columns along-track, across and radial, in the scenario's frame and this picture's unit."""
        return in_user_frame(self.scenario, points_m)[..., display_order(self.scenario)] / self.unit[0]

    def axis_labels(self) -> list[str]:
        return [
            f"{AXIS_NAMES[self.scenario.frame][at]}, {self.unit[1]}" for at in display_order(self.scenario)
        ]


def in_user_frame(scenario: Scenario, vectors_lvlh: Any) -> Array:
    vectors: Array = np.asarray(vectors_lvlh) @ np.array([scenario.to_user_frame(axis) for axis in np.eye(3)])
    return vectors


def display_order(scenario: Scenario) -> list[int]:
    """The axes of the scenario's frame that lie along-track, across and radially."""
    return [1, 2, 0] if scenario.frame == "rtn" else [0, 1, 2]


def sample_times(course: Course, from_s: float, to_s: float, per_orbit: int, most: int) -> Array:
    """Up to `most`, and enough for a short span to be smooth. Burns may add as many again."""
    orbits = (to_s - from_s) / course.scenario.target.elements.period
    count = np.clip(per_orbit * orbits, min(most / 5, 400), most)
    times = course.times(from_s, to_s, count / max(orbits, 1e-9))
    return distinct([*times[:: 1 + len(times) // (2 * most)], to_s])


def views(scenario: Scenario, times_s: Array, path_m: Array, found: Sequence[Clearance] = ()) -> list[View]:
    """The whole course, then each leg, and a close view of whatever is too small to see in its leg."""
    every, end_s = stages(scenario), float(times_s[-1])
    chosen = [View("Whole course", 0, end_s, every)]
    for stage in every:
        to_s = end_s if stage is every[-1] else min(stage.leg.end_s, end_s)
        if to_s <= stage.start_s:
            continue
        leg = View(stage.leg.name, stage.start_s, to_s, [stage])
        chosen += [leg] * (len(every) > 1)
        during = (times_s >= stage.start_s) & (times_s <= to_s)
        for view in _close_ups(scenario, leg, times_s[during], path_m[during], found) if during.any() else ():
            name = f"{leg.name}: {view.close_up}" if len(every) > 1 else view.close_up.capitalize()
            chosen.append(view._replace(name=name))
    return chosen


def _close_ups(
    scenario: Scenario, view: View, times_s: Array, path_m: Array, found: Sequence[Clearance]
) -> Iterator[View]:
    (stage,) = view.stages
    leg = stage.leg
    for zone in keep_out_zones(stage.safety):
        margins_m = [item.margin_m for item in _during(view, found) if item.rule not in ("hover", "corridor")]
        radius_m = abs(zone.points_m).max()
        nearest_m = min(margins_m, default=np.linalg.norm(path_m, axis=1).min() - radius_m)
        within_m = 2 * (radius_m + max(nearest_m, 0))
        if 8 * within_m < abs(path_m).max():
            yield view._replace(close_up=NEAR, within_m=within_m)
    if leg.faces and view.to_s > leg.time_s:
        yield view._replace(close_up=HOVER, from_s=leg.time_s)
    elif leg.position_m and view.to_s >= leg.time_s == scenario.goal.time_s:
        reach_m = _ARRIVAL_BOXES * np.ptp(goal_zone(scenario, leg).points_m, axis=0).max() / 2
        far = np.linalg.norm(path_m - leg.position_m, axis=1) > reach_m
        outside = far & (times_s < leg.time_s)
        if outside.any() and not far.all():  # a wide miss has no arrival to show
            yield view._replace(close_up=ARRIVAL, from_s=float(times_s[outside][-1]))


def _during(view: View, found: Sequence[Clearance]) -> list[Clearance]:
    """A drift belongs to the moment at which it starts."""
    return [
        item
        for item in found
        if view.from_s <= (item.time_s if item.failure_s is None else item.failure_s) <= view.to_s
    ]


def path_picture(scenario: Scenario, view: View, times_s: Array, path_m: Array) -> Picture:
    """A path among the view's zones."""
    goals = [(goal_zone(scenario, leg), 0.0, np.inf) for leg, _ in view.stages]
    spans = [(stage.safety, stage.start_s, stage.leg.end_s) for stage in view.stages]
    spans[-1] = *spans[-1][:2], np.inf
    keep_out = [(zone, from_s, to_s) for safety, from_s, to_s in spans for zone in keep_out_zones(safety)]
    framed = [zone.points_m for zone, _, _ in (goals if view.close_up else goals + keep_out)]
    if not view.close_up:
        framed.append(np.zeros((1, 3)))
    framed_m = np.vstack([path_m[np.isfinite(path_m).all(axis=1)], *framed])
    if view.within_m:
        framed_m = view.within_m * _AROUND
    unbounded = [
        (zone, from_s, to_s) for safety, from_s, to_s in spans for zone in open_zones(safety, framed_m)
    ]
    return Picture(scenario, view, times_s, path_m, framed_m, unbounded + keep_out + goals)


def pictures(
    course: Course,
    end_s: float,
    found: Sequence[Clearance] = (),
    tube: Sequence[TubeSection] = (),
    burns: Spending | None = None,
) -> list[Picture]:
    """One for each view. `found` marks the worst drifts. `burns` are the course's own, unless given."""
    burns = burns or Spending.of(course.scenario, course.burns)

    @cache  # a leg shares its path with its close view
    def path(from_s: float, to_s: float) -> tuple[Array, Array]:
        most = round(PATH_SAMPLES * max((to_s - from_s) / end_s, 0.25))
        times = sample_times(course, from_s, to_s, 120, most)
        return times, course.states(times)[:, :3]

    chosen = views(course.scenario, *path(0, end_s), found)
    drifts: dict[float, tuple[list[Array], list[tuple[Array, Array, float]]]] = {}
    made = []
    for view in chosen:
        picture = path_picture(course.scenario, view, *path(view.from_s, view.to_s))
        picture = _with_tube(with_burns(picture, burns), tube)
        if len(view.stages) == 1 and view.close_up in ("", NEAR) and view.stages[0].safety.drift_orbits:
            if view.from_s not in drifts:  # a leg shares them with its close view
                drifts[view.from_s] = _drifts(course, view, found)
            picture = picture._replace(fan=drifts[view.from_s][0], nearest=drifts[view.from_s][1])
        made.append(picture)
    return made


def with_burns(picture: Picture, spending: Spending) -> Picture:
    """Each is marked at its middle, and numbered as in the page's table."""
    view = picture.view
    rows = [
        (number, start_s, size, start_s + duration_s / 2)
        for number, ((start_s, duration_s, _), size) in enumerate(zip(*spending, strict=True), 1)
        if view.from_s <= start_s + duration_s / 2 <= view.to_s
    ]
    rows = sorted(rows, key=lambda row: -row[2])[:_MOST_BURNS]
    *_, sizes, middles = np.reshape(rows, (-1, 4)).T
    places = np.transpose([np.interp(middles, picture.times_s, column) for column in picture.path_m.T])
    labels = [f"Burn {number}: {significant(size, 4)} m/s at {at_s:,.0f} s" for number, at_s, size, _ in rows]
    return picture._replace(burns=np.column_stack([middles, sizes, places]), burn_labels=labels)


def _with_tube(picture: Picture, tube: Sequence[TubeSection]) -> Picture:
    view = picture.view
    sections = [
        (Zone("tube", ORANGE, ellipsoid(semi_axes)[::3] + centre), 0.0, np.inf)
        for time_s, centre, semi_axes in tube[:: 1 + len(tube) // _MOST_TUBE_SECTIONS]
        if view.from_s <= time_s <= view.to_s
        and max(semi_axes) > _VISIBLE * np.ptp(picture.framed_m, 0).max()
    ]
    return picture._replace(zones=[*picture.zones, *sections])


def _even_stops(course: Course, view: View) -> Array:
    """The start, and the times by which even shares of the view's delta-v have been spent."""
    burns = [burn for burn in course.burns if view.from_s <= burn.time_s <= view.to_s and any(burn.dv_m_s)]
    if not burns:
        return np.array([view.from_s], dtype=float)
    starts, durations, dv = map(np.array, zip(*burns, strict=True))
    sizes = np.linalg.norm(dv, axis=1)
    totals = sizes.cumsum()
    shares = np.linspace(0, totals[-1], _FAN_DRIFTS)[1:]
    at = totals.searchsorted(shares)
    stops = starts[at] + durations[at] * (1 - (totals[at] - shares) / sizes[at])
    return distinct([view.from_s, *np.minimum(stops, view.to_s)])


def _drifts(
    course: Course, view: View, found: Sequence[Clearance]
) -> tuple[list[Array], list[tuple[Array, Array, float]]]:
    """The drifts after even shares of the leg's delta-v, and the one that comes nearest."""
    safety = view.stages[0].safety
    span_s = safety.followed_orbits * course.scenario.target.elements.period
    from_axis = safety.drift_orbits == "all"
    stops = _even_stops(course, view)
    coast = Course(course.scenario, ())
    fan_times = [sample_times(coast, stop_s, stop_s + span_s, 72, 600) for stop_s in stops.tolist()]
    fan = [states[:, :3] for states in course.drifts(stops, fan_times, from_axis=from_axis)]
    # There may be two, if the worst of the next leg or the last starts where the legs meet.
    worst = [
        (item.margin_m, item.failure_s, item.time_s)
        for item in _during(view, found)
        if item.failure_s is not None
    ]
    if not worst:
        return fan, []
    margin_m, failure_s, time_s = min(worst)
    times = distinct([*sample_times(coast, failure_s, failure_s + span_s, 360, 2000), time_s])
    drift = course.drift(failure_s, times, from_axis=from_axis)[:, :3]
    return fan, [(drift, drift[times.searchsorted(time_s)], margin_m)]
