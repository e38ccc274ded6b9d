"""Thruster allocation, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from c_kernels._flight import ffi, lib
from tests.vehicles import allocation_of, random_demands, random_vehicle, shipped


def allocated(allocation, impulse):
    times = ffi.new("double[]", lib.HM_MAX_THRUSTERS)
    status = lib.hm_allocate(allocation, list(impulse), times)
    return status, np.array(list(times))[: allocation.count]


def test_a_thousand_random_demands_cost_what_highs_finds():
    refused = 0
    for seed in range(50):
        allocation, columns = allocation_of(random_vehicle(seed))
        thrusts = np.linalg.norm(columns[:3], axis=0)
        for index, impulse in enumerate(random_demands(columns, seed, 20)):
            out = [index % allocation.count] * (index % 2)
            allocation.retired = [int(j in out) for j in range(lib.HM_MAX_THRUSTERS)]
            bounds = [(0, 0 if j in out else None) for j in range(allocation.count)]
            best = linprog(thrusts, A_eq=columns, b_eq=impulse, bounds=bounds)
            status, times = allocated(allocation, impulse)
            assert times.min() >= 0 and not times[out].any()
            if status == lib.HM_INFEASIBLE:  # or so dear that no vehicle would do it
                refused += 1
                assert best.status == 2 or best.fun > 30 * np.abs(impulse).sum()
                continue
            assert thrusts @ times == pytest.approx(best.fun, rel=1e-7)
            assert columns @ times == pytest.approx(impulse, abs=1e-8 * np.abs(impulse).max())
    assert 0 < refused < 200


def test_the_tug_survives_the_loss_of_any_one_thruster_and_of_108_pairs():
    allocation, _ = allocation_of(shipped("docking"))

    def is_whole(*out):
        allocation.retired = [int(j in out) for j in range(lib.HM_MAX_THRUSTERS)]
        return not lib.hm_allocation_gaps(allocation)

    assert all(map(is_whole, range(16)))
    assert sum(is_whole(one, other) for one in range(16) for other in range(one)) == 108


def test_a_pulse_is_whole_milliseconds_and_never_under_the_least():
    allocation, _ = allocation_of(shipped("docking"))
    times = ffi.new("double[24]", [0.0099, 0.0101, 0.0204, 0.3336])
    lib.hm_round_pulses(allocation, 0.02, times)
    assert list(times)[:5] == pytest.approx([0, 0.02, 0.02, 0.334, 0])
