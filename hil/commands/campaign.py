import shlex
from collections.abc import Iterator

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
from ground.flight.folder import CAMPAIGN_REPORT_NAME, results_folder
from ground.flight.runs import Run, Statistics
from ground.report.campaign import headline_figures, write_campaign_report
from ground.scenario.text import scenario_text
from ground.verdict.judge import AXES
from hil.campaign import Campaign
from hil.campaign_command import (
    FirstSeedOption,
    FolderOption,
    RunsOption,
    SchedulerOption,
    WorkersOption,
    check_workers,
    fly_campaign,
)

__all__: list[str] = []

_SCENARIO_COPY = "seeds/scenario.toml"


def command(
    scenario: ScenarioArgument,
    runs: RunsOption,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    seed: FirstSeedOption = 0,
    disperse: DisperseOption = (0, 0, 0),
    disperse_vehicles: VehiclesOption = (0, 0, 0),
    flaws: FlawsFlag = False,
    out: FolderOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fly a scenario with many seeds, and report how often and how well it arrives."""
    interrupt_on_signals()
    check_workers(workers, scheduler)
    dispersion = Dispersion(*disperse, *disperse_vehicles, flaws)
    try:
        loaded = flyable_scenario(scenario)
    except NoSolutionError as error:
        if as_json:
            print_json(
                {"runs": 0, "passed": 0, "mean_delta_v_m_s": None, "failed_seeds": [], "reason": str(error)}
            )
        raise

    def make() -> Campaign:
        folder = results_folder(out, f"{loaded.name}-campaign")
        return Campaign(folder, loaded, dispersion, range(seed, seed + runs))

    campaign = fly_campaign(make, runs, workers, scheduler)
    _conclude(campaign, f"homing-hil run {shlex.quote(scenario)}{dispersion.option} --seed N", as_json)


def _conclude(campaign: Campaign, fly_again: str, as_json: bool) -> None:
    scenario, folder = campaign.scenario, campaign.folder
    statistics = Statistics(campaign.runs())
    axes = AXES[scenario.frame].lower()
    errors = [f"error_{axis}_m" for axis in axes] + [f"error_v{axis}_m_s" for axis in axes]

    def save() -> None:
        write_csv(
            folder / "runs.csv", ["seed", "passed", *errors, *_OTHER_COLUMNS], map(_row, campaign.runs())
        )
        # The page may be sent on with its folder, so its command needs nothing outside that.
        write_text(folder / _SCENARIO_COPY, scenario_text(scenario))
        command = f"homing-hil run {_SCENARIO_COPY}{campaign.dispersion.option} --seed N"
        write_campaign_report(folder / CAMPAIGN_REPORT_NAME, scenario, statistics, campaign.runs, command)

    with saved_afterwards(save):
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


_OTHER_COLUMNS = [name for name in Run.__struct_fields__[4:] if name != "path"]


def _row(run: Run) -> Iterator[object]:
    yield from (
        run.seed,
        run.passed,
        *(run.final_error_m or [None] * 3),
        *(run.final_error_m_s or [None] * 3),
    )
    yield from (getattr(run, name) for name in _OTHER_COLUMNS)
