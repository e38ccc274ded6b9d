"""Relative and absolute GNSS, an accelerometer and a range finder, with their noise, bias and latency."""

import math
import struct
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from ground.astro.orbit import lvlh_axes
from ground.astro.propagator import check_status
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream

__all__: list[str] = []

# A time tag, then ECI position and velocity.
Fix = tuple[float, float, float, float, float, float, float]
# A time tag, then the LVLH delta-v of the second before it.
Increment = tuple[float, float, float, float]
# A time tag, then range, azimuth and elevation.
Sighting = tuple[float, float, float, float]
Measurements = tuple[Fix | None, Fix | None, Increment]

# In the order that hm_sensors_read takes them.
_NOISES = ("relative_position_m", "relative_velocity_m_s", "absolute_position_m", "absolute_velocity_m_s")
_BLOCK_S = 512
_unpack_fix = struct.Struct("7d").unpack
_unpack_increment = struct.Struct("4d").unpack


class SensorSuite:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        table = scenario.sensors
        axes = lvlh_axes(scenario.target_eci)
        self._sensors = sensors = ffi.new("hm_sensors *")
        sensors.relative_bias_eci = list(draw_per_axis(seed, "relative_bias", table.relative_bias_m) @ axes)
        sensors.absolute_bias_eci = list(draw_per_axis(seed, "absolute_bias", table.absolute_bias_m) @ axes)
        scale_error = draw_per_axis(seed, "accelerometer_scale", table.accelerometer_scale_error)
        sensors.accelerometer_scale = list(1 + scale_error)
        self._relative = ffi.buffer(sensors.relative_eci)
        self._absolute = ffi.buffer(sensors.absolute_eci)
        self._accelerometer = ffi.buffer(sensors.accelerometer_lvlh)
        self._noise = _noise_rows([(random_stream(seed, key), getattr(table, key)) for key in _NOISES])
        self._on_the_way: deque[tuple[Fix | None, Fix | None]]
        self._on_the_way = deque([(None, None)] * math.ceil(table.latency_s or 0))

    def read(self, truth: Any, time_s: int) -> Measurements:
        """Advance the truth to the next whole second, and return what arrives then."""
        status = lib.hm_sensors_read(self._sensors, truth, time_s, next(self._noise))
        if status:
            check_status(truth, status)
        self._on_the_way.append((_unpack_fix(self._relative), _unpack_fix(self._absolute)))
        relative, absolute = self._on_the_way.popleft()
        return relative, absolute, _unpack_increment(self._accelerometer)


class RangeFinder:
    """The chaser as seen from the target. Azimuth turns from x towards y, and elevation towards -z."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        bearing = math.radians(scenario.sensors.bearing_deg or 0.0)
        sigmas = (scenario.sensors.range_m or 0.0, bearing, bearing)
        self._noise = _noise_rows([(random_stream(seed, "range_bearing"), sigmas)])

    def read(self, time_s: int, x: float, y: float, z: float) -> Sighting:
        along, across, up = next(self._noise)
        azimuth, elevation = math.atan2(y, x), math.atan2(-z, math.hypot(x, y)) + up
        # The error is an angle on the sky, which near the zenith is many times as much in azimuth.
        level, height = math.cos(elevation), math.sin(elevation)
        azimuth = math.remainder(azimuth + math.atan2(across, level), math.tau)
        range_m = abs(math.hypot(x, y, z) + along)
        return time_s, range_m, azimuth, math.atan2(height, math.hypot(level, across))


def _noise_rows(sources: list[tuple[np.random.RandomState, tuple[float, ...]]]) -> Iterator[Any]:
    """A C array for each second, three from each source, good until the next is asked for."""
    while True:
        block = np.hstack([stream.standard_normal((_BLOCK_S, 3)) * sigma for stream, sigma in sources])
        rows = ffi.from_buffer(f"double[][{block.shape[1]}]", block)
        yield from rows
