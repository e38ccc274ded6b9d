"""What the guidance benchmarks share: their problems, their stopwatch and their table."""

import math
import statistics
import time

import numpy as np

from tests.fsw.guidance.linear_cases import random_case, thesis_case

SHIPPED = ("atv", "prisma-a", "prisma-b", "simbol-x")
# For Homing and every peer alike: the least of more runs is less, so unequal counts would favour one side.
REPEATS = 10


def cases(count=100, **changes):
    """The shipped missions, then random ones: exact goals and no limits, which every peer can state."""
    yield from (thesis_case(name, **changes) for name in SHIPPED)
    for seed in range(count):
        case = random_case(4 * seed + 1, limit=math.inf, box=np.zeros(6), **changes)
        yield case


def best_s(work, prepare=lambda: None):
    """The least time of REPEATS runs."""
    times = []
    for _ in range(REPEATS):
        prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_rows(header, rows):
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def median_us(times):
    micros = statistics.median(times) * 1e6
    return f"{micros:,.0f}" if micros >= 100 else f"{micros:.1f}"


def ratios(theirs, ours):
    """The median and the worst of the problem-by-problem ratios."""
    each = [their / our for their, our in zip(theirs, ours, strict=True)]
    return f"{statistics.median(each):,.1f}", f"{min(each):,.1f}"
