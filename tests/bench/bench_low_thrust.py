"""Low-thrust shooting against direct transcription, and how it grows with the revolutions.

Every solve starts cold and includes its replay. Times are CPU seconds.
"""

import math
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ground.analysis.low_thrust import solve
from tests.ground.analysis.low_thrust.cases import NOMINAL_I_DEG, table_revolutions, thesis

# Haberkorn (2004), table 4.5.
PUBLISHED_KG = {10: 1378.79, 5: 1378.43, 1: 1378.22, 0.5: 1378.31, 0.2: 1378.29, 0.1: 1378.30}
REPEATS = 5  # of each method alike


def timed(transfer, method):
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        found = solve(transfer, method)
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), found.final_mass_kg


def with_peak_memory(thrust_n):
    figures = timed(thesis(thrust_n, revolutions=table_revolutions(thrust_n)), "shooting")
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return *figures, int(peak_kb) / 1e3


def compare():
    print("10 N           shooting s  direct s   ratio  shooting kg  direct kg")
    for name, i_deg, factor in ("table 4.5", NOMINAL_I_DEG, 1.77), ("table 7.7", 0, 2):
        transfer = thesis(10, i_deg=i_deg, revolutions=table_revolutions(10, factor))
        (quick, shot_kg), (slow, direct_kg) = timed(transfer, "shooting"), timed(transfer, "direct")
        assert 0 <= shot_kg - direct_kg < 0.1
        print(f"{name:14} {quick:10.4f} {slow:9.2f} {slow / quick:7.0f} {shot_kg:12.3f} {direct_kg:10.3f}")


def scale():
    print("thrust N  revolutions   CPU s  ms a revolution  peak MB  final kg  published")
    sizes = []
    for thrust_n, published in PUBLISHED_KG.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, mass_kg, peak = fresh.submit(with_peak_memory, thrust_n).result()
        assert abs(mass_kg - published) < 0.01
        revolutions = table_revolutions(thrust_n)
        sizes.append((math.log(revolutions), math.log(seconds)))
        print(
            f"{thrust_n:8g} {revolutions:12.1f} {seconds:7.3f} {seconds / revolutions * 1e3:16.2f} "
            f"{peak:8.0f} {mass_kg:9.3f} {published:10.2f}"
        )
    print(f"The time grows as the revolutions to the power {np.polyfit(*np.transpose(sizes), 1)[0]:.2f}.")


def main():
    compare()
    scale()
