"""Does each leg start and end where its own safety rules allow?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.orbit import Array, chaser_from_relative
from ground.astro.relative_elements import position_maps
from ground.errors import InputError
from ground.scenario.goals import Leg, Safety
from ground.scenario.model import Scenario
from ground.scenario.polytope import Face, corners
from ground.scenario.tables import AT_REST, MAX_SEPARATION_M
from ground.scenario.terms import elements_in, state_on_orbit, target_at

__all__: list[str] = []

_AROUND = position_maps(np.linspace(0, math.tau, 720, endpoint=False))


class _Place(NamedTuple):
    """Where a leg starts or ends: a state at a time, or a region. Neither, if it is not known."""

    key: str
    time_s: float = 0.0
    state: Array | None = None
    faces: tuple[Face, ...] = ()
    subject: str = ""


class _Rules(NamedTuple):
    safety: Safety
    key: str

    @property
    def zone(self) -> str:
        sizes = self.safety.keep_out_m
        if isinstance(sizes, tuple):
            return f"the keep-out ellipsoid of {self.key}.keep_out_m"
        return f"the keep-out sphere of {self.key}.keep_out_m, {sizes:g}"

    @property
    def corridor(self) -> str:
        return f"the corridor of {self.key}.corridor_axis"


def check_places(scenario: Scenario) -> None:
    own = [leg.safety is not None for leg in scenario.legs] + [False]
    start = np.array(scenario.start.position_m + scenario.start.velocity_m_s)
    before = _Place("start", state=start, subject="start.position_m")
    for key, leg, has_own in zip(scenario.leg_keys, scenario.all_legs, own, strict=True):
        rules = _Rules(leg.safety or Safety(), f"{key}.safety" if has_own else "safety")
        end = _arrival(scenario, key, leg)
        for place in (before, end):
            role = f", where {key} starts," if place.key not in ("start", key) else ""
            if place.state is not None:
                _check_point(place.subject + role, place.state[:3], rules)
                _check_axis(scenario, place, role, rules)
            if place.faces:
                _check_region(f"the hover region of {place.key}{role}", place.faces, rules)
        if leg.is_ellipse and leg.orbit_m and (leg.hold_s or 0) >= scenario.target.elements.period:
            for point in _nearest_to_breaking(_AROUND @ leg.orbit_m, rules.safety):
                _check_point(f"part of the ellipse of {key}", point, rules)
        # A hold on an orbit ends somewhere else on it.
        before = _Place(key) if leg.hold_s and (leg.periodic or leg.orbit_m) else end
    _check_first_closing(start, scenario.all_legs[0].safety or Safety())


def _arrival(scenario: Scenario, key: str, leg: Leg) -> _Place:
    if leg.faces:
        return _Place(key, faces=leg.faces)
    if leg.position_m:
        state = np.array(leg.position_m + (leg.velocity_m_s or AT_REST))
        if leg.periodic:  # closed as in a circular orbit, the only kind in which the velocity is checked
            state[3] = 2 * scenario.target.elements.mean_motion * state[2]
        return _Place(key, leg.time_s, state, subject=f"{key}.position_m")
    subject = f"the arrival on the ellipse of {key}" if leg.is_ellipse else f"{key}.elements_m"
    if math.hypot(*(leg.orbit_m or ())) > MAX_SEPARATION_M:
        raise InputError(f"{subject} must be within {MAX_SEPARATION_M / 1e3:,.0f} km of the target")
    if "free" in (leg.elements_tolerance_m or ()):
        return _Place(key)
    return _Place(key, leg.time_s, state_on_orbit(scenario, leg), subject=subject)


def _nearest_to_breaking(points: Array, safety: Safety) -> list[Array]:
    worst = [points[(points @ face[:3]).argmax()] for face in safety.corridor_faces]
    return [points[safety.zone.distances_m(points).argmin()], *worst] if safety.zone else worst


def _check_point(subject: str, point: Array, rules: _Rules) -> None:
    range_m, safety = math.hypot(*point), rules.safety
    if safety.zone and safety.zone.distances_m(point) < -1e-12 * range_m - 1e-12:
        raise InputError(f"{subject} is {range_m:g} m from the target, inside {rules.zone}")
    beyond_m = max((float(point @ face[:3]) - face[3] for face in safety.corridor_faces), default=0.0)
    if beyond_m > 1e-12 * range_m:
        raise InputError(f"{subject} is outside {rules.corridor}, {beyond_m:.4g} m beyond a face")


def _check_axis(scenario: Scenario, place: _Place, role: str, rules: _Rules) -> None:
    zone = rules.safety.drift_zone
    if not (zone and zone.along_axis) or place.state is None:
        return
    target = target_at(scenario, place.time_s)
    elements = elements_in(scenario, regular=True).of(target, chaser_from_relative(target, place.state))
    depth_m = -zone.distances_m(_AROUND @ elements).min()
    if depth_m > 0:
        raise InputError(
            f"the drift from {place.subject}{role} comes {depth_m:.4g} m too near the along-track axis for "
            f'{rules.key}.drift_orbits = "all". It must pass above, below or beside the axis, as a safety '
            "ellipse does; or give drift_orbits as a number"
        )


def _check_region(subject: str, faces: Sequence[Face], rules: _Rules) -> None:
    zone = rules.safety.zone

    def is_in_zone(region: Sequence[Face]) -> bool:
        return zone is not None and bool(zone.distances_m(corners(region)).max() < 0)

    allowed = [*faces, *rules.safety.corridor_faces]
    if is_in_zone(faces):
        raise InputError(f"{subject} is wholly inside {rules.zone}")
    if not len(corners(allowed)):
        raise InputError(f"{subject} is wholly outside {rules.corridor}")
    if is_in_zone(allowed):
        raise InputError(f"{subject} meets {rules.corridor} only inside {rules.zone}")


def _check_first_closing(start: Array, safety: Safety) -> None:
    closing_m_s = -float(start[:3] @ start[3:]) / max(math.hypot(*start[:3]), 1e-300)
    if closing_m_s > (safety.max_closing_m_s or math.inf) * (1 + 1e-12):
        raise InputError(
            f"the start closes on the target at {closing_m_s:.4g} m/s, above the first leg's "
            f"max_closing_m_s of {safety.max_closing_m_s:g}"
        )
