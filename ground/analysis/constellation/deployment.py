"""Plan a whole deployment: price every route, assign the slots, then time and trim each satellite's burns."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ground.analysis.constellation.assignment import Objective, assign
from ground.analysis.constellation.legs import lay_out
from ground.analysis.constellation.pattern import Circle, Circles
from ground.analysis.constellation.pricing import Limits, Routes, cheapest_routes, hohmann_share
from ground.analysis.constellation.targeting import Miss, delta_v, fly, trim
from ground.analysis.transfers import Engine, plane_angle
from ground.astro.burn import Burn
from ground.astro.orbit import EARTH_RADIUS, G0, MU
from ground.errors import NoSolutionError

__all__ = ["check_plans", "plan_deployment"]

Progress = Callable[[float], None]

MAX_DAYS = 3660

_REASSIGNMENTS = 30
_OVER_PRICE = 1.03
# Room for two legs, the waits for their nodes, and a drift between them.
_AMPLE_ORBITS = 6


@dataclass(frozen=True)
class Deployment:
    """What is asked. The highest drift orbit is by default twice the highest radius given."""

    satellites: Circles
    slots: Circles
    engine: Engine
    time_s: float
    min_radius_m: float = EARTH_RADIUS + 300e3
    max_radius_m: float | None = None
    propellant_kg: float | None = None
    minimise: Objective = "total"

    @property
    def limits(self) -> Limits:
        highest = max(self.satellites.radius.max(), self.slots.radius.max(), self.min_radius_m)
        acceleration = self.engine.thrust_n and self.engine.thrust_n / self.engine.mass_kg
        return Limits(self.time_s, self.min_radius_m, self.max_radius_m or 2 * float(highest), acceleration)

    @property
    def max_delta_v_m_s(self) -> float:
        if self.propellant_kg is None:
            return math.inf
        return -G0 * self.engine.isp_s * math.log1p(-self.propellant_kg / self.engine.mass_kg)


@dataclass(frozen=True)
class SatellitePlan:
    """Burns lie along the satellite's own LVLH axes. The drift orbit is in mean elements."""

    satellite: int
    slot: int
    turns_plane: bool  # the node is met by a burn, and not by J2
    drift_radius_m: float
    drift_inclination: float
    burns: tuple[Burn, ...]
    delta_v_m_s: float
    propellant_kg: float
    direct_delta_v_m_s: float  # two impulses into the slot's plane at t = 0, with no phasing
    miss: Miss | None = None  # set by `check_plans`


def plan_deployment(deployment: Deployment, progress: Progress | None = None) -> list[SatellitePlan]:
    """One plan for each satellite, or NoSolutionError with the reason. `progress` is told the share done."""
    report = progress or (lambda share: None)
    routes = cheapest_routes(
        deployment.satellites, deployment.slots, deployment.limits, lambda x: report(x / 3)
    )
    cost = routes.delta_v_m_s
    known: dict[tuple[Circle, int], SatellitePlan | NoSolutionError] = {}
    fault = ""
    for _ in range(_REASSIGNMENTS):
        try:
            slots = _in_order(deployment.satellites, _assign(deployment, cost))
        except NoSolutionError:
            fault = fault or _why_unassigned(deployment, cost)
            break
        plans, fault = [], ""
        for satellite, slot in enumerate(slots):
            key = deployment.satellites[satellite], slot
            if key not in known:
                try:
                    known[key] = _plan_one(deployment, routes, satellite, slot)
                except NoSolutionError as error:
                    known[key] = error
                report(min(1, (1 + 2 * len(known) / len(cost)) / 3))
            # A price is an estimate. Where the burns fail or overdraw the tank, correct it and assign again.
            plan, twins = known[key], cost[:, slot] == cost[satellite, slot]
            if isinstance(plan, NoSolutionError):
                cost[twins, slot], fault = math.inf, f"satellite {satellite} cannot take slot {slot}: {plan}"
            elif plan.delta_v_m_s > deployment.max_delta_v_m_s:
                cost[twins, slot] = plan.delta_v_m_s
                fault = f"satellite {satellite} needs {plan.propellant_kg:.2f} kg for slot {slot}"
            else:
                plans.append(replace(plan, satellite=satellite))
        if not fault:
            return plans
    raise NoSolutionError(f"No deployment found: {fault}. {_what_to_relax(deployment)}")


def _what_to_relax(deployment: Deployment) -> str:
    keys = ["deployment.time_days"]
    keys += ["spacecraft.thrust_n"] if deployment.engine.thrust_n else []
    keys += ["spacecraft.propellant_kg"] if deployment.propellant_kg is not None else []
    advice = f"Raise {' or '.join(keys)}, or inject nearer to the slots' planes"
    period_s = math.tau * math.sqrt(deployment.slots.radius.max() ** 3 / MU)
    days = math.ceil(max(2 * deployment.time_s, _AMPLE_ORBITS * period_s) / 86400)
    while days <= MAX_DAYS:
        if costs := estimate_costs(deployment, days * 86400):
            return (
                f"{advice}: try time_days = {days}, for about {costs[1]:,.0f} m/s on the dearest satellite."
            )
        days *= 2
    return f"{advice}; more time alone is unlikely to do."


def _in_order(satellites: Circles, slots: NDArray[np.intp]) -> list[int]:
    """Satellites that start together can swap slots for nothing, so let them take theirs in order."""
    keys = satellites.radius, satellites.inclination, satellites.raan, satellites.phase
    ordered = np.empty_like(slots)
    ordered[np.lexsort(keys)] = slots[np.lexsort((slots, *keys))]
    return list(ordered.tolist())


def _assign(deployment: Deployment, cost: NDArray[np.float64]) -> NDArray[np.intp]:
    return assign(np.where(cost <= deployment.max_delta_v_m_s, cost, np.inf), deployment.minimise)


def _why_unassigned(deployment: Deployment, cost: NDArray[np.float64]) -> str:
    days = deployment.time_s / 86400
    within = f"in {days:g} day{'s' * (days != 1)}"
    try:
        worst = float(cost[np.arange(len(cost)), assign(cost, "worst")].max())
    except NoSolutionError as error:
        low, high = (
            (r - EARTH_RADIUS) / 1e3 for r in (deployment.min_radius_m, deployment.limits.max_radius_m)
        )
        return (
            f"{error} {within}. The time is too short for the burns and for a drift between "
            f"{low:,.0f} and {high:,.0f} km, which min_altitude_km and max_altitude_km can widen"
        )
    return (
        f"{within}, one satellite needs about {worst:,.1f} m/s, which is "
        f"{deployment.engine.propellant_kg(worst):,.2f} kg of propellant, and it carries "
        f"{deployment.propellant_kg:g} kg"
    )


def _plan_one(deployment: Deployment, routes: Routes, satellite: int, slot: int) -> SatellitePlan:
    cell = satellite, slot
    radius, inclination = float(routes.drift_radius_m[cell]), float(routes.drift_inclination[cell])
    plan = _time_burns(deployment, *cell, radius, inclination, bool(routes.turns_plane[cell]))
    if not plan.turns_plane and plan.delta_v_m_s > _OVER_PRICE * routes.delta_v_m_s[cell]:
        # Near the equator, a remainder of node that the price missed is closed more cheaply by a turn.
        with suppress(NoSolutionError):
            turned = _time_burns(
                deployment, *cell, radius, deployment.satellites[satellite].inclination, True
            )
            plan = min(plan, turned, key=lambda each: each.delta_v_m_s)
    return plan


def _time_burns(
    deployment: Deployment, satellite: int, slot: int, radius: float, inclination: float, turns_plane: bool
) -> SatellitePlan:
    start, place = deployment.satellites[satellite], deployment.slots[slot]
    goal = place.after(deployment.time_s)
    legs = lay_out(start, goal, radius, inclination, turns_plane, deployment.limits)
    burns = trim(start, goal, legs, deployment.engine, deployment.time_s)
    turn = plane_angle(start.inclination, place.inclination, place.raan - start.raan)
    direct, _ = hohmann_share(np.sqrt(MU / start.radius), np.sqrt(MU / place.radius), np.asarray(turn))
    return SatellitePlan(
        satellite,
        slot,
        turns_plane,
        legs[0].drift.radius,
        legs[0].drift.inclination,
        tuple(burns),
        delta_v(burns),
        deployment.engine.propellant_kg(delta_v(burns)),
        float(direct),
    )


def check_plans(
    deployment: Deployment,
    plans: list[SatellitePlan],
    most: int | None = None,
    progress: Progress | None = None,
) -> list[SatellitePlan]:
    """The plans, with the miss of each after integrating it from injection to deadline.

    `most` limits how many are flown; they are picked evenly from the costliest to the cheapest.
    """
    ranked = sorted(plans, key=lambda plan: -plan.delta_v_m_s)
    count = len(plans) if most is None else min(most, len(plans))
    chosen = [ranked[round(k)] for k in np.linspace(0, len(plans) - 1, count).tolist()]

    def flown(plan: SatellitePlan) -> SatellitePlan:
        start, slot = deployment.satellites[plan.satellite], deployment.slots[plan.slot]
        return replace(plan, miss=fly(start, plan.burns, slot, deployment.time_s))

    checked = {}
    # The integrator runs outside Python's lock.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for plan in pool.map(flown, chosen):
            checked[plan.satellite] = plan
            if progress:
                progress(len(checked) / count)
    return [checked.get(plan.satellite, plan) for plan in plans]


def estimate_costs(deployment: Deployment, time_s: float) -> tuple[float, float] | None:
    """The total and the largest delta-v for another deadline, from prices alone. None if there is no plan."""
    other = replace(deployment, time_s=time_s)
    cost = cheapest_routes(other.satellites, other.slots, other.limits).delta_v_m_s
    try:
        chosen = cost[np.arange(len(cost)), _assign(other, cost)]
    except NoSolutionError:
        return None
    return float(chosen.sum()), float(chosen.max())
