"""The rules that tie [vehicle] and [docking] to the rest of a scenario."""

import math

import numpy as np

from ground.errors import InputError
from ground.scenario.docking import Docking
from ground.scenario.model import Scenario
from ground.scenario.vehicle import Vehicle

__all__: list[str] = []


def check_vehicle(scenario: Scenario) -> None:
    vehicle, chaser = scenario.vehicle, scenario.chaser
    if vehicle is None:
        if scenario.docking:
            raise InputError("the table [vehicle] is missing, which [docking] needs: a point has no port")
        if chaser.min_on_time_s and chaser.thrust_n is None:
            raise InputError("chaser.min_on_time_s is given without thrust_n, which it needs")
        if not chaser.throttle and chaser.thrust_n is None:
            raise InputError("chaser.throttle is false without thrust_n, which on/off valves need")
        return
    if chaser.mass_kg is None:
        raise InputError("chaser.mass_kg is missing, which [vehicle] needs")
    if (chaser.min_on_time_s or 0.0) > 1:
        raise InputError(
            f"chaser.min_on_time_s is {chaser.min_on_time_s:g}; "
            "on a vehicle it must be at most 1, since pulses are ordered a second at a time"
        )
    if scenario.docking:
        _check_approach(scenario, vehicle, scenario.docking)


def _check_approach(scenario: Scenario, vehicle: Vehicle, docking: Docking) -> None:
    """The goal is where the final approach starts: at rest in the corridor, with the reflector in view."""
    goal = scenario.goal
    if goal.position_m is None or goal.periodic or any(goal.velocity_m_s or ()):
        key = "periodic" if goal.periodic else "velocity_m_s" if goal.position_m else "position_m"
        raise InputError(f"goal.{key} must give a point at rest, where the approach of [docking] starts")
    offset = docking.port_offset(vehicle, goal.position_m)
    gap_m = -offset[0]
    if gap_m <= 0 or docking.corridor_margin(offset) < 0:
        on_axis = np.array([-max(round(math.hypot(*offset)), 20), 0, 0]) - docking.port_offset(
            vehicle, [0] * 3
        )
        example = ", ".join(
            f"{round(x, 2) + 0.0:g}" for x in scenario.to_user_frame(on_axis @ docking.axes_lvlh)
        )
        raise InputError(
            f'goal.position_m is outside the corridor of docking.approach, "{docking.approach}". '
            f"The final approach starts at the goal, so put that on its axis, such as at [{example}]"
        )
    if docking.stages and docking.stages[0].until_m >= gap_m:
        raise InputError(
            f"docking.stages[0].until_m is {docking.stages[0].until_m:g}; "
            f"it must be below the gap between the ports at the goal, {gap_m:.4g} m"
        )
    at_contact = np.add(vehicle.port_m, docking.reflector_m) - vehicle.sensor_m
    for place, sight in (("the goal", at_contact - offset), ("1 m from contact", at_contact + np.eye(3)[0])):
        range_m, angle_deg = math.hypot(*sight), math.degrees(math.atan2(math.hypot(*sight[1:]), sight[0]))
        if range_m > docking.sensor_range_m:
            raise InputError(
                f"docking.sensor_range_m is {docking.sensor_range_m:g}, "
                f"but at {place} the reflector is {range_m:,.1f} m away"
            )
        if angle_deg > docking.sensor_half_angle_deg:
            raise InputError(
                f"docking.sensor_half_angle_deg is {docking.sensor_half_angle_deg:g}, but at {place} the "
                f"reflector is {angle_deg:.1f}° off; see vehicle.docking_sensor_m and docking.reflector_m"
            )
