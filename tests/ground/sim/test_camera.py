"""The camera in the truth, the believed start, and what a scenario with them refuses."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import homing
from fsw import table
from fsw.link.packets import Bearing, RangeBearing, RelativeGnss
from ground.astro.orbit import EARTH_RADIUS, lvlh_axes
from ground.astro.sky import sun_and_moon
from ground.errors import InputError
from ground.flight.dispersion import UNDISPERSED
from ground.flight.fault_draws import FaultDraw
from ground.flight.faults import Faults, check_faults
from ground.planning.mission import mission_for
from ground.scenario.belief import TLE_SIGMAS_M, sigmas_from_zone
from ground.scenario.physics import forces
from ground.scenario.terms import start_elements
from ground.sim.course import Course
from ground.sim.true_start import true_offset
from ground.sim.views import View
from ground.sim.world import World
from tests.camera_missions import debris_document, random_mission, watching

BELIEVED = [0, -30_000, 0, 600, 0, 400]
ARCSECOND = math.radians(1 / 3600)
PERFECT = {"noise_arcsec": 0.01, "bias_arcsec": 0, "light_offset_m": 0, "light_noise_m": 0, "false_share": 0}


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector, axis=-1, keepdims=True)


def watch(scenario, end_s, seed=0, off_deg=0.0):
    """Point at the truth, or this far beside it. For each image: its time, both states, and any bearing."""
    world, period_s = World(scenario, seed), scenario.camera.period_s
    times = np.arange(period_s, end_s, period_s)
    flown, rows = Course(scenario, [])._fly(times), []
    for time_s, target, chaser in zip(times, flown.target_eci, flown.chaser_eci, strict=True):
        sight = unit(target[:3] - chaser[:3])
        beside = unit(np.cross(sight, chaser[:3]))
        while world.time_s < time_s - 1:
            world.step()
        world.point_camera(tuple(sight + math.tan(math.radians(off_deg)) * beside))
        packets = world.advance()
        assert not any(isinstance(packet, RelativeGnss) for packet in packets)
        found = [packet for packet in packets if isinstance(packet, Bearing) and packet.time_s == time_s]
        rows.append((time_s, target, sight, np.array(found[0][1:]) if found else np.full(3, math.nan)))
    return world, *map(np.array, zip(*rows, strict=True))


def test_it_sees_nothing_in_the_earths_shadow_or_near_the_sun():
    scenario = watching(BELIEVED, 1, camera={**PERFECT, "period_s": 10})
    world, times, targets, sights, bearings = watch(scenario, 5801)
    sun = unit(sun_and_moon(forces(scenario).epoch, times)[:, 0, :3])
    height = np.linalg.norm(np.cross(targets[:, :3], sun), axis=1)
    dark = ((targets[:, :3] * sun).sum(axis=1) < 0) & (height < EARTH_RADIUS)
    blinded = (sights * sun).sum(axis=1) > math.cos(math.radians(40))
    seen = np.isfinite(bearings[:, 0])
    assert np.count_nonzero(seen == (dark | blinded)) <= 1
    assert seen.mean() == pytest.approx(0.48, abs=0.03)
    assert abs(bearings - sights)[seen].max() < 0.1 * ARCSECOND
    spans = [span for span in world.views.spans if span.view is View.IN_VIEW]
    assert sum(span.to_s - span.from_s + 10 for span in spans) == 10 * seen.sum()
    assert {span.view for span in world.views.spans if span.to_s > 0} == {
        View.IN_VIEW,
        View.ECLIPSE,
        View.SUN,
    }


def in_sunlight(range_m=30_000, **camera):
    target = {"true_anomaly_deg": 240}
    return watching(
        [0, -range_m, 0, 0, 0, 0], 1, [0] * 6, target=target, camera={**PERFECT, "period_s": 1, **camera}
    )


@pytest.mark.parametrize(("off_deg", "seen"), [(6.9, True), (7.1, False)])
def test_it_sees_only_around_where_it_was_last_pointed(off_deg, seen):
    world, *_, bearings = watch(in_sunlight(), 5, off_deg=off_deg)
    assert np.isfinite(bearings).all() == np.isfinite(bearings).any() == seen
    assert world.views.spans[0].view is View.OUT_OF_FIELD  # until it is pointed
    world.point_camera((math.nan, 0.0, 0.0))
    world.step()
    assert world.bearing is None


def test_noise_and_bias_have_their_sigmas_and_the_bias_stays_on_the_images_axes():
    scenario, means = in_sunlight(noise_arcsec=40, bias_arcsec=300), []
    for seed in range(12):
        _, _, targets, sights, bearings = watch(scenario, 200, seed)
        errors = np.einsum("tij,tj->ti", lvlh_axes(targets), bearings - sights)[:, 1:] / ARCSECOND
        assert errors.std(axis=0) == pytest.approx([40, 40], rel=4 / math.sqrt(2 * 200))
        means += errors.mean(axis=0).tolist()
    assert stats.kstest(np.divide(means, 300), "norm").pvalue > 0.01


def test_the_centre_of_light_lies_toward_the_sun():
    scenario = in_sunlight(300, light_offset_m=0.5, light_noise_m=0.2)
    _, times, _, sights, bearings = watch(scenario, 400)
    sun = unit(sun_and_moon(forces(scenario).epoch, times)[:, 0, :3])
    across = sun - sights * (sun * sights).sum(axis=1, keepdims=True)
    rest_m = 300 * (bearings - sights) - 0.5 * across
    assert abs(rest_m.mean(axis=0)).max() < 4 * 0.2 / 20
    assert math.sqrt((rest_m**2).sum(axis=1).mean() / 2) == pytest.approx(0.2, rel=0.1)


def test_false_detections_are_spread_over_the_field():
    *_, sights, bearings = watch(in_sunlight(false_share=0.3), 600)
    off = np.degrees(np.linalg.norm(bearings - sights, axis=1))
    assert (off > 0.001).mean() == pytest.approx(0.3, abs=0.06)
    assert stats.kstest((off[off > 0.001] / 7) ** 2, "uniform").pvalue > 0.01


def test_a_range_sensor_reads_only_within_its_reach():
    sensors = {"range_m": 0.1, "bearing_deg": 0.05, "max_range_m": 990}
    world = World(watching([-100, -1000, 0, 0, 0, 0], 1, [0] * 6, sensors=sensors), 0)
    heard = []
    while world.time_s < 300:
        is_heard = any(isinstance(packet, RangeBearing) for packet in world.advance())
        assert is_heard == (math.hypot(*world.relative_lvlh[:3]) <= 990)
        heard.append(is_heard)
    assert (heard[0], heard[-1]) == (False, True)


def test_a_biased_camera_is_off_by_that_angle_on_both_axes():
    document = debris_document()
    document["faults"] = [{"kind": "sensor_biased", "sensor": "camera", "time_s": 0, "bias_deg": 0.5}]
    scenario = homing.load(document)
    faults, true = Faults(scenario, 0), Bearing(0.0, 0.6, 0.0, 0.8)
    faults.advance(0)
    (spoilt,) = faults.spoil([true], World(scenario, 0))
    assert math.hypot(*spoilt[1:]) == pytest.approx(1)
    assert math.degrees(math.dist(spoilt, true)) == pytest.approx(0.5 * math.sqrt(2), rel=1e-4)


def test_a_fault_campaign_draws_faults_of_the_sensors_that_there_are():
    scenario = homing.load("debris")
    draw = FaultDraw.of(scenario, ["sensor"], False)
    drawn = [draw.scenario_of(scenario, seed) for seed in range(len(draw.cases))]
    for one in drawn:
        check_faults(one, hosted=False)
    assert {one.faults[0].sensor for one in drawn} == {"camera", "absolute_gnss", "accelerometer", "all"}
    absent = {"kind": "sensor_outage", "sensor": "relative_gnss", "time_s": 0}
    with pytest.raises(InputError, match="relative_gnss, which needs"):
        check_faults(homing.load({**debris_document(), "faults": [absent]}), hosted=False)


def test_each_seed_moves_the_target_and_the_table_holds_only_the_belief():
    scenario = homing.load("debris")
    draws = np.array([true_offset(scenario, seed) for seed in range(400)]) / TLE_SIGMAS_M
    assert stats.kstest(draws.ravel(), stats.truncnorm(-3, 3).cdf).pvalue > 0.01
    assert abs(draws).max() <= 3
    truth = UNDISPERSED.truth(scenario, 7)
    assert truth.chaser_eci == pytest.approx(scenario.chaser_eci, abs=1e-6)
    assert start_elements(truth) == pytest.approx(BELIEVED + draws[7] * TLE_SIGMAS_M, abs=1e-4)
    assert UNDISPERSED.truth(truth, 8) == truth
    mission = table.decode(table.encode(mission_for(scenario)))
    assert mission.camera.start == pytest.approx(BELIEVED, abs=1e-5)
    assert (mission.camera.start_sigma, mission.relative_gnss) == (TLE_SIGMAS_M, False)
    out_of_plane = -lvlh_axes(scenario.target_eci)[1] @ unit(mission.sky.sun[:3])
    assert math.degrees(math.asin(out_of_plane)) == pytest.approx(20, abs=0.5)


def test_the_example_from_two_tles_has_its_true_target_two_kilometres_off():
    scenario = homing.load(Path("examples/tle-debris/tle-debris.toml"))
    truths = [UNDISPERSED.truth(scenario, seed) for seed in (0, 1)]
    assert truths[0] == truths[1]
    assert math.dist(truths[0].target_eci[:3], scenario.target_eci[:3]) == pytest.approx(2000, rel=0.1)
    assert mission_for(scenario).camera.start == pytest.approx([0, -20_000, 0, 600, 0, 400], abs=40)


def test_the_room_of_a_start_is_what_a_search_over_errors_finds():
    """The nearest unsafe start is sought among random errors, with the drift written out."""
    scenario = homing.load("debris")
    room, _ = sigmas_from_zone(scenario, scenario.safety, np.array(BELIEVED), np.array(TLE_SIGMAS_M))
    directions = unit(np.random.RandomState(0).standard_normal((4000, 6)) * [1, 0, 1, 1, 1, 1])
    cos, sin = (function(np.linspace(0, math.tau, 400))[:, None] for function in (np.cos, np.sin))

    def least_m(sigmas):
        a, _, ex, ey, ix, iy = (BELIEVED + sigmas * directions * TLE_SIGMAS_M).T
        return np.hypot(a - ex * cos - ey * sin, ix * sin - iy * cos).min()

    assert least_m(room - 0.01) > 50 > least_m(room + 0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"camera": None, "start": {"elements_sigma_m": None}}, "leaves no relative sensor"),
        ({"camera": None}, r"elements_sigma_m is given without \[camera\]"),
        ({"sensors": {"relative_gnss": True}}, "set sensors.relative_gnss = false"),
        ({"sensors": {"max_range_m": 100}}, "max_range_m is given without range_m"),
        ({"target": {"e": 0.02}}, "needs a near-circular orbit"),
        ({"target": {"i_deg": 177}}, "needs an inclined orbit"),
        (
            {"start": {"elements_m": [0, -30_000, 0, 600, 0, 250]}},
            "unsafe under its own errors: .* of (1.9|2) sigma",
        ),
        ({"start": {"elements_m": [0, -30_000, 600, 0, 0, 400]}}, "too near the along-track axis"),
        ({"start": {"elements_sigma_m": [20, 4e5, 100, 100, 100, 100]}}, "could be over 900 km"),
        ({"camera": {"period_s": 0.5}}, "period_s is 0.5; it must be a whole number"),
        (
            {"safety": {"drift_orbits": 2}, "start": {"elements_m": [0, -5000, 0, 100, 0, 100]}},
            "unsafe under its own errors.* keep-out zone",
        ),
        (
            {
                "camera": None,
                "start": {"elements_sigma_m": None},
                "sensors": {"range_m": 1, "bearing_deg": 0.1, "max_range_m": 5000},
            },
            "beyond sensors.max_range_m",
        ),
    ],
)
def test_what_the_method_cannot_fly_is_refused_with_the_reason(changes, message):
    document = debris_document()
    for name, keys in changes.items():
        document[name] = keys and {**document[name], **keys}
    with pytest.raises(InputError, match=message):
        homing.load(document)


def test_a_vague_range_is_warned_of(caplog):
    watching(BELIEVED, 1)
    assert not caplog.records
    watching(BELIEVED, 1, [20, 8000, 300, 300, 300, 300])
    assert "over 20% of its range" in caplog.text


def test_range_and_bearing_alone_is_a_scenario():
    document = debris_document()
    del document["camera"], document["start"]["elements_sigma_m"]
    document["sensors"].update(range_m=1, bearing_deg=0.1)
    scenario = homing.load(document)
    mission = mission_for(scenario)
    assert (mission.relative_gnss, mission.camera, mission.sensors.range) == (False, table.Camera(), 1)
    assert UNDISPERSED.truth(scenario, 3) == scenario


def test_the_random_missions_load_and_span_their_ranges():
    missions = [random_mission(number) for number in range(30)]
    ranges_km = [abs(start_elements(mission)[1]) / 1e3 for mission in missions]
    assert 10 <= min(ranges_km) < 15 < 45 < max(ranges_km) <= 50
    for mission in missions:
        table.encode(mission_for(mission))


@pytest.mark.parametrize(("along_m", "seen"), [(-1000, True), (1000, False)])
def test_on_a_vehicle_it_looks_along_the_body_and_no_gimbal_turns_it(along_m, seen):
    vehicle = {
        "inertia_kg_m2": [[10, 0, 0], [0, 10, 0], [0, 0, 10]],
        "thrusters": homing.load("docking").vehicle.thrusters,
        "start_attitude_error_deg": 0,
        "start_rate_error_deg_s": 0,
    }
    chaser = {"thrust_n": None, "throttle": None, "min_burn_m_s": None}
    tables = {"target": {"true_anomaly_deg": 240}, "camera": PERFECT, "chaser": chaser, "vehicle": vehicle}
    world = World(watching([0, along_m, 0, 0, 0, 0], 1, [0] * 6, **tables), 0)
    world.point_camera(tuple(-along_m * lvlh_axes(world.scenario.target_eci)[0]))
    while world.time_s < 0:
        packets = world.advance()
    bearings = [packet[1:] for packet in packets if isinstance(packet, Bearing)]
    truth = unit(world.scenario.target_eci[:3] - world.scenario.chaser_eci[:3])
    assert bearings == ([pytest.approx(truth, abs=1e-6)] if seen else [])
