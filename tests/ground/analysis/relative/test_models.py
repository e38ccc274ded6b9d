"""Expected figures were recomputed from Kara-Zaitri (2010), part I, by independent code. They are in RTN."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ground.analysis.relative import MODELS, drift, relative_from_elements, transition
from ground.analysis.relative.maps import rolling_from_lvlh
from ground.astro.orbit import Elements, chaser_from_relative, lvlh_from_rtn, rtn_from_lvlh
from ground.astro.propagator import propagate_pair
from ground.errors import InputError
from tests.ground.analysis.relative.starts import ORBITS, error_quantiles, random_starts

ANALYTIC = [model for model in MODELS if not model.startswith("truth")]
UNDER_J2 = ("truth", "j2-linear", "gim-alfriend", "mean-chain")

CASES = {
    "low": (Elements(7011e3, 0.004, 1.71042266695444, 0.3, 1, 2), [2000, -9500, 2400, 1, -4.3, 2], 6000),
    "eccentric": (
        Elements(24e6, 0.7, 0.523598775598299, 0.3, 1, 2),
        [200, -950, 240, 0.1, -0.2, 0.05],
        37_000,
    ),
}
ENDS = {
    "kepler": ([2125.448, -11032.231, 2679.576], [-19716.435, -23104.48, 239.614]),
    "truth": ([2130.032, -11178.023, 2672.677], [-19683.553, -23048.947, 242.09]),
    "hcw": ([2128.324, -10234.791, 2679.515], [199.777, 13711.958, 239.889]),
    **dict.fromkeys(
        ("ya", "garrison", "schaub"), ([2127.409, -10759.906, 2679.715], [-19689.745, -23099.919, 239.889])
    ),
    "ya-curvilinear": ([2125.407, -11061.504, 2679.709], [-19707.53, -23076.187, 239.612]),
    "j2-linear": ([2132.082, -10906.179, 2672.883], [-19656.973, -23044.404, 242.364]),
    "gim-alfriend": ([2132.08, -10906.176, 2672.869], [-19656.978, -23044.396, 242.361]),
    "mean-chain": ([2130.03, -11178.02, 2672.663], [-19683.558, -23048.939, 242.086]),
}


def truth(target, relative, times, gravity="j2"):
    return propagate_pair(
        target, chaser_from_relative(target, relative), times, gravity=gravity
    ).relative_lvlh


def end_rtn(model, orbit, start_rtn, time_s):
    target, start = orbit.to_eci(), lvlh_from_rtn(start_rtn)
    if model in UNDER_J2:
        # The thesis's velocities allow for the frame's roll.
        start = np.linalg.solve(rolling_from_lvlh(target), start)
    states = truth(target, start, time_s) if model == "truth" else drift(model, target, start, time_s)
    return rtn_from_lvlh(states[0, :3])


@pytest.mark.parametrize("model", ENDS)
def test_each_model_ends_where_the_reference_does(model):
    for case, expected in zip(CASES.values(), ENDS[model], strict=True):
        assert_allclose(end_rtn(model, *case), expected, rtol=0, atol=0.002)


def test_linearisation_hides_a_drift_of_three_kilometres():
    orbit, start = Elements(7011e3, 0.0052, 0.907571211037051), [0, 10_000, 0, 0, 0, 0]
    assert_allclose(end_rtn("ya", orbit, start, 64_620), [0, 10003.8045, 0], rtol=0, atol=1e-4)
    assert_allclose(end_rtn("kepler", orbit, start, 64_620), [-0.63786413, 6976.9708, 0], rtol=0, atol=1e-4)
    assert_allclose(
        end_rtn("truth", orbit, start, 64_620), [0.88748514, 6977.7906, -2.2460773], rtol=0, atol=1e-3
    )
    for model, moved_m in (("ya", 2.91621), ("kepler", 3007.84)):
        end = end_rtn(model, orbit._replace(e=0.004), start, 64_620)
        assert math.dist(end, start[:3]) == pytest.approx(moved_m, rel=1e-5)


orbits = st.builds(
    lambda perigee_m, e, *angles: Elements(perigee_m / (1 - e), e, *angles),
    st.floats(6.8e6, 3e7),
    st.sampled_from([0, 1e-12, 1e-7, 1e-3]) | st.floats(0, 0.85),
    st.sampled_from([0, 1e-9, math.acos(0.2**0.5), math.pi]) | st.floats(0, math.pi),
    *[st.floats(0, math.tau)] * 3,
)


def scaled(matrices, orbit):
    units = np.repeat([1, orbit.mean_motion], 3)
    return matrices * np.outer(1 / units, units)


@given(orbits, st.floats(-3, 3))
def test_garrison_and_schaub_equal_yamanaka_ankersen_on_every_ellipse(orbit, turns):
    ya, garrison, schaub = (
        scaled(transition(model, orbit.to_eci(), turns * orbit.period), orbit)
        for model in ("ya", "garrison", "schaub")
    )
    assert_allclose(schaub, ya, rtol=0, atol=1e-10 * abs(ya).max())
    assert_allclose(garrison, ya, rtol=0, atol=1e-6 * abs(ya).max())


@settings(max_examples=15)
@given(orbits, st.floats(-2, 2))
def test_the_j2_matrices_match_differences_of_the_truth(orbit, turns):
    target, time_s = orbit.to_eci(), turns * orbit.period
    steps = np.diag(np.repeat([1, orbit.mean_motion], 3))
    columns = [
        (truth(target, step, time_s) - truth(target, -step, time_s))[0] / (2 * step.sum()) for step in steps
    ]
    expected = scaled(np.column_stack(columns), orbit)
    for model, share in (("j2-linear", 1e-6), ("gim-alfriend", 2e-3)):
        found = scaled(transition(model, target, time_s)[0], orbit)
        assert_allclose(found, expected, rtol=0, atol=share * abs(expected).max())


@settings(max_examples=15)
@given(orbits)
def test_every_model_starts_from_the_start(orbit):
    start = np.array([300, -200, 100, 0.03, 0.02, -0.01])
    for model in ANALYTIC:
        assert_allclose(
            drift(model, orbit.to_eci(), start, [100, 0, -100])[1], start, rtol=0, atol=1e-4, err_msg=model
        )


@pytest.mark.parametrize("orbit", [*ORBITS.values(), Elements(7e6, 0, 0), Elements(7e6, 0, math.pi)])
def test_hamel_removes_most_of_the_error_that_j2_gives_ya(orbit):
    errors = error_quantiles(["ya", "hamel"], orbit, random_starts(orbit, 100, 20))
    assert errors["hamel"][1] < errors["ya"][1] / 5


# The median error after one orbit, from other random starts than these: low, then eccentric.
MEDIANS = {
    ("j2", 100): {
        "hcw": (7.72, 1730),
        "ya": (2.37, 1.47),
        "ya-curvilinear": (2.38, 1.55),
        "kepler": (2.31, 1.75),
        "j2-linear": (0.0177, 0.033),
        "gim-alfriend": (0.0173, 0.0336),
        "mean-chain": (0.000458, 0.000788),
    },
    ("j2", 10_000): {
        "hcw": (784, 173_000),
        "ya": (390, 390),
        "ya-curvilinear": (217, 375),
        "kepler": (231, 175),
        "j2-linear": (177, 330),
        "gim-alfriend": (177, 330),
        "mean-chain": (0.0457, 0.0786),
    },
    ("point", 100): {"ya": (0.0177, 0.0331), "ya-curvilinear": (0.0134, 0.0312)},
    ("point", 10_000): {"ya": (177, 331), "ya-curvilinear": (134, 312)},
}


def assert_could_be_the_median(medians, quartiles, label):
    """A median of 40 starts lies between the quartiles 999 times in 1,000."""
    assert (quartiles[0] <= medians).all() and (medians <= quartiles[1]).all(), (label, quartiles)


@pytest.mark.parametrize(("gravity", "separation_m"), MEDIANS)
@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("integrated", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_median_errors_are_those_of_the_reference(gravity, separation_m, column, integrated):
    orbit, expected = list(ORBITS.values())[column], MEDIANS[gravity, separation_m]
    models = [model for model in expected if integrated or model != "j2-linear"]
    found = error_quantiles(models, orbit, random_starts(orbit, separation_m, 100), gravity, (0.25, 0.75))
    for model in models:
        assert_could_be_the_median(expected[model][column] * np.array([1, 10]), found[model], model)


def test_curvilinear_coordinates_cure_a_trailing_chaser_only_without_j2():
    orbit = ORBITS["leo"]
    places = [orbit._replace(argp=0.7 * turn, true_anomaly=2.4 * turn) for turn in range(100)]
    starts = [
        (at.to_eci(), relative_from_elements(at, at.after(-1e4 / np.linalg.norm(at.to_eci()[3:]))))
        for at in places
    ]
    kepler = error_quantiles(["ya", "ya-curvilinear", "kepler"], orbit, starts, "point")
    assert kepler["ya"] == pytest.approx([268, 2680], rel=0.02)
    assert kepler["ya-curvilinear"][0] < 2 * 0.00562
    assert kepler["kepler"][1] < 1e-4
    oblate = error_quantiles(["ya-curvilinear", "mean-chain"], orbit, starts, "j2", (0.25, 0.75))
    assert_could_be_the_median([195, 1950], oblate["ya-curvilinear"], "ya-curvilinear")
    assert_could_be_the_median([0.000264, 0.00281], oblate["mean-chain"], "mean-chain")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda target: drift("shaub", target, np.zeros(6), 1), "Did you mean schaub"),
        (lambda target: transition("kepler", target, 1), "must be one of: hcw"),
        (lambda target: drift("ya", target, [1, 2, 3], 1), "six finite"),
        (lambda target: drift("ya", target, np.zeros(6), math.nan), "finite"),
        (lambda target: drift("ya", 2 * target, np.zeros(6), 1), "ellipse"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(ORBITS["leo"].to_eci())
