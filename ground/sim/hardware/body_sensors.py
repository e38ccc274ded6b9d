"""A vehicle's gyro, star tracker and docking sensor, with their noise, bias and mounting errors."""

import math
import struct
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import DockingSensor, Gyro, StarTracker
from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.sim.hardware.body import drawn
from ground.sim.hardware.sensors import noise_rows

__all__: list[str] = []

_UNIT = (1.0, 1.0, 1.0)
_unpack_gyro, _unpack_star, _unpack_sighting = (struct.Struct(f"{count}d").unpack for count in (4, 5, 7))


class BodySensors:
    def __init__(self, scenario: Scenario, seed: int, centre_of_mass_m: Array, pose: Any) -> None:
        """`pose` is the hm_pose that each reading is taken from, as it stands a second before the first."""
        vehicle = scenario.vehicle
        assert vehicle is not None
        self._pose = pose
        self._sensors = sensors = ffi.new("hm_body_sensors *")
        walk, bias, bias_walk = vehicle.gyro_errors
        sensors.last_attitude = pose.chaser.attitude
        sensors.gyro_scale = (1 + drawn(seed, "gyro_scale", vehicle.gyro_scale_error)).tolist()
        sensors.gyro_bias = drawn(seed, "gyro_bias", bias).tolist()
        sensors.star_mounting = _angles(seed, "star_mounting", vehicle.star_tracker_mounting_deg)
        if scenario.docking:
            _mount(sensors.docking, scenario, seed, np.subtract(vehicle.sensor_m, centre_of_mass_m))
        unit = _UNIT if scenario.docking else None
        self._noise = noise_rows(
            seed,
            {
                "gyro_walk": (walk, walk, walk),
                "gyro_bias_walk": (bias_walk, bias_walk, bias_walk),
                "star_tracker": vehicle.star_tracker_rad,
                "docking_sighting": unit,
                "docking_attitude": unit,
            },
        )
        self._gyro, self._star, self._sighting = (
            ffi.buffer(reading) for reading in (sensors.gyro, sensors.star_tracker, sensors.sighting)
        )

    def read(self, time_s: int) -> list[Packet]:
        """The docking sensor is silent while it cannot see the reflector."""
        lib.hm_body_sensors_read(self._sensors, self._pose, time_s, next(self._noise))
        packets: list[Packet] = [
            tuple.__new__(Gyro, _unpack_gyro(self._gyro)),
            tuple.__new__(StarTracker, _unpack_star(self._star)),
        ]
        if self._sensors.sees_reflector:
            packets.append(tuple.__new__(DockingSensor, _unpack_sighting(self._sighting)))
        return packets


def _angles(seed: int, source: str, sigma_deg: float) -> list[float]:
    angles: list[float] = drawn(seed, source, math.radians(sigma_deg)).tolist()
    return angles


def _mount(sensor: Any, scenario: Scenario, seed: int, position_m: Array) -> None:
    docking = scenario.docking
    assert docking is not None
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
