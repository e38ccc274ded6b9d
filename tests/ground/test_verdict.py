import json
import math

import numpy as np
import pytest
from msgspec import structs

from fsw.link.packets import TubeCentre
from ground.astro.burn import Burn
from ground.astro.orbit import Elements
from ground.flight.dispersion import Dispersion
from ground.sim.open_loop import fly_open_loop
from tests.ground.hand_flown import CIRCULAR, fly, heedless_burns, scenario_of, verdict_of

ORBIT = Elements(7e6, 0)
N, PERIOD = ORBIT.mean_motion, ORBIT.period
APPROACH = """
target = { a_km = 6763, e = 0.0052, i_deg = 51.6, mass_kg = 1000, drag_area_m2 = 8.5 }
start.position_m = [-1000, 0, 0]
goal = { time_s = 4100, position_m = [-100, 0, 0] }
guidance.nodes = 25
safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 15, keep_out_m = 50, drift_orbits = 1 }
chaser = { mass_kg = 150, drag_area_m2 = 1.3, thrust_n = 4, isp_s = 220, thrust_error = 0.01 }
"""


def at_rest(goal, rest="", start="[-100, 0, 0]"):
    return scenario_of(f"{CIRCULAR}\nstart.position_m = {start}\ngoal = {{ {goal} }}\n{rest}")


def test_each_leg_is_judged_at_its_own_fractional_time():
    # At 1 m/s across the plane, a whole second's rounding would be half a metre out.
    y = math.sin(N * 10.5) / N
    leg = f"[[legs]]\nname = 'out'\ntime_s = 10.5\nposition_m = [-100, {y}, 0]\ntolerance_m = 0.01\n"
    scenario = at_rest(f"time_s = 30, position_m = [-100, {y + 5}, 0]", leg)
    verdict = verdict_of(scenario, [Burn(0, 0, (0, 1, 0)), Burn(10.5, 0, (0, -1, 0))])
    assert [(item.leg, item.rule, item.passed) for item in verdict.findings] == [
        (None, "flight", True),
        ("out", "position", True),
        ("out", "velocity", True),
        ("goal", "position", False),
        ("goal", "velocity", True),
    ]
    assert verdict.finding("position").leg == "goal"
    assert verdict.reason.startswith("goal: The position error on y was -5")
    assert verdict.final_error_m == pytest.approx([0, -5, 0], abs=0.01)


def test_a_periodic_goal_is_judged_against_the_velocity_that_closes_the_orbit():
    # 10 m below the target, an orbit closes at 2 n z along-track.
    def judged(speed):
        start = f"[-100, 0, 10]\nstart.velocity_m_s = [{speed}, 0, 0]"
        goal = f"time_s = {PERIOD}, position_m = [-100, 0, 10], periodic = true, tolerance_m_s = 0.001"
        return verdict_of(at_rest(goal, start=start), [])

    assert judged(20 * N).passed
    assert not judged(0).finding("velocity").passed


@pytest.mark.parametrize("swing_m", [9.99, 10.01])
def test_a_hover_is_held_to_the_millimetre_until_its_hold_ends(swing_m):
    box = "time_s = 100, hover_min_m = [-120, -10, -15], hover_max_m = [-80, 10, 15]"
    burns = [Burn(0, 0, (0, swing_m * N, 0))]
    hover = verdict_of(at_rest(f"{box}, hold_s = 2000"), burns).finding("hover")
    assert hover.margin_m == pytest.approx(10 - swing_m, abs=1e-3)
    assert hover.time_s == pytest.approx(PERIOD / 4, abs=1)
    assert hover.passed == (swing_m < 10)
    assert verdict_of(at_rest(f"{box}, hold_s = 1000"), burns).passed


def test_a_polytopes_slanted_face_and_nearest_point():
    box = "hover_min_m = [-120, -10, -10], hover_max_m = [-80, 10, 10], hover_faces = [[0, 1, 1, 4]]"
    verdict = verdict_of(at_rest(f"time_s = 1, {box}", start="[-100, 5, 5]"), [])
    assert verdict.finding("hover").margin_m == pytest.approx(-6 / math.sqrt(2), abs=1e-3)
    assert verdict.final_error_m == pytest.approx([0, 3, 3], abs=1e-3)


def test_a_fast_pass_between_two_seconds_breaks_the_sphere():
    start = "[0.3, -55, 0]\nstart.velocity_m_s = [0, 10, 0]"
    scenario = at_rest("time_s = 20, position_m = [0, 145, 0]", "safety.keep_out_m = 1", start)
    verdict = verdict_of(scenario, [])
    sphere = verdict.finding("keep-out")
    assert (sphere.margin_m, sphere.time_s) == pytest.approx((-0.7, 5.5), abs=1e-3)
    assert verdict.min_range_m == pytest.approx(0.3, abs=1e-3)
    assert "0.700 m inside the keep-out sphere" in verdict.reason


def test_each_leg_has_its_own_rules_from_its_start_to_the_end_of_its_hold():
    # The swing leaves a 10° corridor at about 1,000 s, and is widest at a quarter of an orbit.
    rules = "safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = %d }"
    leg = f"[[legs]]\ntime_s = 10\nposition_m = [-100, 0, 0]\nhold_s = %d\n{rules % 10}"
    for hold_s, kept in (900, True), (1500, False):
        scenario = at_rest("time_s = 2000, position_m = [-100, 0, 0]", f"{rules % 20}\n{leg % hold_s}")
        findings = verdict_of(scenario, [Burn(0, 0, (0, 20 * N, 0))]).findings
        first, second = (item for item in findings if item.rule == "corridor")
        assert (first.passed, second.passed) == (kept, True)
    angle = math.radians(10)
    assert first.margin_m == pytest.approx(100 * math.sin(angle) - 20 * math.cos(angle), abs=0.01)
    assert second.time_s == pytest.approx(1510)


def test_a_coast_is_followed_until_its_end_and_then_the_stated_orbits():
    # A circular orbit 10 m lower closes steadily, at 1.5 n z.
    start = f"[-300, 0, 10]\nstart.velocity_m_s = [{15 * N}, 0, 0]"
    scenario = at_rest(
        "time_s = 3000, position_m = [-250, 0, 10]", "safety = { keep_out_m = 50, drift_orbits = 2 }", start
    )
    drift = verdict_of(scenario, []).finding("passive safety")
    assert (drift.failure_s, drift.time_s) == pytest.approx((3000, 3000 + 2 * PERIOD))
    last = fly_open_loop(scenario, [], [drift.time_s])[0]
    assert drift.margin_m == pytest.approx(math.hypot(*last[:3]) - 50, abs=1e-4)


@pytest.mark.parametrize("impulse_s", [0, 40.25])
def test_the_drift_from_before_an_impulse_counts(impulse_s):
    start = "[-300, 0, 0]\nstart.velocity_m_s = [-0.017, 0, 0]"
    scenario = at_rest(
        "time_s = 100, position_m = [-300, 0, 0]", "safety = { keep_out_m = 50, drift_orbits = 1 }", start
    )
    verdict = verdict_of(scenario, [Burn(impulse_s, 0, (0.017, 0, 0))])
    assert verdict.finding("keep-out").passed
    assert not verdict.finding("passive safety").passed
    assert verdict.finding("passive safety").failure_s <= impulse_s


def test_a_burn_that_is_safe_at_both_ends_may_be_unsafe_within_one_second():
    scenario = at_rest(
        "time_s = 20, position_m = [-300, 0, 0]",
        "safety = { keep_out_m = 5, drift_orbits = 1 }",
        "[-300, 0, 0]",
    )
    whole = verdict_of(scenario, [Burn(10, 0, (-0.2, 0, 0))]).finding("passive safety")
    partial = verdict_of(scenario, [Burn(10, 0.8, (-0.2, 0, 0))]).finding("passive safety")
    assert whole.passed
    assert partial.margin_m == pytest.approx(-5, abs=0.1)
    assert 10 < partial.failure_s < 10.8


def test_the_findings_agree_with_flights_that_really_lose_their_thrusters():
    scenario = scenario_of(APPROACH.replace("keep_out_m = 50", "keep_out_m = 90"))
    truth = Dispersion(1.0, 0.001, 0.3).truth(scenario, 3)
    burns, seen = heedless_burns(scenario), []
    verdict = verdict_of(scenario, burns, truth=truth, each_second=lambda w: seen.append(w.relative_lvlh[:3]))
    flown = np.array(seen[scenario.sensors.warm_up_s :])
    sideways = abs(flown[:, 1:]).max(axis=1) * math.cos(math.radians(15))
    depth = -flown[:, 0] * math.sin(math.radians(15)) - sideways
    assert verdict.finding("corridor").margin_m == pytest.approx(depth.min(), abs=1e-3)
    assert verdict.finding("keep-out").margin_m == pytest.approx(verdict.min_range_m - 90, abs=1e-3)

    def least_range_m(failure_s):
        def cut(world):
            if world.time_s == 0:
                world.cut_off(failure_s)

        end_s = failure_s + scenario.target.elements.period
        return fly(scenario, burns, truth=truth, until_s=end_s - 1, each_second=cut)[1].min_range_m

    drift = verdict.finding("passive safety")
    assert least_range_m(drift.failure_s) - 90 == pytest.approx(drift.margin_m, abs=0.1)
    others = [burn.time_s + share * burn.duration_s for burn in burns for share in (0.3, 0.8)]
    assert min(map(least_range_m, others)) - 90 >= drift.margin_m - 0.01 * abs(drift.margin_m) - 0.01


def test_with_dead_thrusters_the_keep_out_finding_stands_alone():
    scenario = scenario_of(APPROACH)
    verdict = verdict_of(
        scenario, heedless_burns(scenario), each_second=lambda world: world.set_thruster_efficiency((0, 0, 0))
    )
    assert not verdict.passed
    assert verdict.finding("keep-out").passed
    assert json.loads(json.dumps(verdict.as_json()))["findings"][-1]["rule"] == "final drift"
    with pytest.raises(KeyError, match="hover"):
        verdict.finding("hover")


def test_a_thruster_stuck_since_the_warm_up_is_retraced():
    scenario = scenario_of(APPROACH.replace("4100", "600"))

    def stick(world):
        world.set_stuck_force((0, 0.05, 0.02) if -50 <= world.time_s < 300 else (0, 0, 0))

    judge, world = fly(scenario, [Burn(100, 20, (0.1, -0.2, 0))], each_second=stick)
    assert world.course().states([world.time_s])[0] == pytest.approx(world.relative_lvlh, abs=1e-4)
    assert judge.verdict(world, None).finding("flight").passed


def test_a_tube_is_judged_from_the_truth_at_each_step_once():
    text = """
        start.position_m = [0, 0, 0.001]
        goal = { time_s = 200, position_m = [0, 0, 0] }
        guidance = { nodes = 2 }
    """
    scenario = scenario_of(CIRCULAR + text)
    scenario = structs.replace(scenario, guidance=structs.replace(scenario.guidance, law="tube"))
    judge, world = fly(scenario, [])
    first, last = (TubeCentre(t, t, x, 0, 0, 0, 0, 0, 2, 2, 2, 1, 1, 1) for t, x in ((50, 1.0), (150, 3.0)))
    judge.hear(first)
    judge.hear(first)
    assert "announced 1 of its tube's 2 steps" in judge.verdict(world, None).reason
    judge.hear(last)
    found = judge.verdict(world, None).finding("tube")
    assert (found.passed, found.used, found.time_s) == (False, pytest.approx(1.5, abs=1e-3), 150)


def test_a_course_that_is_not_the_truth_fails_the_flight():
    scenario = scenario_of(APPROACH.replace("4100", "600"))
    judge, world = fly(scenario, [])
    elsewhere = structs.replace(scenario, start=structs.replace(scenario.start, position_m=(-990, 0, 0)))
    world.course = fly(elsewhere, [])[1].course
    assert "cannot be judged" in judge.verdict(world, None).reason


@pytest.mark.parametrize("until_s", [-5, -1, 0, 50])
def test_a_flight_that_stops_early_is_judged_as_far_as_it_went(until_s):
    box = "time_s = 100, hover_min_m = [-120, -10, -10], hover_max_m = [-80, 10, 10]"
    verdict = verdict_of(at_rest(box, "safety = { keep_out_m = 50, drift_orbits = 1 }"), [], until_s=until_s)
    assert [item.rule for item in verdict.findings if not item.passed] == ["flight", "hover"]
    assert verdict.final_error_m is None
    assert ("keep-out" in [item.rule for item in verdict.findings]) == (until_s >= -1)


def test_no_dip_is_missed_on_a_very_eccentric_orbit():
    scenario = scenario_of("""
        target = { a_km = 70000, e = 0.9, true_anomaly_deg = -130 }
        start = { position_m = [-500, 40, 30], velocity_m_s = [0, -0.01, 0.02] }
        goal = { time_s = 12000, position_m = [-500, 0, 0] }
        safety = { corridor_axis = [-1, 0, 0], corridor_half_angle_deg = 30, keep_out_m = 10 }
    """)
    verdict, path = verdict_of(scenario, []), fly_open_loop(scenario, [], np.arange(0, 12000.1, 0.25))[:, :3]
    depth = -(path @ np.transpose(scenario.safety.corridor_normals)).max()
    assert verdict.finding("corridor").margin_m == pytest.approx(depth, abs=1e-3)
    assert verdict.finding("keep-out").margin_m == pytest.approx(
        np.linalg.norm(path, axis=1).min() - 10, abs=1e-3
    )
