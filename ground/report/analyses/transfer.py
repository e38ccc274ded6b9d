"""Impulsive transfers as JSON, tables and plots."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ground.analysis.lambert import LambertArc
from ground.analysis.transfers import BURN_ARC, Engine, Transfer, half_period, hohmann
from ground.astro.orbit import EARTH_RADIUS, MU
from ground.errors import InputError
from ground.files.atomic import open_atomic
from ground.report.analyses.figures import new_figure, plot_style
from ground.report.charts.palette import COLOURS
from ground.report.text_table import print_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__: list[str] = []

# The heading and format of each key that a table may show.
_COLUMNS = {
    "time_s": ("time, s", ",.1f"),
    "radius_km": ("radius, km", ",.1f"),
    "along_m_s": ("along, m/s", "z,.3f"),
    "turn_deg": ("turn, deg", ".4f"),
    "delta_v_m_s": ("delta-v, m/s", ",.3f"),
    "propellant_kg": ("fuel, kg", ",.3f"),
    "burn_time_s": ("burn, s", ",.1f"),
    "a_km": ("semi-major axis, km", ",.3f"),
    "e": ("eccentricity", ".6f"),
    "swept_deg": ("angle swept, deg", ",.3f"),
    "lowest_altitude_km": ("lowest altitude, km", ",.1f"),
}


def _cost(delta_v: float, engine: Engine | None, spent: float = 0.0) -> dict[str, float]:
    cost = {"delta_v_m_s": delta_v}
    if engine:
        cost["propellant_kg"] = engine.propellant_kg(delta_v, spent)
        if engine.thrust_n:
            cost["burn_time_s"] = engine.burn_time_s(delta_v, spent)
    return cost


def describe(transfer: Transfer, engine: Engine | None) -> dict[str, Any]:
    impulses, spent = [], 0.0
    for impulse in transfer.impulses:
        place = {"time_s": impulse.time_s, "radius_km": impulse.radius_m / 1e3}
        parts = {"along_m_s": impulse.along_m_s, "turn_deg": math.degrees(impulse.turn_rad)}
        impulses.append(place | parts | _cost(impulse.delta_v_m_s, engine, spent))
        spent += impulse.delta_v_m_s
    orbits = [sorted(radius / 1e3 for radius in orbit) for orbit in transfer.orbits_m]
    return {**_cost(spent, engine), "time_s": transfer.time_s, "impulses": impulses, "apsides_km": orbits}


def describe_arc(
    arc: LambertArc, before: Sequence[float] | None, after: Sequence[float] | None, engine: Engine | None
) -> dict[str, Any]:
    result = {
        "departure_m_s": arc.departure_m_s + 0.0,
        "arrival_m_s": arc.arrival_m_s + 0.0,
        "a_km": arc.semi_major_axis_m / 1e3 if math.isfinite(arc.semi_major_axis_m) else None,
        "e": arc.eccentricity,
        "swept_deg": math.degrees(arc.swept_rad),
        "lowest_altitude_km": (arc.lowest_radius_m - EARTH_RADIUS) / 1e3,
        "meets_earth": arc.lowest_radius_m < EARTH_RADIUS,
    }
    burns = {}
    if before:
        burns["departure_burn_m_s"] = arc.departure_m_s - np.array(before)
    if after:
        burns["arrival_burn_m_s"] = np.array(after) - arc.arrival_m_s
    cost = _cost(sum(math.hypot(*burn) for burn in burns.values()), engine) if burns else {}
    return {**result, **burns, **cost}


def _print_records(label: str, records: dict[str, dict[str, Any]], skip: Iterable[str] = ()) -> None:
    keys = [key for key in _COLUMNS if key in next(iter(records.values())) and key not in skip]
    rows = (
        [name, *(format(record[key], _COLUMNS[key][1]) for key in keys)] for name, record in records.items()
    )
    print_table([label, *(_COLUMNS[key][0] for key in keys)], rows)


def print_transfers(options: dict[str, Transfer], best: str, engine: Engine | None, note: str) -> None:
    records = {name: describe(transfer, engine) for name, transfer in options.items()}
    if len(options) > 1:
        _print_records("transfer", records)
    chosen = options[best]
    title = f"Best: {best}" if len(options) > 1 else best.capitalize()
    print(f"{title}, {chosen.delta_v_m_s:,.3f} m/s in {chosen.time_s:,.1f} s.")
    turns = any(impulse.turn_rad for impulse in chosen.impulses)
    numbered = {str(k): impulse for k, impulse in enumerate(records[best]["impulses"], 1)}
    _print_records("burn", numbered, skip=["along_m_s"] if turns else ["turn_deg", "delta_v_m_s"])
    if note:
        print(note)
    for (number, record), impulse in zip(numbered.items(), chosen.impulses, strict=True):
        if record.get("burn_time_s", 0) > 2 * BURN_ARC * half_period(impulse.radius_m, impulse.radius_m):
            print(
                f"Burn {number} lasts over an eighth of an orbit: split it, or it will cost more than this."
            )


def print_arcs(solutions: list[dict[str, Any]]) -> None:
    for number, solution in enumerate(solutions, 1):
        if len(solutions) > 1 or solution["meets_earth"]:
            print("\n" * (number > 1) + f"Arc {number}" + " (meets the Earth)" * solution["meets_earth"])
        vectors = {key: value for key, value in solution.items() if isinstance(value, np.ndarray)}
        rows = (
            [
                key.removesuffix("_m_s").replace("_", " "),
                *(f"{x:z,.4f}" for x in (*vector, math.hypot(*vector))),
            ]
            for key, vector in vectors.items()
        )
        print_table(("m/s", "x", "y", "z", "magnitude"), rows)
        for key, (heading, form) in _COLUMNS.items():
            if solution.get(key) is not None:
                print(f"{heading}: {solution[key]:{form}}")


def save(path: Path | None, draw: Callable[[], "Figure"]) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot is {path}; it must end in .png, .svg or .pdf.")
    with plot_style(), open_atomic(path, "wb") as file:
        draw().savefig(file, format=path.suffix[1:].lower())


def _draw_earth(axes: "Axes") -> None:
    from matplotlib.patches import Circle

    axes.add_patch(Circle((0, 0), EARTH_RADIUS / 1e3, color="#dbe7f0"))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="km", ylabel="km")
    axes.locator_params(nbins=5)


def orbits_figure(options: dict[str, Transfer]) -> "Figure":
    figure = new_figure(5.5 * len(options), 5)
    for number, (name, transfer) in enumerate(options.items(), 1):
        axes = figure.add_subplot(1, len(options), number)
        _draw_earth(axes)
        for k, (right, left) in enumerate(transfer.orbits_m):
            flown = 0 < k < len(transfer.orbits_m) - 1
            angle = np.linspace(k - 1, k, 400) * math.pi if flown else np.linspace(0, math.tau, 400)
            radius = 2 * right * left / (right + left + (left - right) * np.cos(angle)) / 1e3
            style = (COLOURS[1], "-") if flown else (COLOURS[0] if k else COLOURS[6], "--")
            axes.plot(radius * np.cos(angle), radius * np.sin(angle), color=style[0], linestyle=style[1])
        for k, impulse in enumerate(transfer.impulses):
            label = f"{k + 1}: {impulse.along_m_s:+,.1f} m/s"
            axes.plot((-1) ** k * impulse.radius_m / 1e3, 0, "o", color=COLOURS[2 + k], label=label)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, fontsize=9, columnspacing=0.5)
        axes.set_title(f"{name}: {transfer.delta_v_m_s:,.1f} m/s in {transfer.time_s / 3600:,.2f} h")
    return figure


def share_figure(from_radius: float, to_radius: float, turn: float) -> "Figure":
    figure = new_figure(7, 4)
    axes, best = figure.add_subplot(), hohmann(from_radius, to_radius, turn)
    shares = np.linspace(0, turn, 400)
    costs = [hohmann(from_radius, to_radius, turn, first_turn=share).delta_v_m_s for share in shares]
    axes.plot(np.degrees(shares), costs)
    axes.plot(
        math.degrees(best.impulses[0].turn_rad), best.delta_v_m_s, "o", label=f"{best.delta_v_m_s:,.1f} m/s"
    )
    axes.set(xlabel="turn made in the first burn, deg", ylabel="delta-v, m/s")
    axes.set_title(f"Sharing a turn of {math.degrees(turn):.2f} degrees between two burns")
    axes.legend()
    return figure


def phasing_figure(ways: dict[str, dict[int, Transfer]]) -> "Figure":
    figure = new_figure(7, 4)
    axes = figure.add_subplot()
    for way, by_turns in ways.items():
        axes.plot(list(by_turns), [transfer.delta_v_m_s for transfer in by_turns.values()], ".-", label=way)
    axes.set(xlabel="revolutions", ylabel="delta-v, m/s", title="Phasing")
    axes.locator_params(axis="x", integer=True)
    if all(transfer.delta_v_m_s for by_turns in ways.values() for transfer in by_turns.values()):
        axes.set_yscale("log")
    axes.legend()
    return figure


def lambert_figure(start: Sequence[float], arcs: Sequence[LambertArc]) -> "Figure":
    figure = new_figure(6.5, 6)
    axes, r = figure.add_subplot(), math.hypot(*start)
    _draw_earth(axes)
    for number, arc in enumerate(arcs, 1):
        h, climb = math.hypot(*np.cross(start, arc.departure_m_s)), np.dot(start, arc.departure_m_s) / r
        angle = np.linspace(0, min(arc.swept_rad, arc.swept_rad % math.tau + math.tau), 1000)
        radius = 1e-3 / (MU / h**2 + (1 / r - MU / h**2) * np.cos(angle) - climb / h * np.sin(angle))
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        axes.plot(x, y, label=f"arc {number}: e = {arc.eccentricity:.4f}")
    axes.plot(x[0], y[0], "o", color=COLOURS[2], label="departure")
    axes.plot(x[-1], y[-1], "s", color=COLOURS[3], label="arrival")
    axes.set_title("In the plane of the transfer, flown anticlockwise")
    axes.legend()
    return figure
