"""The way from a parking orbit to a scenario, as JSON, tables and a page."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ground.analysis.handover import Handover
from ground.astro.orbit import EARTH_RADIUS, lvlh_axes
from ground.errors import InputError
from ground.files.atomic import write_text
from ground.flight.folder import results_folder, set_aside
from ground.report.analyses.figures import new_figure, plot_style
from ground.report.charts.palette import COLOURS
from ground.report.page import Plot, Section, Table, write_page
from ground.scenario.text import scenario_text

__all__: list[str] = []

_MARK = "# Written by homing-ground transfer handover, which may overwrite it.\n"


def _burns(plan: Handover) -> list[dict[str, Any]]:
    return [burn._replace(dv_m_s=plan.scenario.to_user_frame(burn.dv_m_s))._asdict() for burn in plan.burns]


def describe(plan: Handover) -> dict[str, Any]:
    names = (
        "time_s",
        "delta_v_m_s",
        "propellant_kg",
        "uncorrected_miss_m",
        "miss_m",
        "miss_m_s",
        "least_range_m",
    )
    return {
        **{name: getattr(plan, name) for name in names},
        "lowest_altitude_km": plan.lowest_altitude_m / 1e3,
        "i_gap_deg": math.degrees(plan.plane_gap_rad[0]),
        "raan_gap_deg": math.degrees(plan.plane_gap_rad[1]),
        "frame": plan.scenario.frame,
        "burns": _burns(plan),
    }


def burn_table(plan: Handover) -> Table:
    axes = "RTN" if plan.scenario.frame == "rtn" else "xyz"
    rows = [
        [f"{burn['time_s']:,.1f}", f"{burn['duration_s']:,.1f}", *(f"{x:z,.4f}" for x in burn["dv_m_s"])]
        for burn in _burns(plan)
    ]
    caption = f"Along the chaser's own {plan.scenario.frame.upper()} axes."
    return Table(("start, s", "duration, s", *(f"{axis}, m/s" for axis in axes)), rows, caption)


def figures(plan: Handover) -> list[tuple[str, str]]:
    norm = "magnitudes" if plan.scenario.guidance.cost == "l2" else "components"
    fuel = "" if plan.propellant_kg is None else f", {plan.propellant_kg:,.2f} kg of propellant"
    rows = [
        ("Hand-over", f"after {plan.time_s:,.1f} s ({plan.time_s / 3600:.2f} h)"),
        ("Cost", f"{plan.delta_v_m_s:,.3f} m/s as a sum of {norm}{fuel}"),
        ("Miss", f"{plan.miss_m * 1e3:.2f} mm ({plan.uncorrected_miss_m / 1e3:,.1f} km before correction)"),
        ("Lowest altitude", f"{plan.lowest_altitude_m / 1e3:,.1f} km"),
        ("Least range", f"{plan.least_range_m:,.0f} m"),
    ]
    tilt, node = map(math.degrees, plan.plane_gap_rad)
    if math.hypot(tilt, node) > 0.005:
        advice = (
            f"{tilt:+.3f} on the parking i_deg and {node:+.3f} on its raan_deg would save the plane burns"
        )
        rows.append(("Plane", advice))
    return rows


def _plot(plan: Handover) -> Plot:
    figure = new_figure(9, 6)
    heights, approach = figure.subplots(2, 1)
    target, chaser = (
        np.linalg.norm(states[:, :3], axis=1) / 1e3 for states in (plan.target_eci, plan.chaser_eci)
    )
    x, _, z = np.einsum("kij,kj->ik", lvlh_axes(plan.target_eci), plan.chaser_eci[:, :3])
    ahead, hours = np.degrees(np.unwrap(np.arctan2(x, -z)[::-1])[::-1]), plan.times_s / 3600
    middles = [(burn.time_s + burn.duration_s / 2) / 3600 for burn in plan.burns]
    for radius, name in ((chaser, "chaser"), (target, "target")):
        heights.plot(hours, radius - EARTH_RADIUS / 1e3, label=name)
    heights.plot(middles, np.interp(middles, hours, chaser) - EARTH_RADIUS / 1e3, "ko", label="burns")
    heights.set(xlabel="time, h", ylabel="altitude, km")
    heights.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    approach.plot(ahead, chaser - target)
    approach.plot(np.interp(middles, hours, ahead), np.interp(middles, hours, chaser - target), "ko")
    approach.plot(0, 0, "*", color=COLOURS[1], markersize=12)
    approach.set(xlabel="angle ahead of the target, deg", ylabel="height above the target, km")
    return Plot(figure, "The corrected flight, in the scenario's gravity and drag.")


def write_handover(folder: Path, plan: Handover) -> Path:
    """Write the scenario and the page, and return the scenario's path."""
    path = folder / "scenario.toml"
    if path.exists() and not path.read_bytes().startswith(_MARK.strip().encode()):
        raise InputError(
            f"{path} is not an earlier hand-over's, and was left as it is. Choose another --out."
        )
    set_aside(results_folder(folder, plan.scenario.name), (path.name, "report.html"))
    write_text(path, _MARK + scenario_text(plan.scenario))
    with plot_style():
        sections = [
            Section("Transfer", [Table((), figures(plan)), _plot(plan)]),
            Section("Burns", [burn_table(plan)]),
        ]
    write_page(folder / "report.html", f"From parking to {plan.scenario.name}", sections)
    return path
