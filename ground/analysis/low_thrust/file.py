"""The low-thrust file, and the tables and ephemeris written from its answer."""

import math
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct, structs

from ground.analysis.low_thrust import Solution, Sweep, Transfer
from ground.analysis.low_thrust.transfer import MAX_REVOLUTIONS, Homotopy, Objective
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.csv_out import write_csv
from ground.files.orbits.ccsds_out import Body, write_trajectories
from ground.files.toml import ElementsTable, load_toml

__all__ = ["load_transfer"]

_Factor = Annotated[float, Meta(gt=1, le=1000)]
_LEAST_LINES_AN_ORBIT = 24
_STATE_HEADINGS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
_THRUST_HEADINGS = ("thrust_r_n", "thrust_t_n", "thrust_n_n")


class _Spacecraft(Struct, frozen=True, kw_only=True):
    mass_kg: Annotated[float, Meta(ge=0.001, le=1e9)]
    thrust_n: Annotated[float, Meta(ge=1e-9, le=1e9)]
    isp_s: Annotated[float, Meta(ge=1, le=1e6)]


class _Question(Struct, frozen=True, kw_only=True):
    minimise: Objective = "fuel"
    time_s: Annotated[float, Meta(ge=1, le=1e10)] | None = None
    revolutions: Annotated[float, Meta(ge=0.001, le=MAX_REVOLUTIONS)] | None = None
    time_factor: _Factor | None = None
    revolutions_factor: _Factor | None = None
    rendezvous: bool = False
    cone_deg: Annotated[float, Meta(ge=0, le=90)] = 90.0
    homotopy: Homotopy = "convex"


class _File(Struct, frozen=True, kw_only=True):
    name: Annotated[str, Meta(max_length=200)] = ""
    epoch: str | None = None
    spacecraft: _Spacecraft
    start: ElementsTable
    goal: ElementsTable
    transfer: _Question


class TransferFile(NamedTuple):
    name: str
    epoch: Epoch | None
    transfer: Transfer


def load_transfer(path: str | Path) -> TransferFile:
    file = load_toml(path, _File)
    try:
        epoch = None if file.epoch is None else Epoch.parse(file.epoch)
    except InputError as error:
        raise InputError(f"{path}: epoch: {error}") from None
    keys = structs.asdict(file.spacecraft) | structs.asdict(file.transfer)
    cone = math.radians(keys.pop("cone_deg"))
    try:
        transfer = Transfer(start=file.start.elements, goal=file.goal.elements, cone=cone, **keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return TransferFile(file.name or Path(path).stem, epoch, transfer)


def write_solution(folder: Path, file: TransferFile, solution: Solution) -> None:
    """burns.csv, trajectory.csv and trajectory.oem."""
    headings = "start_s", "duration_s", "propellant_kg", "apsis", "mean_r", "mean_t", "mean_n"
    write_csv(folder / "burns.csv", headings, ((*arc[:-1], *arc.direction_rtn) for arc in solution.burns))

    path = solution.trajectory
    headings_of_path = "time_s", "revolutions", *_STATE_HEADINGS, "mass_kg", *_THRUST_HEADINGS, "switching"
    rows = ([None if math.isnan(cell) else cell for cell in row.tolist()] for row in np.column_stack(path))
    write_csv(folder / "trajectory.csv", headings_of_path, rows)
    replay, transfer = solution.replay, solution.transfer
    assert replay
    write_trajectories(
        [Body(folder / "trajectory.oem", file.name)],
        lambda times_s: replay.states_eci(times_s)[:, None],
        solution.time_s,
        [*path.time_s[1:][np.diff(path.time_s) == 0], *replay.slides_s],
        step_s=min(transfer.start.period, transfer.goal.period) / _LEAST_LINES_AN_ORBIT,
        epoch=file.epoch,
        comments=[f"Locally least {transfer.minimise} under central gravity alone."],
    )


def write_sweep(folder: Path, study: Sweep) -> None:
    """sweep.csv."""
    first = study.points[0]
    headings = *(f"given_{key}" for key in first.values), *first._fields[1:]
    write_csv(
        folder / "sweep.csv", headings, ((*point.values.values(), *point[1:]) for point in study.points)
    )
