"""The Debian package on a whole emulated board, from its install to its watchdog.

`make test-board` runs these in order, on one board. They are in real time, so no two runs are quite alike.
"""

import re
import shutil
import subprocess
import sys
import time

import pytest

from tests.board.emulator import AT_500_MIPS, MOST_MEMORY_MB, installed_board
from tests.board.image import PROJECT, WATCHDOG_S
from tests.hil.flights import hil_json, short, wait_for


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    with installed_board(tmp_path_factory.mktemp("board"), *AT_500_MIPS) as emulator:
        yield emulator


def test_the_package_installs_with_no_network_and_no_compiler(board):
    assert "install ok installed" in board.run("dpkg --status homing-fsw")
    assert board.run("ls /sys/class/net") == "lo"
    assert board.run("command -v cc gcc pip", check=False) == ""


def test_the_self_test_passes_at_500_million_instructions_a_second(board):
    said = board.run("homing-fsw --self-test --state /var/tmp && sync")
    print(said)
    assert "Self-test passed" in said and "Not in real time" not in said and re.search("^state ", said, re.M)


def test_a_bad_key_stops_the_service(board):
    board.cycle_power()  # from here on, the board's clock is the real one
    board.run("mv /etc/homing/key /etc/homing/good && echo short >/etc/homing/key")
    board.run("systemctl start homing-fsw; sleep 2; mv /etc/homing/good /etc/homing/key")
    assert [board.show(name) for name in ("ActiveState", "ExecMainStatus", "NRestarts")] == [
        "failed",
        "2",
        "0",
    ]


def test_a_late_port_is_waited_for(board):
    board.set(PORT="/dev/late", CLOCK="lockstep", OPTIONS="--watchdog /dev/watchdog")
    board.run("systemctl enable --now homing-fsw && sleep 7 && ln -s ttymxc0 /dev/late")
    board.await_software()
    assert board.show("NRestarts") == "0"
    board.set(PORT="/dev/ttymxc0")


def test_check_finds_the_board(board):
    found = hil_json("check", "--port", board.cable.device, "--key", board.key)
    assert found["passed"] and found["has_key"] and found["has_watchdog"] and found["saves_state"]
    assert "has a key" in hil_json("check", "--port", board.cable.device, status=2)["mend"][0]


def test_the_pytest_rig_runs_over_the_uart(board, tmp_path):
    options = ["--hil-port", board.cable.device, "--hil-key", board.key, "--hil-out", tmp_path]
    options += ["-k", "it_arrives"]  # a whole signed atv; each flight over the emulated UART takes minutes
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "examples/rig", *options]
    done = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout
    assert board.peak_memory_mb() < MOST_MEMORY_MB


def test_a_wall_clock_flight_outlives_a_hang_and_a_power_cut_and_replays(board, tmp_path):
    board.restart(CLOCK="wall")
    with board.rig("wall") as rig:
        rig.fly(short(), until_s=2)
        board.run("systemctl kill --signal=STOP homing-fsw")
        rig.await_event("restarted", within_s=60)
        rig.run(for_s=6)
        assert "atchdog timeout" in board.run("journalctl --no-pager --unit homing-fsw --lines 12")
        board.cycle_power()
        rig.await_event("restarted", within_s=150)
        rig.assert_passed()
        shutil.copy(rig.recording().path, tmp_path)
    assert hil_json("check", "--port", board.cable.device, "--key", board.key)["real_time"]
    assert board.peak_memory_mb() < MOST_MEMORY_MB
    replayed = hil_json("replay", tmp_path, "--key", board.key)
    assert replayed["identical"] and replayed["time_s"] >= 199


def test_the_watchdog_device_resets_a_board_whose_systemd_has_hung_too(board):
    boot = board.run("cat /proc/sys/kernel/random/boot_id")
    # Even root cannot stop process 1 with a signal; but after an abort, systemd freezes itself.
    board.run(f"sync; kill -STOP {board.show('MainPID')}; kill -ABRT 1")
    began_s = time.monotonic()
    time.sleep(2)
    board.cable.is_heard.clear()
    board.await_software()
    assert time.monotonic() - began_s > WATCHDOG_S
    board.await_boot()
    assert board.run("cat /proc/sys/kernel/random/boot_id") != boot
    wait_for(lambda: board.show("ActiveState") == "active")
