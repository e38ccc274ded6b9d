"""Which satellite takes which slot (Al-Ani, 2006), by scipy's assignment solver."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

Objective = Literal["total", "worst"]


def assign(cost: ArrayLike, minimise: Objective = "total") -> NDArray[np.intp]:
    """The slot (column) of each satellite (row). Spare slots stay empty; an infinite cost forbids a pair.

    "worst" makes the largest cost least, and then the total.
    """
    from scipy.optimize import linear_sum_assignment

    table = np.asarray(cost, float)
    if table.shape[0] > table.shape[1]:
        raise InputError(f"{table.shape[0]} satellites do not fit in {table.shape[1]} slots.")
    try:
        rows, slots = linear_sum_assignment(table)
    except ValueError:
        stranded = _stranded(np.isfinite(table))
        raise NoSolutionError(f"{stranded} of {len(table)} satellites can reach no free slot") from None
    if minimise == "worst":
        levels = np.unique(table[(table >= table.min(axis=1).max()) & (table <= table[rows, slots].max())])
        low, high = 0, len(levels) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if _stranded(table <= levels[middle]) else (low, middle)
        _, slots = linear_sum_assignment(np.where(table <= levels[low], table, np.inf))
    return np.asarray(slots, np.intp)


def _stranded(allowed: NDArray[np.bool_]) -> int:
    """How many rows the largest matching leaves without a column."""
    from scipy.optimize import linear_sum_assignment

    return int(np.count_nonzero(~allowed[linear_sum_assignment(~allowed)]))
