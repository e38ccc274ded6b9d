"""Goals and starts in operators' terms: ellipses, relative elements, an altitude and times in orbits."""

import math
from pathlib import Path

import numpy as np
import pytest

import homing
from c_kernels._flight import ffi, lib
from ground.astro.burn import Burn
from ground.astro.orbit import J2, Elements, chaser_from_relative
from ground.astro.relative_elements import RelativeElements
from ground.errors import InputError
from ground.flight import Flight
from ground.planning.mission import FREE_TOLERANCE_M, goal_state, mission_for
from ground.scenario.load import parse_scenario
from ground.scenario.text import scenario_text
from ground.sim.course import Course
from ground.station.link import Station
from hil.in_process import in_process_board
from tests.fsw.flights.flown import fly
from tests.ground.test_operator_rules import POLAR, flown, made


def test_altitude_and_orbits_load_as_kilometres_and_seconds_and_are_written_back():
    goal = {"time_orbits": 2.5, "hold_orbits": 0.5, "fly_around_m": 100}
    scenario = made(
        {}, target={"altitude_km": 500, "i_deg": 50}, goal=goal, start={"elements_m": [1, -900, 2, 3, 4, 5]}
    )
    assert (scenario.target.a_km, scenario.target.e) == (6878.137, 0)
    assert (scenario.goal.time_s, scenario.goal.hold_s) == pytest.approx((2.5 * 5676.98, 0.5 * 5676.98))
    text = scenario_text(scenario)
    for line in ("time_orbits = 2.5", "hold_orbits = 0.5", "elements_m = [1, -900, 2, 3, 4, 5]"):
        assert f"\n{line} " in text
    assert parse_scenario(text, Path("scenario")) == homing.load(scenario) == scenario


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"target": {"altitude_km": 500, "a_km": 7000}}, "altitude_km is given with a_km"),
        ({"target": {"altitude_km": 500_000}}, "is that in metres"),
        ({"target": {"altitude_km": 500, "e": 0.2}}, "altitude_km is 500 and e is 0.2.* inside the Earth"),
        ({"goal": {"fly_around_m": 5}}, "time_s is missing; give it, or time_orbits"),
        ({"goal": {"time_s": 5, "time_orbits": 1, "fly_around_m": 5}}, "time_orbits is given with time_s"),
        ({"goal": {"time_s": 5, "position_m": [1, 0, 0], "centre_m": 0}}, "centre_m is given without"),
        ({"goal": {"time_s": 5, "position_m": [1, 0, 0], "fly_around_m": 5}}, "position_m is given with fly"),
        ({"goal": {"time_s": 5, "elements_m": [0] * 6, "tolerance_m": 1}}, "use elements_tolerance_m"),
        ({"goal": {"time_s": 5, "elements_m": [0] * 6, "elements_tolerance_m": ["any"] * 6}}, 'or "free"'),
        ({"goal": {"time_s": 5, "elements_m": [1e6] * 6}}, "within 1,000 km"),
        ({"start": {"elements_m": [1e6] * 6}}, "start.elements_m"),
        ({"start": {"elements_m": [1] * 6, "position_m": [1, 0, 0]}}, "elements_m is given with position_m"),
        ({"start": {"elements_m": [1] * 6}, "target": {"altitude_km": 500}}, "needs an inclined orbit"),
        ({"goal": {"time_s": 5, "elements_m": [0] * 6}, "target": {**POLAR, "e": 0.02}}, "near-circular"),
        ({"goal": {"time_s": 5, "fly_around_m": 5}, "target": {**POLAR, "e": 0.02}}, "near-circular"),
    ],
)
def test_bad_terms_are_refused_with_the_cause(tables, message):
    with pytest.raises(InputError, match=message):
        made({}, **tables)


def test_an_ellipse_that_is_held_must_clear_the_zone_all_the_way_round():
    goal = {"time_orbits": 1, "fly_around_m": 40}
    made({"keep_out_m": 50}, goal=goal)
    with pytest.raises(InputError, match=r"part of the ellipse of goal is 40 m .* inside the keep-out"):
        made({"keep_out_m": 50}, goal={**goal, "hold_orbits": 1})


@pytest.mark.parametrize(("e", "i_deg"), [(0.0, 97.8), (0.01, 51.6), (0.001, 5), (0.01, 175)])
def test_the_grounds_elements_invert_and_agree_with_the_boards(e, i_deg):
    wanted, elements = np.array([20, -30_000, 100, 600, -50, 400]), RelativeElements()
    for anomaly in np.linspace(0, 6, 7):
        target = Elements(6.978e6, e, math.radians(i_deg), 1.0, 2.0, anomaly).to_eci()
        chaser = chaser_from_relative(target, elements.relative_lvlh(target, wanted))
        assert elements.of(target, chaser) == pytest.approx(wanted, abs=1e-5)
        assert elements.target_eci(chaser, wanted) == pytest.approx(target, abs=1e-4)
        boards = ffi.new("double[6]")
        lib.hm_relative_elements(target.tolist(), (chaser - target).tolist(), J2, boards)
        # The board leaves out the terms in J2 e, whose difference is some J2 (δe + e δλ).
        assert list(boards) == pytest.approx(wanted, abs=10 * J2 * (600 + e * 30_000))


@pytest.mark.parametrize(
    "target", [POLAR, {"altitude_km": 700}, {"altitude_km": 500, "e": 0.005, "i_deg": 40}]
)
def test_a_planned_safety_ellipse_keeps_its_size_and_centre_in_the_truth(target):
    goal = {"time_orbits": 1.7, "safety_ellipse_m": [150, 100], "centre_m": -5000}
    scenario = made({}, target=target, goal=goal, start={"position_m": [-8000, 0, 0]})
    course, period = Course(scenario, homing.plan(scenario).burns), scenario.target.elements.period
    arrival_s = scenario.goal.time_s
    x, y, z = course.drift(arrival_s + 1, arrival_s + np.linspace(4, 5, 200) * period, from_axis=True).T[:3]
    # J2 moves the path by 1e-3 of its distance, and J3 to J6 the centre by as much again in five orbits.
    assert (x.max() + x.min()) / 2 == pytest.approx(-5000, abs=10)
    assert (abs(z).max(), abs(y).max()) == pytest.approx((150, 100), abs=5)
    assert np.hypot(y, z).min() > 95


def test_a_goal_in_elements_is_uploaded_and_judged_in_elements():
    start = [-10, -1000, 0, 80, 0, 80]
    goal = {"time_s": 300, "hold_s": 300, "elements_m": [0, -1000, 0, 80, 0, 83]}
    tolerance = ["free", 7, 1, 1, 1, 4]
    scenario = made({}, start={"elements_m": start}, goal={**goal, "elements_tolerance_m": tolerance})
    (leg,) = mission_for(scenario).legs
    assert (leg.in_elements, leg.goal) == (True, (0, -1000, 0, 80, 0, 83))
    assert leg.tolerance == (FREE_TOLERANCE_M, 7, 1, 1, 1, 4)
    assert goal_state(scenario, scenario.goal)[0] == pytest.approx(-1000, abs=161)
    verdict, _ = flown(scenario)
    arrival, hold = verdict.finding("elements"), verdict.finding("hold")
    assert arrival.passed
    assert arrival.used == pytest.approx(3 / 4, abs=0.01)
    # δλ drifts by -1.5 n δa.
    assert hold.used == pytest.approx(1.5 * scenario.target.elements.mean_motion * 10 * 600 / 7, rel=0.02)
    assert "error in δλ" in hold.detail
    assert not verdict.passed


@pytest.mark.parametrize(
    ("target", "keys", "in_elements"),
    [(POLAR, {}, True), (POLAR, {"tolerance_m": 3}, False), ({"altitude_km": 600}, {}, False)],
)
def test_an_ellipse_is_in_elements_unless_the_orbit_or_a_tolerance_asks_for_a_state(
    target, keys, in_elements
):
    scenario = made({}, target=target, goal={"time_s": 5000, "fly_around_m": 100, **keys})
    (leg,) = mission_for(scenario).legs
    assert (leg.in_elements, leg.periodic) == (in_elements, not in_elements)
    assert leg.tolerance[3] == pytest.approx(5 if in_elements else 2 * 1.083e-3, rel=1e-3)
    assert parse_scenario(scenario_text(scenario), Path("scenario")) == scenario


@pytest.mark.parametrize(("offset_m", "passes"), [(0.5, True), (1.5, False)])
def test_a_hold_in_elements_judges_the_mean_of_da(offset_m, passes):
    goal = {"time_s": 300, "hold_s": 1000, "elements_m": [0, -1000, 0, 80, 0, 80]}
    scenario = made({}, start={"elements_m": [offset_m, -1000, 0, 80, 0, 80]}, goal=goal)
    there_and_back = [Burn(500, 0, (0.002, 0, 0)), Burn(510, 0, (-0.002, 0, 0))]  # 3.7 m of δa
    assert flown(scenario, *there_and_back)[0].finding("hold").passed == passes


def test_an_ellipse_is_held_by_burns_that_are_each_a_metre_of_da():
    goal = {"time_orbits": 1, "hold_orbits": 1, "fly_around_m": 90}
    chaser = {"mass_kg": 350, "thrust_n": 10, "min_burn_m_s": 5e-4, "thrust_error": 0.01}
    assert homing.fly(made({}, goal=goal, chaser=chaser)).passed


@pytest.mark.parametrize("time_s", [200, 200.1, 200.5, 200.95])
def test_the_board_reports_an_arrival_between_two_seconds(time_s):
    flight = fly(made({}, goal={"time_s": time_s, "position_m": [-990, 0, 0]}))
    assert flight.counts["arrived"] == flight.counts["mission_complete"] == 1


def test_a_flown_ellipse_is_left_without_a_drift():
    goal = {"time_orbits": 0.8, "safety_ellipse_m": [150, 100], "centre_m": -500}
    with in_process_board() as line:
        flight = Flight(scenario := made({}, goal=goal), 0, Station(line))
        flight.start()
        assert flight.run().passed
    course, end_s, period = flight.plant.course(), scenario.goal.end_s, scenario.target.elements.period
    x = course.drift(end_s + 0.5, end_s + np.linspace(2, 3, 100) * period)[:, 0]
    # It ends within 5 m in δλ and δe, and 1 m in δa, which is 3π m an orbit.
    assert (x.min(), x.max()) == pytest.approx((-800, -200), abs=15 + 3 * 3 * math.pi)
