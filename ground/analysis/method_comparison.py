"""Every planning method on one scenario, each flown open loop in the truth."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from msgspec import structs

from ground.analysis.classical import burn_cost, local_search, pseudo_inverse, two_impulses
from ground.astro.burn import Burn
from ground.errors import NoSolutionError
from ground.planning.mission import goal_state
from ground.planning.rendezvous import plan
from ground.scenario.model import Guidance, Safety, Scenario, Uncertainty
from ground.sim.open_loop import fly_open_loop

__all__ = ["compare_methods"]


class Method(NamedTuple):
    """The cost is in the scenario's norm, and burns are LVLH. A method with no plan has only a reason."""

    name: str
    burns: list[Burn]
    cost: float | None = None
    miss_m: float | None = None
    miss_m_s: float | None = None
    reason: str = ""


def compare_methods(scenario: Scenario) -> list[Method]:
    """All but the last, the scenario's own plan, aim at the exact goal in the linear model, with no rule."""
    guidance = scenario.guidance
    nodes = Guidance().nodes if guidance.nodes == "free" else guidance.nodes
    methods: dict[str, Callable[[], list[Burn]]] = {
        "two impulses": partial(two_impulses, scenario),
        "pseudo-inverse, 5 nodes": partial(pseudo_inverse, scenario, 5),
        "pseudo-inverse, 20 nodes": partial(pseudo_inverse, scenario, 20),
        "local search": partial(local_search, scenario),
        f"optimum, {nodes} nodes": partial(_linear_optimum, scenario, nodes),
    }
    if guidance.cost != "energy":
        methods["optimum, free times"] = partial(_linear_optimum, scenario, "free")
    rows = [_flown(scenario, name, method) for name, method in methods.items()]
    try:
        own = plan(scenario)
    except NoSolutionError as error:
        return [*rows, Method("this scenario's plan", [], reason=str(error))]
    # Its finite burns may be merged from several nodes, so only the planner knows their energy.
    return [*rows, _flown(scenario, "this scenario's plan", lambda: own.burns)._replace(cost=own.cost)]


def _linear_optimum(scenario: Scenario, nodes: int | Literal["free"]) -> list[Burn]:
    bare = structs.replace(
        scenario,
        goal=structs.replace(scenario.goal, tolerance_m=None, tolerance_m_s=None),
        guidance=Guidance(cost=scenario.guidance.cost, nodes=nodes, model="linear"),
        uncertainty=Uncertainty(),
        safety=Safety(),
        chaser=structs.replace(scenario.chaser, min_burn_m_s=None),
    )
    return plan(bare).burns


def _flown(scenario: Scenario, name: str, method: Callable[[], list[Burn]]) -> Method:
    try:
        burns = method()
    except NoSolutionError as error:
        return Method(name, [], reason=str(error))
    row = Method(name, burns, burn_cost(scenario.guidance.cost, [burn.dv_m_s for burn in burns]))
    try:
        arrives = fly_open_loop(scenario, burns, [scenario.goal.time_s])[0]
    except NoSolutionError as error:
        return row._replace(reason=str(error))
    miss = arrives - goal_state(scenario, scenario.all_legs[-1])
    return row._replace(miss_m=math.hypot(*miss[:3]), miss_m_s=math.hypot(*miss[3:]))
