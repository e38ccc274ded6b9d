"""The navigation task. It owns every sensor, and publishes the estimate and the diagnostics each second."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Protocol

from c_kernels._flight import ffi, lib
from fsw.link import packets
from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.endpoint import Endpoint
from fsw.navigation.camera import point_camera
from fsw.table.error_model import set_attitude_errors, set_sensor_errors
from fsw.table.kernels import docking_frame, from_centre_of_mass, set_model, set_rigid_body
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import Array, hm_plan, hm_pulses, hm_thruster_errors

__all__: list[str] = []

# The accelerometer's packet depends on the chaser, so it is chosen when the navigator is fitted.
_PACKETS: dict[int, type[Packet]] = {
    lib.HM_RELATIVE_GNSS: packets.RelativeGnss,
    lib.HM_ABSOLUTE_GNSS: packets.AbsoluteGnss,
    lib.HM_RANGE_BEARING: packets.RangeBearing,
    lib.HM_CAMERA: packets.Bearing,
    lib.HM_GYRO: packets.Gyro,
    lib.HM_STAR_TRACKER: packets.StarTracker,
    lib.HM_DOCKING_SENSOR: packets.DockingSensor,
    lib.HM_ACTUATORS: packets.Actuators,
}
_ACCELEROMETERS = (packets.Accelerometer, packets.BodyAccelerometer)
_READING_VALUES = 6


class Commanded(Protocol):
    """A plan, of which the first so many burns have been ordered."""

    plan: hm_plan
    committed: int


class Navigator:
    def __init__(self, link: Endpoint) -> None:
        self._link, self._kernel = link, ffi.new("hm_navigator *")
        kernel = self._kernel
        self._queue, self._pulse_log = ffi.addressof(kernel.queue), ffi.addressof(kernel.pulses)
        self._orbits, self._thrusters = ffi.addressof(kernel.orbits), ffi.addressof(kernel.orbits.thrusters)
        self._isolation = ffi.addressof(kernel.isolation)
        self.solution, self.diagnostics = self._kernel.solution, self._kernel.diagnostics
        self._lvlh, self._sigma = self.solution.lvlh, self.solution.sigma
        self.apids = [0] * lib.HM_SENSORS  # of each sensor's packet
        for sensor, packet in _PACKETS.items():
            self._listen(sensor, packet)
        self._take_bearing = link.handlers[packets.Bearing]
        link.handlers[packets.Bearing] = self._note_image
        self._listen_to_accelerometer(packets.Accelerometer)
        self.reset()

    def reset(self) -> None:
        self._advance: Callable[[float], None] | None = None
        self._last_image_s = math.nan
        lib.hm_navigator_start(self._kernel)

    def fit_point(self, mission: Mission, burn_errors: hm_thruster_errors, commanded: Commanded) -> None:
        """Take a table's figures for a point chaser. A running filter keeps its estimate."""
        self._fit_orbit_filter(mission, burn_errors)
        self._kernel.orbits.learns_gain = True
        self._listen_to_accelerometer(packets.Accelerometer)
        self._commanded, self._gimbal_period_s = commanded, mission.camera.period_s
        self._advance = self._advance_point

    def fit_body(self, mission: Mission, burn_errors: hm_thruster_errors) -> None:
        """The same for a rigid body, whose pulses come through `note_pulses`."""
        kernel, vehicle, docking = self._kernel, mission.vehicle, mission.docking
        self._fit_orbit_filter(mission, burn_errors)
        kernel.orbits.learns_gain = False
        self._listen_to_accelerometer(packets.BodyAccelerometer)
        self._fit(lib.HM_GYRO, vehicle.gyro_walk)
        self._fit(lib.HM_STAR_TRACKER, max(vehicle.star_tracker))
        self._fit(lib.HM_DOCKING_SENSOR, docking.range_noise + docking.bearing_noise, bool(docking.stages))
        set_rigid_body(kernel.pulses.body, mission)
        kernel.pulses.thrust_error = math.hypot(
            mission.thrusters.scale_error, mission.thrusters.pointing_error
        )
        set_attitude_errors(kernel.attitude.errors, vehicle)
        kernel.deliveries.accelerometer_noise = max(kernel.orbits.errors.accelerometer_noise)
        kernel.deliveries.accelerometer_bias = max(kernel.orbits.errors.accelerometer_bias)
        sensor = kernel.pose.sensor
        sensor.frame, sensor.sensor = docking_frame(mission), from_centre_of_mass(mission, docking.sensor)
        sensor.target_port, sensor.reflector = docking.port, docking.reflector
        sensor.reach, sensor.half_angle = mission.docking_reach, mission.docking_half_angle
        sensor.range_noise, sensor.range_noise_share = docking.range_noise, docking.range_noise_share
        sensor.range_bias, sensor.bearing_bias = docking.range_bias, docking.bearing_bias
        sensor.bearing_noise, sensor.attitude_noise = docking.bearing_noise, docking.attitude_noise
        sensor.attitude_noise_per_m = docking.attitude_noise_per_m
        self._advance = partial(lib.hm_navigate_body, kernel)

    def update(self, time_s: float) -> None:
        if self._advance is None:
            return
        second = time_s // 1
        self._advance(second)
        if self.solution.valid:
            self._link.send(
                packets.Navigation(second, *ffi.unpack(self._lvlh, 6), *ffi.unpack(self._sigma, 6))
            )

    def note_pulses(self, pulses: hm_pulses) -> None:
        lib.hm_log_pulses(self._pulse_log, ffi.addressof(pulses))

    def note_shut_off(self, time_s: float) -> None:
        """From this time a thruster is out of use, and the evidence against it says nothing of the others."""
        lib.hm_isolation_start(self._isolation, time_s)

    def retry_thrusters(self) -> None:
        """Forget that any axis was found dead, so that guidance tries it again."""
        lib.hm_thrusters_retry(self._thrusters)
        self.diagnostics.weakest_gain = 1 + min(self._thrusters.errors.mean[0:3])

    def doubt(self, first_fix_s: float) -> bool:
        """Unknown burns may be fired until then. Returns whether the sensors can find the chaser again."""
        return bool(lib.hm_navigator_doubt(self._kernel, math.ceil(first_fix_s)))

    def save(self, orbits: Array[float], body: Array[float]) -> None:
        lib.hm_navigator_save(self._kernel, orbits, body)

    def restore(self, orbits: Array[float], size: int, body: Array[float] | None) -> None:
        lib.hm_navigator_restore(self._kernel, orbits, size, ffi.NULL if body is None else body)

    def _fit_orbit_filter(self, mission: Mission, burn_errors: hm_thruster_errors) -> None:
        kernel, sensors = self._kernel, mission.sensors
        set_model(kernel.orbits.nominal, mission.environment, mission.sky)
        set_sensor_errors(kernel.orbits.errors, mission)
        lib.hm_thrusters_start(self._thrusters, burn_errors, max(sensors.accelerometer_scale))
        lib.hm_filter_configure(self._orbits)
        kernel.range_reach, kernel.is_watched = mission.range_reach, [False] * lib.HM_SENSORS
        uses = list(kernel.orbits.regime.order)
        self._fit(
            lib.HM_RELATIVE_GNSS,
            max(sensors.relative[:3]),
            mission.relative_gnss and lib.HM_RELATIVE_GNSS in uses,
        )
        self._fit(lib.HM_ABSOLUTE_GNSS, 1.0)  # in orbit, no two true readings are alike either
        self._fit(lib.HM_ACCELEROMETER, max(mission.sensor_flaws.accelerometer_noise))
        self._fit(lib.HM_RANGE_BEARING, sensors.range, sensors.range > 0)
        kernel.queue.is_noisy[lib.HM_CAMERA] = mission.camera.noise > 0

    def _fit(self, sensor: int, noise: float, is_watched: bool = True) -> None:
        """A watched sensor is expected to be heard all the time, while it can see."""
        self._kernel.is_watched[sensor], self._kernel.queue.is_noisy[sensor] = is_watched, noise > 0

    def _advance_point(self, second: float) -> None:
        commanded = self._commanded
        lib.hm_navigate_point(self._kernel, second, commanded.plan.burns, commanded.committed)
        if self._gimbal_period_s and self.solution.valid:
            point_camera(self._link, self.solution, self._gimbal_period_s, self._last_image_s)

    def _listen(self, sensor: int, packet: type[Packet]) -> None:
        queue, offer = self._queue, lib.hm_queue_offer
        padding = (0.0,) * (1 + _READING_VALUES - len(BY_TYPE[packet].fields))
        self._link.handlers[packet] = lambda reading: offer(queue, sensor, *reading, *padding)
        self.apids[sensor] = BY_TYPE[packet].apid

    def _listen_to_accelerometer(self, packet: type[Packet]) -> None:
        for other in _ACCELEROMETERS:
            self._link.handlers[other] = lambda _: None
        self._listen(lib.HM_ACCELEROMETER, packet)

    def _note_image(self, bearing: packets.Bearing) -> None:
        self._last_image_s = bearing.time_s
        self._take_bearing(bearing)
