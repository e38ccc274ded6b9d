"""A scenario's tables, as the propagator takes them."""

from ground.astro.propagator import Vehicle
from ground.scenario.model import Scenario

__all__: list[str] = []


def vehicles(scenario: Scenario) -> tuple[Vehicle, Vehicle]:
    """The scenario's target and chaser."""
    target, chaser, drag = scenario.target, scenario.chaser, scenario.environment.drag
    steerable = scenario.guidance.cost == "l2"
    return (
        Vehicle(target.mass_kg, target.drag_area_m2 if drag else None),
        Vehicle(chaser.mass_kg, chaser.drag_area_m2 if drag else None, chaser.isp_s, steerable),
    )
