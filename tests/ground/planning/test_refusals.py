"""What is said when there is no plan, or none with a flight's margins, is true."""

import re

import numpy as np
import pytest

from fsw.link.packets import EventId, Rule, Violation
from ground.errors import NoSolutionError
from ground.planning.advice import advise
from ground.planning.diagnosis import Remedy
from ground.planning.rehearsal import PATIENCE_S, flight_warnings
from ground.planning.rendezvous import plan
from ground.scenario.load import load_scenario
from ground.sim.open_loop import fly_open_loop
from tests.fsw.flights.flown import fly, flying
from tests.ground.test_operator_rules import made
from tests.variations import varied


def approach(safety, to_m, time_s=1000, **tables):
    goal = {"time_s": time_s, "position_m": to_m, "tolerance_m": 0.01, "tolerance_m_s": 1e-5}
    return made(safety, start={"position_m": [-400, 0, 0]}, goal=goal, guidance={"nodes": 12}, **tables)


RTN_GOAL = {"time_s": 600, "position_m": [0, -900, 0], "tolerance_m": [1, 2, 3]}
TOO_SLOW = approach({"max_closing_m_s": 0.2}, [-100, 0, 0])
GRAZING = approach({"keep_out_m": 100}, [-100.03, 0, 0], sensors={"relative_position_m": 2})


def start_of_flight(scenario, until_s=PATIENCE_S):
    violations = []
    with flying(scenario) as flown:
        flown.flight.station.on(Violation, violations.append)
        flown.until(until_s)
    return flown, violations


def test_each_change_that_is_advised_gives_a_plan():
    with pytest.raises(NoSolutionError, match=r"closing at no more than 0\.2 m/s") as refusal:
        plan(TOO_SLOW)
    limit, time_s = re.search(r"max_closing_m_s to (\S+), .*time_s to (\d+);", str(refusal.value)).groups()
    assert plan(varied(TOO_SLOW, safety={"max_closing_m_s": float(limit)})).burns
    assert plan(varied(TOO_SLOW, goal={"time_s": float(time_s)})).burns


def test_advice_is_in_the_scenarios_frame():
    scenario = made(
        {"keep_out_m": [100, 400, 200]}, frame="rtn", start={"position_m": [0, -1000, 0]}, goal=RTN_GOAL
    )
    assert advise(scenario, (Remedy.ZONE, Remedy.TOLERANCE), lambda _: None).startswith(
        "Lower safety.keep_out_m to [50, 200, 100], or widen the tolerance to [2, 4, 6] m and 0.01 m/s"
    )


def test_a_flight_does_not_buy_time_by_closing_too_fast():
    flown, violations = start_of_flight(TOO_SLOW, 30)
    assert flown.counts["plan_rejected"] and not flown.counts["breach_predicted"]
    assert {violation.rule for violation in violations} == {Rule.CLOSING_SPEED}
    assert not flown.burns(0)


@pytest.mark.parametrize(
    ("half_angle_deg", "start_m", "time_s"),
    [
        pytest.param(2, [-400, 0, 13.9], 1000, id="from 7 cm inside its wall"),
        pytest.param(0.1, [-2000, 0, 0], 600, id="with an end too tight for the margins"),
    ],
)
def test_slack_does_not_lead_a_flight_out_of_its_corridor(half_angle_deg, start_m, time_s):
    scenario = made(
        {"corridor_axis": [-1, 0, 0], "corridor_half_angle_deg": half_angle_deg},
        start={"position_m": start_m},
        goal={"time_s": time_s, "position_m": [-100, 0, 0], "tolerance_m": 1, "tolerance_m_s": 0.01},
        guidance={"nodes": 200},
        chaser={"mass_kg": 200},
    )
    assert fly(scenario).verdict.passed


@pytest.mark.parametrize(
    ("least_s", "advice"),
    [
        (1900, "Raise goal.time_s to 2000; that has been tried, and gives a plan."),
        (1e6, "No one change that was tried gives a plan."),
    ],
)
def test_a_change_that_does_not_work_is_not_advised(least_s, advice):
    def plan_if_late(trial):
        if trial.goal.time_s < least_s:
            raise NoSolutionError("No plan")

    assert advise(TOO_SLOW, (Remedy.NODES, Remedy.CLOSING, Remedy.TIME), plan_if_late) == advice


def test_a_plan_with_room_for_the_margins_brings_no_warning():
    scenario = varied(GRAZING, safety={"keep_out_m": 50.0})
    assert not list(flight_warnings(scenario, plan(scenario)))


def test_a_plan_with_no_room_for_the_margins_is_warned_of_as_the_flight_finds_it():
    (warning,) = flight_warnings(GRAZING, plan(GRAZING))
    flown, (violation, *_) = start_of_flight(GRAZING, 10)
    assert flown.counts["plan_rejected"]
    assert (violation.rule, violation.bare_depth_m) == (Rule.KEEP_OUT, 0)
    assert violation.at_s == pytest.approx(1000, abs=20)
    assert f"short of the margin on the keep-out zone by {violation.depth_m:.3g} m" in warning


def test_a_flight_that_will_cost_far_more_is_warned_of():
    scenario = approach({"keep_out_m": 50}, [-100, 0, 0])
    found = plan(scenario)
    halved = [burn._replace(dv_m_s=tuple(part / 2 for part in burn.dv_m_s)) for burn in found.burns]
    (warning,) = flight_warnings(scenario, found._replace(burns=halved))
    in_flight_m_s, here_m_s = map(float, re.findall(r"(\S+) m/s", warning))
    assert here_m_s == pytest.approx(found.cost / 2, rel=0.01)
    assert in_flight_m_s == pytest.approx(fly(scenario).verdict.delta_v_m_s, rel=0.05)


@pytest.mark.parametrize("share", [0.5, 1.001])
def test_a_budget_that_is_too_small_is_named(share):
    """The larger is enough for the ground's plan, which uses the whole tolerance, but not for the board's."""
    scenario = varied(approach({"keep_out_m": 50}, [-100, 0, 0]), goal={"tolerance_m_s": (0.02,) * 3})
    scenario = varied(scenario, chaser={"fuel_budget_m_s": share * plan(scenario).cost})
    (warning,) = flight_warnings(scenario, plan(scenario))
    assert "is over chaser.fuel_budget_m_s" in warning
    assert start_of_flight(scenario, 30)[0].mode == "safe"


def test_a_warning_by_camera_says_that_the_range_is_not_yet_learnt():
    scenario = load_scenario("debris")
    (warning,) = flight_warnings(scenario, plan(scenario))
    flown, _ = start_of_flight(scenario)
    share = next(event.value for event in flown.events if event.event == EventId.MARGINS_REDUCED)
    assert f"only {share:.0%} of the safety margins" in warning
    assert "before the camera has learnt the range" in warning


def test_a_plan_with_no_room_for_the_margin_on_closing_is_warned_of():
    scenario = varied(
        TOO_SLOW, safety={"max_closing_m_s": 0.32}, sensors={"relative_velocity_m_s": (0.1,) * 3}
    )
    scenario = varied(scenario, chaser={"thrust_error": (0.1,) * 3})
    (warning,) = flight_warnings(scenario, plan(scenario))
    flown, _ = start_of_flight(scenario, 30)
    assert "breaks the limit on closing speed" in warning
    assert not flown.burns(0)


def test_a_rejected_plan_says_when_and_how_deep_its_drift_enters_the_zone():
    point = {"environment": {"gravity": "point"}}
    safety, goal_m = {"keep_out_m": 50, "drift_orbits": 1}, [-130, 0, 3]
    scenario = approach(safety, goal_m, **point)
    _, (violation, *_) = start_of_flight(scenario, 10)
    times_s = np.arange(0, scenario.target.elements.period, 5)
    left = made({}, start={"position_m": goal_m}, **point)
    ranges_m = np.linalg.norm(fly_open_loop(left, [], times_s)[:, :3], axis=1)
    assert violation.rule == Rule.PASSIVE_SAFETY
    assert violation.depth_m > violation.bare_depth_m == pytest.approx(50 - ranges_m.min(), abs=3)
    assert violation.at_s == pytest.approx(1000 + times_s[ranges_m.argmin()], abs=300)
