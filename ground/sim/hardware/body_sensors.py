"""A vehicle's gyro, star tracker and docking sensor, with their noise, bias and mounting errors.

Each reads an hm_pose, which its owner keeps up to date.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import DockingSensor, Gyro, StarTracker
from ground.astro.orbit import Array
from ground.scenario.docking import Docking
from ground.scenario.vehicle import Vehicle
from ground.sim.hardware.body import drawn
from ground.sim.hardware.sensors import NO_NOISE, new_packet, noise_rows, values_of

__all__: list[str] = []

_UNIT = (1.0, 1.0, 1.0)


class GyroSensor:
    integrates = True

    def __init__(self, vehicle: Vehicle, seed: int, pose: Any, first_s: float) -> None:
        walk, bias, bias_walk = vehicle.gyro_errors
        gyro = ffi.new("hm_gyro *", {"windows": {"time_s": first_s}})
        gyro.scale = (1 + drawn(seed, "gyro_scale", vehicle.gyro_scale_error)).tolist()
        gyro.bias = drawn(seed, "gyro_bias", bias).tolist()
        self._sample = partial(lib.hm_gyro_sample, gyro, pose)
        self._noise = noise_rows(seed, {"gyro_walk": (walk,) * 3, "gyro_bias_walk": (bias_walk,) * 3})
        self._first_s, self._values = first_s, values_of(gyro.reading)

    def sample(self, time_s: float, edges: int) -> Packet | None:
        noise = next(self._noise) if time_s > self._first_s else NO_NOISE
        return new_packet(Gyro, self._values()) if self._sample(time_s, edges, noise) else None


class StarSensor:
    integrates = False

    def __init__(self, vehicle: Vehicle, seed: int, pose: Any) -> None:
        tracker = ffi.new("hm_star_tracker *")
        tracker.mounting = _angles(seed, "star_mounting", vehicle.star_tracker_mounting_deg)
        self._read = partial(lib.hm_star_tracker_read, tracker, pose)
        self._noise = noise_rows(seed, {"star_tracker": vehicle.star_tracker_rad})
        self._values = values_of(tracker.reading)

    def sample(self, time_s: float, edges: int) -> Packet:
        self._read(time_s, next(self._noise))
        return new_packet(StarTracker, self._values())


class ReflectorSensor:
    """The docking sensor. It is silent while it cannot see the reflector."""

    integrates = False

    def __init__(self, docking: Docking, seed: int, pose: Any, position_m: Array) -> None:
        """`position_m` is from the true centre of mass."""
        sensor = ffi.new("hm_docking_sensor *")
        _mount(sensor, docking, seed, position_m)
        self._read = partial(lib.hm_docking_sensor_read, sensor, pose)
        self._noise = noise_rows(seed, {"docking_sighting": _UNIT, "docking_attitude": _UNIT})
        self._values = values_of(sensor.reading)

    def sample(self, time_s: float, edges: int) -> Packet | None:
        return new_packet(DockingSensor, self._values()) if self._read(time_s, next(self._noise)) else None


class StatusReport:
    """The valve driver's echo or the latches' contact switch, which have no errors and no timing keys."""

    integrates = False

    def __init__(self, sample: Callable[[float, int], Packet | None]) -> None:
        self.sample = sample


def _angles(seed: int, source: str, sigma_deg: float) -> list[float]:
    angles: list[float] = drawn(seed, source, math.radians(sigma_deg)).tolist()
    return angles


def _mount(sensor: Any, docking: Docking, seed: int, position_m: Array) -> None:
    sensor.position = (position_m + drawn(seed, "docking_position", docking.sensor_position_error_m)).tolist()
    sensor.reflector = np.add(docking.port_m, docking.reflector_m).tolist()
    sensor.mounting = _angles(seed, "docking_mounting", docking.bearing_bias_deg)
    sensor.most_range, sensor.most_attitude_range = docking.sensor_range_m, docking.sensor_attitude_range_m
    sensor.least_cosine = math.cos(math.radians(docking.sensor_half_angle_deg))
    sensor.range_bias = drawn(seed, "docking_range_bias", docking.range_bias_m)[0]
    sensor.range_scale = 1 + drawn(seed, "docking_range_scale", docking.range_scale_error)[0]
    sensor.range_noise, sensor.range_noise_share = docking.range_noise_m, docking.range_noise_share
    sensor.bearing_noise = math.radians(docking.bearing_noise_deg)
    sensor.attitude_bias = _angles(seed, "docking_attitude_bias", docking.attitude_bias_deg)
    sensor.attitude_noise = math.radians(docking.attitude_noise_deg)
    sensor.attitude_noise_per_m = math.radians(docking.attitude_noise_deg_per_m)
