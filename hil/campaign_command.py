"""What `homing-hil campaign` and `homing-hil faults` share: options, workers, and how to resume."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from ground.commands.common.flying import INTERRUPTED, MAX_SEED
from ground.commands.common.system import require_unix, usable_cores
from ground.commands.common.terminal import progress_bar
from ground.errors import InputError
from hil.campaign import Campaign
from hil.workers import WorkersLostError, dask_workers, local_workers

__all__: list[str] = []

_Campaign = TypeVar("_Campaign", bound=Campaign)

RunsOption = Annotated[int, typer.Option(min=1, max=10_000_000, metavar="N", help="How many flights.")]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Local processes. Default: one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask scheduler's workers.")
]
FirstSeedOption = Annotated[
    int, typer.Option(min=0, max=MAX_SEED, metavar="N", help="The first flight's seed; the rest count up.")
]
FolderOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where results go, or a campaign to resume. Default: under runs/."),
]


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler are both given; a cluster has its own workers")


def fly_campaign(
    make: Callable[[], _Campaign], runs: int, workers: int | None, scheduler: str | None
) -> _Campaign:
    """The campaign, and so its folder, is made only once the workers are there."""
    require_unix("A campaign")
    count = min(runs, workers or usable_cores())
    campaign = None
    try:
        with local_workers(count) if scheduler is None else dask_workers(scheduler) as pool:
            campaign = make()
            with campaign.opened():
                if campaign.done:
                    print(f"Resuming: {campaign.done:,} of {runs:,} flights are done", file=sys.stderr)
                with progress_bar(f"Flying {campaign.scenario.name} {runs:,} times", runs) as show:
                    campaign.fly(pool, show)
    except WorkersLostError as error:
        raise InputError(f"{error}. {_how_to_resume(campaign)}") from None
    except OSError as error:
        if campaign is None or not error.filename or not campaign.done:
            raise
        raise InputError(f"{error.filename}: {error.strerror}. {_how_to_resume(campaign)}") from None
    except KeyboardInterrupt:
        print(f"Interrupted. {_how_to_resume(campaign)}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    return campaign


def _how_to_resume(campaign: Campaign | None) -> str:
    if campaign is None:
        return "Nothing was flown."
    return (
        f"{campaign.done:,} of {len(campaign.seeds):,} flights are kept; "
        f"to go on, give the same command with --out {shlex.quote(str(campaign.folder))}"
    )
