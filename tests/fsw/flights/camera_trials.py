"""Flights by camera, judged from the truth.

`python -m tests.fsw.flights.camera_trials CASE SEEDS` sums up a case.
"""

import sys

import numpy as np

import homing
from c_kernels._flight import ffi, lib
from ground.astro.orbit import J2, chaser_from_relative
from tests.camera_missions import debris_document, random_mission, watching
from tests.fsw.flights.flown import fly

NO_BURN = {"guidance": {"no_burn_s": [[0, 58_000]]}}


def harsh():
    """About ten minutes of sight an orbit, and ten times the drag that the board does not know of."""
    document = debris_document()
    document["camera"] |= {"sun_exclusion_deg": 153, "drag_sigma_m_s2": 1e-6}
    document["target"]["drag_area_m2"] = 13.2
    for leg in (*document["legs"], document["goal"]):  # the range error is up to three times as large
        leg["elements_tolerance_m"] = [x if x == "free" else 2.4 * x for x in leg["elements_tolerance_m"]]
    return homing.load(document)


CASES = {
    "debris": lambda _: homing.load(debris_document()),
    "far": lambda _: watching([0, -30000, 0, 600, 0, 400], 10, [20, 3000, 100, 100, 100, 100], **NO_BURN),
    "near": lambda _: watching([0, -5000, 0, 300, 0, 200], 10, [20, 1500, 100, 100, 100, 100], **NO_BURN),
    "harsh": lambda _: harsh(),
    "random": random_mission,
}


def trial(case, seed):
    scenario = CASES[case](seed)
    flown = fly(scenario, seed)
    times_s, true, error, sigma = flown.flight.history.range_errors()
    ends = np.searchsorted(times_s, [leg.time_s for leg in (*scenario.legs[1:], scenario.goal)]) - 1
    world, elements, out = flown.flight.world, ffi.new("double[6]"), np.abs(error / sigma)
    target, chaser = np.array(world.target_eci), chaser_from_relative(world.target_eci, world.relative_lvlh)
    lib.hm_relative_elements([*target], [*(chaser - target)], J2, elements)
    miss = np.abs(np.subtract(list(elements), scenario.goal.elements_m))
    truth = flown.flight.history.truth
    return {
        "passed": flown.verdict.passed,
        "delta-v, m/s": flown.verdict.delta_v_m_s,
        "rms range error at the legs' ends, %": 100 * np.sqrt(np.mean((error[ends] / true[ends]) ** 2)),
        "worst of those, %": 100 * np.abs(error[ends] / true[ends]).max(),
        "within 3 sigma, %": 100 * np.mean(out < 3),
        "most sigmas": out.max(),
        "rms sigmas": np.sqrt(np.mean(out**2)),
        "miss in dlambda, m": miss[1],
        "miss in de and di, m": miss[2:].max(),
        "least range, m": np.nanmin(np.linalg.norm(truth[:, :3], axis=1)),
    }, flown


def main(case, seeds):
    rows = [trial(case, seed)[0] for seed in range(seeds)]
    print(f"{case:40}{'least':>9}{'mean':>9}{'rms':>9}{'most':>9}")
    for name in rows[0]:
        x = np.array([row[name] for row in rows], dtype=float)
        print(f"{name:40}{x.min():9.3f}{x.mean():9.3f}{np.sqrt(np.mean(x**2)):9.3f}{x.max():9.3f}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
