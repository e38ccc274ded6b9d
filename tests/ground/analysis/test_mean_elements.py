import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ground.astro.mean_elements import MeanOrbit, mean_from_osculating, osculating_from_mean, secular_rates
from ground.astro.orbit import Elements, lvlh_axes
from ground.astro.propagator import propagate

CRITICAL = math.acos(math.sqrt(0.2))
ORBITS = {
    "circular": Elements(7.0e6, 0.0, 0.9, 0.3, 0.0, 1.0),
    "equatorial": Elements(7.0e6, 0.0, 0.0, 0.0, 0.0, 1.0),
    "retrograde equatorial": Elements(7.2e6, 0.01, math.pi, 0.0, 2.0, 1.0),
    "critical": Elements(7.5e6, 0.05, CRITICAL, 0.3, 1.0, 2.0),
    "sun-synchronous": Elements(7.011e6, 0.004, 1.71, 4.0, 1.0, 2.0),
    "eccentric": Elements(12e6, 0.4, 0.5, 0.3, 1.0, 2.0),
}


@pytest.mark.parametrize(
    ("e", "i", "raan", "argp"),
    [(0.01, 1.10714871779409, -1.86565e-07, 0.0), (0.2, 1.8814, 1.3832e-07, -1.20596e-07)],
)
def test_rates_match_kara_zaitri_2010(e, i, raan, argp):
    rates = secular_rates(1e7, e, i)
    assert (rates.raan, rates.argp) == pytest.approx((raan, argp), abs=2e-12)


@given(
    e=st.sampled_from([0, 1e-9, 1e-3, 0.3, 0.8]),
    i=st.sampled_from([0, 1e-9, 0.4, CRITICAL, math.pi / 2, math.pi]),
    angles=st.tuples(*[st.floats(-7, 7)] * 3),
)
def test_the_two_maps_invert_each_other(e, i, angles):
    orbit = Elements(6.7e6 / (1 - e), e, i, *angles)
    assert osculating_from_mean(mean_from_osculating(orbit)).to_eci() == pytest.approx(
        orbit.to_eci(), abs=1e-4
    )
    assert MeanOrbit.from_eci(orbit.to_eci()).to_eci() == pytest.approx(orbit.to_eci(), abs=1e-4)


@pytest.mark.parametrize("orbit", ORBITS.values(), ids=ORBITS)
def test_mean_elements_stand_still_along_an_integrated_orbit(orbit):
    states = propagate(orbit.to_eci(), np.linspace(0, 2 * orbit.period, 41), gravity="j2")
    means = [MeanOrbit.from_eci(state) for state in states]
    assert np.ptp([mean.elements.a for mean in means]) < 40
    assert np.ptp([mean.energy_a for mean in means]) < 0.1
    assert np.ptp([mean.elements.e for mean in means]) < 1e-5
    assert np.ptp([mean.elements.i for mean in means]) < 1e-6


@pytest.mark.parametrize("orbit", ORBITS.values(), ids=ORBITS)
def test_second_order_rates_follow_an_integration_for_300_orbits(orbit):
    time = 300 * orbit.period
    flown = propagate(orbit.to_eci(), [time], gravity="j2")[0]
    predicted = MeanOrbit.from_eci(orbit.to_eci(), second_order=True).after(time).to_eci()
    # The long-period terms that are left out grow with e.
    assert np.linalg.norm((predicted - flown)[:3]) < 1000 + 5000 * orbit.e


def test_exact_energy_makes_an_integrated_orbit_keep_its_mean_phase():
    mean = MeanOrbit(Elements(7178137.0, 0.0, 0.925, 0.5, 0.0, 1.0), 7178137.0, second_order=True)
    flown = propagate(mean.to_eci(exact_energy=True), [30 * 86400], gravity="j2")[0]
    assert np.linalg.norm((flown - mean.after(30 * 86400).to_eci())[:3]) < 200


def test_offsets_match_the_small_impulse_of_al_ani_2006():
    before = Elements(29994137.0, 0.0, math.radians(56), 0.0, 0.0, math.radians(40))
    state = before.to_eci()
    state[3:] += lvlh_axes(state).T @ [0.1, -0.3, 0.2]
    after = Elements.from_eci(state)
    da, di, across, ahead, ex, ey = MeanOrbit(after, after.a).offset_from(MeanOrbit(before, before.a))
    node = across / math.sin(before.i)
    assert da * before.a == pytest.approx(1645.973603, abs=1e-3)
    exact = [6.769789963e-06, 7.729845258e-05, 6.304041882e-05, 6.380187476e-05, 7.404853717e-05]
    assert [ex, ey, di, node, ahead - node * math.cos(before.i)] == pytest.approx(exact, abs=5e-9)


def test_offsets_ignore_an_undefined_node():
    one, other = Elements(7e6, 0.01, 0.0, 0.0, 1.0, 0.5), Elements(7e6, 0.01, 0.0, 2.0, -1.0, 0.5)
    assert MeanOrbit(one, 7e6).offset_from(MeanOrbit(other, 7e6)) == pytest.approx(np.zeros(6), abs=1e-15)
