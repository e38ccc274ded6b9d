"""The serial port, on ptys: absent, late, unplugged and full."""

import os
import pty
import select
import subprocess
import sys
import tty

import pytest

from fsw.link import packets
from fsw.link import port as port_module
from fsw.link.packets import EventId
from fsw.link.port import Port, PortError
from ground.station.link import Station
from tests.fsw.wired import MISSION, Wired, framed, only

WAIT_S = 10.0


class Socket:
    """A name that a cable is plugged into and pulled from, as /dev/ttyUSB0 comes and goes."""

    def __init__(self, path):
        self.path, self.near = path, None

    def plug(self):
        self.near, far = pty.openpty()
        tty.setraw(far)
        self.path.symlink_to(os.ttyname(far))
        self._far = far

    def unplug(self):
        if self.near is not None:
            self.path.unlink()
            os.close(self.near)
            os.close(self._far)
        self.near = None

    def read_into(self, buffer, timeout_s, writing=False):
        return os.readv(self.near, (buffer,)) if select.select([self.near], [], [], timeout_s)[0] else 0

    def write(self, data):
        return os.write(self.near, data)

    def read(self, size):
        received, buffer = b"", bytearray(4096)
        while len(received) < size and (got := self.read_into(buffer, WAIT_S)):
            received += buffer[:got]
        return received


class Time:
    """Stands in for the time module: only sleeping makes it pass."""

    def __init__(self):
        self.now_s, self.on_sleep = 0.0, lambda: None

    def monotonic(self):
        return self.now_s

    def sleep(self, span_s):
        self.now_s += span_s
        self.on_sleep()


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path / "tty")
    yield socket
    socket.unplug()


@pytest.fixture
def time(monkeypatch):
    monkeypatch.setattr(port_module, "time", fake := Time())
    return fake


def test_every_byte_value_crosses_unchanged_after_an_opening_zero(socket):
    socket.plug()
    port, every, buffer = Port(str(socket.path)), bytes(range(256)), memoryview(bytearray(256))
    assert port.write(every) == 256
    assert socket.read(257) == b"\0" + every
    socket.write(every)
    filled = 0
    while filled < 256 and (size := port.read_into(buffer[filled:], WAIT_S)):
        filled += size
    assert buffer == every


def test_an_absent_port_is_named_after_the_wait(socket, time):
    with pytest.raises(PortError, match=f"{socket.path}: No such file"):
        Port(str(socket.path), patience_s=2.0)
    assert time.now_s == pytest.approx(2.0, abs=0.1)


def test_a_late_port_is_waited_for(socket, time):
    time.on_sleep = lambda: time.now_s > 1 and socket.plug()
    Port(str(socket.path), patience_s=2.0)
    assert socket.read(1) == b"\0"
    assert time.now_s < 1.2


def test_an_unplugged_port_is_reported_once_and_reopened_without_a_busy_loop(socket, time, capsys):
    socket.plug()
    port, buffer = Port(str(socket.path)), memoryview(bytearray(64))
    for plugged_again in (1, 2):
        socket.unplug()
        unplugged_s = time.now_s
        for _ in range(100):
            assert port.read_into(buffer, 0.25) == 0
            assert port.write(b"lost") == 4
        assert time.now_s - unplugged_s >= 99 * 0.25
        assert capsys.readouterr().err.count(f"Lost the port {socket.path}") == 1

        socket.plug()
        port.read_into(buffer, 0.25)
        assert port.reopened == plugged_again
        assert socket.read(1) == b"\0"
        socket.write(b"x")
        assert port.read_into(buffer, WAIT_S) == 1


def test_unplugging_leaks_no_descriptor(socket, time):
    def descriptors_after(cycles):
        for _ in range(cycles):
            socket.unplug()
            port.write(b"x")
            socket.plug()
            port.read_into(memoryview(bytearray(8)), 0.25)
        return len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    socket.plug()
    port = Port(str(socket.path))
    assert descriptors_after(1) >= descriptors_after(20)
    assert port.reopened == 21


def test_a_board_whose_ground_stops_reading_never_blocks_and_sends_only_whole_frames(socket):
    socket.plug()
    wired = Wired(cable=Port(str(socket.path)))
    link, buffer = wired.board.link, memoryview(bytearray(4096))
    for number in range(20_000):
        link.send(packets.Tock(number))
    assert link.encoder.unsent > 0
    received = []
    while len(received) < 20_000 - link.encoder.unsent and (size := socket.read_into(buffer, WAIT_S)):
        received += wired.decoder.feed(buffer[:size])
        link.service(0.0)
    assert len(received) == 20_000 - link.encoder.unsent
    assert received == sorted(set(received))
    assert wired.decoder.dropped == 0


def test_the_board_tells_the_ground_that_the_port_was_reopened():
    wired = Wired()
    wired.activate(MISSION)
    wired.cable.reopened += 1
    for time_s in range(25):
        wired.second(time_s)
    assert len(wired.events(EventId.PORT_REOPENED)) == 1


def test_a_board_that_hears_its_own_echo_does_not_answer_it():
    wired = Wired()
    wired.activate(MISSION)
    answers = wired.second(0) + wired.second(1) + wired.second(2) + wired.send(packets.Hello())
    assert only(packets.Navigation, answers)
    assert wired.write(framed(*answers)) == []
    assert wired.board.link.decoder.refused == len(answers)
    assert only(packets.Navigation, wired.second(3))


def flight_software(*arguments):
    command = [sys.executable, "-m", "fsw.cli", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.write_text("kept"), "not a serial device"),
        (lambda path: path.mkdir(), "Is a directory"),
    ],
    ids=["absent", "a file", "a folder"],
)
def test_the_program_refuses_a_port_that_cannot_be_used(tmp_path, make, cause):
    make(path := tmp_path / "port")
    process = flight_software("--port", path)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert str(path) in said and cause in said and "Traceback" not in said
    assert not path.is_file() or path.read_text() == "kept"


@pytest.mark.parametrize("baud", ["0", "-9600", "fast", "9" * 30])
def test_the_program_refuses_a_baud_rate_that_is_none(socket, baud):
    socket.plug()
    process = flight_software("--port", socket.path, "--baud", baud)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert baud in said and "Traceback" not in said


def test_the_program_outlives_its_cable_and_ends_cleanly_when_asked(socket):
    socket.plug()
    process = flight_software("--port", socket.path, "--clock", "lockstep")
    try:
        station = Station(socket)
        station.greet()
        station.command(packets.Reset())
        socket.unplug()
        socket.plug()
        assert Station(socket).greet().last_command_id == 1
    finally:
        process.terminate()
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, said.count("Lost the port")) == (0, 1)
