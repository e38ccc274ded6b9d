"""Plans made on the ground, flown again in the truth."""

import math

import numpy as np
import pytest

from ground.errors import InputError, NoSolutionError
from ground.planning.mission import goal_state
from ground.planning.rendezvous import plan
from ground.scenario.load import load_scenario
from ground.scenario.model import Uncertainty
from ground.sim.open_loop import fly_open_loop
from tests.variations import exact_and_linear, varied

THESIS = ["atv", "prisma-a", "prisma-b", "simbol-x"]
EXACT = {"tolerance_m": None, "tolerance_m_s": None}


def assert_arrives(scenario, found):
    for leg in scenario.all_legs:
        if leg.position_m:
            error = np.abs(fly_open_loop(scenario, found.burns, [leg.time_s])[0] - goal_state(scenario, leg))
            assert np.all(error <= (leg.tolerance_m or (0.01,) * 3) + (leg.tolerance_m_s or (1e-5,) * 3))
    assert found.lower_bound <= found.cost
    assert all(0 <= burn.time_s <= scenario.goal.time_s - burn.duration_s + 1e-6 for burn in found.burns)


def node_times(found):
    """Burns on several axes share the middle of their spans."""
    return np.unique(np.round([burn.time_s + burn.duration_s / 2 for burn in found.burns], 3))


@pytest.mark.parametrize("name", THESIS)
@pytest.mark.parametrize(
    ("cost", "nodes"), [("l1", 100), ("l2", 100), ("energy", 100), ("l1", "free"), ("l2", "free")]
)
def test_a_corrected_plan_arrives_in_the_truth(name, cost, nodes):
    scenario = varied(name, goal=EXACT, guidance={"cost": cost, "nodes": nodes})
    found = plan(scenario)
    assert_arrives(scenario, found)
    chaser = scenario.chaser
    for burn in found.burns:
        sizes = [math.hypot(*burn.dv_m_s)] if cost == "l2" else [abs(part) for part in burn.dv_m_s if part]
        assert min(sizes) >= (chaser.min_burn_m_s or 0) * (1 - 1e-8)
        assert max(sizes) <= chaser.thrust_n / chaser.mass_kg * burn.duration_s * (1 + 1e-8)


@pytest.mark.parametrize(
    ("name", "cost"), [("prisma-a", 0.11344), ("prisma-b", 0.12072), ("simbol-x", 1.7913)]
)
def test_the_cost_with_j2_matches_an_independent_corrected_lp(name, cost):
    chaser = {"thrust_n": None, "isp_s": None, "min_burn_m_s": None}
    scenario = varied(name, goal=EXACT, chaser=chaser, environment={"gravity": "j2", "drag": False})
    assert plan(scenario).cost == pytest.approx(cost, rel=2e-3)


def test_margins_for_uncertainty_match():
    box = {"tolerance_m": (40.0,) * 3, "tolerance_m_s": (0.04,) * 3}
    same = {"goal": box, "chaser": {"min_burn_m_s": None}, "guidance": {"model": "linear", "nodes": 20}}
    assert plan(varied("atv", **same)).cost == pytest.approx(11.205329, abs=6e-7)
    found = plan(
        varied("atv", **same, uncertainty=Uncertainty(position_m=(2.0,) * 3, velocity_m_s=(0.002,) * 3))
    )
    assert found.cost == pytest.approx(11.316297, abs=6e-7)
    assert found.margin == pytest.approx(
        [39.91336, 2.019267, 15.83784, 0.03066001, 0.001981432, 0.002139181], rel=1e-6
    )


@pytest.mark.parametrize("nodes", [100, "free"])
@pytest.mark.parametrize("cost", ["l1", "l2"])
class TestOperatorsRules:
    def planned(self, cost, nodes, **rules):
        scenario = varied("prisma-b", guidance={"cost": cost, "nodes": nodes, **rules})
        found = plan(scenario)
        assert_arrives(scenario, found)
        return found

    def test_no_burn_falls_in_a_window(self, cost, nodes):
        windows = ((0.0, 2500.0), (30000.0, 40000.0), (63000.0, 64000.0))
        for burn in self.planned(cost, nodes, no_burn_s=windows).burns:
            assert all(
                burn.time_s + burn.duration_s <= a + 1e-6 or burn.time_s >= b - 1e-6 for a, b in windows
            )

    def test_burns_keep_their_spacing_and_limit(self, cost, nodes):
        found = self.planned(cost, nodes, min_spacing_s=3000.0, max_burn_m_s=0.02)
        assert np.diff(node_times(found)).min() >= 3000 - 5
        assert (
            max(np.linalg.norm(burn.dv_m_s, 2 if cost == "l2" else np.inf) for burn in found.burns)
            <= 0.02 + 1e-9
        )

    def test_the_burns_are_no_more_than_allowed(self, cost, nodes):
        found = self.planned(cost, nodes, max_burns=2)
        assert (np.diff(node_times(found)) > 30).sum() <= 1
        assert found.status == "feasible"
        assert found.lower_bound <= self.planned(cost, nodes).cost * 1.001


@pytest.mark.parametrize("nodes", [100, "free"])
@pytest.mark.parametrize("cost", ["l1", "l2"])
def test_a_start_at_the_goal_gives_an_empty_plan(cost, nodes):
    scenario = varied(
        "prisma-a",
        target={"e": 0.0},
        start={"position_m": (-100.0, 0.0, 0.0)},
        goal=EXACT,
        guidance={"model": "linear", "cost": cost, "nodes": nodes},
    )
    found = plan(scenario)
    assert (found.status, found.cost, found.burns) == ("optimal", 0, [])


def test_legs_are_planned_one_after_another():
    scenario = load_scenario("inspection")
    assert_arrives(scenario, plan(scenario))


@pytest.mark.parametrize(
    ("scenario", "advice"),
    [
        (varied("atv", guidance={"max_burn_m_s": 0.05}), "0.05 m/s a burn on 100 nodes cannot reach"),
        (varied("atv", chaser={"thrust_n": 20.0}), "Raise chaser.thrust_n"),
        (varied("atv", guidance={"no_burn_s": ((0.0, 2694.0),)}), "guidance.no_burn_s|chaser.thrust_n"),
        (exact_and_linear("atv", max_burns=1), "Raise guidance.max_burns"),
        (varied("atv", uncertainty=Uncertainty(position_m=(2.0,) * 3)), "Widen the tolerance"),
    ],
)
def test_an_unreachable_goal_says_what_to_relax(scenario, advice):
    with pytest.raises(NoSolutionError, match=advice):
        plan(scenario)


def test_a_singular_time_with_no_solution_is_named():
    scenario = exact_and_linear("prisma-a", nodes=2)
    period_s = scenario.target.elements.period
    with pytest.raises(NoSolutionError, match="singular"):
        plan(varied(scenario, start={"position_m": (-1000.0, 50.0, 0.0)}, goal={"time_s": period_s}))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (varied("atv", guidance={"cost": "energy", "nodes": 257}), "at most 256"),
        (varied("hover", guidance={"cost": "energy"}), 'need "l1" or "l2"'),
        (varied("hover", goal={"hover_min_m": (80.0, -10.0, 1.0)}), "holds no periodic orbit"),
        (
            varied("hover", goal={"hover_min_m": (119.0, -10.0, -0.1), "hover_max_m": (120.0, 10.0, 0.1)}),
            "holds no periodic",
        ),
        (varied("tube", guidance={"max_burn_m_s": None}), "needs guidance.max_burn_m_s"),
    ],
)
def test_what_cannot_be_posed_is_bad_input(scenario, cause):
    with pytest.raises(InputError, match=cause):
        plan(scenario)
