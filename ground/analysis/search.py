"""One-dimensional searches that run on whole arrays of problems at once, and load no scipy."""

from collections.abc import Callable

import numpy as np

from ground.astro.orbit import Array

__all__: list[str] = []

_GOLDEN = (5**0.5 - 1) / 2


def least(cost: Callable[[Array], Array], low: Array, high: Array, samples: int, steps: int) -> Array:
    """Where each cost is least in [low, high]: the best of even samples, then golden section about it.

    Each step shrinks the bracket, at first two samples wide, by 0.618. `cost` may return infinity.
    """
    spacing = (high - low) / (samples - 1)
    best: Array = low + spacing * np.argmin([cost(low + k * spacing) for k in range(samples)], axis=0)
    best_cost = cost(best)
    low, high = np.maximum(low, best - spacing), np.minimum(high, best + spacing)
    for _ in range(steps):
        trial = best + (1 - _GOLDEN) * (np.where(high - best > best - low, high, low) - best)
        trial_cost = cost(trial)
        better = trial_cost < best_cost
        best, loser = np.where(better, trial, best), np.where(better, best, trial)
        best_cost = np.where(better, trial_cost, best_cost)
        low, high = np.where(loser < best, loser, low), np.where(loser > best, loser, high)
    return best


def root(function: Callable[[float], float], negative: float, positive: float) -> float:
    """The sign change between two points, to the last bit. Neither end is evaluated."""
    while (middle := (negative + positive) / 2) not in (negative, positive):
        if function(middle) < 0:
            negative = middle
        else:
            positive = middle
    return middle
