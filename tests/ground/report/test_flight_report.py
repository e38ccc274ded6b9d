import re
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs
from scipy.spatial.transform import Rotation

import homing
from fsw.link.packets import Hold, Plan, Resume
from ground.astro.burn import Burn
from ground.astro.orbit import lvlh_axes
from ground.report.charts.chart import stacked
from ground.report.charts.scene import Scene
from ground.report.charts.time_axis import TimeAxis
from ground.report.charts.views import TubeSection, pictures
from ground.report.delta_v import Budget, Spending
from ground.report.flight import write_flight_report
from ground.report.page import Plot, Section, write_page
from ground.report.panels.burns import burns_and_fuel
from ground.report.panels.course import ORBIT_PLANE, RADIAL_NORMAL, clearest_plane, flat
from ground.report.panels.history import CourseInTime, tube_errors
from ground.scenario.load import load_scenario
from ground.sim.course import Course
from ground.verdict.clearances import clearances, stages
from tests.ground.hand_flown import CIRCULAR, scenario_of
from tests.ground.report.pages import drawn, figures_of, flight_page, reporting, without_scripts
from tests.ground.scripted_board import flown_by_script
from tests.hil.flights import short, started
from tests.vehicles import FORWARD, flawless, from_gap, pulses, push

LEGS = """
start.position_m = [-30000, 0, 0]
safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 15, keep_out_m = 50, drift_orbits = 1 }
legs = [{ time_s = 5000, position_m = [-1000, 0, 0], safety = {} }]
goal = { time_s = 9000, hover_min_m = [-120, -10, -5], hover_max_m = [-80, 10, 5], hold_s = 2000 }
"""


def checked(course, end_s):
    return [item for stage in stages(course.scenario) for item in clearances(course, stage, end_s)]


def test_the_page_of_a_flight_is_whole_and_lists_its_contents(tmp_path):
    path = flight_page(tmp_path, structs.replace(load_scenario("atv"), name='<img src="x"> $a^$'))
    page = without_scripts(path)
    titles = re.findall(r'<section id="(\w+)">\n<h2>(.*)</h2>', page)
    assert re.findall(r'<a href="#(\w+)">(.*?)</a>', page) == titles
    assert {"Verdict", "Trajectory", "Timeline", "Navigation", "Plans", "Events"} < set(dict(titles).values())
    assert ("PASSED" in page, "<img" in page) == (True, False)
    assert not re.search(r"\b(nan|inf)\b", page)
    assert path.stat().st_size < 7e6


def test_a_page_is_written_without_loading_a_plotting_library():
    code = """import sys, ground.report.results, ground.report.plan, ground.report.campaign as c
c.write_page.__globals__["render_page"]("", [c.Section("", [c.Plot(c.Chart([[c.Panel()]]))])])
assert not {"plotly", "matplotlib"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("until_s", [-120, 0, 1])
def test_a_flight_that_stopped_at_once_still_has_a_page(tmp_path, until_s):
    page = without_scripts(flight_page(tmp_path, load_scenario("atv"), until_s))
    assert "FAILED" in page
    assert "&lt;b&gt;Lost" in page


def test_every_time_plot_shades_a_hold_and_marks_its_events(tmp_path):
    def command(flight):
        if flight.time_s in (50, 80):
            flight.station.submit((Hold if flight.time_s == 50 else Resume)())

    figures = [item for item in figures_of(flight_page(tmp_path, short(), None, command)) if "linked" in item]
    assert len(figures) > 10
    start_s, end_s = np.sort(drawn(figures[0]["data"], "hold")[0][:, 0])[[0, -1]]
    assert (start_s, end_s) == pytest.approx((50, 80), abs=1.5)
    for figure in figures:
        assert any(
            shape.get("path", "").startswith(f"M{start_s:.3f}") for shape in figure["layout"]["shapes"]
        )
        marks = figure["data"][-1]
        assert "to hold" in marks["text"][marks["x"].tolist().index(start_s)]


@pytest.mark.parametrize(
    ("frame", "shown"),
    [("lvlh", [(0, 0, 1), (0, 1, 0), (-1, 0, 0)]), ("rtn", [(0, 0, -1), (0, -1, 0), (-1, 0, 0)])],
)
def test_the_vehicle_is_drawn_in_the_attitude_that_the_board_reports(tmp_path, frame, shown):
    def nose_to_the_earth(flight):
        x, y, z = lvlh_axes(flight.plant.target_eci)
        return np.roll(Rotation.from_matrix(np.column_stack([z, y, -x])).as_quat(), 1)

    path = flight_page(tmp_path, structs.replace(short(), frame=frame), 30, reporting(nose_to_the_earth))
    playback = next(figure["playback"] for figure in figures_of(path) if "playback" in figure)
    axes = np.array(playback["bodies"][0]["axes"]).transpose(2, 0, 1)
    assert axes == pytest.approx(np.broadcast_to(shown, axes.shape), abs=1e-6)


@pytest.mark.parametrize(("name", "nose"), [("docking", (1, 0, 0)), ("docking-rbar", (0, 0, -1))])
def test_a_final_approach_is_played_in_its_corridor_with_the_true_attitude(tmp_path, name, nose):
    scenario = homing.load(from_gap(flawless(name, docking={"time_limit_s": 40}), 1.0, goal_s=5))
    flight = flown_by_script(scenario, [], push(6, FORWARD, 1.94))
    write_flight_report(tmp_path / "report.html", flight, flight.verdict())
    *_, scene, close = (figure for figure in figures_of(tmp_path / "report.html") if "playback" in figure)
    playback, (corridor,) = scene["playback"], drawn(scene["data"], "corridor")
    assert playback["times"][[0, -1]] == pytest.approx([5, flight.verdict().contact.time_s])
    assert np.transpose(playback["bodies"][0]["axes"][0])[0] == pytest.approx(nose, abs=0.01)
    # The ports touch as the centre of mass reaches the corridor's narrow end.
    touched = [column[-1] for column in playback["position"]]
    assert touched == pytest.approx(corridor[: len(corridor) // 2].mean(axis=0), abs=0.05)

    # The view of the contact opens with the ports together, and each body on its own side of them.
    assert close["playback"]["opens"] == pytest.approx(flight.verdict().contact.time_s)
    (port,), (mate,) = (drawn(close["data"], f"{body}'s port")[-1] for body in ("chaser", "target"))
    assert port == pytest.approx(mate, abs=flight.verdict().contact.lateral_m + 0.002)
    assert np.linalg.norm(mate) == pytest.approx(np.linalg.norm(scenario.docking.port_m))
    chaser, target = (drawn(close["data"], body)[-1] for body in ("chaser", "target"))
    assert ((chaser - port) @ nose).max() < -0.2 and ((target - port) @ nose).min() > 0.2
    for box in (chaser, drawn(scene["data"], "chaser")[-1]):
        assert np.ptp(box[:, 1]) == pytest.approx(2 * 0.65, abs=0.03)  # as wide as its thrusters


def test_a_vehicles_delta_v_adds_up_and_each_marker_is_a_listed_burn(tmp_path):
    scenario = homing.load(from_gap(flawless(docking={"time_limit_s": 30}), 20.0, goal_s=30))
    couples = [pulses(time_s, {3: 60, 11: 40}) for time_s in (10, 14, 18)]
    flight = flown_by_script(scenario, [], [*push(3, FORWARD, 2), *couples, *push(40, FORWARD, 1)])
    write_flight_report(path := tmp_path / "report.html", flight, verdict := flight.verdict())
    section = without_scripts(path).partition("<h2>Burns and fuel")[2].partition("</section>")[0]
    rows = [re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr><td.*", section)]
    (burns, small, cancelled, total), listed = rows[:4], rows[4:]
    assert (burns[1], small[1], total[2]) == ("2", "3", f"{verdict.delta_v_m_s:.4f}")
    assert sum(float(row[2]) for row in (burns, small, cancelled)) == pytest.approx(float(total[2]))
    # Four thrusters of 5 N, canted by 15 degrees, push 500 kg for 3 s.
    assert float(burns[2]) == pytest.approx(0.12 * np.cos(np.radians(15)), rel=0.01)
    assert float(listed[-1][-1]) == pytest.approx(float(burns[2]), abs=1e-4)
    traces = [trace for figure in figures_of(path) for trace in figure["data"] if trace.get("name") == "burn"]
    marked = {re.match(r"Burn (\d+): (\S+)", text).groups() for trace in traces for text in trace["text"]}
    assert {number: float(size) for number, size in marked} == pytest.approx(
        {row[0]: float(row[-2]) for row in listed}, rel=1e-3
    )


def test_a_failed_contact_is_on_the_first_screen(tmp_path):
    scenario = homing.load(from_gap(flawless(docking={"time_limit_s": 40}), 1.0, goal_s=5))
    flight = flown_by_script(scenario, [], push(6, FORWARD, 4))
    write_flight_report(tmp_path / "report.html", flight, flight.verdict())
    assert re.findall("<h3>(.*?)</h3>", without_scripts(tmp_path / "report.html"))[:2] == [
        "Final approach",
        "Contact",
    ]


def test_each_leg_and_the_hover_get_a_view_with_their_own_rules():
    course = Course(scenario_of(CIRCULAR + LEGS), [Burn(6000, 10, (0.01, 0, 0))])
    found = list(clearances(course, stages(course.scenario)[1], 11000))
    views = {
        picture.view.name: flat(picture, ORBIT_PLANE).traces for picture in pictures(course, 11000, found)
    }
    for label in ("corridor", "failure drifts", "nearest drift"):
        shown = [bool(drawn(views[name], label)) for name in ("Whole course", "leg 1", "goal")]
        assert shown == [False, False, True]
    assert (len(drawn(views["leg 1"], "keep-out")), len(drawn(views["goal"], "keep-out"))) == (0, 1)
    corners = drawn(views["goal: hover"], "hover region")[0]
    assert (*corners.min(axis=0), *corners.max(axis=0)) == pytest.approx((-0.12, -0.005, -0.08, 0.005))


def test_shapes_are_drawn_in_the_files_frame_and_to_scale():
    scenario = scenario_of(f"""frame = "rtn"\n{CIRCULAR}
        start.position_m = [0, -300, 0]
        goal = {{ time_s = 1000, position_m = [0, -200, 0] }}
        safety = {{ corridor_axis = [0, -1, 0], corridor_half_angle_deg = 20, keep_out_m = 50 }}
    """)
    course, tube = Course(scenario, []), [TubeSection(0, (-300, 0, 1), (4, 3, 2))]
    panel = flat(pictures(course, 1000, tube=tube)[0], ORBIT_PLANE)
    along, up = drawn(panel.traces, "corridor")[0].T
    assert up.max() / -along.min() == pytest.approx(np.tan(np.radians(20)))
    assert np.hypot(*drawn(panel.traces, "keep-out")[0].T) == pytest.approx(50)
    assert panel.figure()["layout"]["yaxis"]["scaleanchor"] == "x"
    section = drawn(panel.traces, "tube")[0]
    assert (*section.min(axis=0), *section.max(axis=0)) == pytest.approx((-304, -3, -296, 1), abs=0.01)
    assert tube_errors(course, TimeAxis(1000), tube).rows[0][0].traces[-1]["y"] == pytest.approx(
        [1], abs=1e-6
    )


def test_an_ellipsoid_a_corridor_with_its_own_apex_and_the_other_operators_rules_are_drawn():
    scenario = scenario_of(f"""frame = "rtn"\n{CIRCULAR}
        start = {{ position_m = [0, -400, 60], velocity_m_s = [0.05, 0, 0] }}
        goal = {{ time_s = 1000, safety_ellipse_m = [200, 100], centre_m = -3000 }}
        [safety]
        keep_out_m = [20, 80, 40]
        drift_orbits = "all"
        corridor_axis = [0, -1, 0]
        corridor_half_angle_deg = 20
        corridor_apex_m = [5, -90, 0]
        max_closing_m_s = 0.3
    """)
    course = Course(scenario, [])
    picture = pictures(course, 1000, checked(course, 1000))[0]
    plane, across = (flat(picture, plane).traces for plane in (ORBIT_PLANE, RADIAL_NORMAL))
    assert np.hypot(*(drawn(plane, "keep-out")[0] / (80, 20)).T) == pytest.approx(1)
    assert np.hypot(*(drawn(across, "drifts' keep-out")[0] / (40, 20)).T) == pytest.approx(1)
    assert max(drawn(plane, "corridor")[0].tolist()) == pytest.approx([-90, 5])
    in_time = CourseInTime(course, TimeAxis(1000), [])
    assert drawn(in_time.range_rate().traces, "closing limit")[0].tolist() == [[0, -0.3], [1000, -0.3]]
    first = {rule: panel.traces[0]["y"][0] for rule, panel in in_time.margins().items()}
    assert first["corridor"] == pytest.approx(310 * np.sin(np.radians(20)) - 60 * np.cos(np.radians(20)))


def test_the_radial_normal_view_shows_the_clearance_of_a_drift_that_spirals_past():
    # It circles the along-track axis at 40 m, and so crosses the sphere as seen in the orbit plane.
    scenario = scenario_of(f"""{CIRCULAR}
        start = {{ position_m = [0, 40, 0], velocity_m_s = [0, 0, 0.0431] }}
        goal = {{ time_s = 1000, position_m = [-1500, 0, 0] }}
        safety = {{ keep_out_m = 25, drift_orbits = 1 }}
    """)
    course = Course(scenario, [])
    near = pictures(course, 1000, checked(course, 1000))[0]
    radial_normal, orbit_plane = (
        np.hypot(*drawn(flat(near, plane).traces, "nearest drift")[0].T).min()
        for plane in (RADIAL_NORMAL, ORBIT_PLANE)
    )
    assert clearest_plane(near) is RADIAL_NORMAL
    assert (radial_normal, orbit_plane) == pytest.approx((40, 0), abs=0.5)
    assert flat(near, RADIAL_NORMAL).notes[0]["text"].startswith(("margin 15.0", "margin 14.9"))


def test_the_first_screen_shows_the_least_margin_even_in_a_leg_without_a_close_view(tmp_path):
    scenario = scenario_of(f"""{CIRCULAR}
        start.position_m = [-200, 0, 0]
        safety = {{ keep_out_m = 175, drift_orbits = 0.1 }}
        goal = {{ time_s = 100, position_m = [-200, 0, 0] }}
        [[legs]]
        time_s = 50
        position_m = [-200, 0, 0]
        safety = {{ keep_out_m = 2, drift_orbits = 0.1 }}
    """)
    flight = flown_by_script(scenario, [])
    write_flight_report(path := tmp_path / "report.html", flight, verdict := flight.verdict())
    least_m = verdict.finding("passive safety").margin_m
    assert verdict.passed and least_m == pytest.approx(25, abs=0.04)
    notes = [note["text"] for note in figures_of(path)[1]["layout"]["annotations"]]
    assert notes == [f"margin {least_m:.2f} m"]
    assert "Least margin to the zone</dt><dd>25.0 m" in without_scripts(path)


def test_a_legs_view_has_its_zones_at_both_ends_however_the_slider_rounds():
    course = Course(scenario_of(CIRCULAR + LEGS.replace("5000", "5000.123456789")), [])
    whole, *_, goal = (Scene(picture) for picture in pictures(course, 11000) if not picture.view.close_up)
    assert all(from_s < 5000 and to_s > 11001 for _, from_s, to_s in goal.figure()["playback"]["zones"])
    assert 5000.123456789 in [from_s for _, from_s, _ in whole.figure()["playback"]["zones"]]


def test_the_margins_in_time_come_down_to_the_verdicts():
    course = Course(scenario_of(CIRCULAR + LEGS), [Burn(6000, 10, (0.01, 0, 0))])
    found = list(clearances(course, stages(course.scenario)[1], 11000))
    panels = CourseInTime(course, TimeAxis(11000), found).margins()
    assert set(panels) == {item.rule for item in found}
    for item in found:
        line = panels[item.rule].traces[0]
        assert np.nanmin(line["y"]) == pytest.approx(item.margin_m, rel=1e-4)
        assert np.nanmin(line["x"]) >= 5000


def test_a_small_motion_far_away_keeps_its_digits(tmp_path):
    panel, far_m = TimeAxis(2).panel(""), [1e6, 1e6 + 0.001, 1e6 + 0.002]
    panel.draw("line", [0, 1, 2], far_m, "#000000")
    write_page(tmp_path / "page.html", "", [Section("", [Plot(stacked(panel))])])
    assert figures_of(tmp_path / "page.html")[0]["data"][0]["y"].tolist() == far_m


def test_overlapping_burns_and_impulses_add_up_in_the_fuel_plot(tmp_path):
    burns = [Burn(0, 0, (1, 0, 0)), Burn(10, 20, (0, 2, 0)), Burn(20, 20, (0, 0, -4))]
    fuel = burns_and_fuel(short(), TimeAxis(50), Budget(7, Spending.of(short(), burns))).rows[0][1]
    write_page(tmp_path / "page.html", "", [Section("", [Plot(stacked(fuel))])])
    (line,) = figures_of(tmp_path / "page.html")[0]["data"]
    assert np.interp([5, 20, 30, 50], line["x"], line["y"]) == pytest.approx([1, 2, 5, 7])


@pytest.mark.slow
def test_a_busy_flight_of_30_days_makes_a_page_under_15_mb(tmp_path):
    """Flying it would take minutes, so its 10,000 burns and its telemetry are made up."""
    end_s, random = 30 * 86_400, np.random.default_rng(0)
    legs = [
        f"{{ time_s = {day * 86_400}, hover_min_m = [-99, 0, 0], hover_max_m = [-80, 9, 9], hold_s = 3e5 }}"
        for day in range(1, 26, 4)
    ]
    scenario = scenario_of(f"""{CIRCULAR.replace("7000", "12000")}
        start.position_m = [-3000, 0, 0]
        safety = {{ keep_out_m = 50, drift_orbits = 1 }}
        legs = [{", ".join(legs)}]
        goal = {{ time_s = {end_s}, position_m = [-100, 0, 0] }}
    """)
    burns = [Burn(time_s, 1, tuple(random.normal(0, 1e-4, 3))) for time_s in range(9, end_s, 259)]
    with started(scenario) as flight:
        verdict = replace(flight.verdict(), burns=tuple(burns))
        history = flight.history
        for rows in (history.truth, history.estimate, history.sigma, history.frames, history.attitude):
            rows[:] = random.uniform(0.1, 1, rows.shape)
        history.target_eci[:] = scenario.target_eci
        history.plans = {row: Plan(time_s, 0, 1, 1, 2, 3, 4) for row, time_s in enumerate(history.times_s)}
        flight.plant = SimpleNamespace(
            time_s=end_s, course=lambda: Course(scenario, burns), vehicle=None, views=flight.plant.views
        )
        write_flight_report(tmp_path / "report.html", flight, verdict)
    assert (tmp_path / "report.html").stat().st_size < 15e6
