"""A low-thrust transfer or sweep as JSON, sentences, tables and a page."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ground.analysis.low_thrust import ImpulsiveTransfer, Solution, Sweep
from ground.analysis.low_thrust.continuation import UnconvergedError
from ground.analysis.low_thrust.studies import Law
from ground.errors import NoSolutionError
from ground.report.analyses import low_thrust_plots as plots
from ground.report.analyses.figures import plot_style
from ground.report.page import Section, Table, write_page

__all__: list[str] = []

_LOCAL = "The optimum is local: a better transfer may exist."
_ARCS_ON_PAGE = 200
_FIGURES = ("final_mass_kg", "time_s", "revolutions")
_DIRECTION = ("radial", "transverse", "normal")


class Answer(NamedTuple):
    solution: Solution
    method: str
    cross_check: Solution | str | None = None  # by the other method, or why that failed
    impulsive: ImpulsiveTransfer | None = None


class _Group(NamedTuple):
    apsis: str
    share: float
    direction_rtn: list[float]


def by_apsis(solution: Solution) -> list[_Group]:
    """The share of the delta-v spent about each apsis, and its mean direction."""
    masses = solution.transfer.mass_kg - np.cumsum([0, *(arc.propellant_kg for arc in solution.burns)])
    sizes = -np.diff(np.log(masses))
    groups = []
    for apsis in "apogee", "perigee":
        weights = sizes * [arc.apsis == apsis for arc in solution.burns]
        if weights.any():
            mean = np.average([arc.direction_rtn for arc in solution.burns], axis=0, weights=weights)
            groups.append(_Group(apsis, float(weights.sum() / sizes.sum()), mean.tolist()))
    return groups


def _figures(solution: Solution) -> dict[str, Any]:
    return {"status": solution.status} | {name: getattr(solution, name) for name in _FIGURES}


def describe(answer: Answer) -> dict[str, Any]:
    solution, method, check, impulsive = answer
    details = "delta_v_m_s", "fuel_gap_kg", "min_altitude_m", "replay_error_m", "replay_lag_m"
    result = {
        **_figures(solution),
        "minimise": solution.transfer.minimise,
        "method": method,
        "optimum": "local",
        "propellant_kg": solution.transfer.mass_kg - solution.final_mass_kg,
        **{name: getattr(solution, name) for name in details},
        "final_state_eci": solution.trajectory.state_eci[-1],
        "burn_arcs": [arc._asdict() for arc in solution.burns],
    }
    if check:
        result["cross_check"] = (
            describe_refusal(UnconvergedError(check)) if isinstance(check, str) else _figures(check)
        )
    if impulsive:
        result["impulsive"] = impulsive._asdict() | {
            "impulses": [each._asdict() for each in impulsive.impulses]
        }
        result["by_apsis"] = [group._asdict() for group in by_apsis(solution)]
    return result


def describe_refusal(error: NoSolutionError) -> dict[str, Any]:
    status = "failed" if isinstance(error, UnconvergedError) else "infeasible"
    return {"status": status, "reason": str(error), **dict.fromkeys(_FIGURES)}


def summary(answer: Answer) -> list[str]:
    solution, method, check, impulsive = answer
    mass, hours = solution.final_mass_kg, solution.time_s / 3600
    lines = [
        f"Least {solution.transfer.minimise}: {mass:,.3f} kg left after {hours:,.3f} h "
        f"({hours / 24:,.2f} days) and {solution.revolutions:,.3f} revolutions.",
        f"It takes {solution.transfer.mass_kg - mass:,.3f} kg and {solution.delta_v_m_s:,.1f} m/s; "
        f"the lowest altitude is {solution.min_altitude_m / 1e3:,.0f} km.",
        f"Flown again in Cartesian coordinates, it ends {solution.replay_error_m:,.3f} m from the goal.",
        _LOCAL,
    ]
    if solution.status == "feasible":
        lines.append(
            f"The engine throttles. On-off thrust was not reached, and would save at most "
            f"{solution.fuel_gap_kg:.2g} kg."
        )
    other = "Shooting" if method == "direct" else "The direct method"
    if isinstance(check, str):
        lines.append(f"{other} gave no cross-check. {check}")
    elif check:
        lines.append(
            f"{other} leaves {check.final_mass_kg:,.3f} kg ({check.final_mass_kg - mass:+.3f}) "
            f"after {check.time_s / 3600:,.3f} h."
        )
    if impulsive:
        lines.append(
            f"Two impulses take {impulsive.delta_v_m_s:,.1f} m/s, and at the same specific impulse leave "
            f"{impulsive.final_mass_kg:,.3f} kg ({impulsive.final_mass_kg - mass:+.3f})."
        )
    return lines


def _components(direction: Any) -> list[str]:
    return [f"{value:z.3f}" for value in direction]


def burn_table(solution: Solution, most: int) -> Table:
    arcs = list(enumerate(solution.burns, 1))
    shown = arcs if len(arcs) <= most else arcs[: most // 2] + arcs[-most // 2 :]
    rows = [
        (
            number,
            f"{arc.start_s / 3600:,.3f}",
            f"{arc.duration_s / 3600:,.3f}",
            f"{arc.propellant_kg:,.3f}",
            arc.apsis,
            *_components(arc.direction_rtn),
        )
        for number, arc in shown
    ]
    which = "Burn arcs" if shown is arcs else f"The first and last of {len(arcs):,} burn arcs"
    headings = "arc", "start, h", "hours", "kg", "about", *_DIRECTION
    return Table(headings, rows, f"{which}, with the mean direction of thrust.")


def impulsive_tables(answer: Answer) -> list[Table]:
    if not answer.impulsive:
        return []
    total = answer.impulsive.delta_v_m_s or 1
    rows = [
        (f"impulse at {radius / 1e3:,.0f} km", f"{size / total:.2%}", *_components(direction))
        for radius, size, direction in answer.impulsive.impulses
    ]
    rows += [
        (f"arcs about {apsis}", f"{share:.2%}", *_components(direction))
        for apsis, share, direction in by_apsis(answer.solution)
    ]
    caption = "Shares of the delta-v, and mean directions. An impulse is resolved on the orbit before it."
    return [Table(("burns", "share", *_DIRECTION), rows, caption)]


def write_report(folder: Path, name: str, answer: Answer) -> None:
    solution, (headline, *rest) = answer.solution, summary(answer)
    with plot_style():
        sections = [
            Section("Trajectory", [" ".join(rest), plots.trajectory(solution)]),
            Section("Elements", [plots.elements(solution)]),
            Section("Thrust and switching function", [plots.thrust(solution)]),
            Section("Burns", [*impulsive_tables(answer), burn_table(solution, _ARCS_ON_PAGE)]),
        ]
    write_page(folder / "report.html", f"Low-thrust transfer: {name}", sections, summary=headline)


def describe_sweep(study: Sweep) -> dict[str, Any]:
    return {
        "status": "failed" if any(point.reason for point in study.points) else "solved",
        "optimum": "local",
        "points": [point._asdict() for point in study.points],
        "laws": [law._asdict() for law in study.laws],
    }


def _sentence(law: Law) -> str:
    terms = (f"{value:.6g}{'' if term == '1' else f' * {term}'}" for term, value in law.coefficients.items())
    return f"Fitted: {law.quantity} = {' + '.join(terms).replace('+ -', '- ')}, within {law.worst_error:.3g}."


def sweep_summary(study: Sweep) -> list[str]:
    failures = [
        f"At {', '.join(f'{key} = {value:g}' for key, value in point.values.items())}: {point.reason}"
        for point in study.points
        if point.reason
    ]
    return [*map(_sentence, study.laws), *failures, "Each optimum is local: a better transfer may exist."]


def sweep_table(study: Sweep) -> Table:
    rows = []
    for values, mass, time_s, revolutions, _ in study.points:
        figures = (mass, time_s and time_s / 3600, revolutions)
        cells = ["-" if figure is None else f"{figure:,.3f}" for figure in figures]
        rows.append([*(f"{value:,.10g}" for value in values.values()), *cells])
    headings = *study.points[0].values, "final kg", "hours", "revolutions swept"
    return Table(headings, rows, "Each point is solved from a cold start, and replayed.")


def write_sweep_report(folder: Path, name: str, study: Sweep) -> None:
    with plot_style():
        sections = [Section("Sweep", [*sweep_summary(study), plots.sweep(study), sweep_table(study)])]
    write_page(folder / "report.html", f"Low-thrust sweep: {name}", sections)
