"""Ellipsoids, closing speed, an apex and safety for all time: from the file to the table and the verdict."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import homing
from fsw import table
from ground.astro.burn import Burn
from ground.errors import InputError
from ground.planning.mission import mission_for
from ground.scenario.keep_out import KeepOut
from ground.scenario.load import parse_scenario
from ground.scenario.text import scenario_text
from ground.sim.course import Course
from ground.sim.world import World
from ground.verdict.clearances import clearances, final_drift, stages
from ground.verdict.exposure import Exposure
from ground.verdict.judge import Judge

POLAR = {"altitude_km": 600, "e": 0.001, "i_deg": 97.8}
ELLIPSE = [0, -300, 0, 80, 0, 80]


def made(safety, **tables):
    base = {
        "target": POLAR,
        "start": {"position_m": [-1000, 0, 0]},
        "goal": {"time_s": 600, "position_m": [-900, 0, 0]},
    }
    return homing.load({**base, "safety": safety, **tables})


def on_ellipse(elements, safety, orbits=1.0, **tables):
    goal = {"time_orbits": orbits, "elements_m": ELLIPSE}
    return made(safety, **{"start": {"elements_m": elements}, "goal": goal, **tables})


def flown(scenario, *burns):
    world, judge = World(scenario, 0), Judge(scenario)
    for burn in burns:
        world.fire(burn)
    while world.time_s <= scenario.goal.end_s:
        world.step()
        judge.observe(world)
    return judge.verdict(world, None), world


def test_one_number_is_still_a_sphere_in_a_table_of_format_1():
    scenario = made({"keep_out_m": 50})
    assert type(scenario.safety.keep_out_m) is float
    tables = [table.encode(mission_for(one)) for one in (scenario, made({"keep_out_m": [50, 50, 50]}))]
    assert tables[0] == tables[1]
    assert tables[0][4:8] == (1).to_bytes(4, "big")


def test_the_rules_reach_the_table_in_lvlh_and_the_text_in_the_files_frame():
    safety = {
        "keep_out_m": [30, 200, 50],
        "max_closing_m_s": 0.3,
        "corridor_axis": [0, -1, 0],
        "corridor_half_angle_deg": 45,
        "corridor_apex_m": [5, 100, 0],
        "drift_orbits": "ALL",
    }
    scenario = on_ellipse([0, -2000, 0, 80, 0, 80], safety, frame="rtn")
    (leg,) = table.decode(table.encode(mission_for(scenario))).legs
    assert (leg.keep_out, leg.keep_out_axes, leg.max_closing) == (200, (200, 50, 30), 0.3)
    assert leg.clear_of_axis
    assert leg.drift_s == scenario.target.elements.period
    assert [np.dot(normal, (100, 0, -5)) - limit for normal, limit in leg.corridor] == pytest.approx([0] * 4)
    text = scenario_text(scenario)
    assert "keep_out_m = [30, 200, 50]" in text
    assert parse_scenario(text, Path("scenario")) == homing.load(scenario) == scenario


@pytest.mark.parametrize(
    ("safety", "tables", "message"),
    [
        ({"keep_out_m": [1100, 10, 10]}, {}, "start.position_m is 1000 m .* inside the keep-out ellipsoid"),
        ({"keep_out_m": [50, 50]}, {}, "keep_out_m has 2 items"),
        ({"keep_out_m": [50, 0, 50]}, {}, r"keep_out_m\[1\] is 0"),
        ({"keep_out_m": "big"}, {}, "a number or a list of 3"),
        ({"drift_orbits": "all"}, {}, "without keep_out_m"),
        ({"keep_out_m": 5, "drift_orbits": "ever"}, {}, 'a number or "all"'),
        ({"keep_out_m": 5, "drift_orbits": "all"}, {}, "drift from start.position_m .* along-track axis"),
        ({"keep_out_m": 5, "drift_orbits": "all"}, {"target": {"a_km": 9000, "e": 0.1}}, "near-circular"),
        ({"corridor_apex_m": [1, 0, 0]}, {}, "without corridor_axis"),
        (
            {"corridor_axis": [-1, 0, 0], "corridor_half_angle_deg": 30, "corridor_apex_m": [-950, 0, 0]},
            {},
            "goal.position_m is outside the corridor .* 25 m beyond",
        ),
        ({"max_closing_m_s": 0}, {}, "max_closing_m_s is 0"),
        (
            {"max_closing_m_s": 0.3},
            {"start": {"position_m": [-1000, 0, 0], "velocity_m_s": [0.5, 0, 0]}},
            "closes on the target at 0.5 m/s",
        ),
    ],
)
def test_bad_rules_are_refused_with_the_cause(safety, tables, message):
    with pytest.raises(InputError, match=message):
        made(safety, **tables)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.tuples(*[st.floats(10, 300)] * 3), st.tuples(*[st.floats(-400, 400)] * 3))
def test_the_distance_to_an_ellipsoid_is_that_of_a_search_over_its_surface(axes, point):
    def apart(angles):
        up, around = angles
        unit = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=-1)
        return np.linalg.norm(unit * axes - point, axis=-1)

    grid = np.reshape(np.meshgrid(np.linspace(-1.55, 1.55, 300), np.linspace(0, math.tau, 600)), (2, -1))
    nearest = minimize(apart, grid[:, apart(grid).argmin()], method="Nelder-Mead", tol=1e-9).fun
    sign = np.sign(np.linalg.norm(np.divide(point, axes)) - 1)
    assert KeepOut(axes).distances_m(point) == pytest.approx(sign * nearest, abs=0.01)


@pytest.mark.parametrize(
    ("elements", "least_m"),
    [
        ([0, -300, 0, 80, 0, 80], 80),
        ([30, -300, 0, 80, 0, 80], 50),
        ([0, -300, 56.57, 56.57, 0, 80], 43.3),
        ([0, -30_000, 0, 80, 0, 80], 80),  # where the axis has dropped 64 m below the straight one
    ],
)
def test_the_distance_from_the_axis_is_that_of_the_elements(elements, least_m):
    scenario = on_ellipse(elements, {"keep_out_m": 40, "drift_orbits": "all"})
    course = Course(scenario, [])
    found = list(clearances(course, stages(scenario)[0], 10))[-1]
    # J2 gives the elements short-period terms of about 1e-3 of their size, and the tesserals are off.
    assert found.margin_m == pytest.approx(least_m - 40, abs=0.7)
    assert final_drift(course, scenario.safety, 10).margin_m == pytest.approx(least_m - 40, abs=0.7)


def test_a_drift_that_enters_only_after_drift_orbits_fails_for_all_time():
    """The burn takes the cross-track swing away, and lowers the orbit until its top is on the axis."""
    findings = {}
    for orbits in (2, "all"):
        scenario = on_ellipse([0, -9000, 0, 80, 0, 80], {"keep_out_m": 50, "drift_orbits": orbits}, 0.02)
        n = scenario.target.elements.mean_motion
        verdict, world = flown(scenario, Burn(1.0, 0.0, (-30 * n, -80 * n, 0.0)))
        findings[orbits] = [verdict.finding(rule) for rule in ("passive safety", "final drift")]
    assert [found.passed for found in findings[2] + findings["all"]] == [True, True, False, False]
    assert "zone of 50 m about the along-track axis" in findings["all"][0].detail
    exposure = Exposure(world.course(), verdict, 100)
    assert exposure.enters_in_promised_drift(50)
    assert exposure.unsafe_s == pytest.approx(99, abs=0.3)
    late = Course(scenario, world.delivered).states(np.arange(0, 20 * math.tau / n, 10))
    assert np.linalg.norm(late[:, :3], axis=1).min() < 200


@pytest.mark.parametrize("orbits", [1, "all"])
def test_the_worst_stop_within_a_burn_is_found_for_an_ellipsoid(orbits):
    scenario = on_ellipse([0, -400, 0, 120, 0, 90], {"keep_out_m": [150, 30, 50], "drift_orbits": orbits})
    course, period = (
        Course(scenario, [Burn(10.0, 40.0, (-0.03, -0.2, 0.02))]),
        scenario.target.elements.period,
    )
    zone, found = scenario.safety.drift_zone, list(clearances(course, stages(scenario)[0], 50))[-1]
    drifts = (
        course.drift(stop, stop + np.linspace(0, period, 600), from_axis=zone.along_axis)
        for stop in np.linspace(0, 50, 51)
    )
    dense_m = min(zone.distances_m(drift[:, :3]).min() for drift in drifts)
    assert dense_m < 0
    # The search finds the drift that goes deepest as a share of the zone, and not in metres.
    assert found.margin_m == pytest.approx(dense_m, rel=0.05)


def test_an_ellipsoid_and_an_apex_are_judged_by_their_own_shapes():
    corridor = {"corridor_axis": [-1, 0, 0], "corridor_half_angle_deg": 30, "corridor_apex_m": [-800, 0, 0]}
    scenario = made({"keep_out_m": [850, 10, 10], **corridor}, environment={"gravity": "point"})
    verdict, _ = flown(scenario)
    assert verdict.finding("keep-out").margin_m == pytest.approx(150, abs=0.1)
    assert "ellipsoid with semi-axes of 850 × 10 × 10 m" in verdict.finding("keep-out").detail
    assert verdict.finding("corridor").margin_m == pytest.approx(100, abs=1)


@pytest.mark.parametrize(("limit", "passes"), [(0.31, True), (0.29, False)])
def test_closing_speed_is_judged_between_the_seconds(limit, passes):
    scenario = made({"max_closing_m_s": limit})
    verdict, _ = flown(scenario, Burn(5.2, 0.0, (0.3, 0.0, 0.0)), Burn(5.7, 0.0, (-0.3, 0.0, 0.0)))
    found = verdict.finding("closing speed")
    assert found.passed == passes
    assert found.used == pytest.approx(0.3 / limit, rel=0.01)
    assert 5.2 <= found.time_s <= 5.7
