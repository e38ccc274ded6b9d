"""From a scenario to the parameter table: what a real mission would know, and nothing of the truth."""

import math
from collections.abc import Iterable

from c_kernels._flight import ffi, lib
from fsw.table import records
from fsw.table.kernels import as_state
from fsw.table.records import (
    FREE_TIMES,
    Cost,
    Environment,
    Face,
    Mission,
    SensorFlaws,
    Sensors,
    Sky,
    State,
    Thrusters,
    Valves,
    Vector,
)
from ground.astro.atmosphere import rough_exponential
from ground.astro.burn import Burn
from ground.astro.orbit import EARTH_RADIUS, J2
from ground.errors import InputError
from ground.planning.mission_camera import camera_for
from ground.planning.mission_timing import limits_for_timing
from ground.planning.mission_tube import tube_for
from ground.planning.mission_vehicle import docking_for, fitted_to_vehicle, vehicle_for
from ground.scenario.model import Goal, Leg, Safety, Scenario
from ground.scenario.monitors import monitor_settings
from ground.scenario.physics import forces, sun_and_moon_eci, vehicles
from ground.scenario.polytope import corners
from ground.scenario.terms import state_on_orbit

__all__ = ["mission_for"]

FLIGHT_TOLERANCE_M, FLIGHT_TOLERANCE_M_S = 2.0, 0.02
# δλ needs the most room: it moves by 9.4 m an orbit for each metre of δa, and by twice any correction of δe.
FLIGHT_TOLERANCE_IN_ELEMENTS_M = (1.0, 10.0, 5.0, 5.0, 5.0, 5.0)
FREE_TOLERANCE_M = 1e7  # of an element that is left free: ten times the greatest separation
# Below this apogee, the Sun and Moon pull with under a tenth of the gravity that the board leaves out anyway.
THIRD_BODIES_FROM_M = 8.6e6
FLATTENING = 1 / 298.257223563
NONE: Vector = (0.0, 0.0, 0.0)


def arrival_tolerance(scenario: Scenario, leg: Goal | None = None) -> State:
    """Half-widths of a leg's arrival box in flight; by default, of the last."""
    leg = leg or scenario.goal
    if leg.in_elements:
        return _elements_tolerance(leg, FLIGHT_TOLERANCE_IN_ELEMENTS_M)
    x, y, z = leg.tolerance_m or (FLIGHT_TOLERANCE_M,) * 3
    # An error in velocity changes an ellipse by about that error over the mean motion.
    speed = (
        FLIGHT_TOLERANCE_M * scenario.target.elements.mean_motion if leg.is_ellipse else FLIGHT_TOLERANCE_M_S
    )
    vx, vy, vz = leg.tolerance_m_s or (speed,) * 3
    return x, y, z, vx, vy, vz


def burn_sizes(scenario: Scenario, burns: Iterable[Burn]) -> list[float]:
    """Each burn in the scenario's norm, which is l1 for the energy cost."""
    if scenario.guidance.cost == "l2":
        return [math.hypot(*burn.dv_m_s) for burn in burns]
    return [sum(map(abs, burn.dv_m_s)) for burn in burns]


def typed_tolerance(leg: Goal) -> State:
    """The box that a plan may use: 0 where the scenario gives no tolerance."""
    if leg.in_elements:
        return _elements_tolerance(leg, NONE + NONE)
    return (leg.tolerance_m or NONE) + (leg.tolerance_m_s or NONE)


def _elements_tolerance(leg: Goal, default_m: State) -> State:
    sizes = leg.elements_tolerance_m or default_m
    return as_state([FREE_TOLERANCE_M if isinstance(size, str) else size for size in sizes])


def goal_state(scenario: Scenario, leg: Goal) -> State:
    """The LVLH state that a point or a relative orbit asks for at the arrival."""
    if leg.orbit_m:
        return as_state(state_on_orbit(scenario, leg).tolist())
    assert leg.position_m is not None
    state = ffi.new("double[6]", leg.position_m + (leg.velocity_m_s or NONE))
    if leg.periodic:
        target = scenario.target.elements
        orbit = ffi.new("hm_orbit *", (target.mean_motion, target.e, 0.0, target.mean_anomaly))
        lib.hm_ya_close_orbit(orbit, leg.time_s, state)
    return as_state(state)


def _leg(scenario: Scenario, leg: Leg) -> records.Leg:
    safety = leg.safety or Safety()
    if scenario.guidance.cost == "energy" and (leg.faces or safety != Safety()):
        raise InputError(
            f'{scenario.name}: guidance.cost is "energy"; hovering and [safety] rules need "l1" or "l2"'
        )
    if leg.faces:
        goal, tolerance = _enclose(leg)
    else:
        goal = leg.orbit_m if leg.in_elements and leg.orbit_m else goal_state(scenario, leg)
        tolerance = arrival_tolerance(scenario, leg)
    zone, drift_zone = safety.zone, safety.drift_zone
    return records.Leg(
        leg.time_s,
        goal,
        tolerance,
        leg.hold_s or 0.0,
        leg.periodic or (leg.is_ellipse and not leg.in_elements),
        tuple(Face((x, y, z), limit) for x, y, z, limit in leg.faces),
        tuple(Face((x, y, z), limit) for x, y, z, limit in safety.corridor_faces),
        max(zone.semi_axes_m) if zone else 0.0,
        safety.followed_orbits * scenario.target.elements.period,
        keep_out_axes=zone.semi_axes_m if zone and not zone.is_sphere else NONE,
        clear_of_axis=bool(drift_zone and drift_zone.along_axis),
        max_closing=safety.max_closing_m_s or math.inf,
        in_elements=leg.in_elements,
    )


def _enclose(hover: Leg) -> tuple[State, State]:
    """A point inside the region, and a box about it that holds every periodic motion there."""
    vertices = corners(hover.faces)
    centre = vertices.mean(axis=0)
    x, y, z = centre.tolist()
    dx, dy, dz = (abs(vertices - centre).max(axis=0) * 1.01 + 0.01).tolist()
    speed = 0.02 * max(dx, dy, dz)  # ten times what the fastest orbit could give
    return (x, y, z, 0.0, 0.0, 0.0), (dx, dy, dz, speed, speed, speed)


def mission_for(scenario: Scenario) -> Mission:
    """What the board is told: the scenario with its [onboard.*] tables applied."""
    scenario = scenario.as_told
    guidance, chaser, sensors = scenario.guidance, scenario.chaser, scenario.sensors
    vehicle = vehicle_for(scenario)
    acceleration = chaser.thrust_n / chaser.mass_kg if chaser.thrust_n and chaser.mass_kg else math.inf
    environment = _environment(scenario)
    mission = Mission(
        legs=tuple(_leg(scenario, leg) for leg in scenario.all_legs),
        cost=Cost[guidance.cost.upper()],
        nodes=FREE_TIMES if guidance.nodes == "free" else guidance.nodes,
        corrected=guidance.model == "corrected",
        max_burn=guidance.max_burn_m_s or math.inf,
        min_spacing=guidance.min_spacing_s or 0.0,
        max_burns=guidance.max_burns or 0,
        no_burn=guidance.no_burn_s,
        thrusters=Thrusters(
            acceleration,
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
            sensors.range_m or 0.0,
            math.radians(sensors.bearing_deg or 0.0),
        ),
        environment=environment,
        margin_sigmas=guidance.margin_sigmas,
        fuel_budget=chaser.fuel_budget_m_s or math.inf,
        link_timeout_s=guidance.link_timeout_s,
        valves=Valves(
            chaser.valve_delay_s or 0.0,
            chaser.rise_time_s or 0.0,
            chaser.min_on_time_s or 0.0,
            chaser.throttle or bool(vehicle.thrusters),  # a vehicle throttles by the length of its pulses
        ),
        sensor_flaws=SensorFlaws(
            sensors.accelerometer_noise_m_s2 or NONE,
            sensors.accelerometer_bias_m_s2 or NONE,
            sensors.relative_correlated_m or NONE,
            sensors.relative_correlation_s or SensorFlaws().correlation_s,
        ),
        sky=_sky(scenario),
        camera=camera_for(scenario, environment),
        relative_gnss=sensors.relative_gnss,
        monitors=monitor_settings(scenario.monitors, limits_for_timing(scenario)),
        range_reach=(sensors.range_m and sensors.max_range_m) or math.inf,
        vehicle=vehicle,
        docking=docking_for(scenario),
    )
    if docking := scenario.docking:
        half_angle = math.radians(docking.sensor_half_angle_deg)
        mission = mission._replace(docking_reach=docking.sensor_range_m, docking_half_angle=half_angle)
    mission = fitted_to_vehicle(mission, scenario.name)
    if guidance.law != "tube":
        return mission
    semi_axes = (scenario.uncertainty.position_m or NONE) + (scenario.uncertainty.velocity_m_s or NONE)
    start_range_m = math.hypot(*scenario.start.position_m)
    return mission._replace(tube=tube_for(mission, scenario.target.elements, semi_axes, start_range_m))


def _on_any_axis(sigmas: Vector | None) -> Vector:
    """The largest sigma, on every axis: a bias lies along the LVLH axes of t = 0, unknown to the board."""
    largest = max(sigmas or NONE)
    return largest, largest, largest


def _environment(scenario: Scenario) -> Environment:
    j2 = 0.0 if scenario.environment.gravity == "point" else J2
    target, chaser = (
        vehicle.drag_coefficient * (vehicle.drag_area_m2 or 0.0) / (vehicle.mass_kg or 1.0)
        for vehicle in vehicles(scenario)
    )
    if not (target or chaser):
        return Environment(j2)
    # Drag acts mostly near perigee, where the ground lies lower by the mean flattening under the orbit.
    orbit = scenario.target.elements
    radius = orbit.perigee_radius + min(orbit.a * orbit.e, 25e3)
    surface = EARTH_RADIUS * (1 - FLATTENING * math.sin(orbit.i) ** 2 / 2)
    density, scale_height = rough_exponential(radius - surface)
    density *= forces(scenario).density_scale
    return Environment(j2, density, radius, scale_height, (target, chaser))


def _sky(scenario: Scenario) -> Sky:
    orbit = scenario.target.elements
    third_bodies = scenario.environment.sun_and_moon and orbit.a * (1 + orbit.e) > THIRD_BODIES_FROM_M
    target, chaser = (
        (vehicle.sun_area_m2 or 0.0) / (vehicle.mass_kg or 1.0) for vehicle in vehicles(scenario)
    )
    if not (third_bodies or target or chaser or scenario.camera):
        return Sky()
    sun, moon = sun_and_moon_eci(scenario)
    return Sky(as_state(sun), as_state(moon), third_bodies, (target, chaser))
