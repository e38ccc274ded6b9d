"""A scenario's tables, as the propagator takes them."""

import math
from typing import Any

from numpy.typing import ArrayLike

from ground.astro.burn import Burn
from ground.astro.forces import DEFAULT_EPOCH, Forces
from ground.astro.gravity import ZONAL_DEGREE
from ground.astro.propagator import DRAG_COEFFICIENT, Vehicle, new_truth
from ground.scenario.model import Scenario

__all__: list[str] = []

# A world may be stepped on past the end of its flight and of the last failure drift.
_OVERRUN_S = 30 * 86_400


def vehicles(scenario: Scenario) -> tuple[Vehicle, Vehicle]:
    """The scenario's target and chaser."""
    target, chaser = (
        Vehicle(
            table.mass_kg,
            table.drag_area_m2 if scenario.environment.drag else None,
            drag_coefficient=table.drag_coefficient or DRAG_COEFFICIENT,
            sun_area_m2=table.sun_area_m2,
        )
        for table in (scenario.target, scenario.chaser)
    )
    return target, chaser._replace(isp_s=scenario.chaser.isp_s, steerable=scenario.guidance.cost == "l2")


def forces(scenario: Scenario) -> Forces:
    environment = scenario.environment
    return Forces(
        environment.gravity,
        environment.gravity_coefficients,
        environment.sun_and_moon,
        1.0 if environment.density_scale is None else environment.density_scale,
        scenario.epoch or DEFAULT_EPOCH,
        environment.ut1_minus_utc_s or 0.0,
    )


def needs_date(scenario: Scenario) -> bool:
    """Whether any force depends on where the Sun and Moon are, or on how the Earth is turned."""
    environment, areas = scenario.environment, (scenario.target.sun_area_m2, scenario.chaser.sun_area_m2)
    return environment.gravity not in ZONAL_DEGREE or environment.sun_and_moon or any(areas)


def target_burns(scenario: Scenario) -> list[Burn]:
    return [Burn(burn.time_s, 0.0, burn.dv_m_s) for burn in scenario.target.burns]


def sun_and_moon_eci(scenario: Scenario) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The geocentric position and velocity of each at t = 0, in m and m/s, in the simulation's ECI frame."""
    # Imported late: most scenarios do not need erfa.
    from ground.astro.sky import sun_and_moon

    sun, moon = sun_and_moon(forces(scenario).epoch, 0.0)[0].tolist()
    return tuple(sun), tuple(moon)


def starting_truth(scenario: Scenario) -> Any:
    """An hm_truth at t = 0, with all of the target's burns still to come."""
    return _truth(scenario, scenario.target_eci, scenario.chaser_eci, None, target_burns(scenario))


def drifting_truth(
    scenario: Scenario,
    time_s: float,
    target_eci: ArrayLike,
    chaser_eci: ArrayLike,
    mass_kg: float | None = None,
    *,
    before_impulses: bool = False,
) -> Any:
    """An hm_truth without thrust, in these states at this time, for `hm_truth_advance` to carry on.

    The target makes its later burns. The states include one at exactly `time_s`, as the propagator's do,
    unless they are `before_impulses`, as the world's are. The chaser's mass is by default its first.
    """
    to_come = [
        burn
        for burn in target_burns(scenario)
        if burn.time_s > time_s or (before_impulses and burn.time_s == time_s)
    ]
    truth = _truth(scenario, target_eci, chaser_eci, mass_kg, to_come, time_s)
    truth.time_s = time_s
    truth.least_range_m = math.hypot(*truth.state.offset_eci[0:3])
    return truth


def _truth(
    scenario: Scenario,
    target_eci: ArrayLike,
    chaser_eci: ArrayLike,
    mass_kg: float | None,
    burns: list[Burn],
    time_s: float = 0.0,
) -> Any:
    target, chaser = vehicles(scenario)
    safeties = scenario.safety, *(leg.safety for leg in scenario.legs if leg.safety)
    drift_s = max(safety.followed_orbits for safety in safeties) * scenario.target.elements.period
    span_s = -scenario.sensors.warm_up_s, max(time_s, scenario.end_s) + drift_s + _OVERRUN_S
    chaser = chaser._replace(mass_kg=mass_kg or chaser.mass_kg)
    return new_truth(target_eci, chaser_eci, forces(scenario), target, chaser, burns, span_s)
