"""A vehicle's truth, found again by giving the recorded orders to a new world with the same seed."""

from collections.abc import Iterable

from fsw.link.dictionary import Packet
from fsw.link.packets import IsolateThruster, Pulses
from ground.flight.faults import Faults
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.vehicle_world import VehicleWorld

__all__: list[str] = []


def reflown_course(scenario: Scenario, seed: int, downlink: Iterable[Packet], end_s: float) -> Course:
    """A point that is given the same net burns would not do: it strays by decimetres in ten orbits."""
    world, faults = VehicleWorld(scenario, seed), Faults(scenario, seed)
    orders = list(dict.fromkeys(order for order in downlink if isinstance(order, Pulses | IsolateThruster)))
    for pulses in (order for order in orders if isinstance(order, Pulses)):
        world.vehicle.order(pulses, world.time_s)
    isolations = [order for order in orders if isinstance(order, IsolateThruster)]
    while world.time_s < end_s:
        due = {order.thruster: order.time_s for order in isolations if order.time_s < world.time_s + 1}
        if faults.next_change_s <= world.time_s or len(due) > len(world.vehicle.isolated):
            world.vehicle.isolated = due
            faults.advance(world.time_s)
            faults.set_thrusters(world)
        world.step()
    return world.course()
