"""A scenario and its burns, as orbit messages for other tools."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ground.astro.burn import Burn
from ground.astro.orbit import G0, Array, lvlh_axes, rtn_from_lvlh
from ground.astro.timescales import Epoch
from ground.files.csv_out import write_csv
from ground.files.orbits.ccsds_out import Body, Manoeuvre, write_opm, write_trajectories
from ground.scenario.model import Scenario
from ground.scenario.physics import target_burns, vehicles
from ground.sim.course import Course
from ground.sim.open_loop import fly_scenario

__all__ = ["write_plan_files"]

_STEP_S = 60.0
_ROWS_AN_ORBIT, _LEAST_ROWS = 240, 500


def write_plan_files(folder: Path, scenario: Scenario, burns: Iterable[Burn]) -> list[Path]:
    """Write plan.opm, target.oem and chaser.oem, and return their paths. Burns are LVLH."""
    burns = sorted(burns)
    end_s = max([scenario.goal.time_s, *(burn.time_s + burn.duration_s for burn in burns)])
    note = "The plan, flown with perfect thrusters in the scenario's environment."
    ephemerides = write_ephemerides(folder, Course(scenario, burns), end_s, note)
    chaser = vehicles(scenario)[1]
    write_opm(
        folder / "plan.opm",
        str(scenario.start.object or "CHASER"),
        scenario.chaser_eci,
        _manoeuvres(scenario, burns),
        epoch=_epoch(scenario),
        object_id=scenario.start.object_id or "",
        mass_kg=chaser.mass_kg,
        drag_area_m2=chaser.drag_area_m2,
        drag_coefficient=chaser.drag_coefficient if chaser.drag_area_m2 else None,
        sun_area_m2=chaser.sun_area_m2,
        comments=[
            f"Scenario {scenario.name}.",
            "Manoeuvres are in the chaser's own RTN frame, and may overlap.",
        ],
    )
    return [folder / "plan.opm", *ephemerides]


def write_plan_tables(folder: Path, scenario: Scenario, burns: Sequence[Burn], end_s: float) -> None:
    """Write trajectory.csv and burns.csv, in the scenario's frame. Burns are LVLH."""
    axes = "rtn" if scenario.frame == "rtn" else "xyz"
    course = Course(scenario, burns)
    orbits = end_s / scenario.target.elements.period
    times = course.times(0.0, end_s, max(_ROWS_AN_ORBIT, _LEAST_ROWS / orbits))
    rows = np.column_stack([times, scenario.states_in_user_frame(course.states(times))]).tolist()
    headings = ["time_s", *(f"{axis}_m" for axis in axes), *(f"v{axis}_m_s" for axis in axes)]
    write_csv(folder / "trajectory.csv", headings, rows)
    write_csv(
        folder / "burns.csv",
        ["time_s", "duration_s", *(f"dv{axis}_m_s" for axis in axes)],
        ((time_s, duration_s, *scenario.to_user_frame(dv)) for time_s, duration_s, dv in burns),
    )


def write_ephemerides(folder: Path, course: Course, end_s: float, note: str) -> list[Path]:
    """Write target.oem and chaser.oem from time 0 to `end_s`, on the same times."""
    scenario = course.scenario

    def states_at(times_s: Array) -> Array:
        # A vehicle's course is interpolated between seconds, which suits the offset but not a whole orbit.
        target = fly_scenario(scenario, (), times_s).target_eci
        return np.stack([target, target + course.offsets_eci(times_s)], axis=1)

    breaks_s = []
    for burn in (*course.burns, *target_burns(scenario)):
        edges = burn.time_s, burn.time_s + burn.duration_s
        breaks_s += [edge for edge in edges if not burn.duration_s or 0 < edge < end_s]
    bodies = [
        Body(folder / f"{role}.oem", str(table.object or role.upper()), table.object_id or "")
        for role, table in (("target", scenario.target), ("chaser", scenario.start))
    ]
    comments = [f"Scenario {scenario.name}.", note]
    write_trajectories(
        bodies, states_at, end_s, breaks_s, step_s=_STEP_S, epoch=_epoch(scenario), comments=comments
    )
    return [body.path for body in bodies]


def _epoch(scenario: Scenario) -> Epoch | None:
    return Epoch.parse(scenario.epoch) if scenario.epoch else None


def _manoeuvres(scenario: Scenario, burns: Sequence[Burn]) -> list[Manoeuvre]:
    """Burns lie along the target's axes, which differ from the chaser's by 0.25° at 30 km."""
    chaser = vehicles(scenario)[1]
    merged: dict[tuple[float, float], Array] = {}
    for burn in burns:
        merged[burn[:2]] = merged.get(burn[:2], 0.0) + np.array(burn.dv_m_s)
    if not merged:
        return []
    middles = fly_scenario(scenario, burns, np.array([start + duration / 2 for start, duration in merged]))
    mass_kg, exhaust_m_s = chaser.mass_kg or 0.0, G0 * (chaser.isp_s or math.inf)
    manoeuvres = []
    for ((start, duration), dv), target, state in zip(merged.items(), *middles[:2], strict=True):
        dv_eci = lvlh_axes(target).T @ dv
        before = state if duration else state - np.concatenate([np.zeros(3), dv_eci])
        radial, along, normal = rtn_from_lvlh(lvlh_axes(before) @ dv_eci).tolist()
        propellant_kg = -mass_kg * math.expm1(-chaser.spent(dv) / exhaust_m_s)
        mass_kg -= propellant_kg
        manoeuvres.append(Manoeuvre(start, duration, propellant_kg, (radial, along, normal)))
    return manoeuvres
