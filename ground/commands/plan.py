"""homing-ground plan."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ground.astro.burn import Burn
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar, saved_afterwards
from ground.errors import InputError, NoSolutionError
from ground.planning.rendezvous import Plan, plan
from ground.report import plan_tables as tables
from ground.report.text_table import print_table
from ground.scenario.load import load_scenario
from ground.scenario.model import Safety, Scenario

if TYPE_CHECKING:
    from ground.analysis.method_comparison import Method

__all__: list[str] = []

_STEPS = 25
_PLAN_FILES = ("plan.html", "plan.opm", "target.oem", "chaser.oem", "trajectory.csv", "burns.csv")
_SWEEP_FILES = ("sweep.html", "sweep.csv")


def command(
    scenario_name: Annotated[str, typer.Argument(metavar="SCENARIO", help="A path or a shipped name.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a page there, with the plan as CSV, OPM and OEM."),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Set the classical methods beside the plan.")
    ] = False,
    sweep: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="Find the cost for arrival times in this span, in seconds."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help=f"How many times to sweep. Default: {_STEPS}.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the cheapest burns that reach the goal, with the flight software's own guidance."""
    if sweep and compare:
        raise InputError("--sweep and --compare are both given; ask for one at a time")
    if steps is not None and not sweep:
        raise InputError("--steps is given without --sweep FROM TO, which it needs")
    if out and out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file; it must be a folder")
    scenario = load_scenario(scenario_name).without_target_burns
    if sweep:
        _sweep(scenario, *sweep, _STEPS if steps is None else steps, out, as_json)
    else:
        _plan(scenario, compare, out, as_json)


def _plan(scenario: Scenario, compare: bool, out: Path | None, as_json: bool) -> None:
    methods: list[Method] = []
    result: dict[str, Any] = {"frame": scenario.frame}
    if compare:
        from ground.analysis.method_comparison import compare_methods

        methods = compare_methods(scenario)
        result["methods"] = [{**row._asdict(), "burns": _as_json(scenario, row.burns)} for row in methods]
    try:
        found = plan(scenario)
        checked = tables.check_plan(scenario, found)
    except NoSolutionError as error:
        if as_json:
            nothing: dict[str, Any] = {"status": "infeasible", "cost": None, "lower_bound": None, "burns": []}
            print_json({**nothing, "reason": str(error), **result})
        elif methods:
            print_table(*tables.method_table(scenario, methods))
        raise
    with saved_afterwards(lambda: _write(out, scenario, found, checked, methods) if out else None):
        _show(scenario, found, checked, methods, out, result if as_json else None)


def _show(
    scenario: Scenario,
    found: Plan,
    checked: tables.Checked,
    methods: "Sequence[Method]",
    out: Path | None,
    result: dict[str, Any] | None,
) -> None:
    """As text; or, given the start of a `result`, as JSON."""
    warnings = _flight_warnings(scenario, found)
    for warning in warnings:
        print(warning, file=sys.stderr)
    if result is not None:
        print_json(
            {
                "status": found.status,
                "cost": found.cost,
                "lower_bound": found.lower_bound,
                "gap": tables.gap(found),
                "burns": _as_json(scenario, found.burns),
                "margin": tables.margin_in_user_frame(scenario, found),
                "clearances": [{"leg": stage.leg.name, **item._asdict()} for stage, item in checked],
                "flight_warnings": warnings,
                "out": out and str(out.resolve()),
                **result,
            }
        )
        return
    if found.burns:
        print_table(*tables.burn_table(scenario, _in_user_frame(scenario, found.burns))._replace(caption=""))
    else:
        print("No burn is needed.\n")
    if checked:
        print_table(*tables.clearance_table(checked))
    if methods:
        print_table(*tables.method_table(scenario, methods))
    for name, value in tables.summary_rows(scenario, found, checked):
        print(fill(value, 80, initial_indent=f"{name:<13}", subsequent_indent=" " * 13))
    if out:
        print(f"{'Page':<13}{out / _PLAN_FILES[0]}")


def _flight_warnings(scenario: Scenario, found: Plan) -> list[str]:
    if all(leg.safety == Safety() for leg in scenario.all_legs) and not scenario.chaser.fuel_budget_m_s:
        return []
    # Imported late: it loads the whole flight software.
    from ground.planning.rehearsal import flight_warnings

    return list(flight_warnings(scenario, found))


def _write(
    out: Path, scenario: Scenario, found: Plan, checked: tables.Checked, methods: "Sequence[Method]"
) -> None:
    from ground.planning.export import write_plan_files, write_plan_tables
    from ground.report.plan import write_plan_report

    _make_room(out, _PLAN_FILES)
    write_plan_files(out, scenario, found.burns)
    write_plan_tables(out, scenario, found.burns, tables.planned_end_s(scenario))
    write_plan_report(out / _PLAN_FILES[0], scenario, found, checked, methods)


def _sweep(
    scenario: Scenario, from_s: float, to_s: float, steps: int, out: Path | None, as_json: bool
) -> None:
    from ground.analysis.arrival_sweep import Arrival, sweep_arrival

    arrivals: list[Arrival] = []
    planned = sweep_arrival(scenario, from_s, to_s, steps)
    with progress_bar("Planning", steps) as show:
        for arrival in planned:
            arrivals.append(arrival)
            show(len(arrivals))

    def save() -> None:
        if out:
            from ground.files.csv_out import write_csv
            from ground.report.plan import write_sweep_report

            _make_room(out, _SWEEP_FILES)
            write_sweep_report(out / _SWEEP_FILES[0], scenario, arrivals)
            write_csv(out / _SWEEP_FILES[1], Arrival._fields, arrivals)

    best = tables.cheapest(arrivals)
    with saved_afterwards(save):
        if as_json:
            rows = [row._asdict() for row in arrivals]
            print_json(
                {"sweep": rows, "cheapest": best and best._asdict(), "out": out and str(out.resolve())}
            )
        else:
            print_table(*tables.sweep_table(scenario, arrivals))
            print(f"Page: {out / _SWEEP_FILES[0]}" if out else "Add --out DIR for the plot and a CSV file.")
    if best is None:
        raise NoSolutionError(f"No arrival time tried from {from_s:,.10g} to {to_s:,.10g} s has a plan.")


def _make_room(out: Path, names: tuple[str, ...]) -> None:
    from ground.flight.folder import set_aside

    out.mkdir(parents=True, exist_ok=True)
    set_aside(out, names)


def _in_user_frame(scenario: Scenario, burns: Iterable[Burn]) -> list[Burn]:
    return [burn._replace(dv_m_s=scenario.to_user_frame(burn.dv_m_s)) for burn in burns]


def _as_json(scenario: Scenario, burns: Iterable[Burn]) -> list[dict[str, Any]]:
    return [burn._asdict() for burn in _in_user_frame(scenario, burns)]
