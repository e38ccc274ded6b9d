import math
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ground.analysis.low_thrust import Solution, best_impulsive, solve, sweep
from ground.analysis.low_thrust.file import TransferFile, load_transfer, write_solution, write_sweep
from ground.analysis.low_thrust.solver import Method, Progress
from ground.commands.common.terminal import JsonFlag, print_json, saved_afterwards
from ground.errors import InputError, NoSolutionError
from ground.flight.folder import results_folder, set_aside
from ground.report.analyses import low_thrust as report
from ground.report.text_table import print_table

__all__: list[str] = []

_LOG_EVERY_S = 10
_ARCS_PRINTED = 20
_FILES = ("report.html", "burns.csv", "trajectory.csv", "trajectory.oem", "sweep.csv")


class _Choice(StrEnum):
    shooting = "shooting"
    direct = "direct"


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A low-thrust file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html, CSV files and an OEM.")
    ] = None,
    method: Annotated[
        _Choice, typer.Option(case_sensitive=False, help="The direct method needs the design extra.")
    ] = _Choice.shooting,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Solve again by the other method, and compare.")
    ] = False,
    impulsive: Annotated[
        bool, typer.Option("--impulsive", help="Compare with the best two-impulse transfer.")
    ] = False,
    axes: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="KEY=A,B,...",
            help="Solve for each value and fit a law; repeat it for a grid. KEY is thrust_n, time_s, "
            "time_factor, revolutions, revolutions_factor, cone_deg, or the start's a_km, p_km, e or i_deg.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find an optimal low-thrust transfer between two orbits, with no initial guess."""
    given, grid = load_transfer(file), _parse_axes(axes or [])
    if grid and (cross_check or impulsive):
        raise InputError("--cross-check and --impulsive compare one transfer; they do not go with --sweep.")
    if given.transfer.minimise == "longitude" and (cross_check or method is _Choice.direct):
        raise InputError("The direct method holds the revolutions, so it cannot minimise the longitude.")
    if given.transfer.goal.true_anomaly and not given.transfer.rendezvous:
        print(f"{file}: goal.true_anomaly_deg counts only with transfer.rendezvous = true.", file=sys.stderr)
    if out:
        results_folder(out, given.name)
    chosen: Method = "direct" if method is _Choice.direct else "shooting"
    if grid:
        _study(given, grid, chosen, out, as_json)
        return

    try:
        with _shown_progress() as progress:
            solution = solve(given.transfer, chosen, progress)
            check = _by_the_other_method(solution, chosen, progress) if cross_check else None
        answer = report.Answer(solution, chosen, check, best_impulsive(given.transfer) if impulsive else None)
    except NoSolutionError as error:
        if as_json:
            print_json(report.describe_refusal(error))
        raise

    def save() -> None:
        if out:
            set_aside(out, _FILES)
            write_solution(out, given, solution)
            report.write_report(out, given.name, answer)

    with saved_afterwards(save):
        if as_json:
            print_json({**report.describe(answer), "out": out and str(out)})
        else:
            for table in report.burn_table(solution, _ARCS_PRINTED), *report.impulsive_tables(answer):
                print_table(*table)
            print(*report.summary(answer), sep="\n")
            print(
                f"Report: {out / 'report.html'}"
                if out
                else "Add --out DIR for the plots, CSV files and an OEM."
            )


def _parse_axes(options: list[str]) -> dict[str, list[float]]:
    axes: dict[str, list[float]] = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.lower().partition("="))
        key = re.sub(r"^(start|spacecraft|transfer)\.", "", key)
        try:
            values = [float(value) for value in re.split(r"[,;\s]+", listed.strip(",; "))]
        except ValueError:
            values = [math.nan]
        if not all(map(math.isfinite, values)):
            raise InputError(f"--sweep is {option[:60]!r}; it takes a key and numbers, like thrust_n=10,5,1.")
        if key in axes:
            raise InputError(f"--sweep names {key[:60]} twice.")
        axes[key] = values
    return axes


def _by_the_other_method(solution: Solution, method: Method, progress: Progress) -> Solution | str:
    """Over the same revolutions. A failure is told beside the answer, which still stands."""
    same = replace(solution.transfer, revolutions=solution.revolutions)
    try:
        return solve(same, "shooting" if method == "direct" else "direct", progress)
    except NoSolutionError as error:
        return str(error)


def _study(
    given: TransferFile, axes: dict[str, list[float]], method: Method, out: Path | None, as_json: bool
) -> None:
    with _shown_progress() as progress:
        study = sweep(given.transfer, axes, method, progress)

    def save() -> None:
        if out:
            set_aside(out, _FILES)
            write_sweep(out, study)
            report.write_sweep_report(out, given.name, study)

    with saved_afterwards(save):
        if as_json:
            print_json({**report.describe_sweep(study), "out": out and str(out)})
        else:
            print_table(*report.sweep_table(study))
            print(*report.sweep_summary(study), sep="\n")
            print(f"Report: {out / 'report.html'}" if out else "Add --out DIR for the plots and a CSV file.")
    if failures := [point.reason for point in study.points if point.reason]:
        raise NoSolutionError(
            f"{len(failures)} of {len(study.points)} points failed. The first: {failures[0]}"
        )


@contextmanager
def _shown_progress() -> Iterator[Progress]:
    """On standard error: a live line on a terminal, and otherwise a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Solving") as status:
            yield lambda stage, done: status.update(f"Solving {stage}: {done:.0%}")
        return
    due = time.monotonic() + _LOG_EVERY_S

    def log(stage: str, done: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_S
            print(f"Solving {stage}: {done:.0%}", file=sys.stderr)

    yield log
