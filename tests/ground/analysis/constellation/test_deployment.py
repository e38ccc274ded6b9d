import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ground.analysis.constellation.deployment import Deployment, check_plans, estimate_costs, plan_deployment
from ground.analysis.constellation.file import load_deployment
from ground.analysis.constellation.pattern import Circles, walker
from ground.analysis.constellation.targeting import fly
from ground.analysis.transfers import Engine
from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.astro.propagator import propagate
from ground.errors import NoSolutionError

EXAMPLES = Path(__file__).parents[4] / "examples" / "constellation"
DAY = 86400


def deployment(pattern, altitude_km, i_deg, injection, thrust_n, days, **more):
    slots = walker(*pattern, EARTH_RADIUS + altitude_km * 1e3, math.radians(i_deg))
    radii = np.full(len(slots), EARTH_RADIUS + injection[0] * 1e3)
    satellites = Circles.of(radii, *np.radians(injection[1:]))
    return Deployment(satellites, slots, Engine(250, 300, thrust_n), days * DAY, **more)


def test_the_shipped_24_3_1_arrives_when_flown_with_j2():
    asked = load_deployment(EXAMPLES / "walker-24-3-1.toml")
    plans = check_plans(asked, plan_deployment(asked))
    assert np.degrees([plan.miss[:2] for plan in plans]) == approx(np.zeros((24, 2)), abs=0.005)
    assert [plan.slot for plan in plans] == list(range(24))
    assert [plan.delta_v_m_s for plan in plans[:8]] == approx([106.03] * 8, abs=0.2)  # the raise alone
    # Integrate a slot of each plane too, and compare osculating orbits: that verdict needs no mean theory.
    for plan in plans[::9]:
        flights = (asked.satellites[plan.satellite], plan.burns), (asked.slots[plan.slot], ())
        satellite, slot = (
            Elements.from_eci(propagate(start.to_eci(), [asked.time_s], gravity="j2", burns=burns)[0])
            for start, burns in flights
        )
        phase = satellite.argp + satellite.true_anomaly - slot.argp - slot.true_anomaly
        assert abs(math.degrees(math.remainder(satellite.raan - slot.raan, math.tau))) < 0.005
        assert abs(math.degrees(math.remainder(phase, math.tau))) < 0.03
        assert satellite.a == approx(slot.a, abs=20)


CASES = {
    "impulses": deployment((4, 2, 1), 800, 30, (500, 30, 100, 10), None, 60),
    "weak engine": deployment((2, 1, 0), 800, 53, (600, 53, 10, 0), 0.5, 40),
    "lowering, retrograde": deployment((2, 1, 0), 550, 98, (700, 97.6, 3, 0), 5, 30),
    "exactly polar": deployment((2, 1, 0), 780, 90, (600, 90, 2, 0), 20, 20),
    "equatorial": deployment((3, 1, 0), 1000, 0, (500, 0, 40, 0), 20, 10),
    "geostationary from an incline": deployment((3, 1, 0), 35786, 0, (35600, 3, 40, 0), 2, 30),
    "large finite turn": deployment((2, 2, 0), 23616, 56, (23616, 56, 60, 0), 100, 20),
    "two days": deployment((3, 1, 0), 800, 53, (780, 53, 0.5, 0), 20, 2),
    "held up by the floor": deployment((2, 1, 0), 600, 53, (500, 53, 30, 0), 20, 30, min_radius_m=6.828e6),
}


@pytest.mark.parametrize("asked", CASES.values(), ids=CASES)
def test_plans_arrive_and_keep_to_the_engine_and_the_limits(asked):
    plans = check_plans(asked, plan_deployment(asked))
    for plan in plans:
        assert np.degrees(plan.miss[:3]) == approx([0, 0, 0], abs=0.02)
        assert abs(plan.miss.radius) < 20 and plan.miss.eccentricity < 1e-3
        assert plan.drift_radius_m > asked.min_radius_m - 1
        edges = [0, *(t for burn in plan.burns for t in (burn.time_s, burn.time_s + burn.duration_s))]
        assert all(earlier <= later for earlier, later in pairwise([*edges, asked.time_s]))
        if asked.engine.thrust_n:
            seconds = sum(burn.duration_s for burn in plan.burns)
            assert asked.engine.thrust_n * seconds / (300 * 9.80665) == approx(plan.propellant_kg)
    assert sum(plan.delta_v_m_s for plan in plans) == approx(estimate_costs(asked, asked.time_s)[0], rel=0.06)


def test_near_the_equator_the_burns_cost_what_was_priced():
    asked = deployment((1, 1, 0), 350, 5, (250, 5, 200, 36), 400, 180)
    (plan,) = check_plans(asked, plan_deployment(asked))
    assert plan.miss.arrived
    assert plan.delta_v_m_s == approx(estimate_costs(asked, asked.time_s)[0], rel=0.01)


def test_the_check_sees_a_wrong_burn():
    asked = CASES["impulses"]
    plan = plan_deployment(asked)[0]
    first, *rest = plan.burns
    wrong = first._replace(dv_m_s=(first.dv_m_s[0] + 0.02, *first.dv_m_s[1:]))
    miss = fly(asked.satellites[0], [wrong, *rest], asked.slots[plan.slot], asked.time_s)
    assert not miss.arrived
    assert miss.phase == approx(-3 * 0.02 * asked.time_s / plan.drift_radius_m, rel=0.1)


def test_three_galileo_planes_cost_kilometres_a_second():
    plans = plan_deployment(load_deployment(EXAMPLES / "galileo-three-planes.toml"))
    assert plans[0].burns == () and plans[1].delta_v_m_s < 120
    for plan in plans[2:]:
        assert plan.turns_plane and plan.direct_delta_v_m_s == approx(5234.6248, abs=0.01)
        assert 3019.98 < plan.delta_v_m_s < plan.direct_delta_v_m_s


def test_spare_slots_stay_empty_and_the_worst_cost_can_be_traded_for_the_total():
    asked = load_deployment(EXAMPLES / "galileo-one-plane.toml")
    assert {plan.slot for plan in plan_deployment(asked)} == {0, 1, 2, 6, 7, 8}
    spread = replace(
        asked, satellites=Circles.of(asked.slots.radius[0], asked.slots.inclination[0], 0, [0.35, 0.36])
    )
    assert estimate_costs(spread, 20 * DAY)[0] < estimate_costs(spread, 10 * DAY)[0]
    scattered = deployment((3, 3, 0), 800, 53, (600, 53, 0, 0), 20, 200)
    scattered = replace(scattered, satellites=Circles.of(6978e3, math.radians(53), [0.0, 0.3, 2.0], 0))
    total, fair = (estimate_costs(replace(scattered, minimise=way), 200 * DAY) for way in ("total", "worst"))
    assert total[0] <= fair[0] and fair[1] <= total[1]


def test_the_tank_is_never_overdrawn():
    asked = CASES["two days"]
    needed = max(plan.propellant_kg for plan in plan_deployment(asked))
    assert len(plan_deployment(replace(asked, propellant_kg=needed * 1.05))) == 3
    for share in (0.999, 0.5):
        with pytest.raises(NoSolutionError, match="propellant"):
            plan_deployment(replace(asked, propellant_kg=needed * share))


def test_too_short_a_time_is_refused_with_one_that_works():
    with pytest.raises(NoSolutionError, match=r"in 1 day\. The time is too short") as refusal:
        plan_deployment(replace(CASES["weak engine"], time_s=DAY))
    days = int(str(refusal.value).split("time_days = ")[1].split(",")[0])
    assert plan_deployment(replace(CASES["weak engine"], time_s=days * DAY))
    assert estimate_costs(CASES["weak engine"], DAY) is None


def test_progress_rises_to_the_end():
    shares = []
    plan_deployment(CASES["impulses"], shares.append)
    assert len(shares) > 4 and shares == sorted(shares) and shares[-1] == 1
