"""Plans under safety rules, checked by dense sampling of the path and of the drifts after part-burns."""

import math
from itertools import product

import numpy as np
import pytest

from ground.astro.yamanaka_ankersen import transition
from ground.errors import NoSolutionError
from ground.planning.rendezvous import plan
from ground.scenario.model import Safety, Uncertainty
from ground.sim.open_loop import fly_open_loop
from tests.ground.hand_flown import verdict_of
from tests.variations import exact_and_linear, varied

CORRIDOR = Safety(corridor_axis=(-1.0, 0.0, 0.0), corridor_half_angle_deg=15.0)
# Nothing corrects a plan in open loop, so the truth has only forces near those that it was made for.
APPROACH = varied(
    "approach",
    environment={"gravity": "j6", "sun_and_moon": False},
    target={"sun_area_m2": None},
    chaser={"sun_area_m2": None},
)


def positions(scenario, burns, times, start_error=0.0):
    if scenario.guidance.model == "corrected":
        return fly_open_loop(scenario, burns, times)[:, :3]
    target = scenario.target.elements
    start = np.array(scenario.start.position_m + scenario.start.velocity_m_s) + start_error
    pushes = [(burn.time_s, transition(target, burn.time_s, 0)[:, 3:] @ burn.dv_m_s) for burn in burns]
    return np.array(
        [transition(target, 0, t)[:3] @ (start + sum(p for at, p in pushes if at <= t)) for t in times]
    )


def corridor_margin_m(scenario, burns, **error):
    path = positions(scenario, burns, np.linspace(0, scenario.goal.time_s, 2000), **error)
    return -(path @ np.transpose(scenario.safety.corridor_normals)).max()


def cut_short(burn, share):
    return burn._replace(duration_s=burn.duration_s * share, dv_m_s=tuple(share * dv for dv in burn.dv_m_s))


def flown_by(burns, time_s):
    return [
        cut_short(burn, min((time_s - burn.time_s) / burn.duration_s, 1)) if burn.duration_s else burn
        for burn in burns
        if burn.time_s < time_s
    ]


def least_drift_range_m(scenario, burns):
    """The thrusters stop before each burn, at shares of it, and at the end. On/off valves' burns overlap."""
    drift_s, least = scenario.safety.drift_orbits * scenario.target.elements.period, math.inf
    for index, share in product(range(len(burns)), (0, 0.25, 0.5, 0.75, 1)):
        part = cut_short(burns[index], share)
        from_s = part.time_s + part.duration_s
        times = np.linspace(from_s, from_s + drift_s, 400)
        flown = flown_by(burns, from_s) if burns[index].duration_s else [*burns[:index], part]
        least = min(least, np.linalg.norm(positions(scenario, flown, times), axis=1).min())
    return least


def test_the_approach_costs_match():
    scenario = exact_and_linear("approach")
    assert plan(varied(scenario, safety=Safety())).cost == pytest.approx(0.104255, abs=6e-7)
    inside = plan(varied(scenario, safety=CORRIDOR))
    assert (inside.status, inside.cost) == ("optimal", pytest.approx(0.117239, abs=6e-7))
    assert -1e-3 < corridor_margin_m(scenario, inside.burns) < 1e-2
    assert least_drift_range_m(scenario, inside.burns) < 50

    safe = plan(scenario)
    assert (safe.status, safe.lower_bound) == ("feasible", pytest.approx(inside.cost, rel=1e-5))
    assert safe.cost <= 0.3227
    assert corridor_margin_m(scenario, safe.burns) > -1e-3
    assert least_drift_range_m(scenario, safe.burns) > 50 - 1e-3


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"guidance": {"cost": "l2"}},
        pytest.param({"guidance": {"nodes": 100, "max_burn_m_s": 0.03}}, marks=pytest.mark.slow),
        pytest.param({"guidance": {"nodes": "free"}}, marks=pytest.mark.slow),
        {
            "target": {"a_km": 12000.0, "e": 0.4},
            "goal": {"time_s": 20000.0, "position_m": (-300.0, 0.0, 0.0), "periodic": True},
        },
    ],
    ids=str,
)
def test_the_rules_hold_in_the_truth(changes):
    scenario = varied(APPROACH, **changes)
    burns = plan(scenario).burns
    assert corridor_margin_m(scenario, burns) >= 0
    assert least_drift_range_m(scenario, burns) >= 50


def test_a_plan_from_far_below_gets_past_the_target_safely():
    scenario = varied(
        "approach",
        safety=Safety(keep_out_m=200.0, drift_orbits=2.0),
        start={"position_m": (-30000.0, 0.0, 5000.0), "velocity_m_s": (8.514, 0.0, 0.0)},
        goal={"time_s": 6000.0, "position_m": (-500.0, 0.0, 0.0)},
        chaser={"thrust_n": 40.0},
    )
    assert least_drift_range_m(scenario, plan(scenario).burns) >= 200


def test_a_start_that_would_drift_past_the_target_is_turned_back_safely():
    """Any plain braking burn, cut short, would leave a drift that ends in the sphere."""
    scenario = varied(
        APPROACH,
        target={"a_km": 6836.94, "e": 0.0074, "i_deg": 28.5, "argp_deg": 353.0, "true_anomaly_deg": 197.0},
        safety=Safety(keep_out_m=81.0, drift_orbits=3.0),
        start={"position_m": (952.3, 9.0, -15.0)},
        goal={"time_s": 8779.0, "position_m": (196.2, 0.0, 0.0)},
    )
    assert least_drift_range_m(scenario, plan(scenario).burns) >= 81


def test_the_drifts_from_a_large_burn_cut_short_follow_the_curve_of_the_orbit():
    scenario = varied(
        "approach",
        safety=Safety(keep_out_m=200.0, drift_orbits=2.0),
        start={"position_m": (-13400.0, 0.0, 2000.0), "velocity_m_s": (3.41, 0.0, 0.0)},
        goal={"time_s": 7500.0, "position_m": (-3500.0, 0.0, 0.0)},
        chaser={"thrust_n": 40.0, "thrust_error": (0.0,) * 3, "pointing_error_deg": (0.0,) * 3},
    )
    found = plan(scenario)
    assert verdict_of(scenario, found.burns).finding("passive safety").margin_m > 0
    assert found.cost < 1.0001 * found.lower_bound  # the allowance for the curve wastes nothing


def test_the_corridor_holds_for_every_start_in_the_uncertainty():
    axes = np.array([0.2] * 3 + [1e-5] * 3)
    doubt = Uncertainty(position_m=tuple(axes[:3]), velocity_m_s=tuple(axes[3:]))
    loose = {"tolerance_m": (20.0,) * 3, "tolerance_m_s": (0.03,) * 3}
    scenario = varied(exact_and_linear("approach"), safety=CORRIDOR, goal=loose)
    errors = [sign * row for row in np.diag(axes) for sign in (1, -1)]
    bold, careful = plan(scenario).burns, plan(varied(scenario, uncertainty=doubt)).burns
    assert min(corridor_margin_m(scenario, bold, start_error=error) for error in errors) < -0.5
    assert min(corridor_margin_m(scenario, careful, start_error=error) for error in errors) > -1e-3


@pytest.mark.parametrize(("cost", "nodes"), [("l1", 10), ("l2", 10), ("l1", "free"), ("l2", "free")])
def test_a_hover_stays_in_its_box_and_closes_in_the_truth(cost, nodes):
    scenario = varied("hover", guidance={"cost": cost, "nodes": nodes})
    goal, period_s = scenario.goal, scenario.target.elements.period
    path = positions(scenario, plan(scenario).burns, np.linspace(goal.time_s, goal.time_s + period_s, 2000))
    assert np.all(path >= goal.hover_min_m) and np.all(path <= goal.hover_max_m)
    assert np.linalg.norm(path[-1] - path[0]) < 0.5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": {"position_m": (-200.0, 0.0, 2.0)}}, "with no burn at all, the start drifts"),
        (
            {
                "goal": {"position_m": (-100.0, 0.0, 3.0), "tolerance_m": None, "tolerance_m_s": None},
                "guidance": {"nodes": 5},
            },
            "the goal itself comes",
        ),
        ({"safety": CORRIDOR, "guidance": {"nodes": 2}}, "cannot keep the chaser inside the corridor"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_named(changes, cause):
    with pytest.raises(NoSolutionError, match=cause):
        plan(varied("approach", **changes))


def test_a_sphere_alone_is_kept_when_the_correction_is_slow():
    """The matrices that speed a slow correction are not those of the sphere's rows."""
    scenario = varied(
        "approach",
        safety=Safety(keep_out_m=200.0, drift_orbits=2.0),
        start={"position_m": (-30000.0, 0.0, 0.0)},
        goal={"time_s": 12000.0, "position_m": (-500.0, 0.0, 0.0)},
        guidance={"nodes": 200},
        chaser={"thrust_n": 40.0},
    )
    assert least_drift_range_m(scenario, plan(scenario).burns) >= 200
