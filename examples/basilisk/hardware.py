"""The scenario's valves and sensors. They share no code with Homing's own simulator.

Basilisk's thrusters round each pulse to its step, which would hide the timing that matters here.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

import homing

G0 = 9.80665
IMPULSE_S = 1e-3  # how long an impulse takes, on a chaser with no limit to its thrust
ROUNDING = 1 - 1e-6
NO_FORCE = np.zeros(3)


def lvlh_axes(target_eci):
    """Rows: along-track, against the orbit's normal, and toward the Earth."""
    x, y, z, vx, vy, vz = map(float, target_eci)
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    axes = np.array([(hy * z - hz * y, hz * x - hx * z, hx * y - hy * x), (-hx, -hy, -hz), (-x, -y, -z)])
    r, h = math.hypot(x, y, z), math.hypot(hx, hy, hz)
    return axes / [[r * h], [h], [r]]


def drawn(chance, sigmas):
    return chance.standard_normal(3) * (sigmas or 0.0)


def open_s(opens_s, closes_s, rise_s, time_s):
    """The seconds of full thrust that a pulse has given by then, behind a first-order lag."""
    ages = max(time_s - opens_s, 0.0), max(time_s - closes_s, 0.0)
    since_opening, since_closing = (
        age + rise_s * math.expm1(-age / rise_s) if rise_s else age for age in ages
    )
    return since_opening - since_closing


@dataclass
class Pulse:
    opens_s: float
    closes_s: float
    force_n: np.ndarray


class Valves:
    def __init__(self, scenario, chance):
        self.chaser = chaser = scenario.chaser
        self.steerable = scenario.guidance.cost == "l2"
        self.delay_s, self.rise_s = chaser.valve_delay_s or 0.0, chaser.rise_time_s or 0.0
        errors = drawn(chance, chaser.thrust_error)
        pointing = Rotation.from_rotvec(drawn(chance, chaser.pointing_error_deg), degrees=True).as_matrix()
        self.errors = pointing * (1 + (errors[0] if self.steerable else errors))
        self.efficiency, self.stuck_n = (1, 1, 1), (0, 0, 0)
        self.pulses = []

    def obey(self, orders, now_s, mass_kg):
        self.pulses = [pulse for pulse in self.pulses if now_s <= pulse.closes_s + 30 * self.rise_s]
        for order in orders:
            when_s = max(order.time_s, now_s) + self.delay_s
            if isinstance(order, homing.Fire):
                self._fire(
                    when_s, order.duration_s, np.array([order.x_m_s, order.y_m_s, order.z_m_s]), mass_kg
                )
            elif isinstance(order, homing.CutOff):
                self.pulses = [pulse for pulse in self.pulses if pulse.opens_s < when_s]
                for pulse in self.pulses:
                    pulse.closes_s = min(pulse.closes_s, when_s)

    def edges(self):
        """Where a step should end: as a valve moves, and along the rise or tail-off that follows."""
        moves = [time_s for pulse in self.pulses for time_s in (pulse.opens_s, pulse.closes_s)]
        return [time_s + rises * self.rise_s for time_s in moves for rises in (0, 1, 2, 4)]

    def mean_force(self, from_s, to_s):
        """In LVLH, with the flow of propellant."""
        if not (self.pulses or any(self.stuck_n)):
            return NO_FORCE, 0.0
        force_n = np.array(self.stuck_n, dtype=float)
        for pulse in self.pulses:
            before_s, after_s = (
                open_s(pulse.opens_s, pulse.closes_s, self.rise_s, at) for at in (from_s, to_s)
            )
            force_n += pulse.force_n * (after_s - before_s) / (to_s - from_s)
        force_n /= np.maximum(self._sizes(force_n) / (self.chaser.thrust_n or math.inf), 1)
        force_n = self.errors @ (force_n * self.efficiency)
        return force_n, np.linalg.norm(force_n, 2 if self.steerable else 1) / G0 / (
            self.chaser.isp_s or math.inf
        )

    def _fire(self, opens_s, duration_s, dv, mass_kg):
        chaser = self.chaser
        dv = dv * (self._sizes(dv) >= (chaser.min_burn_m_s or 0.0) * ROUNDING)
        if not duration_s:
            duration_s = self._sizes(dv).max() * mass_kg / chaser.thrust_n if chaser.thrust_n else IMPULSE_S
        if dv.any() and duration_s >= (chaser.min_on_time_s or 0.0) * ROUNDING:
            full_n = dv / np.maximum(self._sizes(dv), 1e-300) * (chaser.thrust_n or 0.0)
            force_n = dv * mass_kg / duration_s if chaser.throttle else full_n
            self.pulses.append(Pulse(opens_s, opens_s + duration_s, force_n))

    def _sizes(self, vector):
        return np.full(3, np.linalg.norm(vector)) if self.steerable else abs(vector)


class Sensors:
    def __init__(self, scenario, chance, first_axes):
        self.table = table = scenario.sensors
        self.chance = chance
        self.relative_bias = drawn(chance, table.relative_bias_m) @ first_axes
        self.absolute_bias = drawn(chance, table.absolute_bias_m) @ first_axes
        self.scale = 1 + drawn(chance, table.accelerometer_scale_error)
        self.accelerometer_bias = drawn(chance, table.accelerometer_bias_m_s2)
        self.wander = drawn(chance, table.relative_correlated_m)
        period_s = scenario.sensor_timing("relative_gnss").period_s
        self.memory = math.exp(-period_s / (table.relative_correlation_s or 1.0))

    def absolute_gnss(self, time_s, target_eci, chaser_eci):
        table, axes = self.table, lvlh_axes(target_eci)
        position = drawn(self.chance, table.absolute_position_m) @ axes + self.absolute_bias
        velocity = drawn(self.chance, table.absolute_velocity_m_s) @ axes
        return homing.AbsoluteGnss(time_s, *(chaser_eci + np.append(position, velocity)).tolist())

    def relative_gnss(self, time_s, target_eci, chaser_eci):
        table, axes = self.table, lvlh_axes(target_eci)
        step = math.sqrt(1 - self.memory**2) * drawn(self.chance, table.relative_correlated_m)
        self.wander = self.memory * self.wander + step
        position = (drawn(self.chance, table.relative_position_m) + self.wander) @ axes + self.relative_bias
        velocity = drawn(self.chance, table.relative_velocity_m_s) @ axes
        return homing.RelativeGnss(
            time_s, *(chaser_eci - target_eci + np.append(position, velocity)).tolist()
        )

    def accelerometer(self, felt_m_s):
        noise = drawn(self.chance, self.table.accelerometer_noise_m_s2)
        return (self.scale * felt_m_s + self.accelerometer_bias + noise).tolist()

    def range_bearing(self, time_s, target_eci, chaser_eci):
        position = lvlh_axes(target_eci) @ (chaser_eci - target_eci)[:3]
        range_m = np.linalg.norm(position)
        x, y, z = position / range_m + drawn(self.chance, math.radians(self.table.bearing_deg))
        range_m += self.chance.normal(0, self.table.range_m)
        return homing.RangeBearing(time_s, abs(range_m), math.atan2(y, x), math.atan2(-z, math.hypot(x, y)))
