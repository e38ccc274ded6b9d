"""How deployment planning grows from 100 to 1,000 satellites, and how fast Lambert's problem is solved."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ground.analysis.constellation.assignment import assign
from ground.analysis.constellation.deployment import Deployment, plan_deployment
from ground.analysis.constellation.pattern import Circles, walker
from ground.analysis.lambert import lambert
from ground.analysis.transfers import Engine
from ground.astro.orbit import EARTH_RADIUS
from tests.ground.analysis.lambert_cases import closure, solved_cases


def measure(count):
    """CPU seconds in all and for the cost matrix, and peak megabytes. No two satellites share any work."""
    rng = np.random.default_rng(count)
    satellites = Circles.of(
        EARTH_RADIUS + rng.normal(600e3, 5e3, count),
        np.radians(rng.normal(53, 0.02, count)),
        np.radians(90 * (np.arange(count) % 4) + rng.normal(0, 0.02, count)),
        rng.uniform(0, math.tau, count),
    )
    slots = walker(count, 20, 1, EARTH_RADIUS + 800e3, math.radians(53))
    assign([[0.0]])  # loads scipy outside the timing
    stamps, start = {}, time.process_time()
    plans = plan_deployment(
        Deployment(satellites, slots, Engine(250, 220, 20), 180 * 86400),
        lambda share: stamps.setdefault(share, time.process_time() - start),
    )
    assert len({plan.slot for plan in plans}) == count
    with Path("/proc/self/status").open() as status:
        peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return stamps[1], stamps[1 / 3], peak_kb / 1e3


def main():
    print("satellites   pairs  CPU s  of which the matrix  µs a pair  peak MB")
    results = {}
    for count in (100, 300, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            results[count] = total, matrix, peak = fresh.submit(measure, count).result()
        print(
            f"{count:10} {count**2:7} {total:6.2f} {matrix:20.2f} {total / count**2 * 1e6:10.1f} {peak:8.0f}"
        )
    whole, matrix = (results[1000][k] / results[100][k] for k in (0, 1))
    print(f"The matrix grows 100 times; its pricing takes {matrix:.1f} times as long, the plan {whole:.1f}.")
    assert results[1000][2] < 1000

    cases = solved_cases(10_000)
    start = time.process_time()
    for *problem, retrograde, _ in cases:
        lambert(*problem, retrograde=retrograde)
    each, (misses, _) = (time.process_time() - start) / len(cases), closure(cases)
    assert misses.max() < 1e-3
    print(
        f"Lambert: {each * 1e6:.0f} µs a problem; {len(misses):,} arcs of {len(cases):,} problems close to "
        f"{np.median(misses) * 1e3:.1e} mm (median) and {misses.max() * 1e3:.1e} mm (worst)."
    )
