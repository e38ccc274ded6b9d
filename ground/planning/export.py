"""A scenario and its burns, as orbit messages for other tools."""

import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from ground.astro.burn import Burn
from ground.astro.orbit import G0, Array, lvlh_axes, rtn_from_lvlh
from ground.astro.timescales import Epoch
from ground.files.ccsds_out import Manoeuvre, write_oem, write_opm
from ground.files.csv_out import write_csv
from ground.scenario.model import Scenario
from ground.scenario.physics import target_burns, vehicles
from ground.sim.course import Course
from ground.sim.open_loop import fly_scenario

__all__ = ["write_plan_files"]

_STEP_S = 60.0
_ROWS_AN_ORBIT, _LEAST_ROWS = 240, 500
# Enough for any reader's interpolation of degree 7.
_LEAST_STEPS = 7
# Burn edges nearer than this are one.
_SAME_TIME_S = 1e-6


def write_plan_files(folder: Path, scenario: Scenario, burns: Iterable[Burn]) -> list[Path]:
    """Write plan.opm, target.oem and chaser.oem, and return their paths. Burns are LVLH."""
    burns = sorted(burns)
    end_s = max([scenario.goal.time_s, *(burn.time_s + burn.duration_s for burn in burns)])
    note = "The plan, flown with perfect thrusters in the scenario's environment."
    ephemerides = write_ephemerides(folder, scenario, burns, end_s, note)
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


def write_ephemerides(
    folder: Path,
    scenario: Scenario,
    burns: Sequence[Burn],
    end_s: float,
    note: str,
    *,
    constant_thrust: bool = False,
) -> list[Path]:
    """Write target.oem and chaser.oem from time 0 to `end_s`, on the same times."""
    by_target = target_burns(scenario)
    times, is_before = _sample_times([*burns, *by_target], end_s)
    flight = fly_scenario(scenario, burns, times, constant_thrust=constant_thrust)
    # The truth's state at an impulse includes it, but a segment ends just before.
    targets, chasers = flight.target_eci.copy(), flight.chaser_eci.copy()
    target_breaks = is_before & np.isin(times, [burn.time_s for burn in by_target])
    for row in np.flatnonzero(target_breaks):
        earlier = tuple(burn for burn in scenario.target.burns if burn.time_s < times[row])
        so_far = structs.replace(scenario, target=structs.replace(scenario.target, burns=earlier))
        targets[row] = fly_scenario(so_far, [], times[row]).target_eci[0]
    for burn in burns:
        if not burn.duration_s:
            for row in np.flatnonzero(is_before & (times == burn.time_s)):
                chasers[row, 3:] -= lvlh_axes(targets[row]).T @ burn.dv_m_s
    epoch, comments = _epoch(scenario), [f"Scenario {scenario.name}.", note]
    paths = []
    for role, table, rows, states in (
        ("target", scenario.target, ~is_before | target_breaks, targets),
        ("chaser", scenario.start, slice(None), chasers),
    ):
        paths.append(folder / f"{role}.oem")
        name, object_id = str(table.object or role.upper()), table.object_id or ""
        write_oem(
            paths[-1], name, times[rows], states[rows], epoch=epoch, object_id=object_id, comments=comments
        )
    return paths


def _epoch(scenario: Scenario) -> Epoch | None:
    return Epoch.parse(scenario.epoch) if scenario.epoch else None


def _sample_times(burns: Sequence[Burn], end_s: float) -> tuple[Array, NDArray[np.bool_]]:
    """Times in which each break between segments stands twice, and which rows are the first of a pair."""
    impulses = {burn.time_s for burn in burns if not burn.duration_s and burn.time_s <= end_s}
    edges = {0.0, end_s, *impulses}
    for edge in sorted(time_s for burn in burns for time_s in (burn.time_s, burn.time_s + burn.duration_s)):
        if edge < end_s and all(abs(edge - other) > _SAME_TIME_S for other in edges):
            edges.add(edge)
    segments = [
        np.linspace(start, stop, max(math.ceil((stop - start) / _STEP_S), _LEAST_STEPS) + 1)
        for start, stop in itertools.pairwise(sorted(edges))
    ]
    times = np.concatenate(
        [[0.0] * (0 in impulses or not segments), *segments, [end_s] * (end_s in impulses)]
    )
    return times, np.diff(times, append=math.inf) == 0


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
