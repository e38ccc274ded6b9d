"""Puts charts into a page: a place for each panel, their data, and the scripts that draw them offline."""

import json
import math
from base64 import b64encode
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ground.astro.orbit import Array
from ground.errors import InputError
from ground.report.charts.chart import Chart, Drawable

__all__: list[str] = []

_LONG_TEXT, _LONG_LIST = 200, 8


class Charts:
    """The charts of one page. Arrays and long text, which many panels repeat, are stored once."""

    def __init__(self) -> None:
        self.figures: list[Any] = []
        self._shared: dict[str, int] = {}  # each value's index, by its JSON

    def place(self, chart: Chart) -> str:
        return "\n".join(f'<div class="row">{"".join(map(self._panel, row))}</div>' for row in chart.rows)

    def scripts(self) -> str:
        return "\n".join(
            [
                _data("shared", f"[{','.join(self._shared)}]"),
                _data("figures", json.dumps(self.figures, separators=(",", ":"))),
                f'<script id="plotly">{_library()}</script>',
                f"<script>\n{Path(__file__).with_suffix('.js').read_text('utf-8')}</script>",
            ]
        )

    def _panel(self, panel: Drawable) -> str:
        self.figures.append(self._plain(panel.figure()))
        title = f"<h3>{escape(panel.title)}</h3>" if panel.title else ""
        plot = (
            f'<div class="plot" data-figure="{len(self.figures) - 1}" style="height:{panel.height}px"></div>'
        )
        return f'<div class="panel" style="flex-grow:{panel.width:g}">{title}{plot}</div>'

    def _plain(self, value: Any) -> Any:
        """As JSON can hold it. Plotly reads HTML in any label, so all text but our templates is escaped."""
        if isinstance(value, str):
            text = escape(value, quote=False).replace("\n", "<br>")
            return self._share(text) if len(text) > _LONG_TEXT else text
        if isinstance(value, dict):
            return {
                key: item if key == "hovertemplate" else self._plain(item)
                for key, item in value.items()
                if item is not None
            }
        if isinstance(value, np.ndarray | np.generic):
            if value.ndim != 1:
                return self._plain(value.tolist())
            return self._share(_packed(value.astype(float)))
        if isinstance(value, list | tuple):
            items = [self._plain(item) for item in value]
            is_long_text = len(items) > _LONG_LIST and all(isinstance(item, str) for item in items)
            return self._share(items) if is_long_text else items
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def _share(self, value: object) -> dict[str, int]:
        return {"shared": self._shared.setdefault(json.dumps(value), len(self._shared))}


def _packed(values: Array) -> dict[str, str]:
    """In single precision, unless that would lose more than a millionth of their spread."""
    finite = values[np.isfinite(values)]
    with np.errstate(over="ignore"):
        is_enough = not len(finite) or abs(finite.astype("f4") - finite).max() <= 1e-6 * np.ptp(finite)
    kind = "f4" if is_enough else "f8"
    return {"kind": kind, "base64": b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _data(name: str, text: str) -> str:
    inert = text.replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{inert}</script>'


def _library() -> str:
    """plotly.js, as the plotly package ships it."""
    spec = find_spec("plotly")
    path = Path(spec.origin).with_name("package_data") / "plotly.min.js" if spec and spec.origin else None
    if not (path and path.is_file()):
        raise InputError("The page needs plotly.min.js from the plotly package; run: pip install plotly")
    return path.read_bytes().decode()
