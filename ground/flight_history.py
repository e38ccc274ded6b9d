"""The former name of ground.flight.history."""

from ground.flight.history import MAX_EVENTS_OF_A_KIND

__all__ = ["MAX_EVENTS_OF_A_KIND"]
