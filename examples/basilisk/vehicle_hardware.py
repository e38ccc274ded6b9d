"""A [vehicle]'s errors, thrusters and sensors. They share no code with Homing's own simulator."""

import math

import numpy as np
from hardware import G0, ROUNDING, drawn, lvlh_axes, open_s
from scipy.spatial.transform import Rotation

import homing


def drawn_turn(chance, sigma_deg):
    return Rotation.from_rotvec(drawn(chance, sigma_deg), degrees=True)


def docking_frame(scenario, target_eci):
    """Its attitude in ECI, and its rate in its own axes."""
    is_rbar = scenario.docking and scenario.docking.approach == "r-bar"
    x, y, z = lvlh_axes(target_eci)
    rate = np.linalg.norm(np.cross(target_eci[:3], target_eci[3:])) / (target_eci[:3] @ target_eci[:3])
    return Rotation.from_matrix(np.column_stack([-z, y, x] if is_rbar else [x, y, z])), np.array(
        [0, -rate, 0]
    )


class Body:
    """The chaser as this seed makes it."""

    def __init__(self, scenario, chance, target_eci):
        table = scenario.vehicle
        self.mass_kg = scenario.chaser.mass_kg * (1 + drawn(chance, table.mass_error)[0])
        self.inertia = np.array(table.inertia_kg_m2) * (1 + drawn(chance, table.inertia_error)[0])
        self.centre_of_mass = table.centre_of_mass_m + drawn(chance, table.centre_of_mass_error_m)
        self.disturbance = drawn(chance, table.disturbance_torque_n_m)
        frame, rate = docking_frame(scenario, target_eci)
        error = drawn_turn(chance, table.start_attitude_error_deg)
        self.attitude = frame * error
        self.rate = error.inv().apply(rate) + np.radians(drawn(chance, table.start_rate_error_deg_s))


class SwingingTarget:
    def __init__(self, scenario, chance):
        self.scenario, self.table = scenario, scenario.docking
        self.error = np.radians(drawn(chance, self.table.target_attitude_error_deg))
        self.phase = chance.uniform(0, math.tau, 3)

    def rotation(self, time_s, target_eci):
        frame, rate = docking_frame(self.scenario, target_eci)
        swing, frequency = (
            math.radians(self.table.target_swing_deg),
            math.tau / self.table.target_swing_period_s,
        )
        angle = frequency * time_s + self.phase
        turn = Rotation.from_rotvec(self.error + swing * np.sin(angle))
        return frame * turn, turn.inv().apply(rate) + swing * frequency * np.cos(angle)


class Actuators:
    def __init__(self, scenario, chance, body):
        self.chaser, self.table, self.chance = scenario.chaser, scenario.vehicle, chance
        self.delay_s, self.rise_s = self.chaser.valve_delay_s or 0.0, self.chaser.rise_time_s or 0.0
        effects = []
        for thruster in self.table.thrusters:
            thrust_n = thruster.thrust_n * (1 + drawn(chance, self.chaser.thrust_error)[0])
            force_n = thrust_n * drawn_turn(chance, self.chaser.pointing_error_deg).apply(
                thruster.unit_direction
            )
            flow_kg_s = thrust_n / G0 / (self.chaser.isp_s or math.inf)
            effects.append(
                [*force_n, *np.cross(thruster.position_m - body.centre_of_mass, force_n), flow_kg_s]
            )
        self.effects = np.array(effects)
        self.efficiency, self.stuck = np.ones(len(effects)), np.zeros(len(effects), dtype=bool)
        self.orders, self.pulses, self.obeyed_id = [], [], 0
        self.open_until_s = [-math.inf] * len(effects)

    def obey(self, orders, now_s):
        """Pulses are rows of a thruster, and when its valve opens and closes."""
        self.orders = [order for order in self.orders if order.time_s + 1 > now_s]
        self.pulses = [pulse for pulse in self.pulses if pulse[2] + 30 * self.rise_s > now_s]
        for order in (order for order in orders if isinstance(order, homing.Pulses)):
            self.orders.append(order)
            for index in range(len(self.effects)):
                self._pulse(index, order.time_s, min(getattr(order, f"on_{index + 1}_ms") / 1000, 1))
        self.obeyed_id = next(
            (o.pulses_id for o in self.orders[::-1] if o.time_s < now_s + 1), self.obeyed_id
        )

    def edges(self):
        moves = {time_s for _, *times_s in self.pulses for time_s in times_s}
        wheels = [order.time_s + lasts_s for order in self.orders for lasts_s in (0, 1)]
        return [time_s + rises * self.rise_s for time_s in moves for rises in (0, 1, 3)] + wheels

    def mean_thrust(self, from_s, to_s):
        """The force and the torque in body axes, and the flow of propellant."""
        duty = np.zeros(len(self.effects))
        for index, *times_s in self.pulses:
            duty[index] += open_s(*times_s, self.rise_s, to_s) - open_s(*times_s, self.rise_s, from_s)
        total = (np.where(self.stuck, 1.0, duty / (to_s - from_s)) * self.efficiency) @ self.effects
        return total[:3], total[3:6], total[6]

    def wheel_torque(self, time_s):
        now = [order for order in self.orders if 0 <= time_s - order.time_s < 1]
        return np.array([now[-1].torque_x, now[-1].torque_y, now[-1].torque_z]) if now else np.zeros(3)

    def _pulse(self, index, start_s, on_s):
        is_open = self.open_until_s[index] >= start_s
        if on_s and (is_open or on_s >= (self.chaser.min_on_time_s or 0.0) * ROUNDING):
            self.open_until_s[index] = start_s + on_s
            noise_s = self.chance.normal(0, self.table.pulse_noise_s or 0.0) * (on_s < 1)
            self.pulses.append(
                (index, start_s + self.delay_s, start_s + self.delay_s + max(on_s + noise_s, 0))
            )


class AttitudeSensors:
    def __init__(self, scenario, chance):
        self.table = table = scenario.vehicle
        self.chance, self.period_s = chance, scenario.sensor_timing("gyro").period_s
        self.scale = 1 + drawn(chance, table.gyro_scale_error)
        self.bias_deg_s = drawn(chance, table.gyro_bias_deg_h / 3600)
        self.mounting = drawn_turn(chance, table.star_tracker_mounting_deg)

    def gyro(self, time_s, attitude_before, attitude):
        table, chance = self.table, self.chance
        self.bias_deg_s += drawn(chance, table.gyro_bias_walk_deg_h_sqrt_h / 3600 / 60) * self.period_s**0.5
        error_deg = self.bias_deg_s + drawn(chance, table.gyro_walk_deg_sqrt_h / 60)
        turn = (attitude_before.inv() * attitude).as_rotvec()
        return homing.Gyro(time_s, *(self.scale * turn + np.radians(error_deg)))

    def star_tracker(self, time_s, attitude):
        table = self.table
        arcsec = drawn(self.chance, 1) * [table.star_tracker_roll_arcsec, *[table.star_tracker_arcsec] * 2]
        seen = attitude * self.mounting * Rotation.from_rotvec(arcsec / 3600, degrees=True)
        return homing.StarTracker(time_s, *seen.as_quat(scalar_first=True))


class DockingSensor:
    def __init__(self, scenario, chance, body):
        self.table = table = scenario.docking
        self.chance = chance
        self.place = (
            scenario.vehicle.sensor_m - body.centre_of_mass + drawn(chance, table.sensor_position_error_m)
        )
        self.mounting = drawn_turn(chance, table.bearing_bias_deg)
        self.bias_m, self.scale = chance.normal((0, 1), (table.range_bias_m, table.range_scale_error))
        self.attitude_bias_deg = drawn(chance, table.attitude_bias_deg)

    def read(self, time_s, offset_eci, attitude, target_attitude):
        """None while the reflector is out of sight."""
        table, chance = self.table, self.chance
        if np.linalg.norm(offset_eci) > 2 * table.sensor_range_m:
            return None
        reflector = target_attitude.apply(np.add(table.port_m, table.reflector_m)) - offset_eci
        x, y, z = line = self.mounting.inv().apply(attitude.inv().apply(reflector) - self.place)
        range_m = np.linalg.norm(line)
        if range_m > table.sensor_range_m or x < range_m * math.cos(
            math.radians(table.sensor_half_angle_deg)
        ):
            return None
        bearing = np.array([math.atan2(y, x), math.atan2(-z, math.hypot(x, y))])
        bearing += chance.normal(0, math.radians(table.bearing_noise_deg), 2)
        noise_deg = drawn(chance, table.attitude_noise_deg + table.attitude_noise_deg_per_m * range_m)
        turn = (attitude.inv() * target_attitude).as_rotvec() + np.radians(self.attitude_bias_deg + noise_deg)
        turn *= 1 if range_m < table.sensor_attitude_range_m else math.nan
        noise_m = chance.normal(0, table.range_noise_m + table.range_noise_share * range_m)
        return homing.DockingSensor(time_s, self.scale * range_m + self.bias_m + noise_m, *bearing, *turn)
