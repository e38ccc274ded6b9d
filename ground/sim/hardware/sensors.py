"""Relative and absolute GNSS, an accelerometer and a range finder, with their noise and bias.

Each reads an hm_truth. `lag` is a C array: what the true LVLH velocity has over that truth's. The owner keeps
both alive.
"""

import math
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import AbsoluteGnss, RangeBearing, RelativeGnss
from ground.astro.burn import Vector
from ground.astro.orbit import lvlh_axes
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream

__all__: list[str] = []

_BLOCK = 512
# For the opening of an integrating sensor's first window, before which no time has passed.
NO_NOISE = ffi.new("double[6]")


class GnssReceiver:
    integrates = False

    def __init__(self, scenario: Scenario, seed: int, truth: Any, lag: Any, *, is_relative: bool) -> None:
        table, kind = scenario.sensors, "relative" if is_relative else "absolute"
        self._gnss = gnss = ffi.new(
            "hm_gnss *", {"truth": truth, "lag_lvlh": lag, "is_relative": is_relative}
        )
        bias_m = draw_per_axis(seed, f"{kind}_bias", getattr(table, f"{kind}_bias_m"))
        gnss.bias_eci = list(bias_m @ lvlh_axes(scenario.target_eci))
        sigmas = {key: getattr(table, key) for key in (f"{kind}_position_m", f"{kind}_velocity_m_s")}
        sigmas["relative_correlated_m"] = None
        if is_relative and table.relative_correlated_m and table.relative_correlation_s:
            # x' = decay x + sqrt(1 - decay^2) sigma w, started at sigma, keeps that sigma at every reading.
            step = scenario.sensor_timing("relative_gnss").period_s / table.relative_correlation_s
            gnss.correlated_decay = math.exp(-step)
            gnss.correlated_lvlh = list(draw_per_axis(seed, "correlated_start", table.relative_correlated_m))
            drive = math.sqrt(-math.expm1(-2 * step))
            sigmas["relative_correlated_m"] = tuple(drive * sigma for sigma in table.relative_correlated_m)
        self._noise = noise_rows(seed, sigmas)
        self._kind = RelativeGnss if is_relative else AbsoluteGnss
        self._values = values_of(gnss.reading)

    def sample(self, time_s: float, edges: int) -> Packet:
        lib.hm_gnss_read(self._gnss, next(self._noise))
        return new_packet(self._kind, self._values())


class AccelerometerSensor:
    """It reads in the axes in which the truth gathers its `sensed_dv`, which `kind` must state."""

    integrates = True

    def __init__(self, scenario: Scenario, seed: int, truth: Any, lag: Any, kind: type[Packet]) -> None:
        table = scenario.sensors
        self._sensor = sensor = ffi.new("hm_accelerometer *", {"truth": truth, "lag_lvlh": lag})
        sensor.windows.time_s = truth.time_s
        sensor.scale = list(1 + draw_per_axis(seed, "accelerometer_scale", table.accelerometer_scale_error))
        sensor.bias = list(draw_per_axis(seed, "accelerometer_bias", table.accelerometer_bias_m_s2))
        self._noise = noise_rows(seed, {"accelerometer_noise_m_s2": table.accelerometer_noise_m_s2})
        self._first_s, self._kind, self._values = truth.time_s, kind, values_of(sensor.reading)

    def sample(self, time_s: float, edges: int) -> Packet | None:
        noise = next(self._noise) if time_s > self._first_s else NO_NOISE
        is_read = lib.hm_accelerometer_sample(self._sensor, edges, noise)
        return new_packet(self._kind, self._values()) if is_read else None


class RangeFinder:
    """The chaser as seen from the target. Azimuth turns from x towards y, and elevation towards -z."""

    integrates = False

    def __init__(self, scenario: Scenario, seed: int, truth: Any) -> None:
        bearing = math.radians(scenario.sensors.bearing_deg or 0.0)
        sigmas = (scenario.sensors.range_m or 0.0, bearing, bearing)
        self._noise = noise_rows(seed, {"range_bearing": sigmas})
        self._reach_m = scenario.sensors.max_range_m or math.inf
        self._state, self._relative = ffi.addressof(truth, "state"), ffi.new("double[6]")

    def sample(self, time_s: float, edges: int) -> Packet | None:
        along, across, up = ffi.unpack(next(self._noise), 3)
        lib.hm_truth_relative(self._state, self._relative)
        x, y, z = ffi.unpack(self._relative, 3)
        if math.hypot(x, y, z) > self._reach_m:
            return None
        azimuth, elevation = math.atan2(y, x), math.atan2(-z, math.hypot(x, y)) + up
        # The error is an angle on the sky, which near the zenith is many times as much in azimuth.
        level, height = math.cos(elevation), math.sin(elevation)
        azimuth = math.remainder(azimuth + math.atan2(across, level), math.tau)
        range_m = abs(math.hypot(x, y, z) + along)
        return RangeBearing(time_s, range_m, azimuth, math.atan2(height, math.hypot(level, across)))


# A named tuple's _make, without its checks.
new_packet: Callable[[type[Packet], tuple[float, ...]], Packet] = tuple.__new__


def values_of(reading: Any) -> Callable[[], Any]:
    """The quickest way to read a C array of doubles again and again."""
    return partial(struct.Struct(f"{len(reading)}d").unpack, ffi.buffer(reading))


def noise_rows(seed: int, sigmas: dict[str, Vector | None]) -> Iterator[Any]:
    """A C array for each reading, three from each source, good until the next is asked for."""
    block = np.zeros((_BLOCK, len(sigmas), 3))
    numbers = ffi.from_buffer("double[]", block)
    rows = [numbers + at for at in range(0, block.size, 3 * len(sigmas))]
    sources = [
        (column, random_stream(seed, source), sigma)
        for column, (source, sigma) in enumerate(sigmas.items())
        if sigma
    ]
    while True:
        for column, stream, sigma in sources:
            block[:, column] = stream.standard_normal((_BLOCK, 3)) * sigma
        yield from rows
