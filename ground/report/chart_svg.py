"""A chart as an <svg> element. All its text is escaped."""

import math
from collections.abc import Iterator
from dataclasses import replace
from html import escape

import numpy as np
from numpy.typing import NDArray

from ground.astro.orbit import Array
from ground.report.chart import Chart, Limits, Panel, Trace

__all__: list[str] = []

# In pixels.
_WIDTH, _LINE, _DIGIT, _GAP = 900, 20, 8, 22
# Traces are drawn on a grid this much finer, so that their coordinates are short whole numbers.
_FINE = 10
_FURTHEST = 1e5  # panel widths
# Of radius 1.
_MARKERS = {
    "square": 'd="M-1-1H1V1H-1z" stroke="none"',
    "cross": 'd="M-1-1 1 1M-1 1 1-1" stroke-width=".45"',
    "star": 'd="M0-1 .22-.31H.95L.36.12.59.81 0 .38-.59.81-.36.12-.95-.31H-.22z" stroke="none"',
}
_KEYS = {"line": "━", "dashes": "╍", "area": "█", "dot": "●", "square": "■", "cross": "✕", "star": "★"}

_Ticks = list[tuple[float, str]]


def chart_svg(chart: Chart, prefix: str) -> str:
    """Its ids get a prefix, because a page's figures share them."""
    rows = [[replace(p, x_limits=p.limits(0), y_limits=p.limits(1)) for p in row] for row in chart.rows]
    margins = [max(map(_left_margin, column)) for column in zip(*rows, strict=True)]
    width = (_WIDTH - sum(margins)) // len(margins) - _GAP
    parts: list[str] = []
    top = 0
    for row in rows:
        top += _LINE + 6 if any(panel.title or _legend(panel) for panel in row) else 8
        left = 0
        for panel, margin in zip(row, margins, strict=True):
            drawn = "".join(_panel(panel, width, round(width * panel.shape), margin, f"{prefix}{len(parts)}"))
            parts.append(f'<g transform="translate({left + margin} {top})">{drawn}</g>\n')
            left += margin + width + _GAP
        top += max(round(width * panel.shape) + _LINE * (1 + bool(panel.x_label)) for panel in row) + 8
    return (
        f'<svg viewBox="0 0 {_WIDTH} {top}" role="img" font-size="13" fill="#1c1c1c" '
        f'stroke-linejoin="round">\n{"".join(parts)}</svg>'
    )


def ticks(limits: Limits, most: int, logarithmic: bool = False) -> _Ticks:
    """Round values between the limits, with their labels: at most `most` steps apart."""
    low, high = sorted(limits)
    if logarithmic and high > 30 * low:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        return [(10.0**n, _number(10.0**n, -n)) for n in powers[:: math.ceil(len(powers) / most)]]
    power = math.floor(math.log10((high - low) / most))
    factor = next(factor for factor in (1, 2, 5, 10) if factor * 10.0**power * most >= high - low)
    step, decimals = factor * 10.0**power, -power - (factor == 10)
    steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(n * step, _number(n * step, decimals)) for n in steps]


def _number(value: float, decimals: int) -> str:
    text = f"{value:z,.{max(decimals, 0)}f}" if abs(decimals) < 7 else f"{value:z.10g}"
    return text.replace("-", "−")


def _y_ticks(panel: Panel) -> _Ticks:
    return ticks(panel.limits(1), panel.most_ticks.get("y", 7), panel.logarithmic)


def _x_ticks(panel: Panel, width: int) -> _Ticks:
    for most in range(panel.most_ticks.get("x", 12), 1, -1):
        found = ticks(panel.limits(0), most)
        if sum(_DIGIT * len(label) + 16 for _, label in found) <= width:
            break
    return found


def _left_margin(panel: Panel) -> int:
    digits = max((len(label) for _, label in _y_ticks(panel)), default=0)
    return _DIGIT * digits + 10 + _LINE * bool(panel.y_label)


def _text(text: str, x: float, y: float, anchor: str, more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{escape(text)}</text>' if text else ""


def _legend(panel: Panel) -> str:
    labelled = {trace.label: trace for trace in panel.traces if trace.label and panel.shows(trace)}
    return panel.legend * "".join(
        f'<tspan dx="{14 * bool(index)}" fill="{trace.colour}" fill-opacity="{max(trace.opacity, 0.2)}">'
        f"{_KEYS[trace.style]}</tspan> {escape(label)}"
        for index, (label, trace) in enumerate(labelled.items())
    )


def _panel(panel: Panel, width: int, height: int, margin: int, name: str) -> Iterator[str]:
    def pixels(points: Array) -> Array:
        return np.asarray(panel.shares(points).clip(-_FURTHEST, _FURTHEST) * (width, -height) + (0, height))

    grid = ""
    for value, label in _x_ticks(panel, width):
        x = pixels(np.array([value, 1.0]))[0, 0]
        grid += f"M{x:.1f} 0V{height + 4}"
        yield _text(label, x, height + 18, "middle")
    for value, label in _y_ticks(panel):
        y = pixels(np.array([0.0, value]))[0, 1]
        grid += f"M-4 {y:.1f}H{width}"
        yield _text(label, -7, y + 4.5, "end")
    yield f'<path d="{grid}" stroke="#e6e6e6"/><path d="M0 0V{height}H{width}" fill="none" stroke="#888"/>'
    yield f'<clipPath id="{name}"><rect width="{width}" height="{height}"/></clipPath>'
    yield f'<g clip-path="url(#{name})"><g transform="scale({1 / _FINE})">'
    yield from (_trace(trace, _FINE * pixels(trace.points)) for trace in panel.traces)
    yield "</g></g>"
    for text, point, colour, (right, above) in panel.notes:
        x, y = pixels(point)[0] + (11 * right, 4 - 14 * above)
        halo = f' fill="{colour}" font-size="12" stroke="#fff" stroke-width="3" paint-order="stroke"'
        yield _text(text, x, y, "start" if right > 0 else "end", halo)
    yield _text(panel.title, 0, -9, "start", ' font-size="14.5"')
    yield _text(panel.x_label, width / 2, height + 18 + _LINE, "middle")
    yield _text(panel.y_label, -height / 2, 13 - margin, "middle", ' transform="rotate(-90)"')
    if legend := _legend(panel):
        place = f'x="{width}" text-anchor="end"' if panel.title else 'x="0"'
        yield f'<text {place} y="-9">{legend}</text>'


def _trace(trace: Trace, at: Array) -> str:
    style, points, colour, _, size, opacity = trace
    known = np.asarray(np.isfinite(at + points).all(axis=1))
    at = np.where(known[:, None], at, 0).round().astype(np.int64)
    if style == "area":
        return f'<path d="{_path(at, known)}" fill="{colour}" opacity="{opacity}"/>'
    if style in ("line", "dashes"):
        dashes = f' stroke-dasharray="{5 * _FINE} {3 * _FINE}"' * (style == "dashes")
        stroke = f'stroke="{colour}" stroke-width="{_FINE * size:g}" stroke-opacity="{opacity}"{dashes}'
        return f'<path d="{_path(at, known)}" fill="none" {stroke}/>'
    markers = np.column_stack([at, np.broadcast_to(_FINE * size, len(at)).astype(int)])[known].tolist()
    if style == "dot":
        drawn = "".join(f'<circle cx="{x}" cy="{y}" r="{radius}"/>' for x, y, radius in markers)
        return f'<g fill="{colour}" fill-opacity="{opacity}">{drawn}</g>'
    moves = (f"translate({x} {y}) scale({radius})" for x, y, radius in markers)
    drawn = "".join(f'<path transform="{move}" {_MARKERS[style]}/>' for move in moves)
    return f'<g fill="{colour}" stroke="{colour}">{drawn}</g>'


def _path(at: Array, known: NDArray[np.bool_]) -> str:
    """A move to the start of each run of known points, then the steps along it."""
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
    runs = []
    for first, last in edges.tolist():
        steps = np.diff(at[first:last], axis=0)
        numbers = [*at[first].tolist(), *steps[steps.any(axis=1)].ravel().tolist()]
        runs.append("M0 0m" + " ".join(map(str, numbers)))
    return "".join(runs).replace(" -", "-")
