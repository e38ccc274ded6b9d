"""The rig fixture, and the faults that need a real process and port."""

import os
import shlex
from pathlib import Path

import pytest

from fsw.link.packets import ActivateTable, EnterSafe, Hold, Navigation, Outcome, RelativeGnss, Resume, Status
from ground.errors import InputError
from hil import faults
from hil.launcher import process_for
from hil.rig import Rig, Setup
from tests.hil.flights import BRIEF, fault, is_alive, short, wait_for


def is_stopped(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"


def test_commands_are_answered_and_modes_awaited(rig):
    rig.fly(short("[wire]\nlatency_s = 0.1\ndrop_rate = 0.2"), until_s=40)
    assert (rig.time_s, rig.mode) == (40, "transfer")
    assert rig.send(ActivateTable()) == Outcome.WRONG_MODE
    assert rig.send(Hold()) == Outcome.DONE
    rig.await_mode("hold", within_s=20)
    still = rig.await_packet(Navigation, lambda fix: abs(fix.vx_m_s) < 0.02)
    assert still[1:4] == pytest.approx(rig.truth[:3], abs=0.5)


def test_an_await_takes_each_event_once_and_none_from_before_its_cause(rig):
    rig.fly(short(), until_s=40)
    assert rig.events("navigation_ready")
    rig.inject(faults.SensorOutage("all", duration_s=20))
    rig.inject(faults.SensorFrozen("relative_gnss", duration_s=20), at_s=100)
    names = ("navigation_stale", "navigation_ready", "navigation_stale", "navigation_ready")
    assert [rig.await_event(name).time_s for name in names] == pytest.approx([50, 60, 110, 120], abs=2)
    rig.assert_no_event("navigation_stale", since=125)
    with pytest.raises(AssertionError, match="There were 2 such events"):
        rig.assert_no_event("navigation_stale")
    with pytest.raises(AssertionError, match=r"No event navigation_stale came .* when the flight ended"):
        rig.await_event("navigation_stale")


def test_a_test_can_send_its_own_readings(rig):
    rig.fly(short(), until_s=40)
    rig.send(RelativeGnss(40, *[float("nan")] * 6))
    assert rig.await_packet(Status).measurements_rejected >= 1


def test_mistakes_in_a_test_are_named(rig):
    with pytest.raises(InputError, match=r"call rig\.fly first"):
        rig.run()
    rig.fly(short(), until_s=10)
    for mistake, cause in (
        (lambda: rig.assert_no_event("navigation_stail"), "not one of"),
        (lambda: rig.inject(faults.SensorOutage("gps")), "fault.sensor is"),
        (lambda: rig.inject(faults.ThrusterWeak(efficiency=2)), "at most 1"),
        (lambda: rig.inject(faults.LinkOutage(), at_s=5), "has passed"),
    ):
        with pytest.raises(InputError, match=cause):
            mistake()
    rig.inject(faults.ThrusterDead())
    with pytest.raises(AssertionError, match="The flight failed"):
        rig.assert_passed()


def test_a_command_waits_out_an_outage(rig):
    rig.fly(short(), until_s=40)
    rig.inject(faults.LinkOutage("up", duration_s=5))
    assert rig.send(EnterSafe()) == Outcome.DONE
    assert rig.time_s == 46
    rig.send(Resume())
    rig.assert_passed()


def test_the_board_opens_its_port_again_after_an_unplugging():
    with Rig() as rig:
        rig.fly(short(), until_s=50)
        pids, pty = rig.process.pids, os.stat(rig.process.device).st_ctime_ns  # noqa: PTH116
        rig.inject(faults.LinkUnplugged(duration_s=5))
        rig.run(for_s=5)
        assert rig.latest(Navigation).time_s == 49
        rig.await_event("port_reopened", within_s=20)
        assert rig.process.pids == pids
        assert os.stat(rig.process.device).st_ctime_ns != pty  # noqa: PTH116
        rig.assert_passed()


def test_a_paused_board_misses_its_seconds_and_goes_on():
    with Rig() as rig:
        rig.fly(short(fault("process_pause", 50, duration_s=6)), until_s=52)
        wait_for(lambda: all(map(is_stopped, rig.process.pids)))
        rig.run(until_s=60)
        assert [event.value for event in rig.events("time_set", since=0)] == [6]
        rig.assert_passed()


def test_a_killed_board_is_started_again_with_the_same_state_folder(tmp_path):
    log = shlex.quote(str(tmp_path / "starts"))
    launch = f"echo {{state}} >> {log}; exec homing-fsw --port {{port}} --clock {{clock}}"
    with Rig(Setup(launch=launch)) as rig:
        rig.fly(short(), until_s=50)
        (first,) = rig.process.pids
        rig.inject(faults.ProcessKill(duration_s=3))
        rig.inject(faults.ProcessPause(duration_s=10))
        rig.inject(faults.LinkUnplugged(duration_s=2))
        rig.run(for_s=2)
        assert (is_alive(first), rig.process.pids) == (False, [])
        assert rig.await_event("time_set").time_s == 60
        assert (tmp_path / "starts").read_text().split() == [str(rig.process.state)] * 2
        rig.inject(faults.ProcessKill(duration_s=1000))
        rig.run()
        assert "still killed or paused" in rig.verdict().reason


def test_only_a_kill_asks_for_saved_state():
    for more, wanted in (("", False), (fault("process_kill", 5), True)):
        process = process_for(short(more), "lockstep")
        process.close()
        assert (f"--state {process.state}" in process.command) == wanted


@pytest.mark.slow
def test_faults_act_on_the_wall_clock_too():
    text = BRIEF.replace("time_s = 20", "time_s = 70")
    with Rig(Setup(launch="homing-fsw --port {port} --clock {clock}", clock="wall", patience_s=10)) as rig:
        rig.fly(short("[wire]\nbaud = 38400\nbit_error_rate = 1e-5", text), until_s=5)
        rig.inject(faults.LinkOutage(duration_s=13))
        rig.run(for_s=13)
        assert rig.latest(Navigation).time_s < 6
        rig.inject(faults.LinkUnplugged(duration_s=2))
        rig.await_event("port_reopened", within_s=15)
        rig.inject(faults.ProcessPause(duration_s=3))
        paused_s = rig.time_s
        rig.run(for_s=3)
        assert rig.latest(Navigation).time_s <= paused_s
        rig.await_packet(Navigation, lambda fix: fix.time_s >= rig.time_s - 1, within_s=10)
        rig.inject(faults.ProcessKill(duration_s=2))
        rig.await_event("time_set", within_s=10)


def test_a_killed_board_resumes_unless_the_test_asks_for_a_cold_start(rig):
    for options, mode in (({}, "transfer"), ({"state": False}, "standby")):
        rig.fly(short(), until_s=50, **options)
        rig.inject(faults.ProcessKill())
        rig.run(for_s=15)
        assert rig.mode == mode


def test_a_class_or_a_name_in_place_of_a_packet_or_fault_is_explained(rig):
    rig.fly(short(), until_s=0)
    with pytest.raises(InputError, match=r"such as Hold\(\)"):
        rig.send(Resume)
    with pytest.raises(InputError, match="such as ThrusterDead"):
        rig.inject("thruster_dead")
