"""The simulator's tests of Kara-Zaitri (2010), chapter 4, as recomputed, and the two truths face to face."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ground.analysis.relative import predict, propagate_equinoctial
from ground.analysis.relative.equinoctial import propagate_under
from ground.astro.mean_elements import secular_rates
from ground.astro.orbit import Elements
from ground.astro.propagator import Vehicle, propagate
from ground.scenario.load import load_scenario


@pytest.mark.parametrize(
    ("e", "i_deg", "share"),
    [(0, 0, 2e-13), (1e-4, 0, 2e-13), (0, 60, 2e-13), (0.95, 30, 1e-9), (0.8, 90, 5e-11)],
)
def test_kepler_orbits_are_kept(e, i_deg, share):
    orbit = Elements(1e7, e, math.radians(i_deg))
    times = np.linspace(0, orbit.period, 50)
    exact = np.array([orbit.after(time_s).to_eci() for time_s in times]).reshape(-1, 3)
    found = propagate_equinoctial(orbit.to_eci(), times, gravity="point").reshape(-1, 3)
    assert orbit.period == pytest.approx(9952.014, abs=1e-3)
    assert (np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)).max() < share


@pytest.mark.parametrize(
    ("e", "i", "node_rates", "perigee_rates"),
    [
        (0, math.pi / 6, (-3.61209e-07, -3.61705e-07), None),
        (0.01, 1.10714871779409, (-1.86565e-07, -1.86303e-07), (0, 4.73547e-10)),
        (0.2, 1.8814, (1.3832e-07, 1.37694e-07), (-1.20596e-07, -1.19375e-07)),
    ],
)
def test_node_and_perigee_turn_at_their_j2_rates(e, i, node_rates, perigee_rates):
    """Each pair is the formula's rate, then the mean rate over three simulated orbits."""
    orbit = Elements(1e7, e, i, math.pi / 5, math.pi / 2, math.pi / 6)
    time_s, theory = 3 * orbit.period, secular_rates(*orbit[:3])
    end = Elements.from_eci(propagate_equinoctial(orbit.to_eci(), time_s, gravity="j2")[0])
    assert_allclose((theory.raan, (end.raan - orbit.raan) / time_s), node_rates, rtol=2e-5)
    if perigee_rates:
        assert_allclose((theory.argp, (end.argp - orbit.argp) / time_s), perigee_rates, rtol=2e-5, atol=1e-14)


def test_drag_in_still_even_air_lowers_the_orbit_by_the_formula():
    orbit = Elements(7_007_137, 7.1355e-05, math.pi / 6)

    def drag(position, velocity):
        return tuple(-6.81352e-16 / 2 * math.hypot(*velocity) * part for part in velocity)

    turn, longer = map(Elements.from_eci, propagate_under(drag, orbit.to_eci(), [orbit.period, 6000]))
    assert (turn.a - orbit.a, longer.a - orbit.a) == pytest.approx((-0.2102, -0.216055), rel=1e-5)
    assert turn.period - orbit.period == pytest.approx(-2.626668e-4, rel=1e-5)
    assert turn.mean_motion * turn.a - orbit.mean_motion * orbit.a == pytest.approx(1.131255e-4, rel=1e-5)


@pytest.mark.parametrize(
    "orbit",
    [
        Elements(6.75e6, 0.002, 0.9, 1, 2, 3),
        Elements(6.8e6, 0, 0),
        Elements(6.8e6, 0, math.pi),
        Elements(7.0e6, 0.02, 1.72, 4, 5, 6),
        Elements(24.4e6, 0.728, 0.1, 1, 3, 2),
    ],
)
def test_the_two_truths_agree_under_j6_and_drag(orbit):
    times, vehicle = orbit.period * np.array([3, -1, 0, 0.4]), Vehicle(500, 5)
    cartesian = propagate(orbit.to_eci(), times, vehicle=vehicle)
    assert_allclose(
        propagate_equinoctial(orbit.to_eci(), times, vehicle=vehicle), cartesian, rtol=0, atol=1e-9 * orbit.a
    )


@pytest.mark.parametrize("name", ["atv", "prisma-a", "simbol-x"])
def test_the_two_truths_agree_on_the_shipped_flights(name):
    scenario = load_scenario(name)
    assert_allclose(predict(scenario, "truth-equinoctial"), predict(scenario, "truth"), rtol=0, atol=1e-3)
