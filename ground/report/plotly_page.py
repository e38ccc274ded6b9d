"""Puts charts into a page: a place for each panel, their data, and the scripts that draw them offline."""

import json
import math
from base64 import b64encode
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ground.errors import InputError
from ground.report.chart import Chart, Drawable

__all__: list[str] = []


class Charts:
    """The charts of one page. An array that several traces share is stored once."""

    def __init__(self) -> None:
        self.figures: list[Any] = []
        self._arrays: dict[bytes, int] = {}

    def place(self, chart: Chart) -> str:
        return "\n".join(f'<div class="row">{"".join(map(self._panel, row))}</div>' for row in chart.rows)

    def scripts(self) -> str:
        arrays = [b64encode(array).decode() for array in self._arrays]
        return "\n".join(
            [
                _data("arrays", arrays),
                _data("figures", self.figures),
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
            return escape(value, quote=False).replace("\n", "<br>")
        if isinstance(value, dict):
            return {
                key: item if key == "hovertemplate" else self._plain(item)
                for key, item in value.items()
                if item is not None
            }
        if isinstance(value, np.ndarray | np.generic):
            if value.ndim != 1:
                return self._plain(value.tolist())
            return {"array": self._arrays.setdefault(value.astype("<f8").tobytes(), len(self._arrays))}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value


def _data(name: str, value: object) -> str:
    text = json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def _library() -> str:
    """plotly.js, as the plotly package ships it."""
    spec = find_spec("plotly")
    path = Path(spec.origin).with_name("package_data") / "plotly.min.js" if spec and spec.origin else None
    if not (path and path.is_file()):
        raise InputError("The page needs plotly.min.js from the plotly package; run: pip install plotly")
    return path.read_bytes().decode()
