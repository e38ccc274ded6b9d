"""Relative and absolute GNSS, an accelerometer and a range finder, with their noise, bias and latency."""

import math
import struct
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from ground.astro.burn import Vector
from ground.astro.orbit import Array, lvlh_axes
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
_NOISES = (
    "relative_position_m",
    "relative_velocity_m_s",
    "absolute_position_m",
    "absolute_velocity_m_s",
    "accelerometer_noise_m_s2",
)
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
        bias_m_s2 = draw_per_axis(seed, "accelerometer_bias", table.accelerometer_bias_m_s2)
        sensors.accelerometer_bias = list(bias_m_s2)
        sigmas = {key: getattr(table, key) for key in _NOISES} | {"relative_correlated_m": None}
        if table.relative_correlated_m and table.relative_correlation_s:
            # x' = decay x + sqrt(1 - decay^2) sigma w, started at sigma, keeps that sigma at every reading.
            sensors.correlated_decay = math.exp(-1 / table.relative_correlation_s)
            sensors.correlated_lvlh = list(
                draw_per_axis(seed, "correlated_start", table.relative_correlated_m)
            )
            drive = math.sqrt(-math.expm1(-2 / table.relative_correlation_s))
            sigmas["relative_correlated_m"] = tuple(drive * sigma for sigma in table.relative_correlated_m)
        self._relative = ffi.buffer(sensors.relative_eci)
        self._absolute = ffi.buffer(sensors.absolute_eci)
        self._accelerometer = ffi.buffer(sensors.accelerometer_lvlh)
        self._noise = noise_rows(seed, sigmas)
        self._on_the_way: deque[tuple[Fix | None, Fix | None]]
        self._on_the_way = deque([(None, None)] * math.ceil(table.latency_s or 0))

    def set_lag(self, lag_m_s: Array) -> None:
        """For the next reading: what the true LVLH velocity has over the truth's."""
        self._sensors.lag_lvlh = lag_m_s.tolist()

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
        self._noise = noise_rows(seed, {"range_bearing": sigmas})
        self._reach_m = scenario.sensors.max_range_m or math.inf

    def read(self, time_s: int, x: float, y: float, z: float) -> Sighting | None:
        along, across, up = next(self._noise)
        if math.hypot(x, y, z) > self._reach_m:
            return None
        azimuth, elevation = math.atan2(y, x), math.atan2(-z, math.hypot(x, y)) + up
        # The error is an angle on the sky, which near the zenith is many times as much in azimuth.
        level, height = math.cos(elevation), math.sin(elevation)
        azimuth = math.remainder(azimuth + math.atan2(across, level), math.tau)
        range_m = abs(math.hypot(x, y, z) + along)
        return time_s, range_m, azimuth, math.atan2(height, math.hypot(level, across))


def noise_rows(seed: int, sigmas: dict[str, Vector | None]) -> Iterator[Any]:
    """A C array for each second, three from each source, good until the next is asked for."""
    block = np.zeros((_BLOCK_S, len(sigmas), 3))
    rows = ffi.from_buffer(f"double[][{3 * len(sigmas)}]", block)
    sources = [
        (column, random_stream(seed, source), sigma)
        for column, (source, sigma) in enumerate(sigmas.items())
        if sigma
    ]
    while True:
        for column, stream, sigma in sources:
            block[:, column] = stream.standard_normal((_BLOCK_S, 3)) * sigma
        yield from rows
