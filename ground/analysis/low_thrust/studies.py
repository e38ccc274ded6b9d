"""Sweeps over the engine, the time and the initial orbit, and the empirical laws that they follow."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ground.analysis.low_thrust.indirect import least_revolutions, least_time_s
from ground.analysis.low_thrust.solver import Method, Progress, solve
from ground.analysis.low_thrust.transfer import Transfer
from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

MAX_POINTS = 400
_LENGTHS = ("time_s", "time_factor", "revolutions", "revolutions_factor")
_ORBIT = ("a_km", "p_km", "e", "i_deg")
KEYS = ("thrust_n", *_LENGTHS, *_ORBIT, "cone_deg")


class SweepPoint(NamedTuple):
    """A point with no solution has a `reason` and no figures."""

    values: dict[str, float]
    final_mass_kg: float | None = None
    time_s: float | None = None
    revolutions: float | None = None
    reason: str | None = None


class Law(NamedTuple):
    """A least-squares fit: `quantity` is the sum of each coefficient times its term."""

    quantity: str
    coefficients: dict[str, float]  # by term; the constant is "1"
    worst_error: float  # over the points, in the quantity's unit


class Sweep(NamedTuple):
    points: tuple[SweepPoint, ...]
    laws: tuple[Law, ...]


def sweep(
    transfer: Transfer,
    axes: Mapping[str, Sequence[float]],
    method: Method = "shooting",
    progress: Progress | None = None,
) -> Sweep:
    """Solve, each from a cold start, every combination of the values in `axes`.

    Its keys are thrust_n, time_s, time_factor, revolutions, revolutions_factor and cone_deg, and the start
    orbit's a_km, p_km (semi-latus rectum), e and i_deg. A swept time or revolutions replaces both of the
    transfer's own, which otherwise vary inversely with the thrust.
    """
    _check(axes)
    grid = [dict(zip(axes, map(float, values), strict=True)) for values in product(*axes.values())]
    transfers = [_varied(transfer, values) for values in grid]
    points, rows = [], []
    for number, (values, varied) in enumerate(zip(grid, transfers, strict=True), 1):
        try:
            found = solve(varied, method, progress and _numbered(progress, f"{number} of {len(grid)}"))
        except (NoSolutionError, InputError) as error:
            points.append(SweepPoint(values, reason=str(error)))
            continue
        figures = {name: getattr(found, name) for name in ("final_mass_kg", "time_s", "revolutions")}
        points.append(SweepPoint(values, **figures))
        rows.append(values | figures)
        if any(key in axes for key in _LENGTHS):
            with suppress(NoSolutionError, InputError):
                rows[-1]["time_factor"] = found.time_s / least_time_s(varied)
                rows[-1]["revolutions_factor"] = found.revolutions / least_revolutions(varied)
    swept = [key for key, values in axes.items() if len(set(values)) > 1]
    return Sweep(tuple(points), tuple(filter(None, _laws(transfer, swept, rows))))


def _numbered(progress: Progress, point: str) -> Callable[[str, float], None]:
    return lambda stage, done: progress(f"{stage}, point {point}", done)


def _check(axes: Mapping[str, Sequence[float]]) -> None:
    for key in axes:
        if key not in KEYS:
            raise InputError(f"A sweep cannot vary {key[:60]!r}; it can vary {', '.join(KEYS)}.")
    if "a_km" in axes and "p_km" in axes:
        raise InputError("a_km and p_km both set the orbit's size; sweep one.")
    count = math.prod(map(len, axes.values())) if axes else 0
    if not 0 < count <= MAX_POINTS:
        raise InputError(f"The sweep has {count:,} points; it must have from 1 to {MAX_POINTS}.")


def _varied(transfer: Transfer, values: dict[str, float]) -> Transfer:
    changes: dict[str, Any] = {}
    thrust = values.get("thrust_n", transfer.thrust_n)
    if any(key in values for key in _LENGTHS):
        changes = {key: values.get(key) for key in _LENGTHS}
    elif thrust > 0:
        fixed = {"time_s": transfer.time_s, "revolutions": transfer.revolutions}
        changes = {key: value * transfer.thrust_n / thrust for key, value in fixed.items() if value}
    start = transfer.start
    e, i_deg = values.get("e", start.e), values.get("i_deg", math.degrees(start.i))
    a_km = (
        values["p_km"] / (1 - e * e) if "p_km" in values and abs(e) < 1 else values.get("a_km", start.a / 1e3)
    )
    cone_deg = values.get("cone_deg", math.degrees(transfer.cone))
    try:
        for name, value, most in ("i_deg", i_deg, 180), ("cone_deg", cone_deg, 90):
            if not 0 <= value <= most:
                raise InputError(f"{name} must be from 0 to {most}")
        start = start._replace(a=a_km * 1e3, e=e, i=math.radians(i_deg))
        return replace(transfer, thrust_n=thrust, start=start, cone=math.radians(cone_deg), **changes)
    except InputError as error:
        point = ", ".join(f"{key} = {value:g}" for key, value in values.items())
        raise InputError(f"The sweep at {point}: {error}") from None


def _laws(transfer: Transfer, swept: list[str], rows: list[dict[str, float]]) -> Iterator[Law | None]:
    """Those of Haberkorn (2004), chapters 4 and 5. Against the orbit, the cost is fitted as a plane."""
    cost = {"time": "time_s", "longitude": "revolutions"}.get(transfer.minimise, "final_mass_kg")
    if lengths := [key for key in swept if key in _LENGTHS]:
        pair = ("revolutions_factor", "time_factor")
        free, given = pair if lengths[0].startswith("time") else pair[::-1]
        if len(lengths) == 1:
            yield _fit(free, [given], [row for row in rows if free in row and given in row])
        return
    if "thrust_n" in swept and cost != "final_mass_kg":
        rows = [row | {f"{cost} * thrust_n": row[cost] * row["thrust_n"]} for row in rows]
        cost = f"{cost} * thrust_n"
    yield _fit(cost, [key for key in swept if key != "thrust_n"], rows)


def _fit(quantity: str, terms: list[str], rows: list[dict[str, float]]) -> Law | None:
    if len(rows) < 2:
        return None
    matrix = np.array([[*(row[term] for term in terms), 1] for row in rows])
    observed = np.array([row[quantity] for row in rows])
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, observed, rcond=1e-12)
    if rank <= len(terms):
        return None
    named = dict(zip([*terms, "1"], coefficients.tolist(), strict=True))
    return Law(quantity, named, float(np.abs(matrix @ coefficients - observed).max()))
