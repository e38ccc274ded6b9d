"""Station keeping, as legs that any guidance law can fly."""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.guidance.tuning import TUNING
from fsw.table.kernels import as_state, has_path_constraints
from fsw.table.records import Face, Leg, Mission, State

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class Stations:
    def __init__(self, solution: hm_navigation) -> None:
        self._solution = solution
        self._orbit, self._periodic = ffi.new("hm_orbit *"), ffi.new("double[6]")
        self._predictor, self._drag = ffi.new("hm_predictor *"), ffi.new("double[3]")

    def configure(self, mission: Mission) -> None:
        self._acceleration, self._spacing_s = mission.thrusters.acceleration, mission.min_spacing
        self._windows = mission.no_burn
        self._periodic_s = math.nan  # the time of the station for which `_orbit` was taken

    def outside_m(self, leg: Leg) -> float:
        """How far the chaser is outside a leg's hover region."""
        x, y, z = self._solution.lvlh[0:3]
        return max(0.0, max(nx * x + ny * y + nz * z - limit for (nx, ny, nz), limit in leg.hover))

    def here(self, leg: Leg, now_s: float) -> Leg:
        """Where Hold stops. If a drift must be safe, standing still may not be, so it is a periodic orbit."""
        x, y, z = self._solution.lvlh[0:3]
        self._periodic_s = math.nan
        if leg.in_elements:  # keep the relative orbit, but stop its drift
            solution, elements = self._solution, self._periodic
            lib.hm_relative_elements(solution.target_eci, solution.offset_eci, solution.model.j2, elements)
            return leg._replace(time_s=now_s, goal=as_state((0.0, *elements[1:6])))
        if not (leg.hover or leg.drift_s):
            return leg._replace(time_s=now_s, goal=(x, y, z, 0.0, 0.0, 0.0), periodic=False)
        if leg.hover and not self.outside_m(leg):
            return leg._replace(time_s=now_s)
        lib.hm_orbit_from_state(self._solution.target_eci, now_s, 0.0, self._orbit)
        room_m = TUNING.loiter_share * math.hypot(x, y, z)
        faces = (
            Face((1, 0, 0), x + room_m),
            Face((-1, 0, 0), room_m - x),
            Face((0, 1, 0), room_m),
            Face((0, -1, 0), room_m),
        )
        speed_m_s = TUNING.fastest_loiter_rad_s * room_m
        return leg._replace(
            time_s=now_s + math.pi // self._orbit.mean_motion,
            goal=(x, 0.0, 0.0, 0.0, 0.0, 0.0),
            tolerance=(room_m, room_m, room_m, speed_m_s, speed_m_s, speed_m_s),
            hover=faces,
        )

    def arrival(self, leg: Leg) -> Leg:
        """If a hold at a point must wait for its first burn, it has to begin well inside its tolerance."""
        end_s = leg.time_s + leg.hold_s
        is_at_point = leg.hold_s and not (leg.hover or leg.in_elements)
        aimed = self._aimed_tolerance(leg, leg.time_s, end_s) if is_at_point else leg.tolerance
        return leg if aimed[3:] == leg.tolerance[3:] else leg._replace(tolerance=aimed)

    def box(self, station: Leg, from_s: float, until_s: float) -> tuple[Face, ...]:
        """The walls of one hop of a hold at a point.

        A hop that is free takes the direct way, which `next_step` keeps short enough. Under a safety rule
        the cheapest way may be a wide detour, so there the path itself is bound. A wall leaves a share of
        the tolerance for navigation, but gives way as far as the chaser must go before it can be stopped.
        """
        if station.hover or station.in_elements or station.periodic or not has_path_constraints(station):
            return ()
        state, wait_s, walls = self._solution.lvlh, self._wait_s(station, from_s, until_s), []
        for axis, sign in product(range(3), (1.0, -1.0)):
            speed_m_s = max(sign * state[3 + axis], 0.0)
            stops_at_m = sign * state[axis] + speed_m_s * (wait_s + speed_m_s / self._acceleration)
            room_m = (TUNING.hold_aim_share + TUNING.hold_sag_share) * station.tolerance[axis]
            x, y, z = (sign * (each == axis) for each in range(3))
            walls.append(Face((x, y, z), max(sign * station.goal[axis] + room_m, stops_at_m)))
        return tuple(walls)

    def _wait_s(self, station: Leg, from_s: float, until_s: float) -> float:
        """For how long the rules on burns, or the search for a passively safe plan, may put off a burn."""
        searching_s = TUNING.hold_search_s if station.keep_out and station.drift_s else 1.0
        wait_s = max(self._spacing_s, searching_s)
        for closes_s, opens_s in self._windows:
            wait_s = max(wait_s, min(opens_s, until_s) - max(closes_s, from_s))
        return wait_s

    def _aimed_tolerance(self, station: Leg, from_s: float, until_s: float) -> State:
        """A share of the position's, and a speed that cannot use up the rest before the next burn."""
        wait_s = self._wait_s(station, from_s, until_s)
        speed_m_s = TUNING.hold_sag_share * min(station.tolerance[:3]) / wait_s
        x, y, z = (TUNING.hold_aim_share * limit for limit in station.tolerance[:3])
        vx, vy, vz = (min(limit, speed_m_s) for limit in station.tolerance[3:])
        return x, y, z, vx, vy, vz

    def _differential_drag(self) -> float:
        solution = self._solution
        model, target, offset = ffi.addressof(solution.model), solution.target_eci, solution.offset_eci
        lib.hm_predictor_start(self._predictor, model, solution.time, target, offset, ffi.NULL, 0)
        lib.hm_differential_drag(self._predictor, self._drag)
        return math.hypot(*self._drag)

    def next_step(self, station: Leg, time_s: float, until_s: float) -> Leg:
        """At a point, a hold is a chain of transfers, so short that the chaser sags little between."""
        if station.hover:
            return station._replace(time_s=until_s)
        if station.in_elements:  # these change slowly, and are cheap to correct over an orbit
            lib.hm_orbit_from_state(self._solution.target_eci, time_s, 0.0, self._orbit)
            orbit_s = math.tau // self._orbit.mean_motion
            in_a, along, *others = station.tolerance
            return station._replace(
                time_s=until_s if time_s + 1.5 * orbit_s > until_s else time_s // 1 + orbit_s,
                tolerance=as_state((in_a, TUNING.hold_aim_share * along, *others)),  # δλ drifts meanwhile
            )
        solution, goal = self._solution, (*station.goal[:3], 0.0, 0.0, 0.0)
        shortest_s, step_s = TUNING.hold_step_s
        pull = self._differential_drag()
        if not station.periodic:
            lib.hm_orbit_from_state(solution.target_eci, time_s, 0.0, self._orbit)
            pull += lib.hm_ya_pull(self._orbit, time_s, goal)
        # Under an acceleration a, a hop of time t sags by a t² / 8.
        sag_m = TUNING.hold_sag_share * min(station.tolerance[:3])
        step_s = min(math.sqrt(8 * sag_m / max(pull, 1e-12)), step_s)
        stopping_s = math.hypot(*solution.lvlh[3:6]) / self._acceleration
        spaced_s = 2 * self._spacing_s + shortest_s  # two burns, after the last hop's
        step_s = max(step_s, spaced_s, TUNING.hold_step_stops * stopping_s) // 1
        end_s = until_s if time_s + 1.5 * step_s > until_s else time_s // 1 + step_s  # no short last step
        return station._replace(
            time_s=end_s,
            tolerance=self._aimed_tolerance(station, end_s, end_s + step_s),
            goal=self._on_orbit(station, end_s) if station.periodic else goal,
        )

    def _on_orbit(self, station: Leg, time_s: float) -> State:
        """The target's orbit is taken once, so that the periodic orbit does not wander with its estimate."""
        if self._periodic_s != station.time_s:
            solution, self._periodic_s = self._solution, station.time_s
            lib.hm_orbit_from_state(solution.target_eci, solution.time, solution.model.j2, self._orbit)
        self._periodic[0:6] = station.goal
        lib.hm_ya_close_orbit(self._orbit, station.time_s, self._periodic)
        lib.hm_ya_propagate(self._orbit, station.time_s, time_s, self._periodic)
        return as_state(self._periodic)
