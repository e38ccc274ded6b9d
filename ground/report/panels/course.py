"""A course against its goals and safety rules, for a plan, a flight or a campaign."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.orbit import Array
from ground.report.charts.chart import Chart, Drawable, Panel, Style, joined
from ground.report.charts.palette import BLUE, GREEN, GREY, PURPLE, RED
from ground.report.charts.scene import Scene
from ground.report.charts.time_axis import Span
from ground.report.charts.views import CONTACT, FINAL, NEAR, Picture
from ground.report.charts.zones import RULE_ZONES, Zone, outline
from ground.report.page import Plot, Tabs
from ground.verdict.wording import significant

__all__: list[str] = []


class Plane(NamedTuple):
    """A flat view, by the columns of `Picture.shown` that run to the right and upward."""

    title: str
    columns: list[int]

    @property
    def sight(self) -> int:
        """The column along which it looks."""
        return 3 - sum(self.columns)


ORBIT_PLANE = Plane("Orbit plane", [0, 2])
RADIAL_NORMAL = Plane("Radial-normal, looking along the track", [1, 2])
FROM_ABOVE = Plane("From above", [0, 1])
_LABELLED_BURNS = 6
_ASPECT = 0.4  # a panel's usual height over its width
_SLICE = 0.55  # of a close view's reach: enough to hold the zone and the nearest point


def trajectory(pictures: Sequence[Picture], modes: Sequence[Span] = ()) -> Tabs:
    """A tab for each picture, which shows it in three dimensions and in three planes."""
    plots = []
    for picture in pictures:
        rows: list[list[Drawable]] = [
            [
                Scene(picture, modes, "3-D, to scale", 1.5, 440),
                flat(picture, RADIAL_NORMAL, 1, 440),
            ],
            [flat(picture, ORBIT_PLANE, 1.5), flat(picture, FROM_ABOVE)],
        ]
        plots.append((picture.view.name, Plot(Chart(rows), _caption(picture))))
    return Tabs(plots)


def _caption(picture: Picture) -> str:
    view = picture.view
    caption = f"From {view.from_s:,.0f} to {view.to_s:,.0f} s, with the Earth below."
    if view.close_up == NEAR and not picture.from_axis:
        caption += f" The radial-normal view is a slice, ±{_SLICE * view.within_m:,.0f} m along the track."
    if len(picture.burns):
        caption += " A burn's area grows with its delta-v."
    if picture.fan:
        orbits = view.stages[0].safety.followed_orbits
        caption += f" Each drift follows a loss of all thrust, for {orbits:g} orbit{'s' * (orbits != 1)}."
    if picture.from_axis:
        caption += " Its height is measured from the along-track axis, which curves with the orbit."
    if view.close_up == FINAL:
        caption += " The path is the centre of mass's. Inside the corridor, the keep-out zone gives way."
    elif any(zone.name == "keep-out" for zone, _, _ in picture.zones):
        caption += " A path is clear of a keep-out zone if it is clear in any one view."
    if view.close_up == CONTACT:
        caption += (
            " The bodies are shown at the end. The scenario gives no shapes, so each is a box that holds its"
            " thrusters or reaches toward its port. A port's mouth has the radius of the allowed offset."
        )
    if picture.bodies:
        caption += f" The chaser's attitude is {picture.bodies[0].attitudes.source}."
    return caption


def clearest_plane(picture: Picture) -> Plane:
    """The one that shows the most of the gap between the target and the nearest drift."""
    nearest = abs(picture.shown(picture.nearest[0][1]))
    if picture.from_axis or nearest[0] <= 0.2 * nearest.max():
        return RADIAL_NORMAL
    return min((RADIAL_NORMAL, ORBIT_PLANE, FROM_ABOVE), key=lambda plane: nearest[plane.sight])


def flat(picture: Picture, plane: Plane, width: float = 1.0, height: int = 340) -> Panel:
    """The picture, projected onto a plane."""
    view, (x_label, y_label) = picture.view, (picture.axis_labels()[column] for column in plane.columns)
    panel = Panel(plane.title, x_label, y_label, width, height)
    panel.legend = plane is ORBIT_PLANE
    slice_m = _SLICE * view.within_m if plane is RADIAL_NORMAL and not picture.from_axis else 0.0

    def onto(points_m: Array) -> Array:
        return picture.shown(points_m)[..., plane.columns]

    def line(points_m: Array, colour: str, label: str, size: float, opacity: float, **more: object) -> None:
        x, y = onto(_within(points_m, slice_m)).T
        panel.draw("line", x, y, colour, label, size, opacity, **more)

    zones = [zone for zone, _, _ in picture.zones if _is_telling(zone, picture, plane, slice_m)]
    ruled = any(zone.name in RULE_ZONES for zone in zones)
    _frame(panel, picture, plane, to_scale=ruled or bool(view.close_up) or plane is RADIAL_NORMAL)
    for zone in zones:
        x, y = outline(onto(zone.points_m)).T
        panel.draw("area", x, y, zone.colour, zone.name, 1, 0.18)
    for body in picture.bodies if view.close_up == CONTACT else ():
        for part in body.placed(view.to_s, picture.path_m[-1]):
            if len(part.points_m) > 1:
                x, y = outline(onto(part.points_m)).T
                panel.draw("area", x, y, part.colour, part.name, 1, 0.25)
            else:
                x, y = onto(part.points_m).T
                panel.draw("dot", x, y, part.colour, part.name, 6)
    if picture.fan:
        line(joined(picture.fan), GREY, "failure drifts", 0.7, 0.5, hoverinfo="skip")
    for drift, nearest, margin_m in picture.nearest:
        line(drift, PURPLE, "nearest drift", 1.8, 1)
        x, y = onto(nearest)
        panel.draw("dot", x, y, PURPLE, "nearest drift", 8)
        if plane is clearest_plane(picture):
            bottom, top = panel.y_limits or (0, 1)
            outward = (1 if x >= 0 else -1, 1 if y * (top - bottom) >= 0 else -1)
            panel.note(f"margin {margin_m:z,.2f} m", x, y, PURPLE, outward)
    for label, colour, paths in picture.others:
        tip = {"customdata": paths[:, 3], "hovertemplate": "seed %{customdata:d}<extra></extra>"}
        line(paths[:, :3], colour, label, 1, 0.6, **tip)
    if not picture.others:
        tip = {
            "customdata": picture.times_s,
            "hovertemplate": "%{x}, %{y} at %{customdata:,.0f} s<extra></extra>",
        }
        line(picture.path_m, BLUE, "true path", 1.8, 1, **tip)
    if len(picture.burns):
        sizes, (x, y) = picture.burns[:, 1], onto(_within(picture.burns[:, 2:], slice_m, False)).T
        diameters = np.sqrt(25 + 260 * sizes / max(sizes.max(), 1e-300))
        panel.draw("dot", x, y, RED, "burn", diameters, 0.55, text=picture.burn_labels, hoverinfo="text")
        if plane is ORBIT_PLANE and not picture.fan:  # labels would hide it
            _label_burns(panel, np.column_stack([x, y]), sizes)
    marks: list[tuple[Style, Array, str, str, float]] = [
        ("square", picture.path_m[:1], BLUE, "start", 7),
        ("cross", picture.goals_m, GREEN, "goal", 9),
        ("star", np.zeros((1, 3)), "#000000", "target", 11),
    ]
    for style, points_m, colour, label, size in marks:
        x, y = onto(_within(points_m, slice_m, False)).T
        panel.draw(
            style, x, y, colour, label, size, showlegend=label == "target" and view.close_up != CONTACT
        )
    return panel


def _is_telling(zone: Zone, picture: Picture, plane: Plane, slice_m: float) -> bool:
    rules = {stage.safety for stage in picture.view.stages}
    if len(rules) > 1 and zone.name in RULE_ZONES:
        return False  # one leg's rule would seem to bind them all
    if zone.name == "corridor":  # seen along its axis, it fills the view
        return bool(abs(picture.shown(zone.points_m).mean(axis=0)).argmax() != plane.sight)
    along_m = zone.points_m[:, 0]
    return bool(not slice_m or (along_m.min() <= slice_m and along_m.max() >= -slice_m))


def _within(points_m: Array, slice_m: float, is_line: bool = True) -> Array:
    """NaN for what is farther along the track than this, where it might seem to cross the zone."""
    if not slice_m:
        return points_m
    along_m = points_m[:, 0]
    near = abs(along_m) <= slice_m
    if is_line:  # keep both ends of each segment that meets the slice
        low, high = np.minimum(along_m[:-1], along_m[1:]), np.maximum(along_m[:-1], along_m[1:])
        meets = (low <= slice_m) & (high >= -slice_m)
        near = np.append(meets, False) | np.append(False, meets)
    return np.where(near[:, None], points_m, np.nan)


def _frame(panel: Panel, picture: Picture, plane: Plane, to_scale: bool) -> None:
    """Hold the picture's points in sight, whatever else is drawn."""
    points = picture.shown(picture.framed_m)
    middles, halves = (points.min(axis=0) + points.max(axis=0)) / 2, 0.58 * np.ptp(points, axis=0)
    halves = np.maximum(halves, max(1e-4 * halves.max(), 1e-3))
    if picture.scenario.frame == "lvlh":  # the Earth below, and the orbit's normal upward from above
        halves *= (1, -1 if plane is FROM_ABOVE else 1, -1)
    panel.x_limits, panel.y_limits = (
        (middles[at] - halves[at], middles[at] + halves[at]) for at in plane.columns
    )
    panel.to_scale = to_scale


def _label_burns(panel: Panel, places: Array, sizes: Array) -> None:
    """One label for each cluster of burns, the largest first."""
    low, high = np.transpose([panel.x_limits, panel.y_limits])
    spots = (places - low) / (high - low)
    left = (abs(spots - 0.5) <= 0.5).all(axis=1)
    if panel.to_scale:  # a flat course then fills only a part of the panel's height
        spots[:, 1] *= min(abs((high - low)[1] / (high - low)[0]) / _ASPECT, 1)
    for _ in range(_LABELLED_BURNS):
        if not left.any():
            return
        largest = np.argmax(sizes * left)
        cluster = left & (abs(spots - spots[largest]) < (0.2, 0.12)).all(axis=1)
        left &= ~cluster
        if sizes[cluster].sum() >= 0.02 * sizes.sum():
            (x, y), side = places[largest], (1 if spots[largest, 0] < 0.6 else -1, 1)
            several = f" in {cluster.sum()} burns" * bool(cluster.sum() > 1)
            panel.note(f"{significant(sizes[cluster].sum())} m/s{several}", x, y, RED, side)
