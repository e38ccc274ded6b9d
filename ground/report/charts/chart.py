"""Interactive charts, as the plain dicts that plotly.js draws. Plotly's Python modules are too slow to load.

To add a time plot to a page, take a panel from the page's `TimeAxis`, draw on it in seconds, and put it in a
`Plot`. It then zooms with the others, and shows the modes and events:

    panel = time.panel("Pointing error, deg")
    panel.draw("line", times_s, errors_deg, BLUE)
    Plot(stacked(panel), "A caption.")

Pass text as it is. The page escapes every string, since Plotly would read markup in a label.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array

__all__: list[str] = []

Json = dict[str, Any]
Style = Literal["line", "dashes", "steps", "area", "dot", "square", "cross", "star"]
Limits = tuple[float, float]

FONT = {"family": "system-ui, sans-serif", "size": 12, "color": "#333333"}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 11}, "tracegroupgap": 0}
_AXIS = {
    "gridcolor": "#e9e9e9",
    "linecolor": "#999999",
    "zerolinecolor": "#cccccc",
    "ticks": "outside",
    "ticklen": 3,
    "tickcolor": "#999999",
    "exponentformat": "power",
    "minexponent": 6,
    "hoverformat": ",.6~g",
}
_SYMBOLS = {"dot": "circle", "square": "square", "cross": "x", "star": "star"}
_LINES: dict[str, Json] = {"dashes": {"dash": "dash"}, "steps": {"shape": "hv"}}


class Drawable(Protocol):
    """What a page needs of a panel. `width` is its share of a row, and `height` is in pixels."""

    title: str
    width: float
    height: int

    def figure(self) -> Json: ...


class Chart(NamedTuple):
    rows: Sequence[Sequence[Drawable]]


def stacked(*panels: Drawable) -> Chart:
    return Chart([[panel] for panel in panels])


def joined(lines: Sequence[Array]) -> Array:
    """Several lines of points as one, with a break after each: Plotly is slow with many traces."""
    return np.vstack([part for line in lines for part in (line, np.full((1, line.shape[1]), np.nan))])


def styled(style: Style, colour: str, size: float | Array | None, opacity: float) -> Json:
    """The look of a trace. `size` is a line's width or the markers' diameters, in pixels."""
    if style == "area":
        fill = {"fill": "toself", "fillcolor": f"{colour}{round(255 * opacity):02x}"}
        return {"mode": "lines", "line": {"width": size or 0, "color": colour}, "hoverinfo": "skip", **fill}
    if style in _SYMBOLS:
        marker = {"symbol": _SYMBOLS[style], "color": colour, "size": 6 if size is None else size}
        return {"mode": "markers", "marker": {**marker, "opacity": opacity, "line": {"width": 0}}}
    line = {"color": colour, "width": size or 1.6, **_LINES.get(style, {})}
    return {"mode": "lines", "line": line, "opacity": opacity}


def named(label: str, earlier: Sequence[Json]) -> Json:
    """Traces with one label share an entry in the legend, which hides them together."""
    first = bool(label) and all(trace.get("name") != label for trace in earlier)
    return {"name": label, "legendgroup": label, "showlegend": first}


@dataclass
class Panel:
    """One pair of axes. Limits run left to right and bottom to top, and default to what is drawn."""

    title: str = ""
    x_label: str = ""
    y_label: str = ""
    width: float = 1.0
    height: int = 320
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    logarithmic: bool = False  # in y
    to_scale: bool = False  # a circle is round
    legend: bool = True
    traces: list[Json] = field(default_factory=list)  # Plotly's; any kind may be appended
    shapes: list[Json] = field(default_factory=list)
    notes: list[Json] = field(default_factory=list)
    axes: dict[str, Json] = field(default_factory=dict)  # more of Plotly's settings, by "x" or "y"

    def draw(
        self,
        style: Style,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        label: str = "",
        size: float | Array | None = None,
        opacity: float = 1.0,
        **more: Any,
    ) -> None:
        """Later traces lie over earlier ones, and NaN breaks a line. `more` is Plotly's, such as `text`."""
        x, y = np.broadcast_arrays(np.atleast_1d(self._x(x)), np.asarray(y, dtype=float))
        look = styled(style, colour, size, opacity)
        self.traces.append({"x": x, "y": y, **look, **named(label, self.traces), **more})

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float, label: str = ""
    ) -> None:
        x, low, high = np.broadcast_arrays(x, low, high)
        self.draw("area", np.append(x, x[::-1]), np.append(low, high[::-1]), colour, label, opacity=opacity)

    def rule(self, colour: str, label: str = "", *, x: float | None = None, y: float | None = None) -> None:
        """A dashed line right across the panel, at this x or this y."""
        at: Json = {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
        if x is not None:
            at = {"x0": self._x(x), "x1": self._x(x), "y0": 0, "y1": 1, "yref": "paper"}
        line = {"color": colour, "width": 1.2, "dash": "dash"}
        self.shapes.append({"type": "line", "line": line, "name": label, "showlegend": bool(label), **at})

    def note(self, text: str, x: float, y: float, colour: str, side: tuple[int, int] = (1, 1)) -> None:
        """Text beside a point, on the side that each sign gives: 1 is to the right, and above."""
        place = {"x": self._x(x), "y": np.log10(y) if self.logarithmic else y}
        place |= {
            "xanchor": "left" if side[0] > 0 else "right",
            "xshift": 6 * side[0],
            "yshift": 13 * side[1],
        }
        look = {"showarrow": False, "font": {"color": colour, "size": 11}, "bgcolor": "#ffffffb0"}
        self.notes.append({"text": text, **place, **look})

    def figure(self) -> Json:
        x = {**_AXIS, "title": {"text": self.x_label, "standoff": 4}, "range": self.x_limits}
        y = {**_AXIS, "title": {"text": self.y_label, "standoff": 4}, "range": self.y_limits}
        if self.logarithmic:
            y |= {"type": "log", "range": self.y_limits and np.log10(self.y_limits).tolist()}
            y |= {"tickformat": ",~r", "nticks": 5}
        if self.to_scale:
            y["scaleanchor"] = "x"
        layout = {
            "xaxis": x | self.axes.get("x", {}),
            "yaxis": y | self.axes.get("y", {}),
            "margin": {"l": 66, "r": 12, "t": 26, "b": 40},
            "font": FONT,
            "legend": LEGEND,
            "showlegend": self.legend,
            "hoverlabel": {"namelength": -1},
            "shapes": self.shapes,
            "annotations": self.notes,
        }
        return {"data": self.traces, "layout": layout}

    def _x(self, x: ArrayLike) -> Array:
        return np.asarray(x, dtype=float)
