"""Whole flights against the flight software in this process, through its link."""

from collections import Counter
from contextlib import contextmanager

from fsw.link.packets import Event, EventId, Mode
from ground.flight import Flight
from ground.scenario.load import load_scenario
from ground.station.link import Station
from hil.in_process import in_process_board


class Flown:
    def __init__(self, flight):
        self.flight, self.events = flight, []
        flight.station.on(Event, self.events.append)

    def until(self, time_s):
        while self.flight.time_s < time_s:
            self.flight.step()

    def command(self, packet):
        order = self.flight.station.submit(packet)
        while order.outcome is None:
            self.flight.step()
        return order.outcome

    def finish(self):
        self.verdict = self.flight.run()
        return self.verdict

    @property
    def mode(self):
        return Mode(self.flight.station.mode).name.lower()

    @property
    def counts(self):
        return Counter(EventId(event.event).name.lower() for event in self.events)

    def burns(self, since):
        return [burn for burn in self.flight.world.delivered if burn.time_s >= since]


@contextmanager
def flying(scenario, seed=0, faults=(), law=None):
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    with in_process_board(law) as line:
        flown = Flown(Flight(scenario, seed, Station(line)))
        flown.flight.start()
        for fault in faults:
            flown.flight.inject(fault)
        yield flown


def fly(scenario, seed=0, faults=()):
    with flying(scenario, seed, faults) as flown:
        flown.finish()
    return flown
