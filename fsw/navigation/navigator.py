"""The navigation task: readings go to the filter as they come, and each second it is brought up to date."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.control.vehicle import Vehicle
from fsw.link.endpoint import Endpoint
from fsw.link.packets import AbsoluteGnss, Accelerometer, Bearing, Navigation, RangeBearing, RelativeGnss
from fsw.navigation.camera import point_camera
from fsw.table.error_model import close_the_loop, set_sensor_errors, set_thruster_errors
from fsw.table.kernels import set_model
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import Array, hm_burn

__all__: list[str] = []


class Navigator:
    def __init__(self, link: Endpoint, sequencer: Sequencer) -> None:
        self._link, self._sequencer = link, sequencer
        self.filter = ffi.new("hm_filter *")
        self.solution = self.filter.solution
        self._thruster_errors = ffi.new("hm_thruster_errors *")
        self._lvlh, self._sigma = self.solution.lvlh, self.solution.sigma
        self.vehicle = Vehicle(link, self.solution)
        self._burns = sequencer.plan.burns
        link.handlers[RelativeGnss] = self._take_relative
        link.handlers[AbsoluteGnss] = self._take_absolute
        link.handlers[Accelerometer] = self._take_accelerometer
        link.handlers[RangeBearing] = self._take_sighting
        link.handlers[Bearing] = self._take_bearing
        self.reset()

    def reset(self) -> None:
        self._configured = False
        lib.hm_filter_start(self.filter)

    def configure(self, mission: Mission) -> None:
        """Take a table's figures. A running filter keeps its estimate."""
        set_model(self.filter.nominal, mission.environment, mission.sky)
        set_sensor_errors(self.filter.errors, mission)
        set_thruster_errors(self._thruster_errors, mission)
        if self.vehicle.is_fitted:
            close_the_loop(self._thruster_errors, mission, self.vehicle.kernel)
        lib.hm_thrusters_start(
            ffi.addressof(self.filter.thrusters),
            self._thruster_errors,
            max(mission.sensors.accelerometer_scale),
        )
        self._gimbal_period_s = 0.0 if self.vehicle.is_fitted else mission.camera.period_s
        self._configured = True

    def start_afresh(self, time_s: float, first_s: float) -> None:
        """Forget the estimate of the orbits, and take no reading from before `first_s`."""
        lib.hm_filter_start(self.filter)
        lib.hm_filter_advance(self.filter, time_s // 1, self._burns, 0)
        self.filter.oldest = math.ceil(first_s)

    def update(self, time_s: float) -> None:
        if not self._configured:
            return
        second = time_s // 1
        burns, count = self._burns, self._sequencer.committed
        if self.vehicle.is_fitted:
            burns, count = self._sense_vehicle(second)
        if lib.hm_filter_advance(self.filter, second, burns, count):
            self._link.send(Navigation(second, *ffi.unpack(self._lvlh, 6), *ffi.unpack(self._sigma, 6)))
            if self._gimbal_period_s:
                point_camera(self._link, self.solution, self._gimbal_period_s)

    def _sense_vehicle(self, second: float) -> tuple[Array[hm_burn], int]:
        """Give the filter the body's delta-v in LVLH. Returns the pulses, to fly in place of the plan."""
        kernel = self.vehicle.kernel
        self.vehicle.sense(second)
        self.filter.looks_away = kernel.looks_away
        if kernel.has_dv:
            x, y, z = kernel.dv
            lib.hm_filter_offer(self.filter, lib.HM_ACCELEROMETER, second, x, y, z, 0.0, 0.0, 0.0)
        lib.hm_filter_expect(self.filter, second, kernel.dv_sigma)
        return kernel.flown, kernel.flown_count

    def _take_relative(self, reading: RelativeGnss) -> None:
        lib.hm_filter_offer(self.filter, lib.HM_RELATIVE_GNSS, *reading)

    def _take_absolute(self, reading: AbsoluteGnss) -> None:
        lib.hm_filter_offer(self.filter, lib.HM_ABSOLUTE_GNSS, *reading)

    def _take_accelerometer(self, reading: Accelerometer) -> None:
        lib.hm_filter_offer(self.filter, lib.HM_ACCELEROMETER, *reading, 0.0, 0.0, 0.0)

    def _take_bearing(self, reading: Bearing) -> None:
        lib.hm_filter_offer(self.filter, lib.HM_CAMERA, *reading, 0.0, 0.0, 0.0)

    def _take_sighting(self, reading: RangeBearing) -> None:
        lib.hm_filter_offer(self.filter, lib.HM_RANGE_BEARING, *reading, 0.0, 0.0, 0.0)
