"""The shipped missions and their variations, judged from the truth. The slow tests fly the docs' table."""

import random
import statistics

import pytest

from fsw.link.packets import Plan, PlanStatus
from ground.scenario.model import Safety
from hil.faults import ThrusterDead
from tests.fsw.flights.flown import fly, flying
from tests.variations import varied

# The l1 cost of the exact goal with perfect knowledge, under J2 without drag.
PERFECT_KNOWLEDGE = {"atv": 11.653, "prisma-a": 0.11344, "prisma-b": 0.12072, "simbol-x": 1.7913}
FREE_L2 = {"cost": "l2", "nodes": "free"}


def passes(scenario, seeds, failures=0):
    verdicts = [fly(scenario, seed).verdict for seed in range(seeds)]
    reasons = [verdict.reason for verdict in verdicts if not verdict.passed]
    assert len(reasons) <= failures, reasons
    return statistics.mean(verdict.delta_v_m_s for verdict in verdicts)


@pytest.mark.parametrize(("name", "seeds"), [("atv", 8), ("prisma-a", 1), ("prisma-b", 1)])
def test_the_thesis_missions_arrive_for_little_more_than_perfect_knowledge(name, seeds):
    assert passes(name, seeds) < 1.05 * PERFECT_KNOWLEDGE[name]


@pytest.mark.parametrize(("name", "seeds"), [("tube", 3), ("inspection", 1)])
def test_the_missions_near_the_target_keep_every_rule(name, seeds):
    passes(name, seeds)


@pytest.mark.parametrize("seeds", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_margins_and_the_smallest_burn_add_little_to_an_approach(seeds):
    """0.3227 m/s is the reference plan's, with neither, and with valves that throttle and never lag."""
    ideal = varied(
        "approach",
        chaser={"valve_delay_s": None, "rise_time_s": None, "throttle": True},
        sensors={"accelerometer_noise_m_s2": None, "accelerometer_bias_m_s2": None},
    )
    assert passes(ideal, seeds) < 1.06 * 0.3227


@pytest.mark.parametrize(
    "scenario",
    [
        varied("atv", guidance=FREE_L2),
        varied("atv", guidance={"cost": "l2"}),
        varied("atv", guidance={"cost": "energy"}),
        varied("atv", guidance={"nodes": 2000}),
        varied("atv", guidance={"max_burns": 12}),
        varied("atv", guidance={"max_burn_m_s": 0.8, "no_burn_s": ((500.0, 900.0),)}),
        varied(
            "atv",
            guidance={"min_spacing_s": 120.0},
            goal={"tolerance_m_s": (0.1,) * 3, "tolerance_m": (10.0,) * 3},
        ),
        varied("atv", chaser={"thrust_n": None, "isp_s": None, "throttle": True}),
        varied(
            "atv", sensors={"latency_s": 2.5, "relative_bias_m": (0.1,) * 3, "absolute_bias_m": (3.0,) * 3}
        ),
        varied("atv", target={"e": 0.0, "i_deg": 0.0}, goal={"hold_s": 900.0}),
        varied("approach", guidance={"cost": "l2", "model": "linear"}),
        varied(
            "approach",
            safety=Safety(),
            goal={"position_m": (-100.0, 10.0, 10.0), "periodic": True, "hold_s": 3000.0},
        ),
        varied(
            "hover",
            goal={"hold_s": 9000.0, "hover_faces": ((1.0, 1.0, 1.0, 120.0),)},
            guidance={"cost": "l2"},
        ),
    ],
)
def test_a_variation_passes(scenario):
    passes(scenario, 1)


def test_noise_is_not_chased():
    verdict = fly("simbol-x").verdict
    assert verdict.passed and verdict.delta_v_m_s < 1.05 * PERFECT_KNOWLEDGE["simbol-x"]
    assert len(verdict.burns) < 25


def on_another_orbit(target, start_m, time_s, goal_m, safety, cost):
    return varied(
        "approach",
        target=dict(zip(("a_km", "e", "raan_deg", "argp_deg", "true_anomaly_deg"), target, strict=True)),
        start={"position_m": start_m},
        goal={"time_s": time_s, "position_m": (goal_m, 0.0, 0.0)},
        safety=safety,
        guidance={"cost": cost},
    )


def test_a_plan_that_uses_its_tolerance_is_left_in_force():
    safety = {"keep_out_m": 31.0, "drift_orbits": 3.0}
    orbit = (7302.55, 0.0608, 222.0, 248.0, 147.0)
    flown = fly(on_another_orbit(orbit, (-1368.7, 30.5, 18.4), 15282.0, -111.0, safety, "l2"), seed=14)
    assert flown.verdict.passed and flown.flight.history.plan_count < 40


@pytest.mark.slow
def test_a_corridor_is_kept_through_the_perigee_of_a_transfer_orbit():
    safety = {"keep_out_m": 48.0, "corridor_half_angle_deg": 10.0}
    orbit = (25124.27, 0.6962, 95.0, 180.0, 11.0)
    with flying(on_another_orbit(orbit, (-1048.6, -27.7, 2.4), 50067.0, -192.4, safety, "l1")) as flown:
        flown.until(4000)
    assert flown.mode == "transfer" and not flown.counts["breach_predicted"]


def test_a_hover_burns_only_when_it_must():
    flown = fly(varied("hover", goal={"hold_s": 17500.0}))
    assert flown.verdict.passed
    assert sum(abs(part) for burn in flown.burns(since=18001) for part in burn.dv_m_s) < 0.005


def test_every_plan_carries_its_bound():
    with flying("atv") as flown:
        plans = []
        flown.flight.station.on(Plan, plans.append)
        flown.finish()
    assert plans[0].status == PlanStatus.OPTIMAL
    assert all(0 <= plan.lower_bound <= plan.cost for plan in plans)


def test_an_unreachable_goal_gets_the_recovery_plan():
    flown = fly(varied("atv", guidance={"max_burn_m_s": 0.12}))
    assert flown.counts["goal_unreachable"] and flown.mode == "safe"
    assert flown.verdict.reason.endswith('The board went safe at t = 2,695 s, after "goal missed".')
    drifted = fly(varied("atv"), faults=[ThrusterDead().at(-100)]).verdict
    assert sum(map(abs, flown.verdict.final_error_m)) < sum(map(abs, drifted.final_error_m)) / 2


@pytest.mark.parametrize(("seeds", "least"), [(1, 1), pytest.param(3, 2, marks=pytest.mark.slow)])
def test_margins_matter(seeds, least):
    """With noisy navigation, plans that skim the rules break them."""
    noisy = {"relative_position_m": (0.3,) * 3, "relative_velocity_m_s": (0.003,) * 3}

    def breaches(sigmas):
        scenario = varied("approach", sensors=noisy, guidance={"margin_sigmas": sigmas})
        verdicts = [fly(scenario, seed).verdict for seed in range(seeds)]
        return sum(
            not verdict.finding(rule).passed
            for verdict in verdicts
            for rule in ("corridor", "passive safety")
        )

    assert breaches(0.0) >= least
    assert breaches(3.0) == 0


def least_range_after_a_kill_m(seed):
    """Over the flight, and on until two orbits after the thrusters died."""
    scenario, failure_s = varied("approach"), random.Random(seed).randrange(8100)
    with flying(scenario, seed, [ThrusterDead().at(failure_s)]) as flown:
        flown.until(8100)
        world = flown.flight.world
    while world.time_s < failure_s + 2 * scenario.target.elements.period:
        world.step()
    return world.min_range_m


@pytest.mark.parametrize("flights", [1, pytest.param(200, marks=pytest.mark.slow)])
def test_thrusters_killed_at_random_never_lead_into_the_sphere(flights):
    assert min(map(least_range_after_a_kill_m, range(flights))) >= 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seeds"), [("atv", 100), ("prisma-a", 20), ("prisma-b", 20), ("simbol-x", 20)]
)
def test_every_seed_of_a_thesis_mission(name, seeds):
    assert passes(name, seeds, failures=seeds // 100) < 1.05 * PERFECT_KNOWLEDGE[name]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "seeds"),
    [
        (varied("prisma-b", guidance=FREE_L2), 20),
        (varied("simbol-x", guidance=FREE_L2), 20),
        ("hover", 20),
        ("approach", 100),
        ("tube", 20),
        ("inspection", 20),
    ],
)
def test_every_seed_of_the_others(scenario, seeds):
    passes(scenario, seeds, failures=seeds // 100)
