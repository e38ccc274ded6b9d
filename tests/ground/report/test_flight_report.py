import re

import numpy as np
import pytest
from msgspec import structs

from ground.astro.burn import Burn
from ground.flight import Flight
from ground.report.course_plots import TubeSection, course_plots
from ground.report.flight import write_flight_report
from ground.scenario.load import load_scenario
from ground.sim.course import Course
from ground.station.link import Station
from ground.verdict.clearances import clearances, stages
from hil.in_process import in_process_board
from tests.ground.hand_flown import CIRCULAR, scenario_of

LEGS = """
start.position_m = [-30000, 0, 0]
safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 15, keep_out_m = 50, drift_orbits = 1 }
legs = [{ time_s = 5000, position_m = [-1000, 0, 0], safety = {} }]
goal = { time_s = 9000, hover_min_m = [-120, -10, -5], hover_max_m = [-80, 10, 5], hold_s = 2000 }
"""


def page_of(tmp_path, scenario, until_s=None):
    with in_process_board() as line:
        flight = Flight(scenario, 0, Station(line))
        flight.start()
        if until_s is not None:
            while flight.time_s < until_s:
                flight.step()
            flight.stop("<b>Lost</b>")
        write_flight_report(tmp_path / "report.html", flight, flight.run())
    return (tmp_path / "report.html").read_text("utf-8")


def drawn(panel, label):
    return [trace.points for trace in panel.traces if trace.label == label]


def test_the_page_of_a_flight_is_whole_self_contained_and_escaped(tmp_path):
    page = page_of(tmp_path, structs.replace(load_scenario("atv"), name='<img src="x"> $a^$'))
    titles = [
        "Verdict",
        "Trajectory",
        "Burns and fuel",
        "Navigation",
        "Plans",
        "Frame timing",
        "Link",
        "Events",
    ]
    assert [title for title in re.findall("<h2>(.*)</h2>", page) if title in titles] == titles
    assert (page.count("<svg"), "PASSED" in page, "<img" in page, "<script" in page) == (
        5,
        True,
        False,
        False,
    )
    assert re.findall(r'(?:href|src)="[^#]', page) == []
    assert not re.search(r"\b(nan|inf)\b", page)
    assert len(page) < 300_000


@pytest.mark.parametrize("until_s", [-120, 0, 1])
def test_a_flight_that_stopped_at_once_still_has_a_page(tmp_path, until_s):
    page = page_of(tmp_path, load_scenario("atv"), until_s)
    assert "FAILED" in page
    assert "&lt;b&gt;Lost" in page


def test_each_leg_and_the_hover_get_a_view_with_their_own_rules():
    course = Course(scenario_of(CIRCULAR + LEGS), [Burn(6000, 10, (0.01, 0, 0))])
    found = list(clearances(course, stages(course.scenario)[1], 11000))
    whole, first, second, hover = (plot.figure.rows[0][0] for plot in course_plots(course, 11000, found))
    for label in ("corridor", "keep-out", "failure drifts", "nearest drift"):
        assert [bool(drawn(panel, label)) for panel in (whole, first, second)] == [False, False, True]
    corners = drawn(hover, "hover region")[0]
    assert (*corners.min(axis=0), *corners.max(axis=0)) == pytest.approx((-0.12, -0.005, -0.08, 0.005))


def test_shapes_are_drawn_in_the_files_frame_and_to_scale():
    scenario = scenario_of(f"""frame = "rtn"\n{CIRCULAR}
        start.position_m = [0, -300, 0]
        goal = {{ time_s = 1000, position_m = [0, -200, 0] }}
        safety = {{ corridor_axis = [0, -1, 0], corridor_half_angle_deg = 20, keep_out_m = 50 }}
    """)
    tube = [TubeSection(0, (-300, 0, 1), (4, 3, 2))]
    path, errors = course_plots(Course(scenario, []), 1000, tube=tube)
    panel = path.figure.rows[0][0]
    along, up = drawn(panel, "corridor")[0].T
    assert up.max() / -along.min() == pytest.approx(np.tan(np.radians(20)))
    assert np.hypot(*drawn(panel, "keep-out")[0].T) == pytest.approx(50)
    for (view,) in path.figure.rows:
        assert np.ptp(view.y_limits) / np.ptp(view.x_limits) == pytest.approx(view.shape)
    tube = drawn(panel, "tube")[0]
    assert (*tube.min(axis=0), *tube.max(axis=0)) == pytest.approx((-304, -3, -296, 1), abs=0.01)
    assert errors.figure.rows[0][0].traces[-1].points[:, 1] == pytest.approx([1], abs=1e-6)
