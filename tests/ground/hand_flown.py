"""Flights without a board: burns made by hand, fired into the world and judged."""

from pathlib import Path

from msgspec import structs

from ground.planning.rendezvous import plan
from ground.scenario.load import parse_scenario
from ground.scenario.model import Safety
from ground.sim.world import World
from ground.verdict.judge import Judge

CIRCULAR = """
target = { a_km = 7000, e = 0, i_deg = 50 }
environment = { gravity = "point" }
sensors = { warm_up_s = 10 }
"""


def scenario_of(text):
    return parse_scenario(text, Path("typed.toml"))


def fly(scenario, burns, *, truth=None, until_s=None, each_second=lambda world: None):
    """The judge and the world afterwards. `truth` is the scenario as it really is."""
    world, judge = World(truth or scenario, seed=1), Judge(scenario)
    for burn in burns:
        world.fire(burn)
    while world.time_s <= (scenario.goal.end_s if until_s is None else until_s):
        judge.observe(world)
        each_second(world)
        world.step()
    return judge, world


def verdict_of(scenario, burns, **options):
    judge, world = fly(scenario, burns, **options)
    return judge.verdict(world, "Stopped" if "until_s" in options else None)


def heedless_burns(scenario):
    """A plan that arrives, and knows no safety rule."""
    return plan(structs.replace(scenario, safety=Safety())).burns
