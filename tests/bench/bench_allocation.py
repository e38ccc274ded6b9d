"""Thruster allocation on the tug and on random vehicles, beside DAQP and HiGHS, each from a cold start."""

import math
from functools import partial

import daqp
import highspy
import numpy as np

from c_kernels._flight import ffi, lib
from tests.bench.timing import REPEATS, best_s, median_us, print_rows, ratios
from tests.vehicles import allocation_of, random_demands, random_vehicle, shipped


def by_daqp(columns, thrusts, impulse):
    """On the dual, which has six variables. The time is DAQP's own, without Python's."""
    rows, lower = np.ascontiguousarray(columns.T), np.full(len(thrusts), -1e30)
    runs = [daqp.solve(None, -impulse, rows, thrusts, lower) for _ in range(REPEATS)]
    return impulse @ runs[0][0], min(info["solve_time"] + info["setup_time"] for *_, info in runs)


def by_highs(columns, thrusts, impulse):
    highs, count = highspy.Highs(), len(thrusts)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addRows(6, impulse, impulse, 0, [], [], [])
    sparsity = np.arange(0, 6 * count, 6), np.tile(np.arange(6), count), columns.T.ravel()
    highs.addCols(count, thrusts, np.zeros(count), np.full(count, np.inf), 6 * count, *sparsity)
    time_s = best_s(highs.run, highs.clearSolver)
    return highs.getObjectiveValue(), time_s


def main():
    rows, times = [], ffi.new("double[]", lib.HM_MAX_THRUSTERS)
    for name, vehicles in (("tug", [shipped("docking")] * 10), ("random", map(random_vehicle, range(10)))):
        ours, theirs = [], {by_daqp: [], by_highs: []}
        for seed, tables in enumerate(vehicles):
            allocation, columns = allocation_of(tables)
            thrusts = np.linalg.norm(columns[:3], axis=0)
            for impulse in random_demands(columns, seed, 20):
                ours.append(
                    best_s(partial(lib.hm_allocate, allocation, ffi.new("double[]", [*impulse]), times))
                )
                for peer, pairs in theirs.items():
                    cost, time_s = peer(columns, thrusts, impulse)
                    if math.isclose(cost, thrusts @ list(times)[: len(thrusts)], rel_tol=1e-4):
                        pairs.append((time_s, ours[-1]))
        for peer, pairs in zip(("DAQP", "HiGHS"), theirs.values(), strict=True):
            them, us = zip(*pairs, strict=True)
            rows.append(
                [
                    f"{name}, {peer}",
                    median_us(us),
                    median_us(them),
                    *ratios(them, us),
                    str(len(ours) - len(us)),
                ]
            )
    print_rows(
        ["Vehicle and peer", "Homing, µs", "Peer, µs", "Ratio, median", "Ratio, worst", "Left out"], rows
    )
