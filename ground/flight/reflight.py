"""A vehicle's truth, found again by giving the recorded orders to a new world with the same seed."""

from collections.abc import Iterable

from msgspec import structs

from fsw.link.dictionary import Packet
from fsw.link.packets import IsolateThruster, Pulses
from ground.astro.burn import Burn
from ground.flight.faults import Faults
from ground.scenario.model import Scenario, Start
from ground.sim.vehicle_world import VehicleWorld

__all__: list[str] = []


def as_a_point(
    scenario: Scenario, seed: int, downlink: Iterable[Packet], end_s: float
) -> tuple[Scenario, list[Burn]]:
    """The scenario with the true start and mass, and the net LVLH burns that fly it along the same course."""
    world, faults = VehicleWorld(scenario, seed), Faults(scenario, seed)
    orders = list(dict.fromkeys(order for order in downlink if isinstance(order, Pulses | IsolateThruster)))
    for pulses in (order for order in orders if isinstance(order, Pulses)):
        world.vehicle.order(pulses, world.time_s)
    isolations = [order for order in orders if isinstance(order, IsolateThruster)]
    point = scenario
    while world.time_s < end_s:
        if world.time_s == 0:
            start = Start(position_m=world.relative_lvlh[:3], velocity_m_s=world.relative_lvlh[3:])
            point = structs.replace(
                scenario, start=start, chaser=structs.replace(scenario.chaser, mass_kg=world.mass_kg)
            )
        due = {order.thruster: order.time_s for order in isolations if order.time_s < world.time_s + 1}
        if faults.next_change_s <= world.time_s or len(due) > len(world.vehicle.isolated):
            world.vehicle.isolated = due
            faults.advance(world.time_s)
            faults.set_thrusters(world)
        world.step()
    return point, [burn for burn in world.course().burns if burn.time_s >= 0]
