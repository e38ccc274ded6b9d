"""The chaser's rigid body as it really is in one flight, and the valves through which orders reach it."""

import heapq
import math
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from fsw.link.packets import Pulses
from ground.astro.orbit import Array
from ground.errors import NoSolutionError
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream
from ground.sim.hardware.thrusters import rotation_matrix
from ground.sim.ports import Ports
from ground.sim.vehicle_log import FIRST_ON_TIME, WHOLE_SECOND_MS, VehicleLog

__all__: list[str] = []

_ROUNDING_S = 1e-9


def drawn(seed: int, source: str, sigma: float | None) -> Array:
    """Three errors with the same sigma."""
    return draw_per_axis(seed, source, (sigma or 0.0,) * 3)


def drawn_factor(seed: int, source: str, sigma: float | None) -> float:
    return math.exp(drawn(seed, source, sigma)[0])


class Body:
    """Holds an hm_body as `kernel`, with the errors that this seed draws."""

    def __init__(self, scenario: Scenario, seed: int, log: VehicleLog) -> None:
        vehicle, chaser = scenario.vehicle, scenario.chaser
        assert vehicle is not None
        self.kernel = body = ffi.new("hm_body *")
        inertia = np.array(vehicle.inertia_kg_m2) * drawn_factor(seed, "inertia", vehicle.inertia_error)
        inertia = (inertia + inertia.T) / 2
        body.inertia, body.inverse_inertia = inertia.tolist(), np.linalg.inv(inertia).tolist()
        body.disturbance = drawn(seed, "disturbance_torque", vehicle.disturbance_torque_n_m).tolist()
        body.wheel_torque_limit = vehicle.wheel_torque_n_m or 0.0
        body.wheel_momentum_limit = vehicle.wheel_momentum_n_m_s or 0.0
        body.delay_s, body.rise_s = chaser.valve_delay_s or 0.0, chaser.rise_time_s or 0.0
        body.thruster_count = len(vehicle.thrusters)
        shift_m = drawn(seed, "centre_of_mass", vehicle.centre_of_mass_error_m)
        self.centre_of_mass_m: Array = vehicle.centre_of_mass_m + shift_m
        for number, (thruster, real) in enumerate(zip(vehicle.thrusters, body.thrusters, strict=False), 1):
            error = drawn(seed, f"thrust_scale_{number}", max(chaser.thrust_error or (0.0,)))[0]
            tilt = np.radians(draw_per_axis(seed, f"pointing_{number}", chaser.pointing_error_deg))
            real.thrust, real.health = thruster.thrust_n * max(1 + error, 0.0), 1.0
            force = rotation_matrix(tilt) @ thruster.unit_direction * real.thrust
            torque = np.cross(thruster.position_m - self.centre_of_mass_m, force)
            real.force, real.torque = force.tolist(), torque.tolist()
        self.ports = _swinging(Ports(scenario, self.centre_of_mass_m), scenario, seed)
        self.obeyed_id = 0  # of the last Pulses that has begun
        self._log, self._taken = log, 0
        self._efficiency, self._stuck = log.efficiency, log.stuck
        self._waiting: list[tuple[float, int, Pulses]] = []
        self._open_until_s = [-math.inf] * log.count
        self._min_on_s = (chaser.min_on_time_s or 0.0) - _ROUNDING_S
        self._pulse_noise_s = vehicle.pulse_noise_s
        self._chance = random_stream(seed, "pulse_noise")

    def start(self, truth: Any, scenario: Scenario, seed: int) -> None:
        """Turn the body to its nominal attitude and rate, with the errors of the start."""
        assert scenario.vehicle is not None
        error = drawn(seed, "start_attitude", math.radians(scenario.vehicle.start_attitude_error_deg))
        rate_error = drawn(seed, "start_rate", math.radians(scenario.vehicle.start_rate_error_deg_s))
        frame = ffi.new("hm_ports *", {"is_rbar": self.ports.kernel.is_rbar, "error": error.tolist()})
        pose = ffi.new("hm_pose *", {"target_eci": list(truth.state.target_eci)})
        lib.hm_ports_turn_target(frame, truth.time_s, pose)
        self.kernel.rotation = pose.target
        self.kernel.rotation.rate = (list(pose.target.rate) + rate_error).tolist()

    def take_orders(self, until_s: float) -> None:
        """Give the kernel the log's faults, and its orders that start before this time."""
        log = self._log
        if log.efficiency is not self._efficiency or log.stuck is not self._stuck:
            self._efficiency, self._stuck = log.efficiency, log.stuck
            for thruster, health, is_stuck in zip(
                self.kernel.thrusters, log.efficiency, log.stuck, strict=False
            ):
                thruster.health, thruster.is_stuck = health, is_stuck
        while self._taken < len(log.pulses):
            pulses = log.pulses[self._taken]
            heapq.heappush(self._waiting, (pulses.time_s, self._taken, pulses))
            self._taken += 1
        while self._waiting and self._waiting[0][0] < until_s:
            self._obey(heapq.heappop(self._waiting)[2])

    def _obey(self, pulses: Pulses) -> None:
        body = self.kernel
        if body.order_count == lib.HM_BODY_ORDERS:
            raise NoSolutionError(f"More than {lib.HM_BODY_ORDERS} Pulses overlap; send one for each second.")
        order, start_s = body.orders[body.order_count], pulses.time_s
        body.order_count += 1
        on_s = [0.0] * lib.HM_BODY_THRUSTERS
        for index, on_ms in enumerate(pulses[FIRST_ON_TIME:]):
            if on_ms:
                on_s[index] = self._open_for_s(index, start_s, on_ms)
        order.start_s, order.on_s = start_s, on_s
        order.wheel_torque = pulses.torque_x, pulses.torque_y, pulses.torque_z
        self.obeyed_id = pulses.pulses_id

    def _open_for_s(self, index: int, start_s: float, on_ms: float) -> float:
        """A shut valve ignores an order under its least on-time. One that is still open just closes later."""
        on_s = min(on_ms, WHOLE_SECOND_MS) / 1000
        if on_s < self._min_on_s and self._open_until_s[index] < start_s - _ROUNDING_S:
            return 0.0
        self._open_until_s[index] = start_s + on_s
        if self._pulse_noise_s and on_ms < WHOLE_SECOND_MS:
            return max(on_s + self._pulse_noise_s * self._chance.standard_normal(), 0.0)
        return on_s


def _swinging(ports: Ports, scenario: Scenario, seed: int) -> Ports:
    if docking := scenario.docking:
        kernel = ports.kernel
        kernel.error = drawn(
            seed, "target_attitude", math.radians(docking.target_attitude_error_deg)
        ).tolist()
        kernel.swing = math.radians(docking.target_swing_deg)
        kernel.frequency = math.tau / docking.target_swing_period_s
        kernel.phase = (math.tau * random_stream(seed, "target_swing").random_sample(3)).tolist()
    return ports
