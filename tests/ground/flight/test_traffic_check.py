"""A wire that cannot carry a flight is refused, and one that can delivers each pulse in its second."""

import re
import subprocess

import pytest

import homing
from fsw.link.codec import Encoder
from fsw.link.packets import Time
from ground.errors import InputError
from ground.flight.traffic import check_traffic, uplink_bits_a_second
from ground.scenario.text import scenario_text
from ground.sim.world import World
from tests.ground.scripted_board import flown_by_script
from tests.hil.flights import BIN, short
from tests.vehicles import flawless, from_gap, pulses, shipped

FAST = {name: {"period_s": 0.1} for name in ("gyro", "accelerometer", "star_tracker", "docking_sensor")}


def docking(wire, timing=None):
    tables = from_gap(shipped("docking"), 10) | {"wire": wire}
    tables["sensors"] = tables["sensors"] | {"timing": timing or {}}
    return homing.load(tables)


@pytest.mark.parametrize("key", [None, bytes(32)])
def test_the_uplink_is_what_an_encoder_makes_of_the_readings(key):
    scenario = docking({}, FAST | {"relative_gnss": {"period_s": 2.5}})
    world, encoder, size = World(scenario, 0), Encoder(key), 0
    world.advance()
    for _ in range(5):
        for packet in (Time(0), *world.advance()):
            encoder.add(packet)
            size += encoder.size
            encoder.sent(encoder.size)
    assert uplink_bits_a_second(scenario, signed=bool(key)) == pytest.approx(10 * size / 5)


@pytest.mark.parametrize("wire", [{"baud": 9600}, {"latency_s": 0.5}, {"latency_s": 0.5, "baud": 19200}])
def test_ordinary_wires_are_accepted(wire):
    check_traffic(docking(wire, {"docking_sensor": {"latency_s": 5}}))


@pytest.mark.parametrize(
    ("wire", "timing", "purpose", "standard"),
    [
        ({"baud": 9600}, FAST, "the sensors' readings", "38,400"),
        ({"baud": 2400}, {}, "the board's orders and telemetry", "4,800"),
        ({"baud": 9600, "latency_s": 0.5}, {}, "pulses to arrive in time", "19,200"),
    ],
)
def test_the_baud_rate_that_a_refusal_names_is_the_least_that_does(wire, timing, purpose, standard):
    with pytest.raises(
        InputError, match=f"wire.baud is .*; for {purpose}.*, so {standard} would do"
    ) as refusal:
        check_traffic(docking(wire, timing))
    least = int(re.search(r"at least ([\d,]+),", str(refusal.value))[1].replace(",", ""))
    check_traffic(docking(wire | {"baud": least}, timing))
    with pytest.raises(InputError):
        check_traffic(docking(wire | {"baud": least - 1}, timing))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("[wire]\nlatency_s = 9", "wire.latency_s is 9; it must be at most 8,"),
        (
            "[sensors.timing.accelerometer]\nlatency_s = 4.95\n[wire]\nlatency_s = 3.1",
            "at most 3, .* accelerometer",
        ),
        ("latency_s = 5\n[wire]\nbaud = 300", "wire.baud is 300; it must be at least 600,"),
    ],
)
def test_readings_that_would_be_too_old_are_refused_for_a_point_too(more, words):
    with pytest.raises(InputError, match=words):
        check_traffic(short(more))


def test_a_command_exits_2_and_names_the_key(tmp_path):
    (tmp_path / "slow.toml").write_text(scenario_text(docking({"latency_s": 0.8})))
    done = subprocess.run(
        [BIN / "homing-hil", "run", "slow.toml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "wire.latency_s is 0.8; for a vehicle it must be below 0.7" in " ".join(done.stderr.split())
    assert not (tmp_path / "runs").exists()


def open_s(world):
    """For how long the first thruster was open."""
    return world.vehicle.spent_m_s * world.scenario.chaser.mass_kg / world.scenario.thrusters[0].thrust_n


def test_pulses_that_come_early_and_twice_fire_once_at_their_time():
    tables = flawless(goal={"time_s": 10}, wire={"latency_s": 0.5, "baud": 19200, "duplicate_rate": 1})
    del tables["docking"]
    world = flown_by_script(homing.load(tables), [], [pulses(3, {1: 900})] * 2).world
    assert open_s(world) == pytest.approx(0.9)
    assert [burn[:2] for burn in world.delivered] == [pytest.approx((3, 0.9))]


@pytest.mark.parametrize(("arrived_s", "left_s"), [(3.05, 0.9), (3.2, 0.8), (3.95, 0.05), (4.0, 0)])
def test_late_pulses_get_what_is_left_of_their_second(arrived_s, left_s):
    world = World(homing.load(flawless()), 0)
    world.obey(pulses(3, {1: 900}), arrived_s)
    while world.time_s < 6:
        world.advance()
    assert open_s(world) == pytest.approx(left_s)
    centroids_s = [burn.time_s + burn.duration_s / 2 for burn in world.delivered]
    assert centroids_s == pytest.approx([arrived_s + left_s / 2] * bool(left_s))
