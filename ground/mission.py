"""From a scenario to the parameter table: what a real mission would know, and nothing of the truth."""

import math

from fsw.table import FREE_TIMES, Cost, Environment, Leg, Mission, Sensors, State, Thrusters, Vector
from ground.errors import InputError
from ground.files.scenario import Scenario
from ground.orbit import EARTH_RADIUS, J2
from ground.sim.atmosphere import rough_exponential

__all__ = ["mission_for"]

FLIGHT_TOLERANCE_M, FLIGHT_TOLERANCE_M_S = 2.0, 0.02
DRAG_COEFFICIENT = 2.2
FLATTENING = 1 / 298.257223563
NONE: Vector = (0.0, 0.0, 0.0)


def arrival_tolerance(scenario: Scenario) -> State:
    """Half-widths of the arrival box in flight."""
    x, y, z = scenario.goal.tolerance_m or (FLIGHT_TOLERANCE_M,) * 3
    vx, vy, vz = scenario.goal.tolerance_m_s or (FLIGHT_TOLERANCE_M_S,) * 3
    return x, y, z, vx, vy, vz


def mission_for(scenario: Scenario) -> Mission:
    goal, guidance, chaser, sensors = scenario.goal, scenario.guidance, scenario.chaser, scenario.sensors
    if goal.position_m is None or goal.velocity_m_s is None or scenario.safety != type(scenario.safety)():
        raise InputError(f"{scenario.name}: hover boxes and [safety] rules are not supported yet")
    return Mission(
        legs=(
            Leg(
                goal.time_s,
                goal.position_m + goal.velocity_m_s,
                arrival_tolerance(scenario),
                goal.hold_s or 0.0,
            ),
        ),
        cost=Cost[guidance.cost.upper()],
        nodes=FREE_TIMES if guidance.nodes == "free" else guidance.nodes,
        corrected=guidance.model == "corrected",
        max_burn=guidance.max_burn_m_s or math.inf,
        thrusters=Thrusters(
            chaser.thrust_n / chaser.mass_kg if chaser.thrust_n and chaser.mass_kg else math.inf,
            chaser.min_burn_m_s or 0.0,
            max(chaser.thrust_error or NONE),
            math.radians(max(chaser.pointing_error_deg or NONE)),
        ),
        sensors=Sensors(
            sensors.relative_position_m + sensors.relative_velocity_m_s,
            sensors.absolute_position_m + sensors.absolute_velocity_m_s,
            sensors.accelerometer_scale_error,
            _on_any_axis(sensors.relative_bias_m),
            _on_any_axis(sensors.absolute_bias_m),
        ),
        environment=_environment(scenario),
    )


def _on_any_axis(sigmas: Vector | None) -> Vector:
    """A bias is given along the LVLH axes of t = 0, which the board does not know."""
    largest = max(sigmas or NONE)
    return largest, largest, largest


def _environment(scenario: Scenario) -> Environment:
    j2 = 0.0 if scenario.environment.gravity == "point" else J2
    target, chaser = (
        DRAG_COEFFICIENT * vehicle.drag_area_m2 / vehicle.mass_kg
        if vehicle.drag_area_m2 and vehicle.mass_kg
        else 0.0
        for vehicle in (scenario.target, scenario.chaser)
    )
    if not (scenario.environment.drag and (target or chaser)):
        return Environment(j2)
    # Drag acts mostly near perigee, where the ground lies lower by the mean flattening under the orbit.
    orbit = scenario.target.elements
    radius = orbit.perigee_radius + min(orbit.a * orbit.e, 25e3)
    surface = EARTH_RADIUS * (1 - FLATTENING * math.sin(orbit.i) ** 2 / 2)
    density, scale_height = rough_exponential(radius - surface)
    return Environment(j2, density, radius, scale_height, (target, chaser))
