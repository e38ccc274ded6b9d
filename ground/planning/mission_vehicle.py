"""The parameter table's records for a vehicle and its final approach."""

import math

import numpy as np

from fsw import table
from ground.scenario.model import Scenario

__all__: list[str] = []


def vehicle_for(scenario: Scenario) -> table.Vehicle:
    vehicle = scenario.vehicle
    if vehicle is None:
        return table.Vehicle()
    walk, bias, bias_walk = vehicle.gyro_errors
    return table.Vehicle(
        thrusters=tuple(
            table.Thruster(thruster.position_m, thruster.unit_direction, thruster.thrust_n)
            for thruster in vehicle.thrusters
        ),
        mass=scenario.chaser.mass_kg or 0.0,
        inertia=vehicle.inertia_kg_m2,
        centre_of_mass=vehicle.centre_of_mass_m,
        port=vehicle.port_m,
        wheel_torque=vehicle.wheel_torque_n_m or 0.0,
        wheel_momentum=vehicle.wheel_momentum_n_m_s or 0.0,
        gyro_walk=walk,
        gyro_bias=bias,
        gyro_bias_walk=bias_walk,
        gyro_scale=vehicle.gyro_scale_error,
        star_tracker=vehicle.star_tracker_rad,
        star_mounting=math.radians(vehicle.star_tracker_mounting_deg),
    )


def docking_for(scenario: Scenario) -> table.Docking:
    vehicle, docking = scenario.vehicle, scenario.docking
    if vehicle is None or docking is None:
        return table.Docking()
    return table.Docking(
        stages=tuple(
            table.Stage(stage.wait_s, stage.wait_for_go, stage.speed_m_s, stage.until_m)
            for stage in docking.stages_from(scenario.docking_gap_m)
        ),
        rbar=docking.approach == "r-bar",
        port=docking.port_m,
        reflector=docking.reflector_m,
        corridor_radius=docking.corridor_radius_m,
        corridor_slope=math.tan(math.radians(docking.corridor_half_angle_deg)),
        sensor=vehicle.sensor_m,
        range_noise=docking.range_noise_m,
        range_noise_share=docking.range_noise_share,
        range_bias=math.hypot(docking.range_bias_m, docking.sensor_position_error_m),
        bearing_noise=math.radians(docking.bearing_noise_deg),
        bearing_bias=math.radians(docking.bearing_bias_deg),
        attitude_noise=math.radians(docking.attitude_noise_deg),
        attitude_noise_per_m=math.radians(docking.attitude_noise_deg_per_m),
    )


def rough_acceleration(vehicle: table.Vehicle) -> float:
    """Half of the push along the weakest axis; or the strongest thruster's, if it must turn to burn."""
    forces = np.array([np.multiply(thruster.direction, thruster.thrust) for thruster in vehicle.thrusters])
    weakest_n = float(np.hstack([forces, -forces]).clip(min=0).sum(axis=0).min())
    return (weakest_n / 2 or max(thruster.thrust for thruster in vehicle.thrusters)) / vehicle.mass
