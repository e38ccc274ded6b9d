from pathlib import Path
from typing import Annotated

import typer

from ground.analysis.constellation.deployment import check_plans, estimate_costs, plan_deployment
from ground.analysis.constellation.file import load_deployment
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar, saved_afterwards
from ground.errors import NoSolutionError
from ground.flight.folder import results_folder, set_aside
from ground.report.analyses import constellation as report
from ground.report.text_table import print_table

__all__: list[str] = []

_TRADE_FACTORS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A constellation file.")],
    check: Annotated[
        int, typer.Option(min=0, metavar="N", help="Fly at most this many plans from end to end with J2.")
    ] = 72,
    trade: Annotated[bool, typer.Option("--trade", help="Also estimate the cost against time.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html and burns.csv; implies --trade.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Deploy a Walker pattern: drift orbits, slots, timed burns and propellant."""
    deployment = load_deployment(file)
    if out:
        results_folder(out, file.stem)
    try:
        with progress_bar("Planning", 1) as progress:
            plans = plan_deployment(deployment, progress)
        with progress_bar("Flying with J2", 1) as progress:
            plans = check_plans(deployment, plans, check, progress)
    except NoSolutionError as error:
        if as_json:
            print_json(
                {"status": "infeasible", "reason": str(error), "total_delta_v_m_s": None, "satellites": []}
            )
        raise
    costs: report.Trade = []
    if trade or out:
        with progress_bar("Cost against time", len(_TRADE_FACTORS)) as progress:
            for time in (factor * deployment.time_s for factor in _TRADE_FACTORS):
                costs.append((time / 86400, estimate_costs(deployment, time)))
                progress(len(costs))

    def save() -> None:
        if out:
            set_aside(out, ("report.html", "burns.csv"))
            report.write_report(out, file.stem, deployment, plans, costs)

    with saved_afterwards(save):
        if as_json:
            print_json({**report.describe(deployment, plans, costs), "out": out and str(out)})
        else:
            for table in [report.satellite_table(plans), *([report.trade_table(costs)] if costs else [])]:
                print_table(*table)
            print(*report.summary(deployment, plans), sep="\n")
            print(f"Report: {out / 'report.html'}" if out else "Add --out DIR for the burns and the plots.")
    if not report.arrived(plans):
        raise NoSolutionError("Flown with J2, a satellite misses by over 0.1 degree of node or 0.5 of phase.")
