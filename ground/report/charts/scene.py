"""A picture in three dimensions, to scale, with a chaser that the reader can play along its path."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ground.astro.orbit import Array
from ground.report.charts.bodies import Body, Part
from ground.report.charts.chart import FONT, LEGEND, Json, joined, named
from ground.report.charts.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from ground.report.charts.time_axis import Span
from ground.report.charts.views import CONTACT, Picture

__all__: list[str] = []

_EVER_S = 1e300  # JSON has no infinity
_THINNEST = 0.3  # side of the box, as a share of the longest
_ARM = 0.1  # the length of a body axis, likewise
_LIGHT = {"ambient": 0.7, "diffuse": 0.6, "specular": 0}
_HULL = {"type": "mesh3d", "alphahull": 0, "flatshading": True, "lighting": _LIGHT}


@dataclass
class Scene:
    picture: Picture
    modes: Sequence[Span] = ()
    title: str = ""
    width: float = 1.0
    height: int = 500

    def figure(self) -> Json:
        picture = self.picture
        framed = picture.shown(picture.framed_m)
        if len(picture.view.stages) == 1 and not picture.view.close_up:
            # Room for the corridor's sides, unless it is so wide that the path would be lost in it.
            room = 0.4 * np.ptp(framed, axis=0).max()
            pieces = [picture.shown(zone.cut_m) for zone, _, _ in picture.zones if zone.cut_m is not None]
            framed = np.clip(
                np.vstack([framed, *pieces]), framed.min(axis=0) - room, framed.max(axis=0) + room
            )
        middles, sides = (framed.min(axis=0) + framed.max(axis=0)) / 2, 1.15 * np.ptp(framed, axis=0)
        longest = max(sides.max(), 1e-3)
        sides = np.maximum(sides, _THINNEST * longest)
        # LVLH turns half a circle about x to put the Earth below, and so stays right-handed.
        signs = (1, -1, -1) if picture.scenario.frame == "lvlh" else (1, 1, 1)
        scene: Json = {
            f"{axis}axis": {
                "title": {"text": f"{label[0]}, {picture.unit[1]}", "font": {"size": 11}},
                "range": (middle - sign * side / 2, middle + sign * side / 2),
                "nticks": 3 + round(5 * side / longest),
                "tickfont": {"size": 10},
                "showbackground": True,
                "backgroundcolor": "#f6f8fa",
                "gridcolor": "#dddddd",
                "zerolinecolor": "#aaaaaa",
                "showspikes": False,
                "exponentformat": "none",
            }
            for axis, label, middle, side, sign in zip(
                "xyz", picture.axis_labels(), middles, sides, signs, strict=True
            )
        }
        ratio = sides / np.linalg.norm(sides * (0.4, 0.5, 0.8))  # to fill a panel that is wider than high
        scene |= {"aspectmode": "manual", "aspectratio": dict(zip("xyz", ratio, strict=True))}
        scene |= {"camera": {"eye": {"x": -0.7, "y": -1.8, "z": 0.8}, "center": {"x": 0, "y": 0, "z": -0.15}}}
        if picture.view.close_up == CONTACT:  # from the side, to look between the bodies
            scene["camera"]["eye"] = {"x": -0.25, "y": -2.0, "z": 0.55}
        margin = {"l": 0, "r": 0, "t": 26, "b": 0}
        layout = {"scene": scene, "margin": margin, "font": FONT, "legend": LEGEND, "uirevision": "kept"}
        traces = self._fixed()
        playback = None if picture.others else self._playback(traces, _ARM * longest * picture.unit[0])
        return {"data": traces, "layout": layout, "playback": playback}

    def _fixed(self) -> list[Json]:
        """The zones come first, in the picture's order."""
        picture = self.picture
        traces: list[Json] = []

        def add(points_m: Array, label: str, **look: object) -> None:
            x, y, z = picture.shown(points_m).T
            traces.append({"type": "scatter3d", "x": x, "y": y, "z": z, **named(label, traces), **look})

        def line(points_m: Array, label: str, colour: str, width: float, **more: object) -> None:
            add(points_m, label, mode="lines", line={"color": colour, "width": width}, **more)

        def mark(points_m: Array, label: str, colour: str, size: object, symbol: str, **more: object) -> None:
            marker = {"color": colour, "size": size, "symbol": symbol, "line": {"width": 0}}
            add(points_m, label, mode="markers", marker=marker, **more)

        for zone, _, _ in picture.zones:
            points_m = zone.points_m if zone.cut_m is None else zone.cut_m
            add(points_m, zone.name, color=zone.colour, opacity=0.15, hoverinfo="skip", **_HULL)
        if picture.fan:
            line(joined(picture.fan), "failure drifts", "#b5b5b5", 1.5, hoverinfo="skip")
        for drift, _, _ in picture.nearest:
            line(drift, "nearest drift", PURPLE, 3)
        for label, colour, paths in picture.others:
            line(paths[:, :3], label, colour, 1.5, hoverinfo="skip")
        if not picture.others:
            line(picture.path_m, "true path", BLUE, 4)
        if len(picture.burns):
            sizes = np.sqrt(12 + 110 * picture.burns[:, 1] / max(picture.burns[:, 1].max(), 1e-300))
            mark(picture.burns[:, 2:], "burn", RED, sizes, "circle", text=picture.burn_labels)
        mark(np.zeros((1, 3)), "target", "#000000", 4, "diamond")
        return traces

    def _playback(self, traces: list[Json], arm_m: float) -> Json:
        """Adds the traces that move: the chaser's centre of mass, and the parts of each body."""
        picture, view = self.picture, self.picture.view
        position = picture.shown(picture.path_m)
        opens = -1 if view.close_up == CONTACT else 0
        playback: Json = {
            "times": picture.times_s,
            "opens": picture.times_s[opens],
            "position": list(position.T),
            "range": np.linalg.norm(picture.path_m, axis=1),
            "modes": [(span.name, span.from_s) for span in self.modes],
            # The slider rounds its time, so a zone that holds at an end of the view holds beyond it too.
            "zones": [
                (trace, from_s if from_s > view.from_s else -_EVER_S, to_s if to_s < view.to_s else _EVER_S)
                for trace, (_, from_s, to_s) in enumerate(picture.zones)
            ],
            "chaser": len(traces),  # the first trace that moves; the bodies' parts follow it in order
            "bodies": [],
        }

        def add(part: Part) -> None:
            x, y, z = picture.shown(part.points_m).T
            traces.append(
                {"x": x, "y": y, "z": z, "hoverinfo": "skip", **named(part.name, traces), **_look(part)}
            )

        add(Part("chaser", ORANGE, picture.path_m[opens, None]))
        for body in picture.bodies:
            drawn = _with_arms(body, arm_m) if body.is_chaser and view.close_up != CONTACT else body
            for part in drawn.placed(picture.times_s[opens], picture.path_m[opens]):
                add(part)
            axes = picture.shown(body.attitudes.axes)  # so in the picture's unit for each metre of the body
            playback["bodies"].append(
                {
                    "times": body.attitudes.times_s,
                    "axes": [list(axis) for axis in axes.transpose(1, 2, 0)],
                    "parts": [part.points_m.round(4).tolist() for part in drawn.parts],
                    "moves": body.is_chaser,
                }
            )
        return playback


def _with_arms(body: Body, arm_m: float) -> Body:
    """Its three axes, which show its attitude in a view where the body itself is too small to see."""
    arms = [
        Part(f"body {name}", colour, np.outer((0, arm_m), axis))
        for name, colour, axis in zip("xyz", (RED, GREEN, GREY), np.eye(3), strict=True)
    ]
    return body._replace(parts=[*body.parts, *arms])


def _look(part: Part) -> Json:
    """A point, a line or a solid."""
    if len(part.points_m) == 1:
        return {"type": "scatter3d", "mode": "markers", "marker": {"color": part.colour, "size": 5}}
    if len(part.points_m) == 2:
        return {"type": "scatter3d", "mode": "lines", "line": {"color": part.colour, "width": 7}}
    return {**_HULL, "color": part.colour, "opacity": 0.55}
