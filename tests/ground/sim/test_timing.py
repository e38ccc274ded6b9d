"""[sensors.timing]: each reading is of the truth at its tag, and is sent in the right minor frame."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import homing
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    Bearing,
    BodyAccelerometer,
    DockingSensor,
    Gyro,
    Pulses,
    RangeBearing,
    RelativeGnss,
    StarTracker,
    Tick,
)
from ground.astro.burn import Burn
from ground.errors import InputError
from ground.files.python_values import as_document
from ground.scenario.load import load_scenario, parse_scenario
from ground.scenario.text import scenario_text
from ground.sim.open_loop import fly_scenario
from ground.sim.world import World
from tests.hil.flights import short, started

PERFECT = {"relative_position_m": 0, "relative_velocity_m_s": 0, "accelerometer_scale_error": 0}


def timed(name, timing, sensors=None, **tables):
    document = as_document(load_scenario(name))
    document["sensors"] = {"warm_up_s": 10, "timing": timing} | (sensors or {})
    return homing.load(document | {key: document.get(key, {}) | value for key, value in tables.items()})


def sent(world, until_s, kind):
    """Each reading of a kind, after the number of the frame in which it is sent."""
    found = []
    while world.time_s < until_s:
        for frame in world.reading_frames:
            found += [(10 * world.time_s + frame, reading) for reading in world.readings_in(frame)]
        found += [(10 * world.time_s, reading) for reading in world.advance()]
    return [(frame, reading) for frame, reading in found if type(reading) is kind]


@pytest.mark.parametrize(
    ("period", "latency", "offset"), [("0.1", "0", "0"), ("0.37", "0.25", "0.13"), ("2", "5", "1.5")]
)
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("relative_gnss", RelativeGnss),
        ("absolute_gnss", AbsoluteGnss),
        ("accelerometer", BodyAccelerometer),
        ("range_bearing", RangeBearing),
        ("gyro", Gyro),
        ("star_tracker", StarTracker),
        ("docking_sensor", DockingSensor),
    ],
)
def test_a_reading_is_sent_in_the_first_frame_after_its_latency(name, kind, period, latency, offset):
    timing = {name: {"period_s": period, "latency_s": latency, "offset_s": offset}}
    start = {"position_m": load_scenario("docking").goal.position_m}
    scenario = timed("docking", timing, {"range_m": 0.1, "bearing_deg": 0.1}, start=start)
    tags = [Fraction(offset) + count * Fraction(period) for count in range(-200, 200)]
    # A gyro and an accelerometer need a whole second before their first reading.
    tags = [tag for tag in tags if (tag >= -9 if kind in (Gyro, BodyAccelerometer) else tag > -10)]
    expected = [(math.ceil(10 * (tag + Fraction(latency))), float(tag)) for tag in tags]
    found = [(frame, reading.time_s) for frame, reading in sent(World(scenario, 0), 5, kind)]
    assert found == [(frame, tag) for frame, tag in expected if frame <= 50]


def test_a_camera_may_be_a_minute_late():
    timing = {"camera": {"period_s": 2.5, "latency_s": 60}}
    world = World(timed("debris", timing, {"relative_gnss": False}, camera={"false_share": 0.5}), 0)
    world.point_camera(tuple(np.subtract(world.target_eci, world.scenario.chaser_eci)[:3] * [0, 0, 1]))
    images = sent(world, 120, Bearing)
    assert len(images) > 5
    assert all(frame == 10 * image.time_s + 600 and image.time_s % 2.5 == 0 for frame, image in images)


def test_a_late_fix_is_of_the_truth_at_its_tag():
    scenario = timed("atv", {"relative_gnss": {"period_s": 0.3, "latency_s": 1.7, "offset_s": 0.04}}, PERFECT)
    world = World(scenario, 0)
    world.fire(Burn(2.25, 3.0, (0.01, 0.0, -0.02)))
    fixes = np.array([fix for _, fix in sent(world, 12, RelativeGnss) if fix.time_s > 0])
    flown = fly_scenario(scenario, world.delivered, fixes[:, 0], constant_thrust=True)
    assert fixes[:, 1:] == pytest.approx(flown.chaser_eci - flown.target_eci, abs=1e-6)


@pytest.mark.parametrize("period_s", [0.1, 0.7, 2])
def test_an_accelerometer_reads_the_second_that_ends_at_its_tag(period_s):
    timing = {"accelerometer": {"period_s": period_s, "offset_s": 0.05}}
    scenario = timed("atv", timing, PERFECT, chaser={"rise_time_s": None, "isp_s": None})
    world = World(scenario, 0)
    world.fire(Burn(2.25, 3.0, (0.003, 0.0, 0.0)))
    felt = np.array([reading for _, reading in sent(world, 9, Accelerometer)])
    ((start_s, duration_s, dv),) = world.delivered
    overlaps_s = np.minimum(felt[:, 0], start_s + duration_s) - np.maximum(felt[:, 0] - 1, start_s)
    assert felt[:, 1:] == pytest.approx(np.outer(overlaps_s.clip(0), dv) / duration_s, abs=1e-8)


@pytest.mark.parametrize("period_s", [0.1, 2])
def test_a_gyro_reads_the_turn_between_attitudes_a_second_apart(period_s):
    timing = {
        "gyro": {"period_s": period_s, "offset_s": 0.03},
        "star_tracker": {"period_s": 0.1, "offset_s": 0.03},
    }
    errors = ("gyro_walk_deg_sqrt_h", "gyro_bias_deg_h", "gyro_bias_walk_deg_h_sqrt_h", "gyro_scale_error")
    errors += ("star_tracker_arcsec", "star_tracker_roll_arcsec", "star_tracker_mounting_deg")
    scenario, flown = timed("docking", timing, vehicle=dict.fromkeys(errors, 1e-12)), {}
    for kind in (Gyro, StarTracker):
        world = World(scenario, 0)
        world.obey(Pulses(1, -7.0, 0, 0, 0, 700, *[0] * 23))
        flown[kind] = {round(reading.time_s, 2): reading[1:] for _, reading in sent(world, 0, kind)}
    for time_s, turn in flown[Gyro].items():
        first, last = (
            Rotation.from_quat(np.roll(flown[StarTracker][round(time_s - ago, 2)], -1)) for ago in (1, 0)
        )
        assert turn == pytest.approx((first.inv() * last).as_rotvec(), abs=1e-9)
    assert np.ptp(list(flown[Gyro].values()), axis=0).max() > 1e-3


def test_windows_that_overlap_share_their_noise():
    timing = {"accelerometer": {"period_s": 0.25}}
    world = World(timed("atv", timing, {"accelerometer_noise_m_s2": 1e-3}), 0)
    noise = np.array([reading[1:] for _, reading in sent(world, 1000, Accelerometer)]) / 1e-3
    covariances = [np.mean(noise[:-5] * noise[lag : lag - 5]) for lag in range(5)]
    assert covariances == pytest.approx([1, 0.75, 0.5, 0.25, 0], abs=0.06)


def test_the_board_gets_each_reading_just_before_its_frame(monkeypatch):
    with started(short("[sensors.timing.relative_gnss]\nperiod_s = 0.5\nlatency_s = 0.25")) as flight:
        flight.step()
        uplink, send = [], flight.station.send
        monkeypatch.setattr(flight.station, "send", lambda packets: (uplink.extend(packets), send(packets)))
        flight.step()
    order = [each.until_s if type(each) is Tick else type(each) for each in uplink]
    assert order == [Accelerometer, AbsoluteGnss, -18.7, RelativeGnss, -18.2, RelativeGnss, -18]


def test_older_keys_are_the_defaults():
    scenario = timed("debris", {"camera": {"latency_s": 9}}, {"relative_gnss": False, "latency_s": 1.2})
    assert scenario.sensor_timing("camera") == (scenario.camera.period_s, 9, 0)
    assert scenario.sensor_timing("absolute_gnss") == (1, 2, 0)
    assert scenario.sensor_timing("accelerometer") == (1, 0, 0)


def test_timing_is_written_back_as_it_was_given(tmp_path):
    scenario = timed("docking", {"gyro": {"period_s": 0.1}, "camera": {"latency_s": 30}})
    assert parse_scenario(scenario_text(scenario), tmp_path / "again.toml") == scenario


@pytest.mark.parametrize(
    ("name", "key", "value", "limits"),
    [
        ("gyro", "latency_s", 5.5, "at least 0 and at most 5"),
        ("camera", "latency_s", 61, "at least 0 and at most 60"),
        ("star_tracker", "period_s", 0.05, "at least 0.1 and at most 60"),
    ],
)
def test_timing_beyond_the_limits_is_refused(name, key, value, limits):
    with pytest.raises(InputError, match=f"sensors.timing.{name}.{key} is {value}; it must be {limits}$"):
        timed("docking", {name: {key: value}})
