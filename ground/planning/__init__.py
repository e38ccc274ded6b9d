"""Rendezvous plans made on the ground, and the parameter table."""

from ground.planning.rendezvous import Plan, plan

__all__ = ["Plan", "plan"]
