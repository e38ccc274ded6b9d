"""homing-fsw as a program: what it says at start-up, its watchdogs and its self-test."""

import errno
import math
import os
import re
import select
import socket
import subprocess
import sys
from contextlib import contextmanager
from itertools import pairwise

import pytest
import serial

from fsw.link.packets import EventId
from fsw.link.port import Port
from fsw.navigation.navigator import Navigator
from fsw.platform import realtime, watchdog
from fsw.safety.health import UNWELL_S
from tests.fsw.wired import Wired

FSW = [sys.executable, "-m", "fsw.cli"]


@contextmanager
def running(*options, env=None):
    near, far = os.openpty()
    command = [*FSW, "--port", os.ttyname(far), *options]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | (env or {})
    ) as process:
        try:
            assert select.select([near], [], [], 60)[0]
            yield process
        finally:
            process.terminate()
            os.close(near)
            os.close(far)


def test_without_a_key_it_says_that_the_link_is_open():
    with running("--clock", "lockstep") as process:
        assert "The link is open" in process.stderr.readline()


def test_without_real_time_rights_it_names_the_fix(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    monkeypatch.setattr(realtime, "_may_lock_everything", lambda: False)
    cores = os.sched_getaffinity(0)
    line = realtime.enter_real_time(None)
    assert "\n" not in line and "LimitRTPRIO" in line and "LimitMEMLOCK" in line
    assert os.sched_getaffinity(0) == cores


def test_both_watchdogs_are_fed(tmp_path):
    os.mkfifo(tmp_path / "device")
    device = os.open(tmp_path / "device", os.O_RDONLY | os.O_NONBLOCK)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name := f"\0homing-test-{os.getpid()}")
        systemd.settimeout(60)
        with running(
            "--clock", "lockstep", "--watchdog", tmp_path / "device", env={"NOTIFY_SOCKET": "@" + name[1:]}
        ):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    assert re.fullmatch(rb"\.+V", os.read(device, 999))
    os.close(device)


def test_the_watchdog_starves_while_a_task_fails(monkeypatch):
    update = Navigator.update
    monkeypatch.setattr(Navigator, "update", lambda self, now: 1 / 0 if 5 < now < 10 else update(self, now))
    wired, well = Wired(), []
    for second in range(16):
        wired.second(second)
        well.append(wired.board.health.is_well())
    assert well == [True] * 5 + [False] * 7 + [True] * 4
    assert len(wired.events(EventId.TASK_FAILED)) == 5


def longest_fast_s(monkeypatch, tmp_path, timeout_s, trouble_s):
    """The longest time between feeds in 30 s, if the main loop comes round as rarely as it may."""
    now_s, fed_s = 0.0, [0.0]
    monkeypatch.setattr(watchdog, "monotonic", lambda: now_s)
    monkeypatch.setenv("WATCHDOG_USEC", str(timeout_s * 10**6))
    (device := tmp_path / "device").touch()
    dog = watchdog.Watchdog(device)
    for now_s in (step / 4 for step in range(120)):
        size = device.stat().st_size
        dog.tend(is_well=not 10 <= now_s < 10 + trouble_s)
        fed_s += [now_s] * (device.stat().st_size > size)
    return max(later - earlier for earlier, later in pairwise([*fed_s, now_s]))


@pytest.mark.parametrize("timeout_s", [1, 3, 5])
def test_one_skipped_frame_leaves_most_of_any_timeout(monkeypatch, tmp_path, timeout_s):
    assert longest_fast_s(monkeypatch, tmp_path, timeout_s, UNWELL_S + 0.25) <= timeout_s / 4


def test_trouble_that_lasts_lets_the_watchdog_bite(monkeypatch, tmp_path):
    assert longest_fast_s(monkeypatch, tmp_path, timeout_s=5, trouble_s=10) > 5


def test_as_a_service_it_waits_for_a_late_port_and_feeds_the_watchdog_meanwhile(tmp_path):
    near, far = os.openpty()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name := f"\0homing-test-{os.getpid()}")
        systemd.settimeout(60)
        command = [*FSW, "--port", tmp_path / "port", "--clock", "lockstep"]
        environment = os.environ | {"NOTIFY_SOCKET": "@" + name[1:]}
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
            try:
                assert "waiting for it" in process.stderr.readline()
                assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
                (tmp_path / "port").symlink_to(os.ttyname(far))
                assert select.select([near], [], [], 60)[0]
            finally:
                process.terminate()
    assert process.returncode == 0
    os.close(near)
    os.close(far)


def test_a_late_watchdog_is_fed_once_it_comes(monkeypatch, tmp_path):
    now_s, said = 0.0, []
    monkeypatch.setattr(watchdog, "monotonic", lambda: now_s)
    dog = watchdog.Watchdog(device := tmp_path / "device", math.inf, said.append)
    for now_s in range(6):
        if now_s == 3:
            assert dog.needs_tending and not dog.present
            device.touch()
        dog.tend(is_well=True)
    assert (device.read_bytes(), len(said)) == (b"...", 2)
    assert "waiting for it" in said[0]


@pytest.mark.parametrize("is_late", [False, True])
def test_it_flies_on_without_a_busy_watchdog(monkeypatch, tmp_path, is_late):
    def busy(path, _):
        number = errno.EBUSY if os.access(path, os.F_OK) else errno.ENOENT
        raise OSError(number, os.strerror(number))

    device, said = tmp_path / "device", []
    if not is_late:
        device.write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", busy)
        dog = watchdog.Watchdog(device, math.inf if is_late else 0.0, said.append)
        device.write_bytes(b"")
        dog.tend(is_well=True)
    assert re.search("busy.*systemd holds it.*flying on without it", said[-1])
    assert not dog.needs_tending


def test_at_a_terminal_a_watchdog_that_never_comes_is_an_error(tmp_path):
    with pytest.raises(watchdog.WatchdogError, match="typo: No such file"):
        watchdog.Watchdog(tmp_path / "typo", 0.1)


def test_the_port_asks_for_low_latency(monkeypatch):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, low: asked.append(low))
    near, far = os.openpty()
    Port(os.ttyname(far)).close()
    os.close(near)
    os.close(far)
    assert asked == [True]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "--port is required"),
        (("--port", "/dev/null", "--require-session"), "--require-session needs --key"),
        (("--port", "/dev/null", "--key", "nowhere"), "Cannot read the key nowhere"),
        (("--port", "/dev/null", "--state", "/dev/null/state"), "Cannot use the state in /dev/null/state"),
    ],
)
def test_bad_options_exit_2_with_the_cause(options, cause):
    done = subprocess.run([*FSW, *options], capture_output=True, text=True)
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_the_self_test_flies_its_missions_and_lists_every_task(tmp_path):
    (tmp_path / "slot-0").write_bytes(b"a flight's state")
    said = subprocess.run([*FSW, "--self-test", "--state", tmp_path], capture_output=True, text=True).stdout
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"a flight's state"]
    for task in ("navigation", "health", "safety", "guidance", "sequencer", "telemetry", "state"):
        assert re.search(rf"^{task} +\d+\.\d\d +\d+ ", said, re.M)
    assert "a flight went wrong" not in said
