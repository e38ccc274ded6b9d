import math
import re

import numpy as np
import pytest
from pytest import approx

from ground.analysis.lambert import lambert
from ground.astro.orbit import EARTH_RADIUS, MU, Elements
from ground.astro.propagator import propagate
from ground.errors import InputError
from tests.ground.analysis.lambert_cases import closure, solved_cases


@pytest.fixture(scope="module")
def cases():
    return solved_cases(10_000)


def test_ten_thousand_random_cases_close_to_a_millimetre(cases):
    position, velocity = closure(cases)
    assert position.max() < 1e-3
    assert velocity.max() < 1e-6


def test_arcs_have_the_direction_and_the_revolutions_asked_for(cases):
    for start, _, time, turns, retrograde, arcs in cases:
        assert len(arcs) == (2 if turns else 1)
        assert not turns or arcs[0].semi_major_axis_m < arcs[1].semi_major_axis_m
        for arc in arcs:
            assert (start[0] * arc.departure_m_s[1] < start[1] * arc.departure_m_s[0]) == retrograde
            if arc.semi_major_axis_m > 0:
                assert time * math.sqrt(MU / arc.semi_major_axis_m**3) // math.tau == turns


def test_numerical_integration_agrees_on_the_end_and_the_lowest_point(cases):
    clear = [(case, arc) for case in cases[:600] for arc in case[-1] if arc.lowest_radius_m > EARTH_RADIUS]
    assert len(clear) > 200
    for (start, end, time, *_), arc in clear:
        states = propagate([*start, *arc.departure_m_s], np.linspace(0, time, 2000), gravity="point")
        assert np.linalg.norm(states[-1, :3] - end) < 1e-3
        assert np.linalg.norm(states[:, :3], axis=1).min() == approx(arc.lowest_radius_m, rel=5e-3)


@pytest.mark.parametrize("time", [0.5, 900.0, 5000.0, 30_000.0])
def test_a_known_orbit_is_among_the_answers(time):
    orbit = Elements(9e6, 0.2, 0.7, 1.0, 2.0, 0.3)
    start, end = orbit.to_eci(), orbit.after(time).to_eci()
    arcs = lambert(start[:3], end[:3], time, int(time // orbit.period))
    assert min(np.linalg.norm(arc.departure_m_s - start[3:]) for arc in arcs) < 1e-7


def test_eulers_time_gives_a_parabola():
    start, end = np.array([7e6, 0, 0]), np.array([0, 2e7, 0])
    chord = np.linalg.norm(end - start)
    time = ((27e6 + chord) ** 1.5 - (27e6 - chord) ** 1.5) / (6 * math.sqrt(MU))
    (arc,) = lambert(start, end, time)
    assert np.linalg.norm(arc.departure_m_s) == approx(math.sqrt(2 * MU / 7e6), rel=1e-13)


def test_in_a_polar_plane_prograde_is_the_short_way():
    for retrograde, swept in ((False, 90), (True, 270)):
        (arc,) = lambert([7e6, 0, 0], [0, 0, 8e6], 3000, retrograde=retrograde)
        assert math.degrees(arc.swept_rad) == approx(swept)


def test_too_short_a_time_names_the_shortest():
    ends = [7e6, 0, 0], [0, 8e6, 0]
    with pytest.raises(InputError, match="too short") as refusal:
        lambert(*ends, 5000, 2)
    shortest = float(re.search(r"at least ([\d.]+) s", str(refusal.value))[1])
    assert len(lambert(*ends, shortest, 2)) == 2
    with pytest.raises(InputError, match="too short"):
        lambert(*ends, shortest - 0.1, 2)


@pytest.mark.parametrize(
    ("end", "time", "reason"),
    [
        ([14e6, 2e6, 4e6], 3000, "collinear"),
        ([-21e6, -3e6, -6e6], 3000, "collinear"),
        ([7e6, 1e6, 2e6], 3000, "collinear"),
        ([0, 0, 0], 3000, "meets the Earth"),
        ([math.inf, 0, 0], 3000, "must be a number"),
        ([0, 8e6, 0], 0, "flight time"),
        ([0, 8e6, 0], math.nan, "flight time"),
    ],
)
def test_bad_input_is_refused_with_the_reason(end, time, reason):
    with pytest.raises(InputError, match=reason):
        lambert([7e6, 1e6, 2e6], end, time)
