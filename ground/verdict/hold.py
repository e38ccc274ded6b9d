"""How far a chaser strayed from its station, between its arrival and the end of the hold."""

from collections.abc import Callable

import numpy as np

from c_kernels._flight import ffi, lib
from ground.astro.orbit import J2, Array
from ground.planning.mission import arrival_tolerance, goal_state
from ground.scenario.model import Leg
from ground.sim.course import Course
from ground.verdict.clearances import SAMPLES_AN_ORBIT, least

__all__: list[str] = []

_ELEMENT_SAMPLES_AN_ORBIT = 24


def worst_hold_error(course: Course, leg: Leg, end_s: float) -> tuple[Array, float]:
    """The LVLH position error that took the largest share of the tolerance, and its time."""
    station = _station(course, leg)
    tolerance = np.maximum(arrival_tolerance(course.scenario, leg)[:3], 1e-12)

    def errors(times_s: Array) -> Array:
        return np.asarray(course.states(times_s)[:, :3] - station(times_s))

    times = course.times(leg.time_s, end_s, SAMPLES_AN_ORBIT)
    _, time_s = least(lambda times_s: -abs(errors(times_s) / tolerance).max(axis=1), times)
    return errors(np.array([time_s]))[0], time_s


def worst_hold_in_elements(course: Course, leg: Leg, end_s: float) -> tuple[Array, float]:
    """The same for a goal in elements. They change slowly between burns, so samples are enough.

    δa is how the others are mended, as velocity is at a point. So it is its mean that is judged.
    """
    times = course.times(leg.time_s, end_s, _ELEMENT_SAMPLES_AN_ORBIT)
    errors = course.elements(times) - np.array(leg.orbit_m)
    errors[:, 0] = np.average((errors[1:, 0] + errors[:-1, 0]) / 2, weights=np.diff(times))
    shares = abs(errors) / np.maximum(arrival_tolerance(course.scenario, leg), 1e-12)
    worst = int(shares.max(axis=1).argmax())
    return errors[worst], float(times[worst])


def _station(course: Course, leg: Leg) -> Callable[[Array], Array]:
    """The goal's point; or the periodic orbit through it, in phase with the target's true orbit."""
    goal = goal_state(course.scenario, leg)
    if not (leg.periodic or leg.is_ellipse):
        return lambda _: np.array(goal[:3])
    orbit, j2 = ffi.new("hm_orbit *"), 0.0 if course.scenario.environment.gravity == "point" else J2
    lib.hm_orbit_from_state(course.target_eci(leg.time_s).tolist(), leg.time_s, j2, orbit)

    def at(time_s: float) -> list[float]:
        state = ffi.new("double[6]", goal)
        lib.hm_ya_close_orbit(orbit, leg.time_s, state)
        lib.hm_ya_propagate(orbit, leg.time_s, time_s, state)
        return list(state)[:3]

    return lambda times_s: np.array(list(map(at, times_s.tolist())))
