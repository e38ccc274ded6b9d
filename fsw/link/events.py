"""An event and a counter for everything that an operator should hear of."""

import math

from fsw.link.endpoint import Endpoint
from fsw.link.packets import Event, EventId

__all__: list[str] = []


class Events:
    def __init__(self, link: Endpoint) -> None:
        self._link = link
        self.totals = [0] * len(EventId)
        self.time_s = math.nan  # the executive keeps this; NaN until it has been told the time

    def reset(self) -> None:
        for event in range(len(self.totals)):
            self.totals[event] = 0

    def report(self, event: EventId, value: float = 0.0) -> None:
        self.totals[event] += 1
        self._link.send(Event(self.time_s, event, self.totals[event], value))
