import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.astro.burn import Burn
from ground.astro.orbit import G0, lvlh_axes, relative_from_eci
from ground.astro.propagator import ReentryError
from ground.errors import InputError
from ground.scenario.load import load_scenario
from ground.sim.open_loop import fly_open_loop
from ground.sim.world import World
from tests.ground.sim.flights import NO_ERRORS, NO_NOISE, changed

IMPULSIVE = {**NO_ERRORS, "thrust_n": None}


def run(world, until_s):
    return [world.step() for _ in range(until_s - world.time_s)]


def flown(burns, until_s=200, seed=0, **tables):
    world = World(changed("atv", **tables), seed)
    for burn in burns:
        world.fire(burn)
    run(world, until_s)
    return world


def total_dv(world):
    return np.sum([burn.dv_m_s for burn in world.delivered], axis=0)


def sensor_errors(seed, until_s, **sensors):
    """Each second's relative and absolute error, in ECI, and the LVLH axes."""
    world, perfect = (World(changed("atv", sensors=keys), seed) for keys in (sensors, NO_NOISE))
    rows = [
        (np.subtract(world.step()[:2], perfect.step()[:2])[:, 1:].reshape(4, 3), lvlh_axes(world.target_eci))
        for _ in range(until_s - world.time_s)
    ]
    return map(np.array, zip(*rows, strict=True))


def test_the_truth_at_zero_is_the_scenarios():
    scenario = changed("simbol-x", sensors={"warm_up_s": 3600})
    world = World(scenario, 0)
    assert world.time_s == -3600
    run(world, 0)
    assert world.target_eci == tuple(scenario.target_eci)
    np.testing.assert_allclose(
        world.relative_lvlh, scenario.start.position_m + scenario.start.velocity_m_s, atol=1e-7
    )


burns = st.builds(
    Burn,
    st.floats(0, 150) | st.integers(0, 150),
    st.just(0.0) | st.floats(0.01, 60),
    st.tuples(*[st.floats(-6, 6)] * 3),
)


@settings(max_examples=40)
@given(
    st.lists(burns, max_size=5),
    st.sampled_from(["l1", "l2"]),
    st.sampled_from([None, 2000.0]),
    st.floats(0, 300),
)
def test_the_delivered_burns_fly_the_same_flight_open_loop(commands, cost, thrust_n, cut_s):
    scenario = changed("atv", guidance={"cost": cost}, chaser={"thrust_n": thrust_n}, goal={"time_s": 120.5})
    world = World(scenario, 3)
    for burn in commands:
        world.fire(burn)
    world.cut_off(cut_s)
    run(world, 160)
    again = fly_open_loop(scenario, world.delivered, [120.5, 160], constant_thrust=True)
    np.testing.assert_allclose(again, [world.arrival_lvlh, world.relative_lvlh], rtol=0, atol=1e-6)


def test_perfect_thrusters_deliver_the_command_and_pay_for_it():
    commands = [Burn(0.25, 80, (-6, 0, 0)), Burn(20, 40.5, (0, 0, 3))]
    world = flown(commands, chaser=NO_ERRORS)
    for delivered, command in zip(world.delivered, commands, strict=True):
        assert delivered[:2] == command[:2]
        assert delivered.dv_m_s == pytest.approx(command.dv_m_s, rel=1e-6)
    assert world.propellant_kg == pytest.approx(-20000 * math.expm1(-9 / (290 * G0)), rel=1e-6)


@pytest.mark.parametrize(
    ("cost", "commands", "expected"),
    [
        ("l1", [(3, 4, 0.5)], (1, 1, 0.5)),
        ("l2", [(3, 4, 0)], (0.6, 0.8, 0)),
        ("l1", [(0.8, 0, 0), (0.8, 0, 0)], (1, 0, 0)),
    ],
)
def test_force_is_capped(cost, commands, expected):
    chaser = {**NO_ERRORS, "isp_s": None}
    world = flown([Burn(5, 10, dv) for dv in commands], chaser=chaser, guidance={"cost": cost})
    assert total_dv(world) == pytest.approx(expected)


def test_a_finite_thruster_flies_an_impulse_at_full_thrust():
    (burn,) = flown([Burn(5, 0, (2, 1, 0))], chaser=NO_ERRORS).delivered
    assert (burn.time_s, burn.duration_s, *burn.dv_m_s) == pytest.approx((5, 20, 2, 1, 0))


@pytest.mark.parametrize(
    ("cost", "dv", "expected"),
    [
        ("l1", (0.0019, 0.002 - 1e-10, -0.003), [(0, 0.002, -0.003)]),
        ("l1", (0.0015, 0.0015, 0), []),
        ("l2", (0.0015, 0.0015, 0), [(0.0015, 0.0015, 0)]),
        ("l2", (0.001, 0.001, 0.001), []),
    ],
)
def test_a_command_under_the_smallest_burn_delivers_nothing(cost, dv, expected):
    world = flown([Burn(5, 1, dv)], 10, chaser=NO_ERRORS, guidance={"cost": cost})
    assert [burn.dv_m_s for burn in world.delivered] == [pytest.approx(each) for each in expected]


def test_a_late_burn_starts_now():
    world = flown([], 50, chaser=NO_ERRORS)
    world.fire(Burn(45.5, 20, (1, 0, 0)))
    run(world, 100)
    assert world.delivered == [Burn(50, 20, pytest.approx((1, 0, 0)))]


def test_cut_off_ends_and_drops_only_what_was_fired_before_it():
    world = flown(
        [Burn(0, 20, (1, 0, 0)), Burn(12.5, 5, (0, 0.1, 0))], 10, chaser={**NO_ERRORS, "isp_s": None}
    )
    assert world.delivered == [Burn(0, 10, pytest.approx((0.5, 0, 0)))]
    world.cut_off(12.5)
    world.fire(Burn(30, 2, (0, 0, 0.1)))
    run(world, 50)
    assert world.delivered == [
        Burn(0, 12.5, pytest.approx((0.625, 0, 0))),
        Burn(30, 2, pytest.approx((0, 0, 0.1))),
    ]


def test_a_thruster_can_weaken_in_mid_burn():
    world = flown([Burn(0, 20, (1, 1, 0))], 10, chaser={**NO_ERRORS, "isp_s": None})
    world.set_thruster_efficiency((0.5, 0, 1))
    run(world, 30)
    assert world.delivered == [
        Burn(0, 10, pytest.approx((0.5, 0.5, 0))),
        Burn(10, 10, pytest.approx((0.25, 0, 0))),
    ]


@pytest.mark.parametrize("cost", ["l1", "l2"])
def test_thruster_errors_have_their_sigma_and_last_the_flight(cost):
    commands = [Burn(-10, 0, tuple(axis)) for axis in np.tile(np.eye(3), (2, 1))]
    tables = {"chaser": {"thrust_n": None}, "guidance": {"cost": cost}, "sensors": {"warm_up_s": 10}}
    dv = np.array(
        [[burn.dv_m_s for burn in flown(commands, -9, seed, **tables).delivered] for seed in range(300)]
    )
    assert np.array_equal(dv[:, :3], dv[:, 3:])
    scales = np.linalg.norm(dv[:, :3], axis=2)
    assert scales.std(axis=0) == pytest.approx([0.01] * 3, rel=0.15)
    assert np.allclose(scales[:, 0], scales[:, 1]) == (cost == "l2")
    assert math.degrees(dv[:, 0, 1].std()) == pytest.approx(0.3, rel=0.15)
    assert np.abs(np.sum(dv[:, 0] * dv[:, 1], axis=1)).max() < 1e-15


def test_an_impulse_at_a_whole_second_belongs_to_the_second_that_starts_there():
    scenario = changed("atv", chaser=IMPULSIVE, sensors=NO_NOISE, goal={"time_s": 10.0})
    world, coasting = World(scenario, 0), World(scenario, 0)
    world.fire(Burn(10, 0, (1, 2, 3)))
    assert run(world, 10) == run(coasting, 10)
    assert world.arrival_lvlh is None
    assert world.step()[2] == (11, 1, 2, 3)
    assert np.subtract(world.arrival_lvlh, coasting.relative_lvlh) == pytest.approx([0, 0, 0, 1, 2, 3])


def test_the_accelerometer_sums_to_the_delivered_delta_v_times_one_scale():
    world = World(changed("atv", sensors={"accelerometer_scale_error": (0.01, 0.0, 0.01)}), 5)
    world.fire(Burn(3.25, 30.5, (1, -2, 2)))
    felt = np.array([reading[2] for reading in run(world, 40)])
    assert felt[felt[:, 1] != 0, 0].tolist() == list(range(4, 35))
    scale = felt[:, 1:].sum(axis=0) / total_dv(world)
    assert scale[1] == pytest.approx(1, abs=1e-12)
    assert all(1e-4 < abs(scale[axis] - 1) < 0.04 for axis in (0, 2))


def test_perfect_gnss_reads_the_truth():
    world = World(changed("atv", sensors=NO_NOISE), 0)
    relative, absolute, _ = run(world, 50)[-1]
    assert relative[0] == absolute[0] == 50
    target = np.subtract(absolute, relative)[1:]
    np.testing.assert_allclose(relative_from_eci(target, absolute[1:]), world.relative_lvlh, atol=1e-7)


def test_noise_is_white_with_its_sigma_on_each_lvlh_axis():
    errors, axes = sensor_errors(1, 2000, relative_position_m=(0.01, 0.1, 1.0))
    noise = np.einsum("tij,tkj->tki", axes, errors).reshape(-1, 12)
    assert noise.std(axis=0) == pytest.approx([0.01, 0.1, 1] + [0.001] * 3 + [3] * 3 + [0.03] * 3, rel=0.06)
    with_the_next = np.hstack([noise[:-1], noise[1:]])
    assert np.abs(np.corrcoef(with_the_next.T) - np.eye(24)).max() < 0.09


def test_biases_are_constant_in_eci():
    keys = {**NO_NOISE, "relative_bias_m": (0.1, 0.1, 0.1), "absolute_bias_m": (5.0, 5.0, 5.0)}
    errors, _ = sensor_errors(1, 500, **keys)
    assert np.ptp(errors, axis=0).max() < 1e-8
    relative, relative_rate, absolute, absolute_rate = np.linalg.norm(errors[0], axis=1)
    assert 0.01 < relative < 0.5 < absolute < 25
    assert relative_rate == absolute_rate == 0


@pytest.mark.parametrize(("latency_s", "lag"), [(0.3, 1), (2.0, 2), (5.0, 5)])
def test_latency_delays_gnss_alone(latency_s, lag):
    prompt = run(World(changed("atv"), 1), 0)
    late = run(World(changed("atv", sensors={"latency_s": latency_s}), 1), 0)
    assert [row[:2] for row in late] == [(None, None)] * lag + [row[:2] for row in prompt[:-lag]]
    assert [row[2] for row in late] == [row[2] for row in prompt]


def test_a_seed_fixes_the_flight_and_each_source_has_its_own_stream():
    first, again, other = (run(World(load_scenario("atv"), seed), 600) for seed in (7, 7, 8))
    assert first == again != other
    biased = run(World(changed("atv", sensors={"absolute_bias_m": (1.0, 1.0, 1.0)}), 7), 600)
    assert [row[0] for row in biased] == [row[0] for row in first]


def test_a_seed_means_the_same_on_every_platform():
    world = flown([Burn(0, 0, (1, 0, 0))], 1, seed=1, chaser={"thrust_n": None})
    assert world.delivered[0].dv_m_s == pytest.approx(
        (0.96376614420399, 0.0007290742257, 0.00420522320222), rel=1e-9
    )


def test_least_range_is_found_between_samples_and_ignores_the_warm_up():
    start = {"position_m": (-25.0, 0.3, 0.0), "velocity_m_s": (10.0, 0.0, 0.0)}
    dense = fly_open_loop(changed("atv", start=start), [], np.linspace(2.49, 2.51, 2001))
    assert flown([], 10, start=start).min_range_m == pytest.approx(
        np.linalg.norm(dense[:, :3], axis=1).min(), abs=1e-6
    )
    leaving = {**start, "velocity_m_s": (-10.0, 0.0, 0.0)}
    assert flown([], 10, start=leaving).min_range_m == pytest.approx(math.hypot(25, 0.3))


def test_reentry_stops_the_flight():
    with pytest.raises(ReentryError, match="chaser"):
        flown([Burn(0, 0, (-300, 0, 0))], 3000, chaser=IMPULSIVE)


def test_bad_seeds_and_burns_are_refused():
    with pytest.raises(InputError, match="seed is -1"):
        World(load_scenario("atv"), -1)
    with pytest.raises(InputError, match="finite"):
        flown([Burn(math.inf, 1, (1, 0, 0))])
