"""The rigid body, its valves and its sensors, against scipy's integrator and rotations."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import homing
from fsw.link.packets import Actuators, BodyAccelerometer, Contact, DockingSensor, Gyro, StarTracker
from ground.astro.orbit import G0, MU, lvlh_axes
from ground.errors import InputError, NoSolutionError
from ground.scenario.physics import starting_truth
from ground.sim.hardware.body import Body
from ground.sim.vehicle_log import VehicleLog
from ground.sim.world import World
from tests.vehicles import FORWARD, flawless, from_gap, pulses, push, shipped

WHEELS = {"wheel_torque_n_m": 0.5, "wheel_momentum_n_m_s": 50}


def flown(tables, orders, until_s, seed=1):
    """The world, and each second's packets by their kind."""
    world, readings = World(homing.load(tables), seed), []
    for order in orders:
        world.obey(order)
    while world.time_s < until_s:
        readings.append({type(packet): packet for packet in world.advance()})
    return world, readings


def rotation(quaternion):
    return Rotation.from_quat(np.array(quaternion), scalar_first=True)


def values(readings, kind):
    return np.array([second[kind][1:] for second in readings if kind in second])


@pytest.mark.parametrize(("delay_s", "rise_s"), [(0, 0), (0.013, 0.04)])
def test_a_tumbling_body_agrees_with_an_independent_integration(delay_s, rise_s):
    """One system in ECI, with a matrix for the attitude and each thruster's lag as a state."""
    tables = flawless(
        vehicle={"centre_of_mass_m": [0.03, 0.01, -0.02], "start_rate_error_deg_s": 3, **WHEELS},
        chaser={"isp_s": 60, "valve_delay_s": delay_s, "rise_time_s": rise_s},
    )
    chance = np.random.default_rng(4)
    orders = [
        pulses(
            time_s,
            {int(number): int(chance.choice([30, 400, 1000])) for number in chance.integers(1, 17, 3)},
            chance.uniform(-0.5, 0.5, 3).tolist(),
        )
        for time_s in range(-10, 2)
    ]
    world, _ = flown(tables, orders, 10)
    first, last = world.vehicle.records[[0, -1]]
    vehicle = world.scenario.vehicle
    inertia = np.array(vehicle.inertia_kg_m2)
    forces = np.array([5 * np.array(one.unit_direction) for one in vehicle.thrusters])
    torques = np.cross(
        [np.subtract(one.position_m, vehicle.centre_of_mass_m) for one in vehicle.thrusters], forces
    )

    def rates(_, state, valves, wheel_torque):
        target, offset, axes, rate, wheels, mass, levels = np.split(state, [6, 12, 21, 24, 27, 28])
        axes, chaser, thrust = axes.reshape(3, 3), target[:3] + offset[:3], levels if rise_s else valves
        pull, own_pull = (-MU * r / np.linalg.norm(r) ** 3 for r in (target[:3], chaser))
        r = axes.T @ chaser
        torque = thrust @ torques + wheel_torque + 3 * MU * np.cross(r, inertia @ r) / np.linalg.norm(r) ** 5
        return np.concatenate(
            [
                [*target[3:], *pull, *offset[3:]],
                own_pull - pull + axes @ (thrust @ forces) / mass,
                np.cross(axes, rate).ravel(),
                np.linalg.solve(inertia, torque - np.cross(rate, inertia @ rate + wheels)),
                -wheel_torque,
                [-5 * thrust.sum() / (60 * G0)],
                (valves - levels) / (rise_s or math.inf),
            ]
        )

    axes = rotation(first["attitude"]).as_matrix().ravel()
    state = np.hstack(
        [first["target_eci"], first["offset_eci"], axes, first["rate"], 0, 0, 0, 500, np.zeros(16)]
    )
    starts, on_s = (
        np.array([order.time_s for order in orders]),
        np.array([order[5:21] for order in orders]) / 1e3,
    )
    opens = starts[:, None] + delay_s
    edges = np.unique(np.round([*range(-10, 11), *opens.ravel(), *(opens + on_s).ravel()], 9))
    for from_s, to_s in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        now = (from_s + to_s) / 2
        valves = ((opens < now) & (now < opens + on_s)).any(axis=0) * 1.0
        wheel_torque = sum((np.array(o[2:5]) for o in orders if 0 < now - o.time_s < 1), np.zeros(3))
        state = solve_ivp(
            rates, (from_s, to_s), state, "DOP853", args=(valves, wheel_torque), rtol=1e-10, atol=1e-10
        )
        state = state.y[:, -1]

    assert world.vehicle.spent_m_s > 0.1
    assert last["offset_eci"][:3] == pytest.approx(state[6:9], abs=1e-6)
    assert last["offset_eci"][3:] == pytest.approx(state[9:12], abs=1e-7)
    assert (
        rotation(last["attitude"]).inv() * Rotation.from_matrix(state[12:21].reshape(3, 3))
    ).magnitude() < 1e-6
    assert last["rate"] == pytest.approx(state[21:24], abs=1e-7)
    assert last["wheel_momentum"] == pytest.approx(state[24:27], abs=1e-9)
    assert world.mass_kg == pytest.approx(state[27], abs=1e-7)
    assert world.vehicle.spent_m_s == pytest.approx(60 * G0 * math.log(500 / state[27]), rel=1e-6)


def test_gravity_gradient_makes_a_long_body_librate_at_the_textbook_period():
    """In pitch, at n sqrt(3 (Jx - Jz) / Jy)."""
    tables = flawless(
        "cubesat", vehicle={"inertia_kg_m2": np.diag([0.15, 0.18, 0.05]), "start_attitude_error_deg": 0.2}
    )
    world, _ = flown(tables | {"start": {"position_m": [-30, 0, 0]}}, [], 9000)
    pitch = world.vehicle.records["turn"][:, 1]
    half_periods_s = np.diff(np.flatnonzero(np.diff(np.sign(pitch))))
    expected_s = world.scenario.target.elements.period / math.sqrt(3 * 0.1 / 0.18)
    assert 2 * half_periods_s.mean() == pytest.approx(expected_s, rel=0.002)


@pytest.mark.parametrize(("name", "nose_lvlh"), [("docking", (1, 0, 0)), ("docking-rbar", (0, 0, -1))])
def test_it_starts_along_the_docking_frame_and_turns_with_it(name, nose_lvlh):
    world, _ = flown(flawless(name, vehicle={"inertia_kg_m2": 100 * np.eye(3)}), [], 600)
    body_lvlh = (
        rotation(world.vehicle.records[-1]["attitude"]).apply(np.eye(3)) @ lvlh_axes(world.target_eci).T
    )
    assert body_lvlh[:2] == pytest.approx(np.array([nose_lvlh, (0, 1, 0)]), abs=1e-9)


def test_a_full_wheel_gives_no_more_torque_until_it_is_reversed():
    orders = [pulses(time_s, {}, (1.0 if time_s < 10 else -0.002, 0, 0)) for time_s in range(12)]
    world, readings = flown(flawless("cubesat"), orders, 12)
    momentum = values(readings, Actuators)[-12:, 1]
    assert momentum == pytest.approx([*np.arange(1, 8) * -0.004, -0.03, -0.03, -0.03, -0.028, -0.026])
    assert world.vehicle.peak_wheel_momentum == pytest.approx(0.03)
    assert values(readings, Actuators)[-13:, 0].tolist() == [0, *(order.pulses_id for order in orders)]


@pytest.mark.parametrize(
    ("on_ms", "open_s"), [([19], 0), ([20], 0.02), ([1000, 5], 1.005), ([990, 5], 0.99), ([60_000], 1)]
)
def test_a_valve_keeps_its_least_on_time_unless_it_is_open_already(on_ms, open_s):
    tables = flawless(chaser={"min_on_time_s": 0.02, "valve_delay_s": 0.01, "rise_time_s": 0.02})
    world, _ = flown(tables, [pulses(at, {3: length}) for at, length in enumerate(on_ms)], 5)
    assert world.vehicle.spent_m_s == pytest.approx(open_s * 5 / 500, abs=1e-9)


def test_each_thruster_has_errors_of_its_own_at_the_stated_sigmas():
    scenario = homing.load("docking")
    bodies = [Body(scenario, seed, VehicleLog(scenario), starting_truth(scenario)) for seed in range(12)]
    real = np.array([[list(one.force) for one in body.kernel.thrusters][:16] for body in bodies])
    sizes = np.linalg.norm(real, axis=2)
    across = np.cross(real / sizes[..., None], [one.unit_direction for one in scenario.vehicle.thrusters])
    assert sizes.std(axis=1, ddof=1).mean() / 5 == pytest.approx(0.03, rel=0.2)
    assert math.degrees(math.sqrt((across**2).sum(axis=2).mean() / 2)) == pytest.approx(0.5, rel=0.15)


def test_flawless_sensors_read_the_truth_in_the_stated_conventions():
    tables = flawless(vehicle={"start_rate_error_deg_s": 0.1}, docking={"target_attitude_error_deg": 3})
    world, readings = flown(from_gap(tables, 10), push(0, (3, 12), 0.2), 1)
    before, now = world.vehicle.records[-2:]
    body, target, seen = rotation(now["attitude"]), rotation(now["target_attitude"]), readings[-1]
    assert (rotation(seen[StarTracker][1:]).inv() * body).magnitude() < 1e-12
    assert seen[Gyro][1:] == pytest.approx((rotation(before["attitude"]).inv() * body).as_rotvec(), abs=1e-12)
    assert seen[BodyAccelerometer][1:] == pytest.approx((0, 0, 0.004), abs=1e-12)
    line = body.inv().apply(target.apply([-1.8, 0, 0.1]) - now["offset_eci"][:3]) - (0.6, 0, -0.3)
    _, range_m, azimuth, elevation, *turn = seen[DockingSensor]
    level = math.cos(elevation)
    assert range_m * np.array(
        [level * math.cos(azimuth), level * math.sin(azimuth), -math.sin(elevation)]
    ) == (pytest.approx(line, abs=1e-9))
    assert ((body * Rotation.from_rotvec(turn)).inv() * target).magnitude() < 1e-12


def test_the_sensors_have_the_noise_that_the_board_is_told_of():
    noisy = {"gyro_walk_deg_sqrt_h": 0.15, "star_tracker_arcsec": 10, "star_tracker_roll_arcsec": 60}
    sighted = {"range_noise_m": 0.003, "range_noise_share": 0.002, "bearing_noise_deg": 0.05}
    sighted |= {"attitude_noise_deg": 0.1, "attitude_noise_deg_per_m": 0.02}
    still = {"inertia_kg_m2": 100 * np.eye(3)}
    runs = [flawless(vehicle=still), flawless(vehicle=still | noisy, docking=sighted)]
    level = {"start": {"position_m": [-13, 0, 0]}}
    perfect, real = (flown(from_gap(tables, 10) | level, [], 1000)[1] for tables in runs)
    gyro, sighting = (
        (values(real, kind) - values(perfect, kind)).std(axis=0) for kind in (Gyro, DockingSensor)
    )
    star = (rotation(values(perfect, StarTracker)).inv() * rotation(values(real, StarTracker))).as_rotvec(
        True
    )
    assert np.degrees(gyro) == pytest.approx([0.15 / 60] * 3, rel=0.1)
    assert 3600 * star.std(axis=0) == pytest.approx([60, 10, 10], rel=0.1)
    assert [sighting[0], *np.degrees(sighting[1:])] == pytest.approx(
        [0.024, 0.05, 0.05, 0.31, 0.31, 0.31], rel=0.1
    )


@pytest.mark.parametrize(
    ("start_m", "seen", "shows_attitude"),
    [
        ((-20, 0, 0), True, True),
        ((-400, 0, 0), True, False),
        ((-600, 0, 0), False, False),
        ((-20, 8, 0), False, False),
        ((20, 0, 0), False, False),
    ],
)
def test_the_docking_sensor_has_a_range_and_a_field_of_view(start_m, seen, shows_attitude):
    reading = flown(flawless(start={"position_m": start_m}, safety={"keep_out_m": 1}), [], 0)[1][-1].get(
        DockingSensor
    )
    assert (reading is not None, reading is not None and math.isfinite(reading.x_rad)) == (
        seen,
        shows_attitude,
    )


@pytest.mark.parametrize("name", ["docking", "docking-rbar"])
def test_contact_is_found_between_seconds_and_measured_from_port_to_port(name):
    """Against the ports' positions at whole seconds, differenced and interpolated."""
    swinging = {"target_attitude_error_deg": 1, "target_swing_deg": 1, "target_swing_period_s": 100}
    tables = from_gap(flawless(name, vehicle={"start_rate_error_deg_s": 0.1}, docking=swinging), 1, goal_s=1)
    world, readings = flown(tables, push(1, FORWARD, 1.94), 25)
    records, times_s, touch = world.vehicle.records, world.vehicle.times_s, world.vehicle.contact
    body, target = rotation(records["attitude"]), rotation(records["target_attitude"])
    port = target.inv().apply(records["offset_eci"][:, :3] + body.apply([0.9, 0, 0.1])) - (-2, 0, 0.5)
    relative = target.inv() * body
    rates = relative[:-1].apply((relative[:-1].inv() * relative[1:]).as_rotvec(degrees=True))

    def then(rows, lag_s=0.0):
        return np.array([np.interp(touch.time_s, times_s[: len(rows)] + lag_s, column) for column in rows.T])

    def worse(vector):
        return max(abs(vector[0]), math.hypot(*vector[1:]))

    velocity = then(np.diff(port, axis=0), 0.5)
    assert 0.01 < touch.time_s % 1 < 0.99
    assert then(port) == pytest.approx([0, touch.y_m, touch.z_m], abs=1e-4)
    assert (touch.closing_m_s, touch.lateral_m_s) == pytest.approx(
        (velocity[0], math.hypot(*velocity[1:])), abs=2e-5
    )
    assert touch.misalignment_deg == pytest.approx(worse(then(relative.as_rotvec(degrees=True))), abs=2e-3)
    assert touch.rate_deg_s == pytest.approx(worse(then(rates, 0.5)), abs=1e-3)
    assert values(readings, Contact).shape[0] == 25 - math.floor(touch.time_s)


def test_ports_that_touch_and_part_within_a_second_have_made_contact():
    tables = from_gap(flawless(chaser={"mass_kg": 50}), 1, goal_s=1)
    tables["start"] = {"position_m": [-2.92, 0, 0.4], "velocity_m_s": [0.15, 0, 0]}
    world, _ = flown(tables, push(0, (2, 6, 10, 14), 1), 2)
    assert world.vehicle.records["port_offset"][:, 0].max() < 0
    assert 0.1 < world.vehicle.contact.time_s < 0.4


def test_passing_the_port_far_off_its_axis_is_no_contact():
    tables = from_gap(flawless(), 1) | {"start": {"position_m": [-4, 5, 0], "velocity_m_s": [0.1, 0, 0]}}
    world, _ = flown(tables, [], 30)
    assert world.vehicle.records["port_offset"][-1, 0] > 1
    assert world.vehicle.contact is None


def test_the_course_between_seconds_is_the_truth():
    """The arrival is integrated to its very time, and the course is read back from whole seconds."""
    tables = shipped("docking", goal={"time_s": 5.6})
    world, _ = flown(tables, push(3, FORWARD, 2.3), 8)
    assert world.course().states([5.6])[0] == pytest.approx(world.arrival_lvlh, abs=1e-5)
    (burn,) = world.delivered
    assert (burn.time_s, burn.duration_s) == pytest.approx((3.03, 2.3), abs=0.01)


def test_orders_that_no_vehicle_could_obey_are_refused():
    world, _ = flown(flawless(), [], 0)
    for order, words in (
        (pulses(1, {17: 20}), "no thruster 17"),
        (pulses(1, {}, (math.nan, 0, 0)), "finite"),
    ):
        with pytest.raises(InputError, match=words):
            world.obey(order)
    with pytest.raises(InputError, match="takes Pulses"):
        world.fire(homing.Burn(1, 0, (1, 0, 0)))


def test_a_body_that_spins_up_without_end_stops_the_flight():
    with pytest.raises(NoSolutionError, match="spins too fast"):
        flown(flawless(vehicle={"inertia_kg_m2": 0.05 * np.eye(3)}), push(0, (3,), 9), 10)
