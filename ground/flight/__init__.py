"""A closed-loop flight: the loop, its faults and wire, and what is kept of it."""

from ground.flight.loop import Flight

__all__ = ["Flight"]
