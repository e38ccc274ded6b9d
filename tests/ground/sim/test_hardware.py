"""Valves and sensors with real flaws."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from ground.astro.burn import Burn
from ground.astro.orbit import relative_from_eci
from ground.sim.course import Course
from ground.sim.open_loop import fly_open_loop
from ground.sim.world import World
from tests.ground.sim.flights import NO_ERRORS, NO_NOISE, changed
from tests.ground.sim.test_world import burns, flown, run, sensor_errors, total_dv

# 2,000 N on 20,000 kg that never changes: 0.1 m/s2.
STEADY = {**NO_ERRORS, "isp_s": None, "min_burn_m_s": None}
SHORT_WARM_UP = {**NO_NOISE, "warm_up_s": 10}


def integrated(scenario, pulses, times_s):
    """Hill's equations with a first-order lag on the thrust. Rows: state, acceleration and felt delta-v."""
    rate, chaser = scenario.target.elements.mean_motion, scenario.chaser

    def slope(_, state, wanted):
        (_, y, z), (vx, _, vz), thrust = state[:3], state[3:6], state[6:9]
        tide = np.array([2 * rate * vz, -(rate**2) * y, 3 * rate**2 * z - 2 * rate * vx])
        return [*state[3:6], *(tide + thrust), *((wanted - thrust) / chaser.rise_time_s), *thrust]

    pulses = [pulse._replace(time_s=pulse.time_s + chaser.valve_delay_s) for pulse in pulses]
    edges = sorted({0, *times_s, *(p.time_s + share * p.duration_s for p in pulses for share in (0, 1))})
    state, states = np.zeros(12), {}
    for start, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        wanted = np.zeros(3)
        for time_s, duration_s, dv in pulses:
            if duration_s == 0 and time_s == start:
                state[6:9] += np.divide(dv, chaser.rise_time_s)
            elif time_s <= start < time_s + duration_s:
                wanted += np.divide(dv, duration_s)
        state = solve_ivp(slope, (start, end), state, "DOP853", args=(wanted,), rtol=1e-11, atol=1e-13).y[
            :, -1
        ]
        states[end] = state.copy()
    return np.array([states[time_s] for time_s in times_s])


@pytest.mark.parametrize(("delay_s", "rise_s"), [(0.01, 0.02), (0.0, 0.25), (0.7, 1.0)])
@pytest.mark.parametrize("thrust_n", [2000.0, None])
def test_rise_and_tail_off_agree_with_a_numerical_integration(delay_s, rise_s, thrust_n):
    scenario = changed(
        "atv",
        target={"e": 0.0, "sun_area_m2": None},
        start={"position_m": (0.0, 0.0, 0.0), "velocity_m_s": (0.0, 0.0, 0.0)},
        goal={"time_s": 5.99},
        environment={"gravity": "point", "drag": False, "sun_and_moon": False},
        chaser={
            **STEADY,
            "sun_area_m2": None,
            "thrust_n": thrust_n,
            "valve_delay_s": delay_s,
            "rise_time_s": rise_s,
        },
        sensors=SHORT_WARM_UP,
    )
    pulses = [Burn(0.97, 5, (0.4, 0, -0.2)), Burn(2.98, 0.005, (0, 0.0004, 0) if thrust_n else (0, 0.1, 0))]
    pulses += [] if thrust_n else [Burn(7.75, 0, (0, 0, 0.1))]
    world = World(scenario, 0)
    run(world, 0)
    for pulse in pulses:
        world.fire(pulse)
    rows = []
    for _ in range(40):
        relative, absolute, felt = world.step()
        read = relative_from_eci(np.subtract(absolute, relative)[1:], absolute[1:])
        np.testing.assert_allclose(read, world.relative_lvlh, atol=1e-7)
        rows.append([*world.relative_lvlh, *felt[1:]])
    rows = np.array(rows)
    *exact, arrival = integrated(scenario, pulses, [*range(1, 41), 5.99])
    exact = np.array(exact)

    np.testing.assert_allclose(rows[:, 6:].cumsum(axis=0), exact[:, 9:], atol=1e-9)
    # In a burn the square pulse trails by a rise^2 / 2, and about an impulse by at most dv rise / e.
    # Coriolis's term turns that into velocity.
    trail_m = 0.08 * rise_s**2 / 2 + (0.0004 if thrust_n else 0.1) * rise_s / math.e
    coriolis = 2 * scenario.target.elements.mean_motion
    np.testing.assert_allclose(rows[:, :3], exact[:, :3], atol=1.01 * trail_m)
    np.testing.assert_allclose(rows[:, 3:6], exact[:, 3:6], atol=coriolis * trail_m + 1e-8)
    np.testing.assert_allclose(world.arrival_lvlh[3:], arrival[3:6], atol=coriolis * trail_m + 1e-8)
    # Afterwards only the pulses' second moments differ: Coriolis's term on dv rise^2 / 2.
    np.testing.assert_allclose(rows[-1, :6], exact[-1, :6], atol=coriolis * 0.5 * rise_s**2 / 2 + 1e-6)
    assert len(world.delivered) == len(pulses)


@settings(max_examples=40)
@given(
    st.lists(burns, max_size=5),
    st.sampled_from(["l1", "l2"]),
    st.sampled_from([{"thrust_n": None}, {}, {"throttle": False, "min_on_time_s": 0.05}]),
    st.tuples(st.floats(0, 1), st.floats(0, 1)),
    st.floats(0, 300),
)
def test_the_delivered_burns_retrace_a_flight_with_flawed_valves(commands, cost, keys, times_s, cut_s):
    valves = {**keys, "valve_delay_s": times_s[0], "rise_time_s": times_s[1]}
    scenario = changed("atv", guidance={"cost": cost}, chaser=valves, sensors={"warm_up_s": 10})
    world = World(scenario, 3)
    for burn in commands:
        world.fire(burn)
    world.cut_off(cut_s)
    run(world, 160)
    (again,) = fly_open_loop(scenario, world.delivered, [160], constant_thrust=True)
    np.testing.assert_allclose(again[:3], world.relative_lvlh[:3], rtol=0, atol=1e-6)


def test_the_delay_holds_back_opening_closing_and_cut_offs():
    world = flown(
        [Burn(0, 2, (0.2, 0, 0)), Burn(5, 20, (0, 2, 0))], 6, chaser={**STEADY, "valve_delay_s": 0.25}
    )
    world.cut_off(8)
    run(world, 30)
    assert world.delivered == [
        Burn(0.25, 2, pytest.approx((0.2, 0, 0))),
        Burn(5.25, 3, pytest.approx((0, 0.3, 0))),
    ]


def test_an_order_shorter_than_the_least_on_time_delivers_nothing():
    orders = [Burn(1, 0.049, (0.004, 0, 0)), Burn(2, float(np.float32(0.05)) - 1e-9, (0, 0.004, 0))]
    world = flown([*orders, Burn(3, 0, (0, 0, 0.004))], 5, chaser={**STEADY, "min_on_time_s": 0.05})
    assert [burn.time_s for burn in world.delivered] == [2]


@pytest.mark.parametrize(
    ("cost", "order", "expected"),
    [
        ("l1", Burn(1, 10, (0.01, -5, 0)), (1, -1, 0)),
        ("l2", Burn(1, 10, (0.03, -0.04, 0)), (0.6, -0.8, 0)),
        ("l1", Burn(1, 0, (0.3, -0.1, 0)), (0.3, -0.1, 0)),
    ],
)
def test_on_off_valves_give_full_thrust_whatever_is_asked(cost, order, expected):
    world = flown([order], 15, chaser={**STEADY, "throttle": False}, guidance={"cost": cost})
    assert total_dv(world) == pytest.approx(expected)


@pytest.mark.parametrize(("delay_s", "rise_s"), [(0.03, None), (None, 0.03), (0.03, 0.03)])
def test_an_impulse_ordered_for_the_arrival_counts_in_it(delay_s, rise_s):
    orders = [Burn(9.99, 0, (0, 0.5, 0)), Burn(10, 0, (1, 0, 0)), Burn(10.001, 0, (0, 0, 1))]
    prompt, late = (
        flown(orders, 11, chaser={"thrust_n": None, **valves}, goal={"time_s": 10.0})
        for valves in ({}, {"valve_delay_s": delay_s, "rise_time_s": rise_s})
    )
    assert late.arrival_lvlh[3:] == pytest.approx(prompt.arrival_lvlh[3:], abs=1e-6)
    assert Course(late.scenario, late.delivered).arrival(10.0) == pytest.approx(late.arrival_lvlh, abs=1e-6)


def test_the_accelerometer_has_its_noise_each_second_and_its_bias_each_flight():
    keys = {"accelerometer_noise_m_s2": (1e-5, 2e-5, 0.0), "accelerometer_bias_m_s2": (1e-4, 0.0, 3e-4)}
    scenario = changed("atv", sensors={**keys, "warm_up_s": 10})
    felt = np.array([[reading[2][1:] for reading in run(World(scenario, seed), 10)] for seed in range(200)])
    # A deviation from n samples is good to 1/sqrt(2n); these allow four times that.
    assert np.sqrt(felt.var(axis=1, ddof=1).mean(axis=0)) == pytest.approx([1e-5, 2e-5, 0], rel=0.05)
    assert felt.mean(axis=1).std(axis=0) == pytest.approx([1e-4, 2e-5 / math.sqrt(20), 3e-4], rel=0.2)


def test_the_correlated_error_is_gauss_markov_along_the_lvlh_axes_from_the_first_reading():
    keys = {**NO_NOISE, "relative_correlated_m": (0.3, 0.0, 1.0), "relative_correlation_s": 5.0}
    errors, axes = sensor_errors(1, 4000, **keys)
    assert np.abs(errors[:, 1:]).max() < 1e-8
    along = np.einsum("tij,tj->ti", axes, errors[:, 0])
    assert along.std(axis=0) == pytest.approx([0.3, 0, 1], rel=0.1, abs=1e-9)
    for lag in (1, 5):
        assert np.corrcoef(along[lag:, 2], along[:-lag, 2])[0, 1] == pytest.approx(
            math.exp(-lag / 5), abs=0.08
        )

    slow = changed("atv", sensors={**keys, "relative_correlation_s": 1e4})
    first = np.array([World(slow, seed).step()[0][1:4] for seed in range(200)])
    assert math.sqrt(first.var(axis=0).sum()) == pytest.approx(math.hypot(0.3, 1), rel=0.2)


def test_the_new_errors_leave_the_other_readings_as_they_were():
    keys = {"accelerometer_noise_m_s2": (1e-5,) * 3, "accelerometer_bias_m_s2": (1e-4,) * 3}
    keys |= {"relative_correlated_m": (0.3,) * 3, "relative_correlation_s": 300.0}
    plain, flawed = (run(World(changed("atv", sensors=each), 7), 600) for each in ({}, keys))
    assert [(row[0][4:], row[1]) for row in flawed] == [(row[0][4:], row[1]) for row in plain]
