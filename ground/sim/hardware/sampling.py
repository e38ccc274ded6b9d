"""When each sensor samples the truth, and in which minor frame each reading is sent."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple, Protocol

from c_kernels._ground import lib
from fsw.link.dictionary import Packet
from fsw.platform.executive import FRAMES_A_SECOND
from ground.scenario.model import Scenario

__all__: list[str] = []

# Times are whole microseconds here, so that periods such as 0.1 s add up exactly.
SECOND_US = 1_000_000
FRAME_US = SECOND_US // FRAMES_A_SECOND
# Enough for the slowest sensor's whole cycle.
_REMEMBERED_SECONDS = 1024


class Sensor(Protocol):
    # Whether a reading covers the second before its time tag. If so, it is sampled at that start too.
    integrates: bool

    def sample(self, time_s: float, edges: int) -> Packet | None:
        """Measure the truth, which stands at this time. `edges` is as in windows.h."""


class Sampling(NamedTuple):
    name: str
    sample: Callable[[float, int], Packet | None]
    edges: int
    latency_us: int
    outbox: deque[tuple[int, Packet]]


class Second(NamedTuple):
    """What happens after one whole second, up to and at the next."""

    instants: list[tuple[int, list[Sampling]]]  # by microseconds into it; the last is its end
    frames: tuple[int, ...]  # those between the two whole seconds in which a reading may be sent


class Sampler:
    """The owner moves the truth to each instant of a `second`, and calls `take` there."""

    def __init__(self, scenario: Scenario, sensors: Mapping[str, Sensor], first_s: int) -> None:
        """The truth stands at `first_s`, where the first windows open."""
        self._sensors = sensors
        self._timing_us = {
            name: [round(time_s * SECOND_US) for time_s in scenario.sensor_timing(name)] for name in sensors
        }
        self._outboxes: dict[str, deque[tuple[int, Packet]]] = {name: deque() for name in sensors}
        periods_us = (period_us for period_us, _, _ in self._timing_us.values())
        self._cycle_s = math.lcm(SECOND_US, *periods_us) // SECOND_US
        self._second_of_cycle = lru_cache(_REMEMBERED_SECONDS)(self._work_out)
        for sampling in self.second(first_s - 1).instants[-1][1]:
            if sampling.edges & lib.HM_WINDOW_OPENS:
                sampling.sample(first_s, lib.HM_WINDOW_OPENS)

    def second(self, start_s: int) -> Second:
        return self._second_of_cycle(start_s % self._cycle_s)

    @staticmethod
    def take(now_us: int, samplings: list[Sampling]) -> None:
        time_s = now_us / SECOND_US
        for _, sample, edges, latency_us, outbox in samplings:
            if reading := sample(time_s, edges):
                outbox.append((now_us + latency_us, reading))

    def send(self, now_us: int) -> list[Packet]:
        """The readings whose latency has passed."""
        readings = []
        for outbox in self._outboxes.values():
            while outbox and outbox[0][0] <= now_us:
                readings.append(outbox.popleft()[1])
        return readings

    def _work_out(self, start_s: int) -> Second:
        instants: dict[int, list[Sampling]] = defaultdict(list, {SECOND_US: []})
        frames: set[int] = set()
        for name, sensor in self._sensors.items():
            period_us, latency_us, offset_us = self._timing_us[name]
            tag_us = offset_us - start_s * SECOND_US
            edges = defaultdict(int, dict.fromkeys(_within_second(tag_us, period_us), lib.HM_WINDOW_CLOSES))
            for into_us in _within_second(tag_us - SECOND_US, period_us) if sensor.integrates else ():
                edges[into_us] |= lib.HM_WINDOW_OPENS
            for into_us, both in edges.items():
                instants[into_us].append(
                    Sampling(name, sensor.sample, both, latency_us, self._outboxes[name])
                )
            frames.update(-(-due_us // FRAME_US) for due_us in _within_second(tag_us + latency_us, period_us))
        return Second(sorted(instants.items()), tuple(sorted(frames - {FRAMES_A_SECOND})))


def _within_second(time_us: int, period_us: int) -> range:
    """The times above 0 and up to a second that are whole periods from this one."""
    return range((time_us - 1) % period_us + 1, SECOND_US + 1, period_us)
