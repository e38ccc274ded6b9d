"""The SVG is read back as a reader would read it: against its own tick labels."""

import re
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.report.chart import Chart, Note, Panel
from ground.report.chart_svg import chart_svg, ticks


def svg_of(panel):
    return ElementTree.fromstring(chart_svg(Chart([[panel]]), "f"))


def lines_read_back(panel):
    """The values along each unbroken part of the panel's first line."""
    group = svg_of(panel).find("g")
    inner = group.find("g/g")
    fine = 1 / float(re.fullmatch(r"scale\((.*)\)", inner.get("transform"))[1])
    grid, scales = group.find("path").get("d"), []
    for anchor, pattern in (("middle", r"M(\S+) 0V"), ("end", r"M-4 (\S+?)H")):
        labels = [text.text for text in group.findall(f"text[@text-anchor='{anchor}']")]
        values = np.array([float(label.replace("−", "-").replace(",", "")) for label in labels])
        values = np.log10(values) if panel.logarithmic and anchor == "end" else values
        scales.append(np.polyfit(list(map(float, re.findall(pattern, grid))), values, 1))
    for run in inner.find("path").get("d").split("M0 0m")[1:]:
        at = np.array(re.findall(r"-?\d+", run), dtype=float).reshape(-1, 2).cumsum(axis=0) / fine
        x, y = map(np.polyval, scales, at.T)
        yield np.column_stack([x, 10**y if panel.logarithmic else y])


@pytest.mark.parametrize("keys", [{}, {"y_limits": (900, -50)}, {"logarithmic": True}])
def test_a_line_lies_where_the_ticks_say_and_breaks_at_a_gap(keys):
    points = np.array([(-3000, 0.5), (0, 700), (10, np.nan), (1500, 30), (4000, 2)])
    panel = Panel(**keys)
    panel.draw("line", *points.T, "red")
    for found, given_points in zip(lines_read_back(panel), (points[:2], points[3:]), strict=True):
        assert found[:, 0] == pytest.approx(given_points[:, 0], abs=2)
        close = {"rel": 0.005} if panel.logarithmic else {"abs": 0.4}
        assert found[:, 1] == pytest.approx(given_points[:, 1], **close)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6), st.floats(1e-2, 1e6), st.integers(-12, 9), st.integers(2, 12))
def test_ticks_are_few_inside_their_limits_and_labelled_with_their_values(low, span, power, most):
    low, span = low * 10.0**power, span * 10.0**power
    found = ticks((low, low + span), most)
    assert int(most / 2.5) <= len(found) <= most + 1
    for value, label in found:
        assert low - 1e-6 * span <= value <= low + span * (1 + 1e-6)
        assert abs(float(label.replace("−", "-").replace(",", "")) - value) < 1e-3 * span


@pytest.mark.parametrize("y", [[], [0], [5, 5], [np.nan], [np.inf, -1], [1e-30, 1e30], [1e6, 1e6 + 1e-9]])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_awkward_values_still_give_a_sound_drawing(y, logarithmic):
    panel = Panel(logarithmic=logarithmic)
    for style in ("line", "area", "dot", "cross"):
        panel.draw(style, np.arange(len(y)), y, "red", style)
    assert not re.search(rb"nan|inf", ElementTree.tostring(svg_of(panel)))


def test_text_stays_text_and_the_legend_leaves_out_what_is_out_of_view():
    markup = "</text><script>&"
    panel = Panel(markup, markup, markup, x_limits=(0, 1), notes=[Note(markup, np.zeros(2), "red", (1, 1))])
    panel.draw("line", [-1, 2], [0, 1], "red", markup)
    panel.draw("star", 5, 0, "red", "far away")
    text = "".join(svg_of(panel).itertext())
    assert (text.count(markup), "far away" in text) == (5, False)
