"""Rendezvous plans made on the ground, and the parameter table."""

from ground.planning import rendezvous
from ground.planning.rendezvous import Plan
from ground.scenario.load import load
from ground.scenario.model import Scenario

__all__ = ["Plan", "plan"]


def plan(scenario: Scenario) -> Plan:
    """The least-cost plan, in LVLH. A scenario that was made in Python is checked first, as a file is."""
    return rendezvous.plan(load(scenario))
