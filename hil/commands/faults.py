import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec import structs

from ground.commands.common.flying import (
    DisperseOption,
    FlawsFlag,
    ScenarioArgument,
    VehiclesOption,
    flyable_scenario,
    interrupt_on_signals,
)
from ground.commands.common.terminal import JsonFlag, print_json, saved_afterwards
from ground.errors import NoSolutionError
from ground.files.atomic import write_text
from ground.files.csv_out import write_csv
from ground.flight.dispersion import Dispersion
from ground.flight.fault_draws import FaultDraw
from ground.flight.fault_runs import FORMAT, Cell, FaultMatrix, FaultRun
from ground.flight.folder import results_folder
from ground.report.fault_matrix import (
    cell_summary,
    figures,
    headline_figures,
    matrix_table,
    write_fault_report,
)
from ground.report.text_table import print_table
from ground.scenario.text import scenario_text
from hil.campaign_command import (
    FirstSeedOption,
    FolderOption,
    RunsOption,
    SchedulerOption,
    WorkersOption,
    check_workers,
    fly_campaign,
)
from hil.fault_campaign import FaultCampaign

__all__: list[str] = []

_REPORT_NAME = "faults.html"
_COLUMNS = [name for name in FaultRun.__struct_fields__ if name not in ("format", "cases", "faults")]


def command(
    scenario: ScenarioArgument,
    runs: RunsOption = 100,
    pairs: Annotated[bool, typer.Option("--pairs", help="Two faults in each flight.")] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD", help="Only the faults with this in their name. May be repeated."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    seed: FirstSeedOption = 0,
    disperse: DisperseOption = (0, 0, 0),
    disperse_vehicles: VehiclesOption = (0, 0, 0),
    flaws: FlawsFlag = False,
    out: FolderOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fly every kind of fault at random times and sizes, and report what each leads to."""
    interrupt_on_signals()
    check_workers(workers, scheduler)
    dispersion, seeds = Dispersion(*disperse, *disperse_vehicles, flaws), range(seed, seed + runs)
    try:
        loaded = flyable_scenario(scenario)
    except NoSolutionError as error:
        if as_json:
            print_json({"format": FORMAT, "runs": 0, "passed": False, "reason": str(error)})
        raise
    draw = FaultDraw.of(loaded, only or [], pairs)

    def make() -> FaultCampaign:
        return FaultCampaign(results_folder(out, f"{loaded.name}-faults"), loaded, dispersion, seeds, draw)

    _conclude(fly_campaign(make, runs, workers, scheduler), as_json)


def _conclude(campaign: FaultCampaign, as_json: bool) -> None:
    scenario, draw, folder = campaign.scenario, campaign.draw, campaign.folder.resolve()
    matrix = FaultMatrix(draw.cases, campaign.runs())

    def file_of(seed: int) -> Path:
        return folder / "seeds" / f"{seed}.toml"

    def fly_again(seed: int, *, from_folder: bool = False) -> str:
        file = file_of(seed).relative_to(folder) if from_folder else file_of(seed)
        return f"homing-hil run {shlex.quote(str(file))}{campaign.dispersion.option} --seed {seed}"

    def cell_json(cell: Cell) -> dict[str, Any]:
        seed, unsafe_s = cell.worst.seed, cell.worst.unsafe_s
        return {"runs": cell.count, "worst_seed": seed, "unsafe_s": unsafe_s, "command": fly_again(seed)}

    def save() -> None:
        for seed in matrix.worst_seeds.union(
            *(figure.missed_seeds for *_, figure in figures(matrix).values())
        ):
            write_text(file_of(seed), scenario_text(draw.scenario_of(scenario, seed)))
        rows = (
            [" + ".join(run.cases), *(getattr(run, name) for name in _COLUMNS)] for run in campaign.runs()
        )
        write_csv(folder / "faults.csv", ["cases", *_COLUMNS], rows)
        write_fault_report(
            folder / _REPORT_NAME, scenario, matrix, draw.pairs, partial(fly_again, from_folder=True)
        )

    with saved_afterwards(save):
        if as_json:
            cells = {
                case: {key: cell_json(cell) for key, cell in row.items()} for case, row in matrix.rows.items()
            }
            print_json(
                {
                    "format": FORMAT,
                    "runs": matrix.runs,
                    "passed": matrix.passed,
                    "outcomes": matrix.outcomes,
                    **{key: structs.asdict(figure) for key, (*_, figure) in figures(matrix).items()},
                    "matrix": cells,
                    "out": str(folder),
                }
            )
        else:
            print_table(*matrix_table(matrix, cell_summary))
            for name, value in (*headline_figures(matrix), ("Report", campaign.folder / _REPORT_NAME)):
                print(f"{name:<17}{value}")
    if not matrix.passed:
        entered, stopped = len(matrix.stayed_out.missed_seeds), matrix.outcomes["stopped"]
        raise NoSolutionError(
            f"Of {matrix.runs:,} flights, {entered:,} entered the keep-out zone and {stopped:,} stopped. "
            "The report has the commands that fly them again."
        )
