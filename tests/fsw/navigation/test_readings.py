"""Readings that are late, repeated, lost, wrong or no numbers at all."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest

from fsw.link.dictionary import BY_TYPE
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    EventId,
    Navigation,
    RangeBearing,
    RelativeGnss,
    Status,
)
from tests.fsw.navigation.tracking import SENSORS, track, varied
from tests.fsw.wired import BEHIND_M, MISSION, Wired, coasting, only

ATV = varied()
END_S = 200
COAST_S, BURN_S = -30, 5  # atv's first burn starts at 0
EACH_SENSOR = pytest.mark.parametrize("sensor", SENSORS, ids=lambda kind: kind.__name__)
EACH_GNSS = pytest.mark.parametrize("sensor", SENSORS[:2], ids=lambda kind: kind.__name__)


def tracked(tamper, **options):
    flown = track(ATV, 1, END_S, tamper, **options)
    assert np.isfinite(flown.in_sigmas).all()
    assert not flown.wired.events(EventId.TASK_FAILED)
    return flown


def changing(sensor, times, change):
    """Put `change(reading)`, a list, in the place of a sensor's readings at those times."""

    def tamper(time_s, readings):
        others = [reading for reading in readings if type(reading) is not sensor]
        mine = only(sensor, readings)
        return others + (change(mine[0]) if mine and time_s in times else mine)

    return tamper


def without(sensor, times, **options):
    return tracked(changing(sensor, times, lambda _: []), **options)


def rejected(flown):
    return only(Status, flown.wired.heard)[-1].measurements_rejected


def same_estimates(one, other):
    return only(Navigation, one.wired.heard) == only(Navigation, other.wired.heard)


@pytest.fixture(scope="module")
def clean():
    flown = tracked(lambda _, readings: readings)
    assert flown.burning[flown.times == BURN_S] and not flown.burning[flown.times == COAST_S]
    assert rejected(flown) == 0
    return flown


def test_repeated_readings_are_used_once(clean):
    earlier = []

    def repeat(_, readings):
        earlier.extend(readings)
        return readings * 2 + earlier[-12:]

    flown = tracked(repeat)
    assert same_estimates(flown, clean)
    assert rejected(flown) == 0


def delaying(sensors, times, delay_s):
    held = defaultdict(list)

    def tamper(time_s, readings):
        for reading in readings:
            held[time_s + delay_s() * (type(reading) in sensors and time_s in times)].append(reading)
        return held.pop(time_s, [])

    return tamper


def test_late_readings_in_any_order_end_in_the_same_estimate():
    draw = random.Random(2)
    late = tracked(delaying(SENSORS, range(-100, 100), lambda: draw.randint(0, 8)), fly=False)
    prompt = tracked(lambda _, readings: readings, fly=False)
    assert (late.errors[late.times > 110] == prompt.errors[prompt.times > 110]).all()
    assert np.abs(late.in_sigmas).max() < 4.5
    assert rejected(late) == 0


@EACH_SENSOR
@pytest.mark.parametrize("delay_s", [1, 4])
def test_a_sensor_that_is_late_through_a_burn_leaves_the_estimate_honest(sensor, delay_s):
    flown = tracked(delaying([sensor], range(-60, END_S), lambda: delay_s))
    assert np.abs(flown.in_sigmas).max() < 4.5
    assert rejected(flown) == 0


@EACH_SENSOR
@pytest.mark.parametrize("shift_s", [-1e9, -16, 16, 1e9])
def test_a_reading_from_far_in_the_past_or_future_is_counted_and_ignored(clean, sensor, shift_s):
    flown = tracked(changing(sensor, [BURN_S], lambda it: [it, it._replace(time_s=it.time_s + shift_s)]))
    assert same_estimates(flown, clean)
    assert rejected(flown) == 1


@EACH_SENSOR
@pytest.mark.parametrize("value", [math.nan, -math.inf, 1e300])
@pytest.mark.parametrize("field", [0, 1, -1], ids=["time", "first", "last"])
def test_a_reading_that_is_no_number_is_as_good_as_lost(sensor, value, field):
    times = [-119, COAST_S, BURN_S]
    flown = tracked(changing(sensor, times, lambda it: [it._replace(**{sensor._fields[field]: value})]))
    assert same_estimates(flown, without(sensor, times))
    assert rejected(flown) == len(times)
    assert {event.value for event in flown.wired.events(EventId.MEASUREMENT_REJECTED)} == {
        BY_TYPE[sensor].apid
    }


@EACH_GNSS
@pytest.mark.parametrize("sigmas", [20, 1e6])
def test_outliers_are_gated_out_in_coast_and_in_a_burn(sensor, sigmas):
    metres, speed = (0.05, 0.001) if sensor is RelativeGnss else (3.0, 0.03)
    times = [COAST_S, COAST_S + 1, BURN_S, 150]

    def spoil(it):
        return [it._replace(y_m=it.y_m + sigmas * metres, vx_m_s=it.vx_m_s - sigmas * speed)]

    flown = tracked(changing(sensor, times, spoil))
    assert same_estimates(flown, without(sensor, times))
    assert rejected(flown) == len(times)


@EACH_GNSS
@pytest.mark.parametrize("error_m", [100, 1e5])
def test_an_outlier_as_the_very_first_reading_is_outlived(sensor, error_m):
    flown = tracked(changing(sensor, [-119], lambda it: [it._replace(x_m=it.x_m + error_m)]))
    assert np.abs(flown.in_sigmas[flown.times > -30]).max() < 4.5
    assert flown.times[-1] == END_S - 1


@pytest.mark.parametrize(
    ("time_s", "error_m_s"),
    [
        *((COAST_S, error_m_s) for error_m_s in (0.01, 0.05, 100.0)),
        (BURN_S, 0.01),
        (BURN_S, 0.05),
        (BURN_S, 100.0),
    ],
)
def test_an_accelerometer_spike_is_put_right_by_gnss(time_s, error_m_s):
    flown = tracked(changing(Accelerometer, [time_s], lambda it: [it._replace(x_m_s=it.x_m_s + error_m_s)]))
    assert np.abs(flown.in_sigmas[flown.times > time_s + 2]).max() < 4.5


@EACH_SENSOR
def test_an_outage_through_a_burn_widens_the_covariance_enough(clean, sensor):
    flown = without(sensor, range(1, 9))
    assert np.abs(flown.in_sigmas).max() < 4.5
    assert np.linalg.norm(flown.sigmas[flown.times == 8] / clean.sigmas[clean.times == 8]) > math.sqrt(6)


def test_after_a_long_outage_of_everything_the_readings_are_believed_again():
    flown = track(ATV, 1, 1200, lambda time_s, readings: [] if 0 < time_s < 1000 else readings, fly=False)
    assert np.abs(flown.in_sigmas).max() < 4.5
    assert rejected(flown) == 0
    assert [event.time_s // 1 for event in flown.wired.events(EventId.NAVIGATION_READY)][1:] == [1000]


def test_readings_tagged_between_seconds_are_carried_to_the_second():
    wired = Wired()
    wired.activate()
    for time_s in range(60):
        wired.second(time_s, [coasting(time_s)[0], *coasting(time_s - 0.7)[1:]])
    # On the arc, the chaser is a little below the straight line.
    assert only(Navigation, wired.heard)[-1][1:7] == pytest.approx(
        (-BEHIND_M, 0, 0.002857, 0, 0, 0), abs=1e-3
    )
    assert only(Status, wired.heard)[-1].measurements_rejected == 0


def test_range_and_bearing_alone_find_the_chaser():
    wired, draw = Wired(), random.Random(4)
    wired.activate(MISSION._replace(sensors=MISSION.sensors._replace(range=0.1, bearing=1e-3)))
    for time_s in range(300):
        sighting = draw.gauss(BEHIND_M, 0.1), draw.gauss(math.pi, 1e-3), draw.gauss(0, 1e-3)
        wired.second(time_s, [*only(AbsoluteGnss, coasting(time_s)), RangeBearing(time_s, *sighting)])
    _, estimate, sigmas = np.split(only(Navigation, wired.heard)[-1], [1, 7])
    assert (np.abs(estimate - (-BEHIND_M, 0, 0, 0, 0, 0)) < 4 * sigmas).all()
    assert sigmas[:3].max() < 0.05
