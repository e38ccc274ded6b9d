"""From the parameter table to the kernels' structures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.table.error_model import valve_lag_s
from fsw.table.records import Cost, Environment, Leg, Mission, Sky, State, Vector

if TYPE_CHECKING:
    from c_kernels._flight import hm_body, hm_model, hm_plan, hm_rigid_body, hm_rules

__all__: list[str] = []

_YEAR_S, _MONTH_S = 365.25636 * 86400, 27.321662 * 86400  # sidereal
_NO_SKY = Sky()
BURN_BYTES = ffi.sizeof("hm_burn")


def copy_burns(source: hm_plan, target: hm_plan, count: int) -> None:
    """Make the first burns of one plan the whole of another."""
    target.count = count
    ffi.memmove(target.burns, source.burns, count * BURN_BYTES)


def as_state(values: Iterable[float]) -> State:
    x, y, z, vx, vy, vz = values
    return x, y, z, vx, vy, vz


def set_model(model: hm_model, environment: Environment, sky: Sky = _NO_SKY) -> None:
    """Fill an hm_model, with perfect thrusters."""
    model.j2, model.density, model.density_radius, model.scale_height, model.ballistic = environment
    model.gain = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    _set_body(model.sun, sky.sun, _YEAR_S)
    _set_body(model.moon, sky.moon, _MONTH_S)
    model.third_bodies, model.reflectivity = sky.third_bodies, sky.reflectivity


def _set_body(body: hm_body, state: State, period_s: float) -> None:
    body.rate = math.tau / period_s
    body.position, body.quarter_on = state[:3], [speed / body.rate for speed in state[3:]]


def from_centre_of_mass(mission: Mission, point: Vector) -> Vector:
    x, y, z = (at - centre for at, centre in zip(point, mission.vehicle.centre_of_mass, strict=True))
    return x, y, z


def set_rigid_body(body: hm_rigid_body, mission: Mission) -> None:
    vehicle = mission.vehicle
    body.mass, body.inertia, body.thrusters = vehicle.mass, vehicle.inertia, len(vehicle.thrusters)
    body.lag = valve_lag_s(mission.valves)
    body.wheel_torque, body.wheel_momentum = vehicle.wheel_torque, vehicle.wheel_momentum
    for index, (position, direction, thrust) in enumerate(vehicle.thrusters):
        x, y, z = from_centre_of_mass(mission, position)
        fx, fy, fz = (thrust * part for part in direction)
        body.column[index] = fx, fy, fz, y * fz - z * fy, z * fx - x * fz, x * fy - y * fx
    lib.hm_rigid_body_start(ffi.addressof(body))


def docking_frame(mission: Mission) -> tuple[float, float, float, float]:
    """As a quaternion to LVLH. It is also the attitude that a vehicle rests in."""
    half = math.sqrt(0.5)
    return (half, 0.0, half, 0.0) if mission.docking.rbar else (1.0, 0.0, 0.0, 0.0)


def smallest_burn(mission: Mission) -> float:
    """In m/s. Burns run at full thrust, so a least on-time is a least delta-v."""
    by_on_time = mission.valves.min_on_s and mission.valves.min_on_s * mission.thrusters.acceleration
    return max(mission.thrusters.min_burn, by_on_time)


def fires_axes_apart(mission: Mission) -> bool:
    """On/off thrusters on each axis can make a delta-v only by firing for different times."""
    return not mission.valves.throttle and mission.cost is not Cost.L2


def has_path_constraints(leg: Leg) -> bool:
    return bool(leg.keep_out or leg.corridor or leg.max_closing < math.inf)


def set_rules(rules: hm_rules, mission: Mission) -> None:
    """Fill an hm_rules, all but its times."""
    rules.cost = mission.cost
    rules.acceleration = mission.thrusters.acceleration
    rules.max_burn = mission.max_burn
    rules.min_burn = smallest_burn(mission)
    rules.min_spacing = mission.min_spacing
    rules.on_off = not mission.valves.throttle
    rules.max_burns = mission.max_burns
    rules.windows = len(mission.no_burn)
    rules.window = mission.no_burn
