"""What the second release stored must open in every later one. Never make the files in 2/ again."""

import math
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from fsw import table
from fsw.link import packets
from fsw.link.packets import EventId, Mode
from fsw.state.slots import Slots
from ground.scenario.load import load_scenario
from ground.station.recording import Direction, Recording
from hil.fault_campaign import stored_fault_runs
from tests.formats.test_format_1 import MISSION as FIRST_MISSION
from tests.fsw.wired import Wired, only

STORED = Path(__file__).with_name("2")
# No field that format 2 adds has its default, and no two neighbours are alike.
MISSION = FIRST_MISSION._replace(
    legs=(
        FIRST_MISSION.legs[0]._replace(
            keep_out_axes=(40, 30, 20), clear_of_axis=True, max_closing=0.3, in_elements=True
        ),
    ),
    valves=table.Valves(delay_s=0.01, rise_s=0.02, min_on_s=0.03, throttle=False),
    sensor_flaws=table.SensorFlaws(
        accelerometer_noise=(1e-5, 2e-5, 3e-5),
        accelerometer_bias=(1e-4, 2e-4, 3e-4),
        relative_correlated=(0.1, 0.2, 0.3),
        correlation_s=200,
    ),
    sky=table.Sky(
        sun=(1e11, 2e10, 3e9, 4, 5, 6),
        moon=(3e8, 2e8, 1e8, 7, 8, 9),
        third_bodies=True,
        reflectivity=(0.01, 0.02),
    ),
    vehicle=table.Vehicle(
        thrusters=(table.Thruster(position=(0.1, 0.2, 0.3), direction=(0.6, 0.8, 0), thrust=5),),
        mass=500,
        inertia=((110, 2, -3), (2, 140, 1), (-3, 1, 150)),
        centre_of_mass=(0.03, 0.01, -0.02),
        port=(0.9, 0.05, 0.1),
        wheel_torque=0.2,
        wheel_momentum=4,
        gyro_walk=1e-5,
        gyro_bias=2e-5,
        gyro_bias_walk=3e-7,
        gyro_scale=4e-4,
        star_tracker=(1e-4, 2e-4, 3e-4),
        star_mounting=5e-4,
    ),
    docking=table.Docking(
        stages=(table.Stage(wait_s=60, needs_go=True, speed=0.1, until=20), table.Stage(30, False, 0.05, 0)),
        rbar=True,
        port=(-1, 0.1, 0.2),
        reflector=(0.3, 0.4, 0.5),
        corridor_radius=0.15,
        corridor_slope=0.07,
        sensor=(0.8, 0.6, 0.7),
        range_noise=0.001,
        range_noise_share=0.002,
        range_bias=0.003,
        bearing_noise=0.004,
        bearing_bias=0.005,
        attitude_noise=0.006,
        attitude_noise_per_m=0.007,
    ),
    camera=table.Camera(
        period_s=30,
        noise=1e-4,
        bias=2e-4,
        half_angle=0.15,
        sun_exclusion=0.7,
        target_size=3,
        start=(1, 2, 3, 4, 5, 6),
        start_sigma=(7, 8, 9, 10, 11, 12),
        drag_sigma=1e-7,
    ),
    relative_gnss=False,
    monitors=(table.MonitorSetting(monitor=table.Monitor.LINK_LOST, limit=45, persistence=3),),
)


def test_a_parameter_table_keeps_every_field():
    assert table.decode((STORED / "table.bin").read_bytes()) == MISSION


@contextmanager
def restarted(name, folder):
    """A board with a state that was saved just before 300 s. It must then run a second without readings."""
    (folder / "slot-0").write_bytes((STORED / name).read_bytes())
    with closing(Slots(folder)) as slots:
        wired = Wired(slots=slots)
        yield wired
        wired.second(300, readings=[])
    assert wired.events(EventId.RESTARTED)[0].value == pytest.approx(299.9)
    assert not wired.events(EventId.STATE_DAMAGED) and not wired.events(EventId.TASK_FAILED)


def test_a_transfer_goes_on_with_its_estimate_and_its_plan(tmp_path):
    with restarted("state-transfer.bin", tmp_path) as wired:
        sequencer = wired.board.sequencer
        assert (sequencer.commanded_m_s, sequencer.next_start_s) == pytest.approx((2.913, 658.5), rel=1e-3)
    fix = only(packets.Navigation, wired.heard)[-1]
    assert wired.board.modes.mode is Mode.TRANSFER
    assert fix.time_s == 300 and math.dist(fix[1:4], (-27175.72, 1.32, 5812.12)) < 0.1  # the truth


def test_a_final_approach_goes_on_in_its_stage_without_its_retired_thruster(tmp_path):
    with restarted("state-approach.bin", tmp_path) as wired:
        board = wired.board
    assert (board.modes.mode, board.approach.progress.stage, board.vehicle.retired) == (Mode.DOCKING, 1, 0b1)


def test_scenarios_with_the_newer_keys_load():
    """The loader refuses a key that it does not know, so none can be dropped unseen."""
    docking, debris, geo = (load_scenario(STORED / f"{name}.toml") for name in ("docking", "debris", "geo"))
    assert (len(docking.vehicle.thrusters), docking.docking.stages[0].until_m) == (16, 20)
    assert debris.sensors.relative_gnss is False
    assert (geo.chaser.sun_area_m2, geo.environment.sun_and_moon) == (9, True)


def test_a_recording_gives_a_vehicles_packets():
    recording = Recording(STORED / "flight")
    heard = [packet for way in Direction for packet in recording.packets(way)]
    assert (recording.seed, recording.unread_bytes, len(heard), len(set(map(type, heard)))) == (7, 0, 980, 28)
    last = {type(packet): packet for packet in heard}
    assert (last[packets.DockingSensor].range_m, last[packets.Attitude].q_w) == pytest.approx(
        (0.241931, 0.645679), rel=1e-5
    )
    assert (last[packets.Pulses].on_3_ms, last[packets.Contact].time_s) == (20, 57)


def test_a_fault_campaign_gives_its_flights():
    first, *others = stored_fault_runs(STORED / "faults")
    assert [run.outcome for run in (first, *others)] == ["ended safe", "arrived", "arrived"]
    assert (first.cases, first.faults[0]["time_s"]) == (("sensor_outage (relative_gnss)",), 50)
    assert first.final_drift_margin_m == pytest.approx(57.1426, rel=1e-5)
