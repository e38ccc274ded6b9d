"""Sensors that are late, slow, fast or out of step, and a slow wire."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.link.packets import Attitude
from ground.scenario.faults import Fault
from ground.scenario.load import load, load_scenario
from tests.camera_missions import watching
from tests.fsw.flights import dockings
from tests.fsw.flights.dockings import dock, drawn_timing
from tests.fsw.flights.flown import fly, flying
from tests.fsw.flights.test_camera import NEAR, NEAR_SIGMA, sigmas_out
from tests.vehicles import from_gap, shipped

CASES = Path(__file__).with_name("cases")
ROUTINE = {
    *("table_activated", "time_set", "navigation_ready", "mode_changed"),
    *("arrived", "hold_point", "docked", "mission_complete"),
}


def tug(timing, gap_m=25, **tables):
    return from_gap(shipped("docking", sensors={"timing": timing}, **tables), gap_m)


def assert_docks_with_no_alarm(flown):
    touch = flown.verdict.contact
    assert flown.verdict.passed, flown.verdict.reason
    assert set(flown.counts) <= ROUTINE
    assert touch.lateral_m < 0.025 and 0.07 < touch.closing_m_s < 0.08 and touch.rate_deg_s < 0.1


@pytest.mark.parametrize("wire", [{"latency_s": 0.3}, {"latency_s": 0.5}, {"baud": 9600}], ids=str)
def test_a_vehicle_flies_over_a_slow_wire(wire):
    flown = fly(load(tomllib.loads((CASES / "slow-wire.toml").read_text()) | {"wire": wire}))
    assert flown.verdict.passed and set(flown.counts) <= ROUTINE, flown.verdict.reason


def test_it_docks_over_a_wire_with_half_a_second_of_latency():
    assert_docks_with_no_alarm(dock(tug({}, 8, wire={"latency_s": 0.5}), 0).flown)


@pytest.mark.parametrize("sensor", ["docking_sensor", "star_tracker"])
def test_it_docks_with_a_sensor_half_a_second_late(sensor):
    assert_docks_with_no_alarm(dock(tug({sensor: {"latency_s": 0.5}}), 0).flown)


def test_it_docks_with_every_sensor_five_seconds_late():
    assert_docks_with_no_alarm(dock(tug({name: {"latency_s": 5} for name in dockings.SENSORS}, 8), 0).flown)


@pytest.mark.parametrize("seed", range(2))
def test_it_docks_on_drawn_timing(seed):
    assert_docks_with_no_alarm(dockings.late(seed, gap_m=8).flown)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_twenty_final_approaches_dock_on_drawn_timing(seed):
    assert_docks_with_no_alarm(dockings.late(seed).flown)


def test_a_slow_sensor_is_given_longer_before_it_counts_as_failed():
    timing = {"star_tracker": {"period_s": 20}, "absolute_gnss": {"period_s": 30, "offset_s": 7}}
    assert_docks_with_no_alarm(dock(tug(timing, 8), 0).flown)


def test_each_reading_is_used_at_its_tag():
    """Taken as fresh, a star reading 2 s late would put the body 0.13° behind LVLH's own turn."""
    timing = {"star_tracker": {"latency_s": 2, "period_s": 0.7}, "gyro": {"latency_s": 1, "offset_s": 0.4}}
    tables = tug(timing, 8, vehicle={"star_tracker_mounting_deg": 0})
    with flying(load(tables)) as flown:
        heard = []
        flown.flight.station.on(Attitude, heard.append)
        flown.until(150)
    log = flown.flight.world.vehicle
    estimates = Rotation.from_quat([each[1:5] for each in heard if each.time_s >= 0], scalar_first=True)
    truths = Rotation.from_quat(log.records["attitude"][-log.first_s :][: len(estimates)], scalar_first=True)
    assert np.degrees((truths.inv() * estimates).magnitude()).max() < 0.04


@pytest.mark.parametrize(
    ("fault", "seed"),
    [
        (Fault(kind="thruster_dead", thruster=1, time_s=0), 2),
        (Fault(kind="thruster_stuck", thruster=7, time_s=20), 3),
    ],
    ids=["dead", "stuck"],
)
def test_a_failed_thruster_is_named_from_late_readings(fault, seed):
    run = dock(tug(drawn_timing(seed)), seed, [fault])
    assert run.flown.verdict.passed and run.retired == [fault.thruster], run.flown.verdict.reason


@pytest.mark.parametrize(
    "timing", [{"latency_s": 10}, {"latency_s": 60, "period_s": 3, "offset_s": 1.4}], ids=str
)
def test_late_images_are_taken(timing):
    flown = fly(watching(NEAR, 0.5, NEAR_SIGMA, sensors={"timing": {"camera": timing}}), seed=3)
    history = flown.flight.history
    seen, true = history.estimate[-1, :3], history.truth[-1, :3]
    angle = np.linalg.norm(np.cross(seen, true)) / np.dot(seen, true)
    assert flown.verdict.passed and not flown.counts["target_lost"]
    assert np.degrees(angle) < 0.05 and sigmas_out(flown) < 3


@pytest.mark.parametrize("seed", range(3))
def test_a_point_chaser_stays_honest_through_its_burns_on_drawn_timing(seed):
    timing = {name: each for name, each in drawn_timing(seed, 5).items() if name in dockings.SENSORS[:3]}
    flown = fly(load(shipped("atv", sensors={"timing": timing})), seed)
    assert flown.verdict.passed and set(flown.counts) <= ROUTINE, flown.verdict.reason
    mean_square, within_3_sigma = flown.flight.history.consistency()
    assert 0.1 < mean_square < 2 and within_3_sigma > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_a_whole_servicing_mission_passes_and_leaving_the_lidars_range_raises_no_alarm(seed):
    flown = fly(load_scenario(CASES / "servicer.toml"), seed)
    assert flown.verdict.passed and not flown.counts["sensor_failed"], flown.verdict.reason


def short_approach(timing):
    tables = shipped("approach", sensors={"timing": timing}, goal={"time_s": 1800})
    return load(tables | {"start": {"position_m": [-400, 0, 0]}, "safety": {"keep_out_m": 30}})


@pytest.mark.parametrize(
    "timing",
    [
        {"accelerometer": {"offset_s": 0.5}},
        {"accelerometer": {"period_s": 10}},
        {name: {"latency_s": 5, "offset_s": 0.4} for name in dockings.SENSORS[:3]},
    ],
    ids=["out of step", "slow", "late"],
)
def test_a_points_stuck_thruster_is_isolated_and_no_sensor_is_blamed(timing):
    flown = fly(short_approach(timing), faults=[Fault(kind="thruster_stuck", axis="y", time_s=600.3)])
    assert flown.verdict.passed and not flown.verdict.setback, flown.verdict.reason
    assert flown.counts["thruster_stuck"] == 1 and not flown.counts["sensor_failed"]


def test_gnss_measures_the_burns_between_a_slow_accelerometers_readings():
    weak = Fault(kind="thruster_weak", efficiency=0.5, time_s=0)
    flown = fly(short_approach({"accelerometer": {"period_s": 5}}), faults=[weak])
    assert flown.verdict.passed and flown.counts["thruster_degraded"], flown.verdict.reason


def test_a_vehicle_that_turns_keeps_a_burn_whole_with_late_sensors():
    timing = {name: {"latency_s": 5} for name in dockings.SENSORS[:5]}
    tables = shipped("cubesat", sensors={"timing": timing}, goal={"time_s": 3000}, guidance={"nodes": 12})
    with flying(
        load(tables | {"start": {"position_m": [-400, 0, 0]}, "safety": {"keep_out_m": 25}})
    ) as flown:
        flown.until(100)
    starts_s, on_s = flown.flight.world.vehicle.on_times()
    fired_s = starts_s[on_s.any(axis=1)]
    assert len(fired_s) > 10 and np.diff(fired_s).max() <= 3
