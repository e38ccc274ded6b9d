"""When each sensor samples the truth, and in which minor frame each reading is sent."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, Protocol

from c_kernels._ground import lib
from fsw.link.dictionary import Packet
from fsw.platform.executive import FRAMES_A_SECOND
from ground.scenario.model import Scenario
from ground.scenario.timing import Timing

__all__: list[str] = []

# Times are whole microseconds here, so that periods such as 0.1 s add up exactly.
SECOND_US = 1_000_000
FRAME_US = SECOND_US // FRAMES_A_SECOND
# Enough for the slowest sensor's whole cycle.
_REMEMBERED_SECONDS = 1024
_EACH_SECOND = Timing(period_s=1.0, latency_s=0.0, offset_s=0.0)


class Sensor(Protocol):
    # Whether a reading covers the second before its time tag. If so, it is sampled at that start too.
    integrates: bool

    @property
    def sample(self) -> Callable[[float, int], Packet | None]:
        """Measures the truth, given the time at which that stands and the edges of windows.h."""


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
    """Moves the truth from one instant at which a sensor samples it to the next."""

    def __init__(
        self, scenario: Scenario, sensors: Mapping[str, Sensor], end_warm_up: Callable[[], None]
    ) -> None:
        """The truth stands at the start of the warm-up, where the first windows open."""
        self._sensors, self._end_warm_up = sensors, end_warm_up
        fitted = {name: scenario.sensor_timing(name) for name in scenario.fitted_sensors}
        self._timing_us = {
            name: [round(time_s * SECOND_US) for time_s in fitted.get(name, _EACH_SECOND)] for name in sensors
        }
        self._outboxes: dict[str, deque[tuple[int, Packet]]] = {name: deque() for name in sensors}
        periods_us, latencies_us, offsets_us = zip(*self._timing_us.values(), strict=True)
        self._cycle_s = math.lcm(SECOND_US, *periods_us) // SECOND_US
        self._is_prompt = not any(latencies_us) and math.gcd(SECOND_US, *periods_us, *offsets_us) == SECOND_US
        self._second_of_cycle = lru_cache(_REMEMBERED_SECONDS)(self._work_out)
        self._start_s, self._passed_us = -scenario.sensors.warm_up_s, 0
        self._instants, self.frames = self._second_of_cycle(self._start_s % self._cycle_s)
        for sampling in self._work_out(self._start_s - 1).instants[-1][1]:
            if sampling.edges & lib.HM_WINDOW_OPENS:
                sampling.sample(self._start_s, lib.HM_WINDOW_OPENS)

    def finish_second(self, move_to: Callable[[float], None]) -> list[Packet]:
        """As `readings_until` its end. `frames` are then those of the next second."""
        end_s = self._start_s + 1
        if self._is_prompt and end_s:
            # The usual case, which needs no queues: every reading is taken at a whole second and sent then.
            move_to(time_s := float(end_s))
            readings = []
            for _, sample, edges, _, _ in self._instants[0][1]:
                if reading := sample(time_s, edges):
                    readings.append(reading)
        else:
            readings, self._passed_us = self.readings_until(FRAMES_A_SECOND, move_to), 0
        self._start_s = end_s
        if self._cycle_s > 1:
            self._instants, self.frames = self._second_of_cycle(end_s % self._cycle_s)
        return readings

    def readings_until(self, frame: int, move_to: Callable[[float], None]) -> list[Packet]:
        """Sample as far as the start of a frame of this second, and return the readings due by then."""
        start_us, until_us = self._start_s * SECOND_US, frame * FRAME_US
        for into_us, samplings in self._instants:
            if self._passed_us < into_us <= until_us:
                now_us = start_us + into_us
                move_to(time_s := now_us / SECOND_US)
                for _, sample, edges, latency_us, outbox in samplings if now_us else self._at_zero(samplings):
                    if reading := sample(time_s, edges):
                        outbox.append((now_us + latency_us, reading))
        self._passed_us, readings = until_us, []
        for outbox in self._outboxes.values():
            while outbox and outbox[0][0] <= start_us + until_us:
                readings.append(outbox.popleft()[1])
        return readings

    def _at_zero(self, samplings: list[Sampling]) -> Iterator[Sampling]:
        """GNSS is read before the warm-up's rounding is removed: a seed's flight depends on that order."""
        yield from (each for each in samplings if each.name.endswith("_gnss"))
        self._end_warm_up()
        yield from (each for each in samplings if not each.name.endswith("_gnss"))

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
