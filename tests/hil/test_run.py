"""homing-hil run and homing-ground fly, as a user starts them."""

import json
import os
import select
import shutil
import signal
import subprocess
from contextlib import ExitStack

import pytest

from fsw.link.packets import Navigation, Tick
from ground.station.recording import Direction, Recording
from tests.hil.flights import (
    BIN,
    BRIEF,
    SHORT,
    background,
    descendants,
    fault,
    flown,
    hil_json,
    is_alive,
    run,
    saved,
    short,
    wait_for,
)

LONG = SHORT.replace("time_s = 200", "time_s = 500000")


def test_a_run_gives_a_verdict_a_report_and_every_byte_with_a_bar_on_a_terminal(tmp_path):
    near, far = os.openpty()
    shown = bytearray()
    options = {
        "cwd": tmp_path,
        "stdout": subprocess.PIPE,
        "stderr": far,
        "env": {**os.environ, "TERM": "xterm"},
    }
    with background(BIN / "homing-hil", "run", saved(tmp_path), "--seed", 5, "--json", **options) as process:
        while process.poll() is None or select.select([near], [], [], 0)[0]:
            if select.select([near], [], [], 0.1)[0]:
                shown += os.read(near, 65536)
        result = json.load(process.stdout)
    os.close(near)
    os.close(far)
    assert (process.returncode, result["passed"]) == (0, True)
    assert b"Flying short" in shown
    (folder,) = (tmp_path / "runs").iterdir()
    assert result == json.loads((folder / "result.json").read_text())
    assert result["out"] == str(folder)
    assert (folder / "report.html").stat().st_size > 10_000
    assert result["final_error_m"] == list(flown(short(), 5).verdict().final_error_m)

    recording = Recording(folder)
    assert (recording.seed, recording.scenario_text) == (5, SHORT)
    ticks = {packet.from_s for packet in recording.packets(Direction.UP) if isinstance(packet, Tick)}
    assert ticks == set(range(-20, 201))
    assert sum(isinstance(packet, Navigation) for packet in recording.packets()) > 200


@pytest.mark.skipif(not shutil.which("socat"), reason="needs socat")
def test_fly_and_then_run_reach_a_board_over_a_socat_pair(tmp_path):
    ground, board, scenario = tmp_path / "ground", tmp_path / "board", saved(tmp_path)
    with ExitStack() as stack:
        stack.enter_context(background("socat", *(f"pty,raw,echo=0,link={end}" for end in (ground, board))))
        wait_for(lambda: ground.exists() and board.exists())
        stack.enter_context(background(BIN / "homing-fsw", "--port", board, "--clock", "lockstep"))
        options = "--port", ground, "--out", tmp_path / "out", "--patience-s", 120
        first = run("homing-ground", "fly", scenario, *options, "--json")
        second = hil_json("run", scenario, *options)
        wrong = run(
            "homing-ground", "fly", scenario, "--port", ground, "--clock", "wall", status=2, cwd=tmp_path
        )
    assert json.loads(first.stdout)["passed"]
    assert json.loads(first.stdout) == second
    assert (tmp_path / "out" / "earlier" / "recording.bin").exists()
    assert "The board is on the lockstep clock, not wall" in wrong.stderr


@pytest.mark.slow
def test_a_flight_passes_on_the_wall_clock_over_a_slow_wire(tmp_path):
    """It takes half a minute, on a machine that is not too busy to keep time."""
    scenario = saved(tmp_path, "[wire]\nbaud = 57600\nlatency_s = 0.01\nsplit_rate = 0.2", BRIEF)
    result = hil_json("run", scenario, "--clock", "wall", "--out", tmp_path)
    assert (result["passed"], result["clock"]) == (True, "wall")
    assert result["delta_v_m_s"] > 0.3
    assert "IDENTICAL" in run("homing-hil", "replay", tmp_path).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupt_leaves_no_child_and_keeps_the_recording(tmp_path, number):
    arguments = "run", saved(tmp_path, text=LONG), "--out", tmp_path
    # The shell stays, so the board is a grandchild.
    launch = "--launch", "homing-fsw --port {port} --clock {clock}; true"
    options = {"stderr": subprocess.PIPE, "start_new_session": True}
    recording = tmp_path / "recording.bin"
    with background(BIN / "homing-hil", *arguments, *launch, **options) as process:
        wait_for(lambda: recording.exists() and recording.stat().st_size > 50_000)
        children = descendants(process.pid)
        os.killpg(process.pid, number)
        said = process.communicate()[1]
    assert len(children) == 3
    if number == signal.SIGKILL:
        wait_for(lambda: not any(map(is_alive, children)))
    else:
        assert not any(map(is_alive, children))
        assert (process.returncode, "Traceback" in said) == (130, False)
        assert f"The recording is kept: {recording}" in said
    assert sum(isinstance(packet, Navigation) for packet in Recording(recording).packets()) > 50


def test_a_run_loads_no_library_that_it_does_not_need(tmp_path):
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    said = run("homing-hil", "run", saved(tmp_path), cwd=tmp_path, env=environment).stderr
    loaded = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert loaded & {"numpy", "matplotlib", "scipy", "numpy.ma"} == {"numpy"}


def test_a_board_that_dies_in_flight_fails_it_and_says_how(tmp_path):
    arguments = "run", saved(tmp_path, text=LONG), "--out", tmp_path, "--json"
    launch = "--launch", f"echo $$ > {tmp_path}/pid; exec homing-fsw --port {{port}} --clock {{clock}}"
    recording = tmp_path / "recording.bin"
    with background(BIN / "homing-hil", *arguments, *launch, stdout=subprocess.PIPE) as process:
        wait_for(lambda: recording.exists() and recording.stat().st_size > 50_000)
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        result = json.load(process.stdout)
        assert (process.wait(), result["passed"], result["final_error_m"]) == (1, False, None)
    assert "was ended by signal 9" in result["reason"]
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--port", "no-such-port"], "Cannot use the port no-such-port: No such file"),
        (["--port", "short.toml"], "Cannot use the port short.toml: not a serial device"),
        (["--port", "x", "--launch", "y {port}"], "both given"),
        (["--launch", "homing-fsw"], "--launch has no {port}"),
        (["--launch", "./no-such-program {port}"], "its program was not found"),
        (["--launch", "sleep 100 # {port}", "--patience-s", "1"], "did not answer Hello in 1 s"),
        (["--out", "short.toml"], "it must be a folder"),
        (["--console"], "needs a terminal"),
    ],
)
def test_a_bad_port_or_option_exits_2_with_its_cause(tmp_path, options, cause):
    done = run("homing-hil", "run", saved(tmp_path), *options, "--json", status=2, cwd=tmp_path)
    assert cause in done.stderr
    assert done.stdout == ""


def test_fly_says_when_nothing_is_on_the_port_or_a_fault_needs_the_rig(tmp_path):
    near, far = os.openpty()
    options = "--port", os.ttyname(far), "--patience-s", 1
    silent = run("homing-ground", "fly", saved(tmp_path), *options, status=2, cwd=tmp_path)
    killing = run("homing-ground", "fly", saved(tmp_path, fault("process_kill", 5)), *options, status=2)
    os.close(near)
    os.close(far)
    assert "Check the cable" in silent.stderr
    assert "faults[0].kind is process_kill" in killing.stderr
