"""Wall-clock flights, flown against a clock that the test moves, and replayed by the real process."""

import math
import random
from contextlib import closing

from fsw import table
from fsw.board import Board
from fsw.link.authentication import read_key
from fsw.link.codec import Encoder
from fsw.link.packets import Clock, Event, EventId, Fire, Navigation, Reset, Resume, Time, Trace
from fsw.state.slots import FORMAT
from ground.station.link import Station
from ground.station.recording import Recorder, Recording
from ground.station.upload import upload_table
from tests.fsw.flights.test_power_cut import Card
from tests.fsw.test_clocks import TimedCable
from tests.fsw.wired import MISSION, coasting
from tests.hil.flights import hil_json, run
from tests.hil.test_replay import doctored


class CountingCard(Card):
    def save(self, size):
        self.sequence += 1
        return super().save(size)


class Bench:
    """The ground's end of a real cable: it delays and damages, and the recording does not show how."""

    def __init__(self, monkeypatch, key, traced=True):
        self.cable, self.card, self.key, self.traced = TimedCable(monkeypatch), CountingCard(), key, traced
        self.draw, self.loses_up, self.loses_down = random.Random(5), 0.0, 0.0
        self.start()

    def start(self):
        self.board = Board(self.cable, Clock.WALL, self.card, self.key, traced=self.traced)
        for slot in self.board.executive.schedule:
            slot.run = self.taking_time(slot.run)

    def taking_time(self, task):
        def slow(time_s):
            task(time_s)
            self.cable.now_s += {3.3: 0.7, 30.4: 0.05, 31.4: 0.05, 32.4: 0.05}.get(time_s, 0.001)

        return slow

    def spoilt(self, data, share):
        return b"\0".join(frame[self.draw.random() < share :] for frame in bytes(data).split(b"\0"))

    def write(self, data):
        last_s = self.cable.due[-1][0] if self.cable.due else 0.0
        at_s = max(last_s, self.cable.now_s + self.draw.choice([0.01, 0.01, 0.15, 0.25, 0.6]))
        self.cable.due.append((at_s, self.spoilt(data, self.loses_up)))
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        self.board.clock.turn()
        data = self.spoilt(self.cable.down, self.loses_down)
        self.cable.down.clear()
        buffer[: len(data)] = data
        return len(data)


def fly(folder, bench, each_second=lambda second: None):
    with closing(Recorder(bench, folder / "recording.bin", "", 0)) as recorder:
        station = Station(recorder, encoder=Encoder(bench.key))
        station.greet()
        station.command(Reset())
        upload_table(station, bytes(table.encode(MISSION)))
        station.command(Resume())
        began_s = bench.cable.now_s + 12
        for second in range(-12, 95):
            each_second(second)
            station.send([Time(bench.cable.now_s - began_s), *coasting(second)])
            while bench.cable.now_s < began_s + second + 1:
                station.receive(0.0)
    return list(Recording(folder).packets())


def events(said):
    return {EventId(packet.event).name.lower() for packet in said if type(packet) is Event}


def test_late_and_lost_packets_overruns_skips_and_a_power_cut_replay_identically(tmp_path, monkeypatch):
    (key := tmp_path / "key").write_bytes(bytes(range(128, 160)))
    bench = Bench(monkeypatch, read_key(key))

    def each_second(second):
        bench.loses_up = 0.1
        if second == 20:
            bench.cable.reopened += 1
        if second == 50:
            bench.card.sequence -= 3
            bench.card.found = [(FORMAT, memoryview(bench.card.saves[-4]))]
            bench.cable.reopened = 0
            bench.start()

    said = fly(tmp_path, bench, each_second)
    assert events(said) >= {"overrun", "frames_skipped", "work_reduced", "restarted", "port_reopened"}
    assert any(type(packet) is Fire for packet in said)
    result = hil_json("replay", tmp_path, "--key", key)
    assert result["identical"] and result["time_s"] >= 93 and result["packets"] > 120


def test_telemetry_and_traces_that_the_line_lost_are_passed_over(tmp_path, monkeypatch):
    bench = Bench(monkeypatch, None)

    def each_second(second):
        bench.loses_down = 0.05 * (40 < second < 80)

    said = fly(tmp_path, bench, each_second)
    estimated = [packet.time_s for packet in said if type(packet) is Navigation]
    assert len(estimated) < estimated[-1] - estimated[0] + 1
    assert hil_json("replay", tmp_path)["identical"]


def test_a_packet_taken_a_frame_later_shows(tmp_path, monkeypatch):
    (flown := tmp_path / "flown").mkdir()
    fly(flown, Bench(monkeypatch, None))

    def later(packet):
        is_it = type(packet) is Trace and 40 <= packet.time_s < 50
        return (
            packet._replace(time_s=max(packet.time_s, math.floor(packet.time_s) + 0.3)) if is_it else packet
        )

    result = hil_json("replay", doctored(flown, tmp_path, later), status=1)
    assert 39 <= result["time_s"] < 50 and "Navigation." in result["difference"]


def test_a_board_that_sent_no_trace_is_named_as_the_cause(tmp_path, monkeypatch):
    fly(tmp_path, Bench(monkeypatch, None, traced=False))
    assert "in which frame it took each packet" in run("homing-hil", "replay", tmp_path, status=2).stderr
