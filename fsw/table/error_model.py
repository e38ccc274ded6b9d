"""The error model: what the table declares of the hardware, and the ordinary flaws that it may leave out.

Every threshold of the filter and of the thruster monitor follows from these figures.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fsw.table.records import Cost, Mission, Valves, Vehicle

if TYPE_CHECKING:
    from c_kernels._flight import hm_attitude_errors, hm_sensor_errors, hm_thruster_errors

__all__: list[str] = []

# Flaws that any hardware may have without saying so. None of them may raise an alarm.
ORDINARY_DELAY_S = 0.03
ORDINARY_RISE_S = 0.03
ORDINARY_ACCELEROMETER_NOISE_M_S2 = 1e-5
ORDINARY_ACCELEROMETER_BIAS_M_S2 = 1e-4

DECLARED_DELAY_ERROR = 0.25  # the share by which a declared delay may be wrong
PULSE_ERROR_S = 0.001  # a valve never opens and closes quite alike
EXHAUST_M_S = 2000.0  # on/off thrust moves a lighter vehicle more: by 1 part in this for each m/s spent
SETTLING_TIME_CONSTANTS = 3  # leave 5% of a tail

# On a vehicle
VEHICLE_BURN_ERROR = 0.002  # of a burn's size and direction, beyond the sensors' own
TURNING_POINTING_RAD = 0.005  # one that turns to burn fires within half a degree of its aim
RESOLUTION_SHARE = 0.4  # of the least delta-v: what is left over is spread within three quarters of that
VEHICLE_TIMING_S = 0.001  # pulses begin and end inside their own second, so none of their thrust strays
VEHICLE_SETTLING_S = 4.0  # two cycles to learn what a burn's last pulses gave, and two to make it up


def valve_lag_s(valves: Valves) -> float:
    """By how much the centre of a pulse's thrust follows the centre of its order."""
    return valves.delay_s + valves.rise_s


def valve_settling_s(valves: Valves) -> float:
    """How long after its planned end a burn may still be thrusting."""
    delay_s = ORDINARY_DELAY_S + DECLARED_DELAY_ERROR * valves.delay_s
    return delay_s + SETTLING_TIME_CONSTANTS * (ORDINARY_RISE_S + valves.rise_s)


def set_thruster_errors(errors: hm_thruster_errors, mission: Mission) -> None:
    """Fill an hm_thruster_errors."""
    valves = mission.valves
    errors.scale, errors.pointing = mission.thrusters.scale_error, mission.thrusters.pointing_error
    # Orders are sent early by the declared lag. A slow rise still smears thrust both ways, by 1/e of it.
    declared_s = DECLARED_DELAY_ERROR * valves.delay_s + valves.rise_s / 2
    errors.timing = ORDINARY_DELAY_S + ORDINARY_RISE_S + declared_s
    errors.tail = ORDINARY_RISE_S + valves.rise_s
    errors.pulse = PULSE_ERROR_S
    errors.scale_per_m_s = 0.0 if valves.throttle else 1 / EXHAUST_M_S
    errors.resolution = 0.0
    errors.one_engine = mission.cost is Cost.L2


def close_the_loop(errors: hm_thruster_errors, mission: Mission, least_m_s: float, turns: bool) -> None:
    """A vehicle fires until its accelerometer has felt a burn: only that and the least pulse limit it."""
    errors.scale = VEHICLE_BURN_ERROR + max(mission.sensors.accelerometer_scale)
    errors.pointing = VEHICLE_BURN_ERROR + (TURNING_POINTING_RAD if turns else 0.0)
    errors.resolution = RESOLUTION_SHARE * least_m_s
    errors.timing, errors.tail, errors.pulse = VEHICLE_TIMING_S, VEHICLE_TIMING_S, 0.0


def set_attitude_errors(errors: hm_attitude_errors, body: Vehicle) -> None:
    errors.walk, errors.bias, errors.bias_walk = body.gyro_walk, body.gyro_bias, body.gyro_bias_walk
    errors.scale, errors.star = body.gyro_scale, body.star_tracker


def set_sensor_errors(errors: hm_sensor_errors, mission: Mission) -> None:
    """Fill an hm_sensor_errors."""
    flaws = mission.sensor_flaws
    for name, value in mission.sensors._asdict().items():
        setattr(errors, name, value)
    for axis in range(3):
        errors.accelerometer_noise[axis] = max(
            flaws.accelerometer_noise[axis], ORDINARY_ACCELEROMETER_NOISE_M_S2
        )
        errors.accelerometer_bias[axis] = math.hypot(
            flaws.accelerometer_bias[axis], ORDINARY_ACCELEROMETER_BIAS_M_S2
        )
    for name, value in mission.camera._asdict().items():
        setattr(errors.camera, name, value)
    errors.relative_correlated, errors.correlation_time = flaws.relative_correlated, flaws.correlation_s
