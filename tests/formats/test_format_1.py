"""What the first release stored must open in every later one. Never make the files in 1/ again."""

import json
import math
import shutil
import tomllib
from pathlib import Path

import msgspec
import pytest

from fsw import table
from fsw.link import packets
from ground.errors import InputError
from ground.flight.dispersion import UNDISPERSED
from ground.flight.export import write_truth
from ground.flight.runs import Statistics
from ground.scenario.load import load_scenario
from ground.station.recording import Direction, Recording
from hil.campaign import Campaign, stored_runs
from tests.hil.flights import short

STORED = Path(__file__).with_name("1")
MISSION = table.Mission(
    legs=(
        table.Leg(
            time_s=900,
            goal=(-100, 1, 2, 0.01, 0.02, 0.03),
            tolerance=(3, 4, 5, 0.04, 0.05, 0.06),
            hold_s=60,
            periodic=True,
            hover=(table.Face(normal=(1, 0, 0), limit=-80),),
            corridor=(table.Face(normal=(0.6, 0.8, 0), limit=0),),
            keep_out=40,
            drift_s=6000,
        ),
    ),
    cost=table.Cost.L2,
    nodes=30,
    corrected=False,
    max_burn=2,
    min_spacing=15,
    max_burns=8,
    no_burn=((100, 200),),
    thrusters=table.Thrusters(acceleration=0.1, min_burn=0.002, scale_error=0.01, pointing_error=0.005),
    sensors=table.Sensors(
        relative=(0.1, 0.2, 0.3, 0.001, 0.002, 0.003),
        absolute=(1, 2, 3, 0.01, 0.02, 0.03),
        accelerometer_scale=(0.004, 0.005, 0.006),
        relative_bias=(0.4, 0.5, 0.6),
        absolute_bias=(4, 5, 6),
        range=0.7,
        bearing=0.007,
    ),
    environment=table.Environment(
        j2=0.001, density=1e-12, density_radius=6.8e6, scale_height=5e4, ballistic=(0.008, 0.009)
    ),
    margin_sigmas=2.5,
    fuel_budget=20,
    link_timeout_s=90,
    tube=table.Tube(
        steps=(table.TubeStep(time_s=10, limit=1.5, gain=((1, 2, 3, 4, 5, 6), (7,) * 6, (8,) * 6)),),
        estimate=(9,) * 6,
        truth=(10,) * 6,
        arrival=(11,) * 6,
    ),
)


def of_format_2(name, folder, file):
    shutil.copytree(STORED / name, folder, dirs_exist_ok=True)
    (folder / file).write_text('{"format": 2}')
    return folder


def as_far_as(typed, loaded):
    """`loaded`, less the keys that `typed` leaves out."""
    if isinstance(typed, dict):
        return {key: as_far_as(value, loaded[key]) for key, value in typed.items()}
    if isinstance(typed, list):
        return [as_far_as(*pair) for pair in zip(typed, loaded, strict=True)]
    return loaded


def test_a_scenario_keeps_every_key():
    typed = tomllib.loads((STORED / "scenario.toml").read_text())
    assert as_far_as(typed, msgspec.to_builtins(load_scenario(STORED / "scenario.toml"))) == typed


def test_a_parameter_table_keeps_every_field():
    assert table.decode((STORED / "table.bin").read_bytes()) == MISSION


def test_a_recording_gives_its_packets():
    recording = Recording(STORED / "flight")
    heard = [packet for way in Direction for packet in recording.packets(way)]
    assert (recording.seed, recording.homing_version, recording.unread_bytes) == (7, "0.1.0", 0)
    assert (len(heard), len(set(map(type, heard)))) == (234, 23)
    last = {type(packet): packet for packet in heard}
    fix = last[packets.Navigation]
    assert (fix.time_s, fix.x_m, fix.sigma_x_m) == pytest.approx((10, -198.5392, 0.010596), rel=1e-4)
    assert last[packets.Event].event == packets.EventId.MODE_CHANGED


def test_a_flights_folder_gives_its_truth(tmp_path):
    write_truth(tmp_path, Recording(STORED / "flight"))
    *_, last = (tmp_path / "truth.csv").read_text().splitlines()
    error_m = json.loads((STORED / "flight" / "result.json").read_text())["final_error_m"]
    assert math.dist([*map(float, last.split(",")[1:4])], [-197 + error_m[0], *error_m[1:]]) < 1e-3


def test_a_campaign_gives_its_flights():
    statistics = Statistics(stored_runs(STORED / "campaign"))
    assert (statistics.runs, statistics.failed_seeds) == (3, [5, 6])
    assert statistics.delta_v.mean == pytest.approx(0.094655, rel=1e-4)


def test_another_build_adds_nothing_to_a_campaign(tmp_path, monkeypatch):
    monkeypatch.setattr("hil.campaign.__version__", "99")
    shutil.copytree(STORED / "campaign", tmp_path, dirs_exist_ok=True)
    with (
        pytest.raises(InputError, match="another build"),
        Campaign(tmp_path, short(), UNDISPERSED, range(9)).opened(),
    ):
        pass
    assert list(stored_runs(tmp_path)) == list(stored_runs(STORED / "campaign"))


def test_a_later_campaign_or_result_is_refused_as_such(tmp_path):
    later = "its format is 2; this Homing reads up to format 1"
    with pytest.raises(InputError, match=later):
        write_truth(tmp_path, Recording(of_format_2("flight", tmp_path, "result.json")))
    campaign = Campaign(of_format_2("campaign", tmp_path, "campaign.json"), short(), UNDISPERSED, range(9))
    with pytest.raises(InputError, match=later), campaign.opened():
        pass
