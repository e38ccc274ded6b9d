"""Flights with a camera as the only relative sensor, through the link."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import homing
from fsw.link.packets import EventId
from ground.flight import Flight
from ground.scenario.faults import Fault
from tests.camera_missions import debris_document, watching
from tests.fsw.flights.flown import Flown, fly, flying
from tests.fsw.flights.mortal import ImpatientStation, MortalBoard
from tests.variations import varied
from tests.vehicles import shipped

ORBIT_S = 5801
NEAR, NEAR_SIGMA = [0, -5000, 0, 300, 0, 200], [10, 900, 60, 60, 60, 60]  # together, 12% of the range
# What a sound camera flight may report.
ROUTINE = {"table_activated", "time_set", "navigation_ready", "mode_changed", "arrived", "mission_complete"}


def sigmas_out(flown):
    _, _, error, sigma = flown.flight.history.range_errors()
    return np.abs(error / sigma).max()


def last_range_error(flown):
    """And its sigma, as shares of the range."""
    _, true, error, sigma = flown.flight.history.range_errors()
    return abs(error[-1]) / true[-1], sigma[-1] / true[-1]


def test_with_no_burn_the_filter_does_not_pretend_to_know_the_range_and_eclipses_raise_nothing():
    flown = fly(watching(NEAR, 2, NEAR_SIGMA, guidance={"no_burn_s": [[0, 2 * ORBIT_S]]}), seed=3)
    assert sigmas_out(flown) < 3 and last_range_error(flown)[1] > 0.08
    assert set(flown.counts) == ROUTINE | {"measurement_rejected"}  # of false detections


def test_an_uncertain_range_is_measured_by_one_small_burn():
    flown = fly(watching(NEAR, 4, NEAR_SIGMA))
    assert flown.counts["ranging_burn"] == 1 and flown.verdict.delta_v_m_s < 0.015
    assert sigmas_out(flown) < 3 and last_range_error(flown)[1] < 0.07


def test_a_lost_target_stops_all_burns_until_it_is_found():
    with flying(watching(NEAR, 5, NEAR_SIGMA), faults=[blind(ORBIT_S, 1.5 * ORBIT_S)]) as flown:
        flown.until(3.9 * ORBIT_S)
    lost_s, found_s = (
        next(event.time_s for event in flown.events if event.event == kind)
        for kind in (EventId.TARGET_LOST, EventId.TARGET_FOUND)
    )
    assert ORBIT_S + 15 * 30 <= lost_s < 2 * ORBIT_S < 2.5 * ORBIT_S <= found_s
    assert not [burn for burn in flown.burns(lost_s + 10) if burn.time_s < found_s]
    assert sigmas_out(flown) < 3 and flown.burns(found_s)  # the ranging burn, which had to wait


def blind(time_s, duration_s):
    return Fault(kind="sensor_outage", sensor="camera", time_s=time_s, duration_s=duration_s)


def test_a_range_sensor_takes_over_within_the_stated_error():
    sensors = {"range_m": 1.0, "bearing_deg": 0.05, "max_range_m": 4800}
    quiet = {"no_burn_s": [[0, ORBIT_S]]}
    start = {"true_offset_m": [5, -300, 20, -20, 10, 20]}
    flown = fly(watching(NEAR, 1, NEAR_SIGMA, sensors=sensors, guidance=quiet, start=start))
    _, true, _, sigma = flown.flight.history.range_errors()
    assert sigma[0] > 500 and sigma.min() < 1 and true.max() > 4800
    assert sigmas_out(flown) < 4 and not {"filter_widened", "filter_restarted"} & set(flown.counts)


def test_range_and_bearing_alone_fly_the_approach():
    alone = {"relative_gnss": False, "range_m": 0.5, "bearing_deg": 0.02}
    flown = fly(varied("approach", sensors=alone))
    assert flown.verdict.passed, flown.verdict.reason


def test_kills_and_a_long_pause_keep_the_estimate():
    scenario = watching(NEAR, 0.6, NEAR_SIGMA)
    with closing(MortalBoard()) as line:
        flown = Flown(Flight(scenario, 0, ImpatientStation(line)))
        flown.flight.start()
        for moment in (-50, 300, 1500, 3000):
            flown.until(moment)
            line.kill()
        flown.finish()
    sound = fly(scenario)
    assert flown.counts["restarted"] == 4 and not flown.counts["filter_restarted"]
    assert last_range_error(flown) == pytest.approx(last_range_error(sound), abs=1e-3)
    paused = fly(scenario, faults=[Fault(kind="link_outage", direction="both", time_s=500, duration_s=700)])
    assert paused.flight.history.range_errors().times_s[-1] > 3000 and sigmas_out(paused) < 3


@pytest.mark.parametrize("name", [pytest.param("docking", marks=pytest.mark.slow), "cubesat"])
def test_a_vehicle_points_its_camera(name):
    body = shipped(name)
    flown = fly(watching(NEAR, 3, NEAR_SIGMA, vehicle=body["vehicle"], chaser=body["chaser"]))
    assert flown.counts["ranging_burn"] and not flown.counts["target_lost"] and sigmas_out(flown) < 3


@pytest.mark.slow
def test_debris_arrives():
    flown = fly(homing.load(debris_document()))
    assert flown.verdict.passed and sigmas_out(flown) < 5, flown.verdict.reason


@pytest.mark.slow
def test_a_flight_from_two_tles_finds_a_target_that_is_2_km_from_its_own():
    flown = fly(homing.load(Path("examples/tle-debris/tle-debris.toml")))
    assert flown.verdict.passed and sigmas_out(flown) < 5, flown.verdict.reason


@pytest.mark.slow
@pytest.mark.parametrize("orbits", [3.2, 11.5, 22.8])
def test_debris_stays_clear_for_two_orbits_after_its_thrusters_die(orbits):
    dead = Fault(kind="thruster_dead", time_s=round(orbits * ORBIT_S))
    with flying("debris", round(orbits), [dead]) as flown:
        flown.until(min(dead.time_s + 2 * ORBIT_S, 24 * ORBIT_S))
    verdict = flown.flight.verdict()
    assert verdict.min_range_m > 50 and verdict.finding("passive safety").passed
