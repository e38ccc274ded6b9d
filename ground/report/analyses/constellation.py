"""A deployment as JSON, tables, plots and a page."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ground.analysis.constellation.deployment import Deployment, SatellitePlan
from ground.astro.orbit import EARTH_RADIUS, Array
from ground.files.csv_out import write_csv
from ground.report.analyses.figures import new_figure, plot_style
from ground.report.charts.palette import COLOURS
from ground.report.page import Plot, Section, Table, write_page

__all__: list[str] = []

_DRAG_MATTERS_KM = 450

# Days, with the total and the largest delta-v if there is a plan.
Trade = list[tuple[float, tuple[float, float] | None]]


def arrived(plans: list[SatellitePlan]) -> bool:
    return all(plan.miss.arrived for plan in plans if plan.miss)


def _describe_one(deployment: Deployment, plan: SatellitePlan) -> dict[str, Any]:
    slot, miss = deployment.slots[plan.slot].after(deployment.time_s), plan.miss
    return {
        "satellite": plan.satellite,
        "slot": plan.slot,
        "node_by": "burn" if plan.turns_plane else "drift",
        "drift_altitude_km": (plan.drift_radius_m - EARTH_RADIUS) / 1e3,
        "drift_i_deg": math.degrees(plan.drift_inclination),
        "delta_v_m_s": plan.delta_v_m_s,
        "direct_delta_v_m_s": plan.direct_delta_v_m_s,
        "propellant_kg": plan.propellant_kg,
        "start_eci": deployment.satellites[plan.satellite].to_eci(),
        "final_raan_deg": math.degrees(slot.raan),
        "final_arg_latitude_deg": math.degrees(slot.phase),
        "burns": [burn._asdict() for burn in plan.burns],
        "miss": miss
        and {
            "node_deg": math.degrees(miss.node),
            "phase_deg": math.degrees(miss.phase),
            "i_deg": math.degrees(miss.inclination),
            "a_m": miss.radius,
            "e": miss.eccentricity,
        },
    }


def _empty_slots(deployment: Deployment, plans: list[SatellitePlan]) -> list[int]:
    return sorted(set(range(len(deployment.slots))) - {plan.slot for plan in plans})


def describe(deployment: Deployment, plans: list[SatellitePlan], trade: Trade) -> dict[str, Any]:
    return {
        "status": "optimal" if arrived(plans) else "missed",
        "minimise": deployment.minimise,
        "time_s": deployment.time_s,
        "total_delta_v_m_s": sum(plan.delta_v_m_s for plan in plans),
        "worst_delta_v_m_s": max(plan.delta_v_m_s for plan in plans),
        "total_propellant_kg": sum(plan.propellant_kg for plan in plans),
        "checked": sum(plan.miss is not None for plan in plans),
        "empty_slots": _empty_slots(deployment, plans),
        "satellites": [_describe_one(deployment, plan) for plan in plans],
        "trade": [
            {"time_days": days, "total_delta_v_m_s": cost and cost[0], "worst_delta_v_m_s": cost and cost[1]}
            for days, cost in trade
        ],
    }


def satellite_table(plans: list[SatellitePlan]) -> Table:
    headings = "sat", "slot", "node by", "drift km", "drift deg", "burns", "m/s", "direct", "kg"
    rows = [
        (
            str(plan.satellite),
            str(plan.slot),
            "burn" if plan.turns_plane else "drift",
            f"{(plan.drift_radius_m - EARTH_RADIUS) / 1e3:.1f}",
            f"{math.degrees(plan.drift_inclination):.3f}",
            str(len(plan.burns)),
            f"{plan.delta_v_m_s:.1f}",
            f"{plan.direct_delta_v_m_s:.0f}",
            f"{plan.propellant_kg:.1f}",
        )
        for plan in plans
    ]
    caption = "The drift orbit's mean altitude and inclination. Direct: m/s into the slot's plane at once."
    return Table(headings, rows, caption)


def trade_table(trade: Trade) -> Table:
    rows = [
        (f"{days:,.6g}", *([f"{x:,.1f}" for x in cost] if cost else ["no plan"] * 2)) for days, cost in trade
    ]
    return Table(("days", "total, m/s", "worst, m/s"), rows, "Estimates, before the burns are timed.")


def summary(deployment: Deployment, plans: list[SatellitePlan]) -> list[str]:
    worst, misses = max(plans, key=lambda plan: plan.delta_v_m_s), [plan.miss for plan in plans if plan.miss]
    lines = [
        f"{len(plans)} satellites in {deployment.time_s / 86400:g} days: "
        f"{sum(plan.delta_v_m_s for plan in plans):,.1f} m/s in all; the costliest takes "
        f"{worst.delta_v_m_s:,.1f} m/s and {worst.propellant_kg:,.1f} kg."
    ]
    if worst.propellant_kg > deployment.engine.mass_kg / 2:
        share = worst.propellant_kg / deployment.engine.mass_kg
        lines.append(f"That is {share:.0%} of its mass: allow more time, or launch nearer to each plane.")
    lowest = (min(plan.drift_radius_m for plan in plans) - EARTH_RADIUS) / 1e3
    if lowest < _DRAG_MATTERS_KM:
        lines.append(
            f"The lowest drift orbit is {lowest:,.0f} km high, and drag is not modelled: budget for holding "
            "that altitude, or raise min_altitude_km."
        )
    if empty := _empty_slots(deployment, plans):
        lines.append(
            f"Empty slots: {','.join(map(str, empty))}"
            if len(empty) < 50
            else f"{len(empty)} slots stay empty."
        )
    if misses:
        node, phase, _, radius, e = np.abs(misses).max(axis=0)
        lines.append(
            f"Flown with J2, {len(misses)} of {len(plans)}: within {math.degrees(node):.4f} deg of node, "
            f"{math.degrees(phase):.4f} deg of phase and {radius:.1f} m of altitude; e is at most {e:.1e}."
        )
    return lines


def _degrees(angles: Array | list[float]) -> Array:
    # Whatever is a hair under 360 is drawn at 0, beside its slot.
    wrapped: Array = (np.degrees(angles) + 1) % 360 - 1
    return wrapped


def _map(deployment: Deployment, plans: list[SatellitePlan]) -> Plot:
    figure, slots, satellites = new_figure(9, 5), deployment.slots, deployment.satellites
    axes, size = figure.add_subplot(), 9 if len(slots) < 200 else 4
    axes.plot(_degrees(slots.raan), _degrees(slots.phase), "o", mfc="none", ms=size, label="slots")
    for flown, label in ((True, "flown to the deadline"), (False, "planned")):
        if chosen := [plan for plan in plans if bool(plan.miss) == flown]:
            nodes = [slots.raan[plan.slot] + (plan.miss.node if plan.miss else 0) for plan in chosen]
            phases = [slots.phase[plan.slot] + (plan.miss.phase if plan.miss else 0) for plan in chosen]
            axes.plot(
                _degrees(nodes),
                _degrees(phases),
                "o",
                ms=size / 2.5,
                color=COLOURS[2 if flown else 6],
                label=label,
            )
    axes.plot(
        _degrees(satellites.raan),
        _degrees(satellites.phase),
        "*",
        ms=size + 3,
        color=COLOURS[1],
        label="injection",
    )
    axes.set(xlabel="node, deg", ylabel="phase, deg", xlim=(-10, 370), ylim=(-15, 375))
    axes.set(xticks=range(0, 361, 30), yticks=range(0, 361, 45))
    axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    return Plot(figure, "Mean node against mean phase, in the frame that moves with the pattern.")


def _costs(deployment: Deployment, plans: list[SatellitePlan]) -> Plot:
    figure = new_figure()
    cost, drift = figure.subplots(1, 2)
    slots = [plan.slot for plan in plans]
    cost.plot(slots, [plan.delta_v_m_s for plan in plans], ".", label="planned")
    cost.plot(slots, [plan.direct_delta_v_m_s for plan in plans], ".", label="direct, without phasing")
    cost.set(xlabel="slot", ylabel="delta-v, m/s")
    cost.set_yscale("symlog", linthresh=10)
    drift.plot(slots, [(plan.drift_radius_m - EARTH_RADIUS) / 1e3 for plan in plans], ".")
    drift.axhline(
        (deployment.slots.radius[0] - EARTH_RADIUS) / 1e3, color=COLOURS[6], ls="--", label="pattern"
    )
    drift.set(xlabel="slot", ylabel="drift altitude, km")
    for axes in (cost, drift):
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return Plot(figure, "What each slot costs, and where its satellite waits.")


def _trade(trade: Trade, count: int) -> Plot:
    figure = new_figure()
    axes, points = (
        figure.add_subplot(),
        np.array([(days, *cost) for days, cost in trade if cost]).reshape(-1, 3),
    )
    axes.plot(points[:, 0], points[:, 1] / count, "o-", label="mean")
    axes.plot(points[:, 0], points[:, 2], "o-", label="worst")
    axes.set(xlabel="deployment time, days", ylabel="delta-v of a satellite, m/s")
    axes.set_yscale("symlog", linthresh=10, subs=range(2, 10))
    axes.legend()
    return Plot(figure)


def write_report(
    folder: Path, name: str, deployment: Deployment, plans: list[SatellitePlan], trade: Trade
) -> None:
    """report.html and burns.csv."""
    headline, *rest = summary(deployment, plans)
    with plot_style():
        sections = [
            Section("Pattern", [*rest, _map(deployment, plans), _costs(deployment, plans)]),
            Section("Cost against time", [_trade(trade, len(plans)), trade_table(trade)]),
            Section("Satellites", [satellite_table(plans), "Every burn is in burns.csv."]),
        ]
    passed = arrived(plans) if any(plan.miss for plan in plans) else None
    write_page(folder / "report.html", f"Deployment of {name}", sections, summary=headline, passed=passed)
    headings = "satellite", "slot", "time_s", "duration_s", "dv_x_m_s", "dv_y_m_s", "dv_z_m_s"
    rows = ((plan.satellite, plan.slot, *burn[:2], *burn.dv_m_s) for plan in plans for burn in plan.burns)
    write_csv(folder / "burns.csv", headings, rows)
