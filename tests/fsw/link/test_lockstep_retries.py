"""Ticks are retried on wall time, which must never show in the flight."""

import itertools
import random
from types import SimpleNamespace

from fsw.link import packets
from ground.station import link
from tests.fsw.wired import Wired, coasting, only


class HaltingLine:
    """To a board that now and then does not run at all while the station waits for it."""

    def __init__(self, halts) -> None:
        self.wired, self._halts = Wired(), halts

    def write(self, data) -> int:
        self.wired.cable.up += data
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False) -> int:
        if self._halts():
            return 0
        self.wired.board.link.service(0.0)
        data = bytes(self.wired.cable.down)
        self.wired.collect()
        buffer[: len(data)] = data
        return len(data)


def flight(halts):
    line = HaltingLine(halts)
    line.wired.activate()
    line.wired.command(packets.Resume())
    station = link.Station(line)
    for time_s in range(-12, 60):
        station.tick(time_s, coasting(time_s))
    return only(packets.Navigation, line.wired.heard), only(packets.Fire, line.wired.heard), station.retries


def test_pauses_of_an_hour_at_either_end_leave_the_flight_the_same(monkeypatch):
    *steady, _ = flight(halts=lambda: False)
    hours, draw = itertools.count(0, 3600), random.Random(1)
    monkeypatch.setattr(link, "time", SimpleNamespace(monotonic=lambda: next(hours)))
    *paused, retries = flight(halts=lambda: draw.random() < 0.7)
    assert retries > 100
    assert paused == steady
    assert all(steady)
