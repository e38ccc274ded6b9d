"""Each rule, where it binds: planned and flown, and measured by dense samples of the truth."""

import numpy as np
import pytest

from ground.planning.rendezvous import plan
from ground.sim.course import Course
from ground.verdict.exposure import Exposure
from tests.fsw.flights.flown import fly
from tests.ground.hand_flown import heedless_burns
from tests.ground.test_operator_rules import flown, made

AXES_M, APEX_M = [100, 300, 250], [-100, 0, -5]


def hop(safety, from_m, to_m, time_s):
    goal = {"time_s": time_s, "position_m": to_m, "tolerance_m": 2, "tolerance_m_s": 0.01}
    return made(safety, start={"position_m": from_m}, goal=goal, guidance={"nodes": 20})


def path(course):
    return course.states(np.arange(0.25, course.scenario.goal.time_s, 0.5))


# Each of these is the least share of its rule's limit that is to spare.
def outside_ellipsoid(course):
    return np.linalg.norm(path(course)[:, :3] / AXES_M, axis=1).min() - 1


def under_closing_limit(course):
    ranges_m = np.linalg.norm(path(course)[:, :3], axis=1)
    return 1 - (-np.diff(ranges_m) / 0.5).max() / 0.15


def inside_pyramid(course):
    x, y, z = (path(course)[:, :3] - APEX_M).T
    return 1 - (np.maximum(abs(y), abs(z)) / -x).max() / np.tan(np.radians(10))


def clear_of_axis(course):
    period_s = course.scenario.target.elements.period
    stops_s = [burn.time_s + burn.duration_s + 1e-3 for burn in course.burns]
    drifts = (course.drift(stop, stop + np.linspace(0, period_s, 500), from_axis=True) for stop in stops_s)
    return min(np.hypot(drift[:, 1], drift[:, 2]).min() for drift in drifts) / 65 - 1


ELLIPSOID = hop({"keep_out_m": AXES_M}, [-300, 0, 0], [300, 0, 0], 1500)
CORRIDOR = {"corridor_axis": [-1, 0, 0], "corridor_half_angle_deg": 10, "corridor_apex_m": APEX_M}
SPIRAL = made(
    {"keep_out_m": 65, "drift_orbits": "all"},
    start={"elements_m": [0, -600, 0, 80, 0, 80]},
    goal={"time_orbits": 1.2, "elements_m": [0, -300, 0, 80, 0, 80]},
    guidance={"nodes": 20},
)
each_rule = pytest.mark.parametrize(
    ("scenario", "to_spare"),
    [
        (ELLIPSOID, outside_ellipsoid),
        (hop({"max_closing_m_s": 0.15}, [-400, 0, 0], [-100, 0, 0], 2400), under_closing_limit),
        (hop(CORRIDOR, [-400, 0, 0], [-160, 0, -5], 1500), inside_pyramid),
        (SPIRAL, clear_of_axis),
    ],
    ids=["ellipsoid", "closing speed", "apex", "all time, to a goal in elements"],
)


@each_rule
def test_a_plan_keeps_the_rule_and_wastes_no_room(scenario, to_spare):
    assert to_spare(Course(scenario, heedless_burns(scenario))) < -0.02
    assert 0 <= to_spare(Course(scenario, plan(scenario).burns)) < 0.02


@each_rule
def test_a_flight_keeps_the_rule_and_arrives(scenario, to_spare):
    flight = fly(scenario)
    assert flight.verdict.passed
    assert to_spare(flight.flight.world.course()) >= 0


def test_the_entry_into_an_ellipsoid_is_timed_by_its_own_shape():
    verdict, world = flown(ELLIPSOID, *heedless_burns(ELLIPSOID))
    course = world.course()
    is_inside = np.linalg.norm(path(course)[:, :3] / AXES_M, axis=1) < 1
    assert Exposure(course, verdict, 1500).entered_s == pytest.approx(0.5 * is_inside.argmax(), abs=0.5)
