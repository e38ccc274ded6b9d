import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ground.commands.common.flying import (
    INTERRUPTED,
    MAX_SEED,
    DisperseOption,
    FlawsFlag,
    ScenarioArgument,
    VehiclesOption,
    flyable_scenario,
    interrupt_on_signals,
)
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar
from ground.errors import InputError, NoSolutionError
from ground.files.csv_out import write_csv
from ground.flight.dispersion import Dispersion
from ground.flight.folder import CAMPAIGN_REPORT_NAME, results_folder
from ground.flight.runs import Run, Statistics
from ground.report.campaign import headline_figures, write_campaign_report
from ground.verdict.judge import AXES
from hil.campaign import Campaign
from hil.workers import WorkersLostError, dask_workers, local_workers

__all__: list[str] = []


def command(
    scenario: ScenarioArgument,
    runs: Annotated[int, typer.Option(min=1, max=10_000_000, metavar="N", help="How many flights.")],
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask scheduler's workers.")
    ] = None,
    seed: Annotated[
        int,
        typer.Option(min=0, max=MAX_SEED, metavar="N", help="The first flight's seed; the rest count up."),
    ] = 0,
    disperse: DisperseOption = (0, 0, 0),
    disperse_vehicles: VehiclesOption = (0, 0, 0),
    flaws: FlawsFlag = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go, or a campaign to resume. Default: under runs/."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fly a scenario with many seeds, and report how often and how well it arrives."""
    interrupt_on_signals()
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler are both given; a cluster has its own workers")
    dispersion = Dispersion(*disperse, *disperse_vehicles, flaws)
    try:
        loaded = flyable_scenario(scenario)
    except NoSolutionError as error:
        if as_json:
            print_json(
                {"runs": 0, "passed": 0, "mean_delta_v_m_s": None, "failed_seeds": [], "reason": str(error)}
            )
        raise
    count = min(runs, workers or len(os.sched_getaffinity(0)))
    campaign = None
    try:
        with local_workers(count) if scheduler is None else dask_workers(scheduler) as pool:
            folder = results_folder(out, f"{loaded.name}-campaign")
            campaign = Campaign(folder, loaded, dispersion, range(seed, seed + runs))
            with campaign.opened():
                if campaign.done:
                    print(f"Resuming: {campaign.done:,} of {runs:,} flights are done", file=sys.stderr)
                with progress_bar(f"Flying {loaded.name} {runs:,} times", runs) as show:
                    campaign.fly(pool, show)
    except WorkersLostError as error:
        raise InputError(f"{error}. {_how_to_resume(campaign)}") from None
    except KeyboardInterrupt:
        print(f"Interrupted. {_how_to_resume(campaign)}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    _conclude(campaign, f"homing-hil run {shlex.quote(scenario)}{dispersion.option} --seed N", as_json)


def _how_to_resume(campaign: Campaign | None) -> str:
    if campaign is None:
        return "Nothing was flown."
    return (
        f"{campaign.done:,} of {len(campaign.seeds):,} flights are kept; "
        f"to go on, give the same command with --out {shlex.quote(str(campaign.folder))}"
    )


def _conclude(campaign: Campaign, fly_again: str, as_json: bool) -> None:
    scenario, folder = campaign.scenario, campaign.folder
    statistics = Statistics(campaign.runs())
    axes = AXES[scenario.frame].lower()
    errors = [f"error_{axis}_m" for axis in axes] + [f"error_v{axis}_m_s" for axis in axes]
    write_csv(folder / "runs.csv", ["seed", "passed", *errors, *_OTHER_COLUMNS], map(_row, campaign.runs()))
    write_campaign_report(folder / CAMPAIGN_REPORT_NAME, scenario, statistics, campaign.runs, fly_again)
    if as_json:
        print_json({**statistics.as_json(), "out": str(folder.resolve())})
    else:
        for name, value in (*headline_figures(statistics), ("Report", folder / CAMPAIGN_REPORT_NAME)):
            print(f"{name:<15}{value}")
    if statistics.failed_seeds:
        failed = len(statistics.failed_seeds)
        raise NoSolutionError(
            f"{failed:,} of {statistics.runs:,} flights failed. To fly one again: {fly_again}"
        )


_OTHER_COLUMNS = Run.__struct_fields__[4:]


def _row(run: Run) -> Iterator[object]:
    yield from (
        run.seed,
        run.passed,
        *(run.final_error_m or [None] * 3),
        *(run.final_error_m_s or [None] * 3),
    )
    yield from (getattr(run, name) for name in _OTHER_COLUMNS)
