"""homing-fsw as a program: what it says at start-up, its watchdogs and its self-test."""

import os
import re
import select
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from fsw import realtime
from fsw.link.packets import EventId
from fsw.navigation.navigator import Navigator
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


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "--port is required"),
        (("--port", "/dev/null", "--key", "nowhere"), "Cannot read the key nowhere"),
        (("--port", "/dev/null", "--state", "/dev/null/state"), "Cannot use the state in /dev/null/state"),
    ],
)
def test_bad_options_exit_2_with_the_cause(options, cause):
    done = subprocess.run([*FSW, *options], capture_output=True, text=True)
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_the_self_test_flies_its_missions_and_lists_every_task():
    said = subprocess.run([*FSW, "--self-test"], capture_output=True, text=True).stdout
    for task in ("navigation", "health", "safety", "guidance", "sequencer", "telemetry"):
        assert re.search(rf"^{task} +\d+\.\d\d +\d+ ", said, re.M)
    assert "a flight went wrong" not in said
