"""The time axis that a page's time plots share, with its modes shaded and its events marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array
from ground.report.charts.chart import Json, Limits, Panel

__all__: list[str] = []

_HOURS_FROM_S = 20_000


class Span(NamedTuple):
    """A time in one mode, or in one leg."""

    name: str
    from_s: float
    to_s: float
    colour: str = ""


class Mark(NamedTuple):
    """An event."""

    time_s: float
    text: str
    colour: str


class TimeAxis(NamedTuple):
    end_s: float
    modes: Sequence[Span] = ()
    events: Sequence[Mark] = ()
    legs: Sequence[Span] = ()

    @property
    def unit(self) -> tuple[float, str]:
        return (3600.0, "h") if self.end_s > _HOURS_FROM_S else (1.0, "s")

    def panel(self, title: str, height: int = 210, **options: Any) -> "TimePanel":
        """Draw on it in seconds. `options` are those of a `TimePanel`."""
        return TimePanel(title, f"time, {self.unit[1]}", height=height, time=self, **options)

    def ribbon(self, title: str) -> "TimePanel":
        """A low panel for spans of time, whose height runs from 0 to 1 and means nothing."""
        return self.panel(title, 125, y_limits=(0, 1), axes={"y": {"visible": False}}, fits_y=False)

    def overview(self) -> "TimePanel":
        """A strip that names the modes and the legs."""
        panel = self.ribbon("Modes, legs and events")
        for span in self.modes:
            panel.band([span.from_s, span.to_s], 0, 0.4, span.colour, 0.7, span.name)
        for leg in self.legs:
            middle = (leg.from_s + leg.to_s) / 2 / self.unit[0]
            panel.notes.append({"text": leg.name, "x": middle, "y": 0.62, "showarrow": False})
        return panel


def _merged(events: Sequence[Mark]) -> list[Mark]:
    """One mark for each second, in the colour of its last event, since only the top one could be read."""
    marks: dict[int, Mark] = {}
    for event in events:
        if earlier := marks.get(int(event.time_s)):
            event = Mark(earlier.time_s, f"{earlier.text}\n{event.text}", event.colour)
        marks[int(event.time_s)] = event
    return list(marks.values())


@dataclass(kw_only=True)
class TimePanel(Panel):
    time: TimeAxis
    opens_s: Limits | None = None  # the span shown until a zoom, if not the whole axis
    fits_y: bool = True  # after a zoom in time, the vertical axis fits what is in view

    def figure(self) -> Json:
        time, figure = self.time, super().figure()
        layout, (start, end) = figure["layout"], self._x(self.opens_s or (0, max(time.end_s, 1))).tolist()
        room = 0.01 * (end - start)
        layout["xaxis"] |= {"range": (start - room, end + room), "zeroline": False, "hoverformat": ",.7~g"}
        layout |= {"shapes": [*self._backdrop(), *self.shapes], "hovermode": "x"}
        if time.events:
            times_s, texts, colours = zip(*_merged(time.events), strict=True)
            marks = {"x": self._x(times_s), "y": np.ones(len(texts)), "yaxis": "y2", "cliponaxis": False}
            marks |= {"mode": "markers", "marker": {"symbol": "triangle-down", "size": 8, "color": colours}}
            marks |= {"text": texts, "hoverinfo": "text", "showlegend": False}
            figure["data"] = [*self.traces, marks]
            layout["yaxis2"] = {"overlaying": "y", "range": (0, 1.03), "visible": False, "fixedrange": True}
        return {**figure, "linked": True, "fits_y": self.fits_y}

    def _backdrop(self) -> list[Json]:
        """One shape for all the spans of a mode, and one for the boundaries between legs."""
        paths: dict[str, str] = {}
        for span in self.time.modes:
            left, right = self._x([span.from_s, span.to_s])
            box = f"M{left:f},0L{right:f},0L{right:f},1L{left:f},1Z"
            paths[span.colour] = paths.get(span.colour, "") + box
        shapes: list[Json] = [
            {"path": path, "fillcolor": colour, "opacity": 0.08, "line": {"width": 0}}
            for colour, path in paths.items()
        ]
        if edges := "".join(f"M{x:f},0L{x:f},1" for x in self._x([leg.from_s for leg in self.time.legs[1:]])):
            shapes.append({"path": edges, "line": {"width": 1, "color": "#888888", "dash": "dot"}})
        return [{"type": "path", "yref": "paper", "layer": "below", **shape} for shape in shapes]

    def _x(self, x: ArrayLike) -> Array:
        return super()._x(x) / self.time.unit[0]
