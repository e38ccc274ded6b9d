"""The check of a plan finds each flaw, whatever a solver may have said."""

import math

import pytest

from c_kernels._flight import ffi, lib

SOUND = [(10.0, 5.0, (0.4, 0.0, 0.0), 12.5), (100.0, 2.0, (0.0, 0.0, -0.1), 101.0)]


def flaw_of(burns, **changes):
    given = {"earliest": 0.0, "arrival": 200.0, "acceleration": 0.1, "max_burn": 0.45, "min_burn": 0.01}
    plan = ffi.new("hm_plan *", {"count": len(burns), "burns": burns})
    return lib.hm_check_burns(ffi.new("hm_rules *", given | changes), plan)


@pytest.mark.parametrize(
    ("burns", "rules", "flaw"),
    [
        (SOUND, {}, lib.HM_SOUND),
        ([(10.0, 5.0, (math.nan, 0.0, 0.0), 12.5)], {}, lib.HM_NOT_FINITE),
        (SOUND[::-1], {}, lib.HM_OUT_OF_TIME),
        (SOUND, {"earliest": 11.0}, lib.HM_OUT_OF_TIME),
        (SOUND, {"arrival": 101.5}, lib.HM_OUT_OF_TIME),
        (SOUND, {"windows": 1, "window": [(14.0, 20.0)]}, lib.HM_OUT_OF_TIME),
        (SOUND, {"max_burn": 0.39}, lib.HM_TOO_LARGE),
        ([(10.0, 9.0, (0.4, 0.4, 0.0), 12.5)], {"cost": lib.HM_L2}, lib.HM_TOO_LARGE),
        (SOUND, {"min_burn": 0.11}, lib.HM_TOO_SMALL),
        (SOUND, {"acceleration": 0.07}, lib.HM_TOO_MUCH_THRUST),
        ([SOUND[0], (14.0, 2.0, (0.1, 0.0, 0.0), 15.0)], {}, lib.HM_TOO_MUCH_THRUST),
        (SOUND, {"min_spacing": 90.0}, lib.HM_TOO_CLOSE),
        (SOUND, {"max_burns": 1}, lib.HM_TOO_MANY),
    ],
)
def test_each_flaw_is_named(burns, rules, flaw):
    assert flaw_of(burns, **rules) == flaw


@pytest.mark.parametrize(
    ("vz", "flaw"), [(0.01, lib.HM_SOUND), (0.03, lib.HM_MISSES), (math.nan, lib.HM_NOT_FINITE)]
)
def test_the_arrival_is_checked_in_metres_and_metres_a_second(vz, flaw):
    assert lib.hm_check_arrival([1, 0, 0, 0, 0, vz], [0] * 6, [2] * 3 + [0.02] * 3) == flaw
