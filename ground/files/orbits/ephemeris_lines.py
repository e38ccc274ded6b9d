"""Choose the lines of an ephemeris, so that other tools interpolate them back to the trajectory.

The header asks for Hermite interpolation of degree 7. The `oem` library takes that as the 4 nearest lines,
and Orekit as the 8 nearest. Both are tried here at two times between every two lines, and where either
misses the trajectory a line is added.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground.astro.orbit import MU, Array
from ground.astro.timescales import Epoch

__all__: list[str] = []

DEGREE = 7
# A fifth of the 1 cm that is promised, since the error may be greater at a time that is not tried.
TOLERANCE_M = 0.002

# Lines fall on whole microseconds, which is all that some readers keep of a time.
_TICK_S = 1e-6
# Breaks nearer than this are one. An impulse of 10 m/s, moved by so much, moves the orbit by 1 mm.
_SAME_BREAK_S = 1e-4
_SHORTEST_STEP_TICKS = 1000
_MOST_HALVINGS = 12
_CHUNK = 20_000

_Ticks = NDArray[np.int64]
# From n times, the ECI states of each body: n × bodies × 6. A state at an impulse includes it.
StatesAt = Callable[[Array], Array]


class Lines(NamedTuple):
    """A time stands twice where one segment ends and the next begins."""

    tai_ns: _Ticks
    states_eci: Array  # n × bodies × 6
    error_m: float  # the worst that was found between lines


class _Span(NamedTuple):
    """A segment, and the times between which its own smooth piece of the trajectory can be sampled."""

    start_s: float
    stop_s: float
    earliest_s: float
    latest_s: float


def choose_lines(
    states_at: StatesAt, end_s: float, breaks_s: Iterable[float], step_s: float, start: Epoch
) -> Lines:
    """Lines from time 0 to `end_s`, at most `step_s` apart, and at least 8 to a segment.

    A segment ends at each break: an impulse, or a jump in thrust. Give a break at either end only for an
    impulse. One at time 0 has the trajectory sampled just before that time.
    """
    spans = _spans(states_at, end_s, breaks_s)
    phase_s = (start.tai_ns % 1000) * 1e-9
    grids = [_even_ticks(span.start_s + phase_s, span.stop_s + phase_s, step_s) for span in spans]
    ticks = np.concatenate(grids)
    segment = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
    limits_s = np.array(spans)[:, 2:]
    # Of the gap after each line; NaN until it has been tried among its present neighbours.
    errors_m = np.full(len(ticks), math.nan)
    for halvings in itertools.count():
        is_gap, widths = np.diff(segment, append=-1) == 0, np.diff(ticks, append=0)
        rows = np.tile(np.flatnonzero(is_gap & np.isnan(errors_m)), 2)
        # Not halfway: the error from a sudden change of force can pass through zero there.
        tried = ticks[rows] + widths[rows] * np.repeat([1, 2], len(rows) // 2) // 3
        limits = limits_s[np.append(segment, segment[rows])]
        states, truth = np.split(_sample(states_at, np.append(ticks, tried), phase_s, limits), [len(ticks)])
        np.fmax.at(errors_m, rows, _errors(ticks, segment, states, rows, tried, truth))
        split = np.flatnonzero((errors_m > TOLERANCE_M) & (widths >= 2 * _SHORTEST_STEP_TICKS))
        if halvings == _MOST_HALVINGS or not len(split):
            break
        errors_m[np.clip(split[:, None] + np.arange(-DEGREE, DEGREE + 1), 0, len(ticks) - 1)] = math.nan
        errors_m = np.insert(errors_m, split + 1, math.nan)
        ticks = np.insert(ticks, split + 1, ticks[split] + widths[split] // 2)
        segment = np.insert(segment, split + 1, segment[split])
    return Lines(ticks * 1000 + start.tai_ns // 1000 * 1000, states, float(np.nanmax(errors_m)))


def _spans(states_at: StatesAt, end_s: float, breaks_s: Iterable[float]) -> list[_Span]:
    breaks = {time_s for time_s in breaks_s if 0 <= time_s <= end_s}
    # The first and last time of each group of breaks that are too near to hold a segment between them.
    groups: list[list[float]] = []
    for time_s in sorted({0.0, *breaks, end_s}):
        if groups and time_s - groups[-1][1] < _SAME_BREAK_S:
            groups[-1][1] = time_s
        else:
            groups.append([time_s, time_s])
    if len(groups) == 1:
        return [_Span(0.0, max(end_s, DEGREE * _TICK_S), end_s, end_s)]
    edges = [*(first for first, _ in groups[:-1]), end_s]
    spans = [
        _Span(start_s, stop_s, before[1] + _TICK_S, after[0] - _TICK_S)
        for (start_s, stop_s), (before, after) in zip(
            itertools.pairwise(edges), itertools.pairwise(groups), strict=True
        )
    ]
    # A segment needs 8 lines, so an impulse at either end is moved inwards to make room for a brief one.
    # The first line is then the state before every burn, and the last is the state after them all.
    if min(breaks, default=math.inf) <= groups[0][1]:
        room_s = _room(states_at, -_TICK_S, spans[0].earliest_s, spans[0])
        spans[:1] = _Span(0.0, room_s, -_TICK_S, -_TICK_S), spans[0]._replace(start_s=room_s)
    if max(breaks, default=-math.inf) >= groups[-1][0]:
        edge_s = end_s - _room(states_at, spans[-1].latest_s, end_s, spans[-1])
        spans[-1:] = spans[-1]._replace(stop_s=edge_s), _Span(edge_s, end_s, end_s, end_s)
    return spans


def _room(states_at: StatesAt, before_s: float, after_s: float, span: _Span) -> float:
    """How far an impulse may be moved into a span, for half of the tolerance."""
    before, after = states_at(np.array([before_s, after_s]))
    jump_m_s = max(float(np.linalg.norm((after - before)[:, 3:], axis=1).max()), 0.1)
    return max(min(TOLERANCE_M / 2 / jump_m_s, (span.stop_s - span.start_s) / 3), (DEGREE + 1) * _TICK_S)


def _even_ticks(start_s: float, stop_s: float, step_s: float) -> _Ticks:
    first, last = round(start_s / _TICK_S), round(stop_s / _TICK_S)
    steps = max(math.ceil((last - first) / (step_s / _TICK_S) - 1e-9), DEGREE)
    return first + np.linspace(0, last - first, steps + 1).round().astype(np.int64)


def _sample(states_at: StatesAt, ticks: _Ticks, phase_s: float, limits_s: Array) -> Array:
    """Each state is taken on its own side of a break, and coasts the last instant to its line's time."""
    seconds, rest = np.divmod(ticks, round(1 / _TICK_S))
    fraction_s = rest * _TICK_S - phase_s
    times_s = np.clip(seconds + fraction_s, limits_s[:, 0], limits_s[:, 1])
    states = states_at(times_s)
    lag_s = (seconds - times_s + fraction_s)[:, None, None]
    position, velocity = states[..., :3], states[..., 3:]
    gain = -MU * position / np.linalg.norm(position, axis=-1, keepdims=True) ** 3 * lag_s
    return np.concatenate([position + (velocity + gain / 2) * lag_s, velocity + gain], axis=-1)


def _errors(
    ticks: _Ticks, segment: _Ticks, states: Array, gaps: _Ticks, tried: _Ticks, truth: Array
) -> Array:
    """For the gap after each of these rows, how far the worse reader is from the truth at the time tried."""
    errors_m = np.zeros(len(gaps))
    first, after = np.searchsorted(segment, [segment[gaps], segment[gaps] + 1])
    for count in ((DEGREE + 1) // 2, DEGREE + 1):
        starts = np.clip(gaps + 1 - count // 2, first, after - count)
        for part in (slice(row, row + _CHUNK) for row in range(0, len(gaps), _CHUNK)):
            rows = starts[part, None] + np.arange(count)
            found = _hermite((ticks[rows] - tried[part, None]) * _TICK_S, states[rows])
            miss_m = np.linalg.norm(found - truth[part, :, :3], axis=-1).max(axis=1)
            errors_m[part] = np.maximum(errors_m[part], miss_m)
    return errors_m


def _hermite(times_s: Array, states: Array) -> Array:
    """The position at time 0, for each row of times: the sum of L²(0) [(1 + 2 t L'(t)) r − t v].

    L is the Lagrange polynomial of the line at time t.
    """
    own = np.eye(times_s.shape[1], dtype=bool)
    inverse = 1 / np.where(own, np.inf, times_s[:, :, None] - times_s[:, None, :])
    squares = np.where(own, 1.0, times_s[:, None, :] * inverse).prod(axis=2) ** 2
    position: Array = np.einsum(
        "nk,nkbi->nbi", squares * (1 + 2 * times_s * inverse.sum(axis=2)), states[..., :3]
    ) - np.einsum("nk,nkbi->nbi", squares * times_s, states[..., 3:])
    return position
