"""The rules that tie a table's fields together. Each field's own limits are in its record."""

import math
from itertools import pairwise

from fsw.table.layout import RecordError
from fsw.table.records import FREE_TIMES, Cost, Mission

__all__: list[str] = []

_LEAST_BODY_DISTANCE_M = 1e8


def _check_vehicle(mission: Mission) -> None:
    (a, b, c), (d, e, f), (g, h, i) = mission.vehicle.inertia
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    if mission.vehicle.thrusters and not (
        mission.vehicle.mass > 0 and min(a, a * e - b * d, determinant) > 0
    ):
        raise RecordError("a vehicle needs a mass and a positive inertia")
    if mission.vehicle.thrusters and math.isinf(mission.thrusters.acceleration):
        raise RecordError("a vehicle's acceleration must be finite")
    if mission.docking.stages and not mission.vehicle.thrusters:
        raise RecordError("a final approach needs a vehicle")


def check(mission: Mission) -> None:
    if mission.nodes == 1 or (mission.nodes == FREE_TIMES and mission.cost is Cost.ENERGY):
        raise RecordError("nodes must be at least 2, or free with a fuel cost")
    if mission.thrusters.min_burn > mission.max_burn:
        raise RecordError("min_burn is above max_burn")
    if math.isinf(mission.thrusters.acceleration) and (
        mission.valves.min_on_s or not mission.valves.throttle
    ):
        raise RecordError("on/off valves and a least on-time need a finite thrust")
    _check_vehicle(mission)
    sky = mission.sky
    for body, is_used in ((sky.sun, sky.third_bodies or any(sky.reflectivity)), (sky.moon, sky.third_bodies)):
        if is_used and math.hypot(*body[:3]) < _LEAST_BODY_DISTANCE_M:
            raise RecordError("the Sun or the Moon is needed, and has no place")
    start = 0.0
    for leg in mission.legs:
        if leg.time_s <= start:
            raise RecordError("a leg arrives before it can start")
        if mission.cost is Cost.ENERGY and (leg.hover or leg.corridor or leg.keep_out):
            raise RecordError("hovering and safety rules need a fuel cost")
        start = leg.time_s + leg.hold_s
    times = [step.time_s for step in mission.tube.steps]
    if times and (
        len(mission.legs) > 1 or times[-1] > mission.legs[0].time_s or any(a >= b for a, b in pairwise(times))
    ):
        raise RecordError("a tube needs one leg, and steps in order within it")
    if any(a >= b for a, b in mission.no_burn) or any(a[1] > b[0] for a, b in pairwise(mission.no_burn)):
        raise RecordError("the no_burn windows are not in order")
