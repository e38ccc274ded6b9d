"""The two pictures that open a plan's or a flight's page."""

from collections.abc import Sequence
from dataclasses import replace

from ground.report.charts.chart import Chart, Panel
from ground.report.charts.views import ARRIVAL, CONTACT, FINAL, HOVER, NEAR, Picture
from ground.report.page import Plot
from ground.report.panels.course import ORBIT_PLANE, clearest_plane, flat
from ground.report.panels.history import CourseInTime

__all__: list[str] = []

_HEIGHT = 370


def key_plot(
    pictures: Sequence[Picture], in_time: CourseInTime, margins: dict[str, Panel], broken: Sequence[str]
) -> Plot:
    """The whole course, beside the first broken rule; or else the tightest spot. Or a failed contact."""
    close_ups = {picture.view.close_up: picture for picture in pictures}
    if "contact" in broken and FINAL in close_ups and CONTACT in close_ups:
        both = (close_ups[FINAL], close_ups[CONTACT])
        return Plot(
            Chart([[replace(flat(one, ORBIT_PLANE, 1, _HEIGHT), title=one.view.name) for one in both]])
        )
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
    final = next((picture for picture in pictures if picture.view.close_up == FINAL), None)
    drifting = [picture for picture in pictures if picture.nearest]
    if drifting and not broken and not final:
        # A leg shares its drifts with its close view, which shows them better.
        tightest = min(drifting, key=lambda picture: (picture.nearest[0][2], picture.view.close_up != NEAR))
        plane = clearest_plane(tightest)
        title = f"{tightest.view.name}, {plane.title.split(',')[0].lower()}"
        return replace(flat(tightest, plane), title=title, legend=False)
    last = final or pictures[-1]
    if last.view.close_up in (ARRIVAL, HOVER, FINAL):
        return replace(flat(last, ORBIT_PLANE), title=last.view.name, legend=False)
    return in_time.range()
