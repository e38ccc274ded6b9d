import math
import shutil
from contextlib import closing

import pytest

from fsw.link.codec import Decoder, Encoder
from fsw.link.packets import Event, EventId, Navigation, RelativeGnss, Timing
from ground.station.recording import Direction, Mark, Recorder, Recording
from hil import faults
from hil.rig import Rig, Setup
from tests.hil.flights import hil_json, run, short

WITHOUT_STATE = "homing-fsw --port {port}"


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A flight with everything in it that a replay must do again."""
    folder = tmp_path_factory.mktemp("flight")
    with Rig(Setup(launch=WITHOUT_STATE)) as rig:
        rig.fly(short("[wire]\nbaud = 57600\nbit_error_rate = 1e-4\nsplit_rate = 0.1"), until_s=40)
        rig.inject(faults.LinkUnplugged(duration_s=3))
        rig.inject(faults.ProcessPause(duration_s=3), at_s=80)
        rig.inject(faults.ProcessKill(), at_s=150)
        rig.run()
        shutil.copy(rig.recording().path, folder)
    return folder


def replay(folder, status=0):
    return hil_json("replay", folder, "--launch", WITHOUT_STATE, status=status)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    with Rig() as rig:
        rig.fly(short(), until_s=60)
        shutil.copy(rig.recording().path, folder)
    return folder


def doctored(source, folder, change):
    """A copy of a recording, with each packet put through `change` and framed afresh."""

    class Tape:
        def read_into(self, buffer, *_):
            buffer[: len(data)] = data
            return len(data)

        write = staticmethod(len)

    codecs = {way: (Decoder(), Encoder()) for way in Direction}
    with closing(Recorder(Tape(), folder / "recording.bin", "", 0)) as recorder:
        for way, _, data in Recording(source).records():
            decoder, encoder = codecs[way]
            for packet in decoder.feed(data):
                encoder.add(change(packet))
            data = bytes(encoder.pending())
            encoder.sent(len(data))
            recorder.write(data) if way is Direction.UP else recorder.read_into(bytearray(4096), 0)
    return folder


def test_a_flight_with_a_bad_wire_an_unplugging_a_pause_and_a_kill_replays_identically(flight):
    marks = [entry for entry in Recording(flight).entries() if isinstance(entry, Mark)]
    assert marks == [Mark.REPLUGGED, Mark.RESTARTED]
    result = replay(flight)
    assert (result["identical"], result["time_s"], result["unread_bytes"]) == (True, 201, 0)


def test_one_bit_of_the_output_is_found_and_named_but_timing_is_left_aside(clean, tmp_path):
    def change(packet):
        if isinstance(packet, Navigation) and packet.time_s == 30:
            return packet._replace(y_m=math.nextafter(packet.y_m, math.inf))
        return packet._replace(worst_ms=999) if isinstance(packet, Timing) else packet

    result = replay(doctored(clean, tmp_path, change), status=1)
    assert (result["identical"], result["time_s"]) == (False, 30)
    assert "after t = 30 s: Navigation.y_m was" in result["difference"]


def test_a_tolerance_lets_small_differences_pass_and_reports_the_largest(clean, tmp_path):
    def change(packet):
        return packet._replace(x_m=packet.x_m * (1 + 3e-9)) if isinstance(packet, Navigation) else packet

    doctored(clean, tmp_path, change)
    assert "AGREES to 3.0e-09" in run("homing-hil", "replay", tmp_path, "--tolerance", "1e-8").stdout
    assert "x_m was" in run("homing-hil", "replay", tmp_path, "--tolerance", "1e-9", status=1).stderr
    assert (
        "--tolerance is nan" in run("homing-hil", "replay", tmp_path, "--tolerance", "nan", status=2).stderr
    )


def test_a_restart_by_hand_and_another_version_are_named_as_causes(clean, tmp_path, monkeypatch):
    def change(packet):
        is_it = isinstance(packet, Navigation) and packet.time_s == 3
        return Event(3, EventId.RESTARTED, 1, 2.9) if is_it else packet

    monkeypatch.setattr("ground.station.recording.__version__", "0.0.1")
    said = replay(doctored(clean, tmp_path, change), status=1)["difference"]
    assert "has Navigation where the recording has the event 'restarted'; its cause is not in" in said
    assert "Homing 0.0.1 flew it" in said


def test_a_changed_input_shows_in_the_second_that_it_arrives(clean, tmp_path):
    def change(packet):
        is_it = isinstance(packet, RelativeGnss) and packet.time_s == 45
        return packet._replace(x_m=packet.x_m + 1e-6) if is_it else packet

    said = run("homing-hil", "replay", doctored(clean, tmp_path, change), status=1).stderr
    assert "after t = 45 s: Navigation." in said


def test_a_recording_cut_short_replays_as_far_as_it_goes(clean, tmp_path):
    (tmp_path / "recording.bin").write_bytes((clean / "recording.bin").read_bytes()[:-5])
    done = run("homing-hil", "replay", tmp_path)
    assert "IDENTICAL" in done.stdout
    assert "up to t = 59 s" in done.stdout
    assert "cut short" in done.stderr


def test_what_cannot_be_replayed_exits_2(clean, tmp_path):
    assert "no such file" in run("homing-hil", "replay", tmp_path, status=2).stderr
    Recorder(None, tmp_path / "recording.bin", "", 0).close()
    assert "nothing to replay" in run("homing-hil", "replay", tmp_path, status=2).stderr
    wall = f"{WITHOUT_STATE} --clock wall"
    assert "needs --clock lockstep" in run("homing-hil", "replay", clean, "--launch", wall, status=2).stderr
    assert "status 3" in run("homing-hil", "replay", clean, "--launch", "exit 3 # {port}", status=2).stderr


def test_a_flight_by_camera_replays_through_a_warm_restart(tmp_path):
    with Rig() as rig:
        rig.fly("debris", until_s=200)
        rig.inject(faults.ProcessKill())
        rig.run(until_s=600)
        assert rig.events("restarted")
        shutil.copy(rig.recording().path, tmp_path)
    replayed = hil_json("replay", tmp_path)
    assert replayed["identical"] and replayed["time_s"] >= 599
