import math
import re
import subprocess
import sys

import numpy as np
import pytest

from fsw.link.packets import AbsoluteGnss, Accelerometer, RangeBearing, RelativeGnss
from ground.astro.burn import Burn
from ground.astro.orbit import lvlh_axes
from ground.errors import InputError
from ground.flight.faults import Faults, check_faults
from ground.scenario.text import scenario_text
from ground.sim.world import World
from tests.hil.flights import SHORT, fault, flown, short, started

SIGHTED = "range_m = 0.02\nbearing_deg = 0.05\n"
SENSORS = {
    "relative_gnss": RelativeGnss,
    "absolute_gnss": AbsoluteGnss,
    "accelerometer": Accelerometer,
    "range_bearing": RangeBearing,
}


def readings(more):
    """What went up in each second of the warm-up, in which the board cannot change the truth."""
    sent = {}
    with started(short(SIGHTED + more)) as flight:
        flight.each_second.append(
            lambda _: sent.update({flight.time_s: {type(p): p for p in flight.measurements}})
        )
        while flight.time_s < -2:
            flight.step()
    return sent


@pytest.fixture(scope="module")
def healthy():
    return readings("")


@pytest.mark.parametrize("sensor", [*SENSORS, "all"])
@pytest.mark.parametrize("kind", ["sensor_outage", "sensor_frozen", "sensor_non_finite"])
def test_a_sensor_fault_spoils_its_own_sensor_for_its_own_seconds(healthy, kind, sensor):
    for time_s, packets in readings(fault(kind, -10, duration_s=4, sensor=sensor)).items():
        for packet, good in healthy[time_s].items():
            if not (-10 <= time_s < -6 and SENSORS.get(sensor, packet) is packet):
                assert packets[packet] == good
            elif kind == "sensor_outage":
                assert packet not in packets
            elif kind == "sensor_frozen":
                assert packets[packet] == (time_s, *healthy[-10][packet][1:])
            else:
                assert packets[packet].time_s == time_s
                assert not np.isfinite(packets[packet][1:]).any()


@pytest.mark.parametrize(
    ("sensor", "keys", "bias"),
    [
        ("relative_gnss", {"axis": "y", "bias_m": 5}, [0, 5, 0, 0, 0, 0]),
        ("absolute_gnss", {"axis": "r", "bias_m": 7, "bias_m_s": -1}, [0, 0, -7, 0, 0, 1]),
        ("accelerometer", {"bias_m_s": 0.01}, [0.01] * 3),
        ("range_bearing", {"bias_m": 2, "bias_deg": 180 / math.pi}, [2, 1, 1]),
    ],
)
def test_a_bias_lies_along_its_axis(healthy, sensor, keys, bias):
    packet = SENSORS[sensor]
    spoilt = readings(fault("sensor_biased", -5, sensor=sensor, **keys))
    change = np.subtract(spoilt[-5][packet], healthy[-5][packet])[1:]
    if len(change) == 6:
        change = (change.reshape(2, 3) @ lvlh_axes(healthy[-5][AbsoluteGnss][1:]).T).ravel()
    assert change == pytest.approx(bias, abs=1e-3)


@pytest.mark.parametrize("position", [(-200, 0, 0), (30, 40, -120), (0, 0, 200)])
def test_the_range_finder_is_unbiased_with_the_sigmas_asked_in_any_direction(position):
    text = SHORT.replace("[-200, 0, 0]", str(list(position)))
    world, errors = World(short(SIGHTED, text), 3), []
    for _ in range(2000):
        world.step()
        time_s, range_m, azimuth, elevation = world.sighting
        true = np.array(world.relative_lvlh[:3])
        seen = np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), -np.sin(elevation)
        assert time_s == world.time_s
        errors.append((range_m - np.linalg.norm(true), *(seen - true / np.linalg.norm(true))))
    scaled = np.array(errors) / [0.02, *[math.radians(0.05)] * 3]
    assert abs(scaled.mean(axis=0)).max() < 0.1
    assert np.mean(scaled[:, 0] ** 2) == pytest.approx(1, rel=0.1)
    assert np.mean(np.sum(scaled[:, 1:] ** 2, axis=1)) == pytest.approx(2, rel=0.1)


def pushed(more, burns=(), cut_off_s=None):
    """The delta-v of a world with these faults, open loop."""
    scenario = short(more)
    world, faults = World(scenario, 0), Faults(scenario, 0)
    for burn in burns:
        world.fire(burn)
    felt = np.zeros(3)
    while world.time_s < 40:
        if faults.next_change_s <= world.time_s:
            faults.advance(world.time_s)
            faults.set_thrusters(world)
        if world.time_s == cut_off_s:
            world.cut_off(cut_off_s)
        felt += world.step()[2][1:]
    delivered = np.sum([(0, 0, 0), *(burn.dv_m_s for burn in world.delivered)], axis=0)
    assert felt == pytest.approx(delivered, rel=0.01)
    return pytest.approx(delivered)


def test_weak_and_dead_thrusters_give_less_for_as_long_as_the_fault_lasts():
    burn = [Burn(0, 20, (0.4, 0.4, 0.4))]
    assert pushed(fault("thruster_dead", 0), burn) == (0, 0, 0)
    assert pushed(fault("thruster_dead", 5, duration_s=10, axis="n"), burn) == (0.4, 0.2, 0.4)
    both = fault("thruster_weak", 0, efficiency=0.5) + fault("thruster_weak", 10, efficiency=0.5, axis="x")
    assert pushed(both, burn) == (0.15, 0.2, 0.2)


def test_a_stuck_thruster_pushes_unasked_and_ignores_a_cut_off():
    assert pushed(fault("thruster_stuck", 5, duration_s=10, axis="x"), cut_off_s=8) == (0.5, 0, 0)
    assert pushed(fault("thruster_stuck", 30, axis="r", acceleration_m_s2=-0.01)) == (0, 0, 0.1)
    stuck = fault("thruster_stuck", 0, duration_s=10, axis="x")
    assert pushed(stuck, [Burn(0, 10, (0.3, 0.2, 0))]) == (0.5, 0.2, 0)  # a valve opens only so far


def test_times_and_presence_are_drawn_from_the_seed():
    scenario = short(fault("link_outage", [10, 110], duration_s=[5, 25], probability=0.3))
    drawn = [
        (e.start_s, e.end_s - e.start_s) for seed in range(1000) for e in Faults(scenario, seed).episodes
    ]
    assert len(drawn) == pytest.approx(300, abs=45)
    assert np.min(drawn, axis=0) == pytest.approx((11, 6), abs=2)
    assert np.max(drawn, axis=0) == pytest.approx((110, 25), abs=2)
    assert all(Faults(scenario, seed).episodes == Faults(scenario, seed).episodes for seed in range(20))


def test_a_fault_changes_nothing_before_its_time():
    faulty, sound = flown(short(fault("link_outage", 150))), flown(short())
    before = sound.history.times_s < 150
    assert np.array_equal(faulty.history.estimate[before], sound.history.estimate[before], equal_nan=True)
    assert sound.verdict().passed
    assert not faulty.verdict().passed


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (fault("sensor_outage", 5), "faults[0].sensor is missing"),
        (fault("sensor_outtage", 5), 'it must be "link_outage"'),
        (fault("link_outage", 5, axis="x"), "axis is given, but link_outage does not take it"),
        (fault("link_outage", [9, 5]), "the lower number comes first"),
        (fault("link_outage", [1, 2, 3]), "time_s has 3 items"),
        (fault("link_outage", 5, duration_s=0), "would never act"),
        (fault("link_outage", 500), "faults[0].time_s is 500; the flight runs from -20 to 200 s"),
        (fault("process_pause", 5), "duration_s is missing"),
        (fault("process_kill", 5), "cannot be done to a board on a port"),
        (fault("thruster_weak", 5), "efficiency is missing"),
        (fault("sensor_biased", 5, sensor="relative_gnss"), "bias_m or bias_m_s is missing"),
        (fault("sensor_biased", 5, sensor="accelerometer", bias_m=1), "does not take it"),
        (fault("sensor_biased", 5, sensor="all", bias_m=1), "belongs to one sensor"),
        (fault("sensor_outage", 5, sensor="range_bearing"), "needs sensors.range_m"),
        ("[wire]\nbit_error_rate = nan", "wire.bit_error_rate is nan"),
        ("[wire]\ndrop_rate = 1", "below 1"),
    ],
)
def test_a_fault_that_could_not_act_as_meant_is_refused(more, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        check_faults(short(more), hosted=False)


def test_faults_survive_being_written_out():
    scenario = short("[wire]\nbaud = 9600\n" + fault("Thruster_Weak", [1, 2.5], efficiency=0.5, axis="X"))
    assert short(text=scenario_text(scenario)) == scenario


def test_the_scenarios_types_do_not_crash_the_garbage_collector():
    code = "import gc, ground.scenario.load as s; s.load_scenario('atv'); gc.collect()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
