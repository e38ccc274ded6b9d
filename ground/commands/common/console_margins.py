"""The console's lines on the leg and its safety margins, worked out from the board's estimate."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike
from rich.text import Text

from fsw.link.packets import Mode, Navigation, Status
from ground.astro.orbit import chaser_from_relative
from ground.astro.propagator import Trajectory
from ground.flight import Flight
from ground.report.charts.zones import margins_m
from ground.scenario.model import Leg, Safety
from ground.sim.course import Course
from ground.verdict.clearances import closing_speeds, final_drift

__all__: list[str] = []

_MOST_DRIFT_ORBITS = 5.0  # more would hold up a flight on the wall clock


@dataclass(frozen=True)
class _Estimated(Course):
    """A course that is known at one instant only, from which it can drift."""

    now: Trajectory = field(kw_only=True)

    def _fly(self, times_s: ArrayLike) -> Trajectory:
        return self.now


def leg_and_margins(flight: Flight) -> Iterator[tuple[str, Text]]:
    status, fix = flight.station.latest(Status), flight.station.latest(Navigation)
    legs = flight.scenario.all_legs
    at = min(status.leg, len(legs) - 1) if status else 0
    leg = legs[at]
    docking, vehicle = flight.scenario.docking, flight.scenario.as_told.vehicle
    is_docking = flight.station.mode == Mode.DOCKING
    name = f"{at + 1} of {len(legs)}, due at t = {leg.time_s:,.0f} s: {' '.join(leg.name.split())}"
    yield "Leg", Text("final approach" if is_docking else name)
    if fix is None or not np.isfinite(fix).all():
        yield from ((name, Text("no estimate yet", "yellow")) for name in ("Margins", "Free drift"))
        return
    three_sigma_m = 3 * float(np.linalg.norm(fix[7:10]))
    if is_docking and docking and vehicle:
        offset = docking.port_offset(vehicle, fix[1:4])  # as if both bodies were aligned
        text = _margin("docking corridor", float(docking.corridor_margin(offset)), three_sigma_m)
        yield "Margins", text.append(f"  ports about {-offset[0]:z,.2f} m apart", "default")
        yield "Free drift", Text("need not be safe inside the corridor")
        return
    margins = margins_m(leg, np.array([fix.time_s]), np.array([fix[1:7]]))
    parts = [_margin(rule, value, three_sigma_m) for rule, (value,) in margins.items() if np.isfinite(value)]
    if limit_m_s := leg.safety and leg.safety.max_closing_m_s:
        spare_m_s = limit_m_s - closing_speeds(np.array([fix[1:7]]))[0]
        parts.append(Text(f"speed {spare_m_s:z.3f} m/s", "red" if spare_m_s < 0 else "green"))
    yield "Margins", Text("  ").join(parts) if parts else Text("no zone in force")
    yield "Free drift", _drift(flight, leg, fix, three_sigma_m)


def _drift(flight: Flight, leg: Leg, fix: Navigation, three_sigma_m: float) -> Text:
    """With no more thrust. The ground knows the target's orbit, as a real station would."""
    safety, scenario = leg.safety or Safety(), flight.scenario.as_told
    if isinstance(safety.drift_orbits, float | int):
        safety = structs.replace(safety, drift_orbits=min(safety.drift_orbits, _MOST_DRIFT_ORBITS))
    target = np.array(flight.plant.target_eci)
    chaser, mass_kg = chaser_from_relative(target, fix[1:7]), scenario.chaser.mass_kg or 1.0
    course = _Estimated(scenario, (), now=Trajectory(target[None], chaser[None], np.array([mass_kg])))
    if not (found := final_drift(course, safety, fix.time_s)):
        return Text("need not be safe in this leg")
    text = _margin("least margin", found.margin_m, three_sigma_m)
    return text.append(f", in {found.time_s - fix.time_s:,.0f} s")


def _margin(name: str, margin_m: float, three_sigma_m: float) -> Text:
    """Yellow where the error of the position alone could hide a breach."""
    digits = 2 if abs(margin_m) < 10 else 1 if abs(margin_m) < 1000 else 0
    style = "red" if margin_m < 0 else "yellow" if margin_m < three_sigma_m else "green"
    return Text(f"{name} {margin_m:z,.{digits}f} m", style)
