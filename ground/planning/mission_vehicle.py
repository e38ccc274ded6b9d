"""The parameter table's records for a vehicle and its final approach."""

import math

from fsw.control.vehicle import size_vehicle
from fsw.table import records
from ground.errors import InputError
from ground.scenario.model import Scenario

__all__: list[str] = []

# In the order of hm_allocation_gaps.
_DEMANDS = [
    f"{what} {sign}{axis}" for what in ("a force along", "a torque about") for axis in "xyz" for sign in "+-"
]


def vehicle_for(scenario: Scenario) -> records.Vehicle:
    vehicle = scenario.vehicle
    if vehicle is None:
        return records.Vehicle()
    walk, bias, bias_walk = vehicle.gyro_errors
    return records.Vehicle(
        thrusters=tuple(
            records.Thruster(thruster.position_m, thruster.unit_direction, thruster.thrust_n)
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


def docking_for(scenario: Scenario) -> records.Docking:
    vehicle, docking = scenario.vehicle, scenario.docking
    if vehicle is None or docking is None:
        return records.Docking()
    return records.Docking(
        stages=tuple(
            records.Stage(stage.wait_s, stage.wait_for_go, stage.speed_m_s, stage.until_m)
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


def fitted_to_vehicle(mission: records.Mission, name: str) -> records.Mission:
    """With the limits on burns that follow from what the board works out of its vehicle."""
    if not mission.vehicle.thrusters:
        return mission
    sizing = size_vehicle(mission)
    if sizing.gaps and not (sizing.turns and not mission.docking.stages):
        lacking = ", ".join(words for bit, words in enumerate(_DEMANDS) if sizing.gaps >> bit & 1)
        remedy = (
            "A docking needs all twelve"
            if sizing.turns
            else "Add thrusters, or wheels so that it can turn to burn"
        )
        raise InputError(f"{name}: vehicle.thrusters cannot give, by itself, {lacking}. {remedy}")
    least_m_s = max(mission.thrusters.min_burn, sizing.least_m_s)
    thrusters = mission.thrusters._replace(acceleration=sizing.acceleration, min_burn=least_m_s)
    if not sizing.turns:
        return mission._replace(thrusters=thrusters)
    # Between two burns there must be time for any turn. Plans on such a grid seldom burn for longer.
    spacing_s = max(mission.min_spacing, 2 * sizing.turn_time_s)
    largest_m_s = min(
        mission.max_burn, sizing.largest_burn_m_s, sizing.acceleration * (spacing_s - sizing.turn_time_s)
    )
    return mission._replace(
        thrusters=thrusters, cost=records.Cost.L2, min_spacing=spacing_s, max_burn=largest_m_s
    )
