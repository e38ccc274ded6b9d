"""The pictures of a docking: its final approach, and the two bodies as they meet. All is LVLH."""

from collections.abc import Iterator, Sequence

import numpy as np

from ground.report.charts.bodies import Body
from ground.report.charts.views import CONTACT, FINAL, PATH_SAMPLES, Picture, View, with_burns
from ground.report.charts.zones import docking_corridor, keep_out_zones
from ground.report.delta_v import Spending
from ground.sim.course import Course
from ground.sim.vehicle_log import VehicleLog
from ground.verdict.clearances import stages

__all__: list[str] = []

_LAST_M = 2.0  # of the path, in the view of a contact
_NEAR_MISS_M = 10.0  # ports that came this near without touching get that view too
_CONTACT_SAMPLES = 200


def final_approach(course: Course, end_s: float, burns: Spending) -> Iterator[Picture]:
    """From the goal to contact, if the flight came so far."""
    scenario = course.scenario
    if scenario.docking and scenario.vehicle and end_s > scenario.goal.end_s:
        view = View("Final approach", scenario.goal.end_s, end_s, stages(scenario)[-1:], FINAL)
        times = np.linspace(view.from_s, end_s, PATH_SAMPLES // 4)
        path_m = course.states(times)[:, :3]
        corridor = docking_corridor(scenario.docking, scenario.vehicle, 1.05 * scenario.docking_gap_m)
        zones = [(zone, 0.0, np.inf) for zone in (*keep_out_zones(view.stages[0].safety), corridor)]
        framed_m = np.vstack([path_m, corridor.points_m, (0, 0, 0)])
        yield with_burns(Picture(scenario, view, times, path_m, framed_m, zones), burns)


def contact(course: Course, log: VehicleLog, bodies: Sequence[Body]) -> Iterator[Picture]:
    """The last metres before the ports touched, or before they were nearest."""
    scenario, flown = course.scenario, log.times_s >= 0
    if not (scenario.docking and flown.any()):
        return
    seconds, offsets_m = log.times_s[flown], log.records["port_offset"][flown]
    apart_m = np.linalg.norm(offsets_m, axis=1)
    end_s = log.contact.time_s if log.contact else float(seconds[apart_m.argmin()])
    if end_s <= 0 or not (log.contact or apart_m.min() < _NEAR_MISS_M):
        return
    before_m = offsets_m[seconds < end_s]
    far = np.flatnonzero(np.linalg.norm(before_m - before_m[-1], axis=1) > _LAST_M)
    from_s = float(seconds[far[-1]]) if len(far) else 0.0
    view = View(
        "Contact" if log.contact else "Closest approach", from_s, end_s, stages(scenario)[-1:], CONTACT
    )
    times = np.linspace(from_s, end_s, _CONTACT_SAMPLES)
    path_m = course.states(times)[:, :3]
    parts = [part for at in (0, -1) for body in bodies for part in body.placed(times[at], path_m[at])]
    framed_m = np.vstack([path_m, *(part.points_m for part in parts)])
    yield Picture(scenario, view, times, path_m, framed_m, (), bodies=bodies)
