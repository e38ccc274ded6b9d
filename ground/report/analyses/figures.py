"""Printed figures. matplotlib is slow to load, so it is imported only when one is drawn."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ground.report.charts.palette import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__: list[str] = []

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#888888",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": 150,
    "svg.hashsalt": "homing",
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw inside this, since matplotlib reads its style as each line and label is made."""
    import matplotlib

    with matplotlib.rc_context(_STYLE):
        yield


def new_figure(width: float = 9.0, height: float = 3.6) -> "Figure":
    """A figure, sized in inches, that needs no display. Pass users' text to it with `parse_math=False`."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def inline_svg(figure: "Figure", prefix: str) -> str:
    """The figure as an <svg> element. Its ids get a prefix, because a page's figures share them."""
    buffer = io.StringIO()
    with plot_style():
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", svg[svg.index("<svg") :])
