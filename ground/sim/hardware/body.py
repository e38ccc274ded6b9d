"""The chaser's rigid body as it really is in one flight, and the valves through which orders reach it."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from c_kernels._ground import ffi, lib
from fsw.link.packets import Pulses
from ground.astro.orbit import Array
from ground.astro.propagator import check_status
from ground.errors import NoSolutionError
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream
from ground.sim.hardware.thrusters import rotation_matrix
from ground.sim.vehicle_log import FIRST_ON_TIME, WHOLE_SECOND_MS, VehicleLog

__all__: list[str] = []

_ROUNDING_S = 1e-9
_NO_THRUST = ffi.new("hm_body_thrust *")


def drawn(seed: int, source: str, sigma: float | None) -> Array:
    """Three errors with the same sigma."""
    return draw_per_axis(seed, source, (sigma or 0.0,) * 3)


def drawn_factor(seed: int, source: str, sigma: float | None) -> float:
    return math.exp(drawn(seed, source, sigma)[0])


class Body:
    """An hm_body with the errors that this seed draws. It moves the chaser of an hm_truth."""

    def __init__(self, scenario: Scenario, seed: int, log: VehicleLog, truth: Any) -> None:
        vehicle, chaser = scenario.vehicle, scenario.chaser
        assert vehicle is not None
        self.kernel = body = ffi.new("hm_body *", {"given": {"since_s": truth.time_s}})
        self._truth, self._given = truth, body.given
        self.move_to: Callable[[float], None] = partial(_move, body, truth)
        # Fills the chaser's part of an hm_body_record.
        self.observe: Callable[[Any], None] = partial(lib.hm_body_observe, body, truth)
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
        self.obeyed_id = 0  # of the last Pulses that has begun
        self._log, self._taken = log, 0
        self._health = log.health
        self._waiting: list[tuple[float, int, Pulses]] = []
        self._open_until_s = [-math.inf] * log.count
        self._min_on_s = (chaser.min_on_time_s or 0.0) - _ROUNDING_S
        self._pulse_noise_s = vehicle.pulse_noise_s
        self._chance = random_stream(seed, "pulse_noise")

    @property
    def peak_wheel_momentum(self) -> float:
        return float(self.kernel.peak_wheel_momentum)

    def set_rotation(self, attitude: list[float], rate: list[float]) -> None:
        self.kernel.rotation = attitude, rate

    def snapshot(self) -> tuple[Any, Any]:
        """Copies of the body and the truth, for `moved`."""
        return _copies(self.kernel, self._truth)

    def take_thrust(self, now_s: float) -> tuple[float, float, list[float]] | None:
        """Any since the last call: the delta-v spent, its centroid in that time, and the net ECI delta-v."""
        given, thrust = self._given, None
        if spent_m_s := given.spent_m_s:
            thrust = spent_m_s, given.moment_m / spent_m_s, list(given.dv_eci)
            self.kernel.given = _NO_THRUST[0]
        given.since_s = now_s
        return thrust

    def take_orders(self, until_s: float) -> None:
        """Give the kernel the log's faults, and its orders that start before this time."""
        log = self._log
        if log.health is not self._health:
            self._health = log.health
            valves = zip(log.health.valve_efficiency, log.health.stuck_valves, strict=True)
            for thruster, (health, is_stuck) in zip(self.kernel.thrusters, valves, strict=False):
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


def moved(snapshot: tuple[Any, Any], time_s: float) -> Any:
    """An hm_body_record with the chaser's part filled, from a snapshot of up to a second before."""
    (body, truth), record = _copies(*snapshot), ffi.new("hm_body_record *")
    _move(body, truth, time_s)
    lib.hm_body_observe(body, truth, record)
    return record


def _copies(body: Any, truth: Any) -> tuple[Any, Any]:
    return ffi.new("hm_body *", body[0]), ffi.new("hm_truth *", truth[0])


def _move(body: Any, truth: Any, time_s: float) -> None:
    from_s = truth.time_s
    if status := lib.hm_body_advance(body, truth, time_s):
        if status == lib.HM_TRUTH_BROKE_DOWN and truth.time_s == from_s:
            raise NoSolutionError("The vehicle spins too fast to be simulated, or has no mass left.")
        check_status(truth, status)
