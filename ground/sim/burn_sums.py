"""Sums of burns: as far as a time, and over runs that count as one burn."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.burn import Burn
from ground.astro.orbit import Array

__all__: list[str] = []

ROUNDING_S = 1e-6
# Thrust that pauses for no longer than this is one spell: pulses start with each second, and end within it.
_PAUSE_S = 1.0


def summed_by(burns: Sequence[Burn], amounts: ArrayLike, times_s: Array) -> Array:
    """The total at each time of a row of `amounts` for each burn, given evenly over it, or at once."""
    rows = np.asarray(amounts, dtype=float)
    starts_s, spans_s = np.array([burn[:2] for burn in burns], dtype=float).reshape(-1, 2).T
    order = np.argsort(times_s)
    rising_s = times_s[order]
    begun, ended = np.searchsorted(rising_s, starts_s), np.searchsorted(rising_s, starts_s + spans_s)
    total = np.zeros((len(times_s) + 1, rows.shape[1]))
    np.add.at(total, ended, rows)
    total = total[:-1].cumsum(axis=0)
    # Each pair of a burn and a time within it.
    counts = ended - begun
    burn = np.repeat(np.arange(len(burns)), counts)
    time = np.arange(counts.sum()) + np.repeat(ended - counts.cumsum(), counts)
    np.add.at(total, time, ((rising_s[time] - starts_s[burn]) / spans_s[burn])[:, None] * rows[burn])
    return np.asarray(total[np.argsort(order)])


def delivered_by(burns: Sequence[Burn], times_s: Array) -> Array:
    """The sum of the burns' delta-v as far as each time."""
    return summed_by(burns, np.reshape([burn.dv_m_s for burn in burns], (-1, 3)), times_s)


def joined(parts: Sequence[Burn]) -> Burn:
    start_s, end_s = parts[0].time_s, parts[-1].time_s + parts[-1].duration_s
    return Burn(start_s, end_s - start_s, tuple(np.sum([part.dv_m_s for part in parts], axis=0).tolist()))


def spells(pieces: Sequence[Burn]) -> list[Burn]:
    """One burn for each run of seconds with thrust, with its net delta-v."""
    runs: list[list[Burn]] = []
    for piece in pieces:
        if runs and piece.time_s - (runs[-1][-1].time_s + runs[-1][-1].duration_s) <= _PAUSE_S:
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [joined(run) if len(run) > 1 else run[0] for run in runs]


def overlapping(burns: Sequence[Burn], gap_s: float) -> list[Burn]:
    """Burns that start together, or within `gap_s` of an earlier one's end, joined into one."""
    groups: list[Burn] = []
    for burn in sorted(burns):
        start_s, duration_s, dv = groups[-1] if groups else Burn(-math.inf, 0.0, burn.dv_m_s)
        if burn.time_s < max(start_s + duration_s + gap_s, start_s + ROUNDING_S):
            duration_s = max(duration_s, burn.time_s + burn.duration_s - start_s)
            groups[-1] = Burn(start_s, duration_s, tuple(np.add(dv, burn.dv_m_s).tolist()))
        else:
            groups.append(burn)
    return groups
