import math
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from pytest import approx

from ground.analysis.handover import plan_handover
from ground.analysis.handover_file import load_handover
from ground.analysis.transfers import hohmann
from ground.astro.orbit import Elements, relative_from_eci
from ground.astro.propagator import propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError, NoSolutionError
from ground.scenario.load import load_scenario
from ground.scenario.model import Chaser, Environment, Safety
from ground.scenario.physics import forces, vehicles

EXAMPLE = Path(__file__).parents[3] / "examples" / "transfer" / "parking-to-atv.toml"
ATV = load_scenario("atv")
DAY = 86400


def parked(a_km, ahead_deg, e=0.0, i_deg=51.6):
    return Elements(a_km * 1e3, e, math.radians(i_deg), 0, 1.0, math.radians(ahead_deg) - 1.0)


def changed(**tables):
    return structs.replace(ATV, **tables)


CASES = {
    "the example": load_handover(EXAMPLE)[:3],
    "same altitude": (ATV, parked(6763, -10, 0.004), DAY),
    "from above, steerable": (
        changed(guidance=structs.replace(ATV.guidance, cost="l2")),
        parked(6900, 60),
        DAY,
    ),
    "weak engine": (changed(chaser=structs.replace(ATV.chaser, thrust_n=500)), parked(6700, -30), DAY),
    "equatorial impulses": (
        changed(chaser=Chaser(), target=structs.replace(ATV.target, i_deg=0.0)),
        parked(6700, -30, i_deg=0),
        DAY,
    ),
}


@pytest.mark.parametrize(("scenario", "parking", "max_time"), CASES.values(), ids=CASES)
def test_the_burns_lead_to_the_scenario_that_is_written(scenario, parking, max_time):
    plan = plan_handover(scenario, parking, max_time)
    target_vehicle, vehicle = vehicles(scenario)
    target = propagate(scenario.target_eci, [plan.time_s], gravity=forces(scenario), vehicle=target_vehicle)[
        0
    ]
    chaser = propagate(
        parking.to_eci(), [plan.time_s], gravity=forces(scenario), vehicle=vehicle, burns=plan.burns
    )[0]
    miss = relative_from_eci(target, chaser) - (scenario.start.position_m + scenario.start.velocity_m_s)
    assert np.linalg.norm(miss[:3]) < 0.1 and np.linalg.norm(miss[3:]) < 1e-4
    assert plan.scenario.target_eci == approx(target, abs=0.1)
    assert plan.scenario.chaser_eci == approx(chaser, abs=0.1)

    quiet = plan.time_s - scenario.sensors.warm_up_s
    edges = [0, *(t for burn in plan.burns for t in (burn.time_s, burn.time_s + burn.duration_s)), quiet]
    assert edges == sorted(edges) and plan.time_s <= max_time and plan.lowest_altitude_m > 200e3
    if mass := scenario.chaser.mass_kg:
        assert plan.scenario.chaser.mass_kg == approx(mass * math.exp(-plan.delta_v_m_s / (290 * 9.80665)))


def test_between_circles_about_a_point_mass_it_costs_what_hohmann_costs():
    circle = structs.replace(ATV.target, e=0.0)
    start = structs.replace(ATV.start, position_m=(-1000.0, 0.0, 0.0), velocity_m_s=(0.0, 0.0, 0.0))
    scenario = changed(
        target=circle, start=start, chaser=Chaser(), environment=Environment(gravity="point", drag=False)
    )
    plan = plan_handover(scenario, parked(6678, -70), 2 * DAY)
    assert plan.delta_v_m_s == approx(hohmann(6678e3, 6763e3).delta_v_m_s, rel=0.01)


def test_the_written_scenario_is_dated_at_the_hand_over_and_keeps_its_names():
    scenario = changed(epoch="2026-03-05T12:00:00 UTC", start=structs.replace(ATV.start, object="EGRET"))
    shares = []
    plan = plan_handover(scenario, parked(6700, -10), DAY, progress=shares.append)
    assert Epoch.parse(plan.scenario.epoch).since(Epoch.parse(scenario.epoch)) == approx(
        plan.time_s, abs=1e-5
    )
    assert plan.scenario.start.object == "EGRET"
    assert len(shares) > 4 and shares == sorted(shares)


@pytest.mark.slow
def test_a_small_engine_climbs_in_many_burns():
    prisma = load_scenario("prisma-a")
    parking = prisma.target.elements._replace(a=6811e3, e=0.001, true_anomaly=-2.5)
    plan = plan_handover(prisma, parking, 4 * DAY)
    assert len(plan.burns) > 20 and plan.miss_m < 0.1


def test_the_advice_on_the_plane_saves_the_plane_burn():
    scenario, parking, *limits = load_handover(EXAMPLE)
    plan = plan_handover(scenario, parking, *limits)
    tilt, node = plan.plane_gap_rad
    better = plan_handover(scenario, parking._replace(i=parking.i + tilt, raan=parking.raan + node), *limits)
    across, saved = (sum(abs(burn.dv_m_s[1]) for burn in each.burns) for each in (plan, better))
    assert saved < across / 10


@pytest.mark.parametrize(
    ("scenario", "parking", "max_time", "error", "reason"),
    [
        (ATV, parked(6678, -70), 5000, NoSolutionError, "too short"),
        (
            changed(chaser=structs.replace(ATV.chaser, thrust_n=5)),
            parked(6678, -70),
            DAY,
            NoSolutionError,
            "thrust",
        ),
        (changed(safety=Safety(keep_out_m=40e3)), parked(6678, -20), DAY, NoSolutionError, "keep_out_m"),
        (ATV, parked(6678, 0, i_deg=28), DAY, InputError, "out of the target's plane"),
        (ATV, parked(8000, 0, e=0.1), DAY, InputError, "e = 0.1"),
        (ATV, parked(6500, 0), DAY, InputError, "below the lowest altitude"),
        (ATV, parked(20000, 0), DAY, InputError, "Hohmann"),
    ],
)
def test_refusals_give_the_reason(scenario, parking, max_time, error, reason):
    with pytest.raises(error, match=reason):
        plan_handover(scenario, parking, max_time)
