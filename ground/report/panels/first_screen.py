"""The two pictures that open a plan's or a flight's page."""

from collections.abc import Sequence
from dataclasses import replace

from ground.report.charts.chart import Chart, Panel
from ground.report.charts.views import ARRIVAL, FINAL, HOVER, NEAR, Picture
from ground.report.page import Plot
from ground.report.panels.course import ORBIT_PLANE, clearest_plane, flat
from ground.report.panels.history import CourseInTime

__all__: list[str] = []

_HEIGHT = 370


def key_plot(
    pictures: Sequence[Picture], in_time: CourseInTime, margins: dict[str, Panel], broken: Sequence[str]
) -> Plot:
    """The whole course, beside the first broken rule; or else beside the tightest spot."""
    whole = flat(pictures[0], ORBIT_PLANE, 1.5, _HEIGHT)
    whole.title = "Whole course, in the orbit plane"
    return Plot(Chart([[whole, replace(_beside(pictures, in_time, margins, broken), height=_HEIGHT)]]))


def _beside(
    pictures: Sequence[Picture], in_time: CourseInTime, margins: dict[str, Panel], broken: Sequence[str]
) -> Panel:
    if breached := [margins[rule] for rule in broken if rule in margins]:
        return breached[0]
    if "closing speed" in broken:
        return in_time.range_rate()
    drifting = [picture for picture in pictures if picture.nearest]
    if drifting and not broken and pictures[-1].view.close_up != FINAL:
        # A leg shares its drifts with its close view, which shows them better.
        tightest = min(drifting, key=lambda picture: (picture.nearest[0][2], picture.view.close_up != NEAR))
        plane = clearest_plane(tightest)
        title = f"{tightest.view.name}, {plane.title.split(',')[0].lower()}"
        return replace(flat(tightest, plane), title=title, legend=False)
    if pictures[-1].view.close_up in (ARRIVAL, HOVER, FINAL):
        return replace(flat(pictures[-1], ORBIT_PLANE), title=pictures[-1].view.name, legend=False)
    return in_time.range()
