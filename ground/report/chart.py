"""Line charts that a page draws as SVG by itself, since matplotlib takes longer to load than atv to fly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array

__all__: list[str] = []

Style = Literal["line", "dashes", "area", "dot", "square", "cross", "star"]
Limits = tuple[float, float]

_PADDING = 0.05


class Trace(NamedTuple):
    """Rows of x and y. A row that is not finite breaks a line."""

    style: Style
    points: Array
    colour: str
    label: str
    size: float | Array  # in pixels: a line's width, or the markers' radii
    opacity: float


class Note(NamedTuple):
    """Text beside a point, on the side that each sign gives: 1 is to the right, and above."""

    text: str
    point: Array
    colour: str
    side: tuple[int, int]


@dataclass
class Panel:
    """One pair of axes. Limits run left to right and bottom to top, and default to what is drawn."""

    title: str = ""
    x_label: str = ""
    y_label: str = ""
    shape: float = 0.5  # height over width
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    logarithmic: bool = False  # in y
    legend: bool = True
    most_ticks: dict[str, int] = field(default_factory=dict)  # by "x" or "y"; default: as many as fit
    traces: list[Trace] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def draw(
        self,
        style: Style,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        label: str = "",
        size: float | Array = 1.8,
        opacity: float = 1.0,
    ) -> None:
        """Later traces lie over earlier ones."""
        points = np.column_stack(np.broadcast_arrays(x, y)).astype(float)
        self.traces.append(Trace(style, points, colour, label, size, opacity))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float) -> None:
        x, low, high = np.broadcast_arrays(x, low, high)
        self.draw("area", np.append(x, x[::-1]), np.append(low, high[::-1]), colour, opacity=opacity)

    def limits(self, axis: int) -> Limits:
        given = (self.x_limits, self.y_limits)[axis]
        if given and given[0] != given[1]:
            return given
        logarithmic = self.logarithmic and axis == 1
        values = np.concatenate([[], *(trace.points[:, axis] for trace in self.traces)])
        values = np.log10(values[values > 0]) if logarithmic else values
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        size = max(abs(low), abs(high))
        padding = _PADDING * (high - low if high - low > 1e-9 * size else size or 1.0)
        low, high = float(low - padding), float(high + padding)
        return (10**low, 10**high) if logarithmic else (low, high)

    def shows(self, trace: Trace) -> bool:
        """False if the trace lies wholly to one side of the panel."""
        at = self.shares(trace.points)
        return not ((at < 0).all(axis=0) | (at > 1).all(axis=0)).any()

    def shares(self, points: Array) -> Array:
        """Where points lie in the panel, from 0 at its bottom left to 1 at its top right."""
        scaled = np.vstack([np.transpose([self.limits(0), self.limits(1)]), points])
        with np.errstate(all="ignore"):
            if self.logarithmic:
                scaled[:, 1] = np.log10(scaled[:, 1])
            return np.asarray((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]))


class Chart(NamedTuple):
    """Rows of panels, each row as long as the first."""

    rows: Sequence[Sequence[Panel]]
