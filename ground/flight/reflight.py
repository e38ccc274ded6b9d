"""A vehicle's truth, found again by giving the recorded orders to a new world with the same seed."""

from collections import deque
from collections.abc import Iterable

from fsw.link.dictionary import Packet
from fsw.link.packets import IsolateThruster, Pulses
from ground.flight.faults import Faults
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.world import World

__all__: list[str] = []


def reflown_course(scenario: Scenario, seed: int, downlink: Iterable[Packet], end_s: float) -> Course:
    """A point that is given the same net burns would not do: it strays by decimetres in ten orbits."""
    world, faults = World(scenario, seed), Faults(scenario, seed)
    distinct = dict.fromkeys(order for order in downlink if isinstance(order, Pulses | IsolateThruster))
    orders = deque(sorted(distinct, key=lambda order: order.time_s))
    while world.time_s < end_s:
        if faults.next_change_s <= world.time_s:
            faults.advance(world.time_s)
            faults.set_thrusters(world)
        while orders and orders[0].time_s < world.time_s + 1:
            world.obey(orders.popleft())
        world.advance()
    return world.course()
