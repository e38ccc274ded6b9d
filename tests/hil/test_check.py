"""homing-hil check, against boards and cables that are wrong in each of the usual ways."""

import random
from contextlib import closing

import pytest

from fsw import __version__
from fsw.link.diagnostics import answer_checks
from fsw.link.packets import Clock
from fsw.link.port import Port
from ground.station.link import Station
from hil import check as checking
from hil.check import COMMON_BAUDS, check
from tests.fsw.wired import Wired
from tests.hil.flights import BIN, background, hil_json, run, wait_for

KEY = bytes(range(32))


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Time passes only while a cable waits."""

    class Clock:
        now_s = 0.0
        monotonic = staticmethod(lambda: Clock.now_s)

    monkeypatch.setattr(checking, "time", Clock)
    return Clock


def checked(clock, far_end, key=None, baud=115200):
    """`far_end` takes the bytes that are sent at the right rate, and returns its answer."""

    class Cable:
        def __init__(self, rate):
            self.rate, self.coming = rate, b""

        def write(self, data):
            self.coming += far_end(bytes(data)) if self.rate == baud else b""
            return len(data)

        def read_into(self, buffer, timeout_s, writing=False):
            size, clock.now_s = len(self.coming), clock.now_s + (0.002 if self.coming else timeout_s + 1e-9)
            buffer[:size], self.coming = self.coming, b""
            return size

        def close(self):
            pass

    return check("/dev/null", Cable, COMMON_BAUDS, key)


def board(key=None, is_release_1=False):
    wired = Wired(Clock.WALL, key=key)
    if not is_release_1:
        answer_checks(wired.board.link, saves_state=True, real_time=True, watched=False)

    def answer(data):
        wired.cable.up += data
        wired.board.link.service(0.0)
        said = bytes(wired.cable.down)
        wired.cable.down.clear()
        return said

    return answer


def test_a_board_at_another_rate_is_found_and_described(clock):
    found = checked(clock, board(KEY), KEY, baud=57600)
    assert (found.baud, found.version, found.clock, found.has_key) == (57600, __version__, "wall", True)
    assert (found.mend, found.lost, found.sent) == ([], 0, 120)
    assert found.round_trip_ms == pytest.approx(2)
    assert found.notes == ["The board is not at 115200 baud: fly with --baud 57600"]


def test_a_board_of_release_1_is_ready_too(clock):
    found = checked(clock, board(is_release_1=True))
    assert (found.answers, found.version, found.mend, found.lost) == (True, None, [], 0)


def test_the_error_rate_is_the_share_that_the_cable_loses(clock):
    answer, draw, spoilt = board(), random.Random(1), []

    def noisy(data):
        if len(data) > 100 and draw.random() < 0.1:
            spoilt.append(data := b"\1" + data)
        return answer(data)

    found = checked(clock, noisy)
    assert found.lost == len(spoilt) > 0 and found.error_rate == found.lost / found.sent
    assert "packets were lost" in found.mend[0]


@pytest.mark.parametrize(
    ("far_end", "key", "answers", "cause"),
    [
        (lambda: board(KEY), None, False, "at 115200 baud, but it has a key"),
        (lambda: board(KEY), KEY[::-1], False, "it has another key"),
        (board, KEY, True, "has no key"),
        (lambda: lambda data: b"", None, False, "Nothing came"),
        (lambda: lambda data: data, None, False, "TX is joined to RX"),
        (lambda: lambda data: b"\xfe\x80\x00\xf8", None, False, "Bytes came, but no packet"),
        (lambda: lambda data: b"\r\npi login: " if b"\r" in data else b"^A", None, False, "login console"),
    ],
)
def test_it_says_what_to_mend(clock, far_end, key, answers, cause):
    found = checked(clock, far_end(), key)
    assert found.answers == answers and cause in found.mend[0]


def test_an_adapter_that_holds_packets_back_is_named(clock, tmp_path, monkeypatch):
    (tmp_path / "null/device").mkdir(parents=True)
    (tmp_path / "null/device/latency_timer").write_text("16\n")
    monkeypatch.setattr(checking, "_SYSFS", tmp_path)
    assert "holds packets for 16 ms" in checked(clock, board()).notes[-1]


def test_the_command_on_a_real_process(tmp_path):
    ends = [tmp_path / "ground", tmp_path / "board"]
    with (
        background("socat", *(f"pty,raw,echo=0,link={end}" for end in ends)),
        background(
            BIN / "homing-fsw",
            "--port",
            wait_for(lambda: ends[1].exists() and ends[1]),
            "--clock",
            "lockstep",
        ),
        closing(Port(str(ends[0]), patience_s=60)) as port,
    ):
        Station(port).greet()
        port.close()
        said = run("homing-hil", "check", "--port", ends[0]).stdout
        assert said.startswith("READY") and __version__ in said and "lockstep, in mode standby" in said
        assert hil_json("check", "--port", ends[0])["error_rate"] == 0


def test_a_missing_port_exits_2(tmp_path):
    assert "This machine has" in run("homing-hil", "check", "--port", tmp_path / "none", status=2).stderr
