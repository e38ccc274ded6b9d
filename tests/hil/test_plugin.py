"""The plugin as a user's own pytest run meets it."""

import re
import shutil
import sys
import tomllib
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest

from fsw.link.packets import Tock
from ground.station.recording import Recording
from tests.hil.flights import BIN, EXAMPLES, background, run, saved, wait_for

ROOT = Path(__file__).parents[2]
USERS_TESTS = """
from hil.faults import ProcessKill, ThrusterDead

def test_passes(rig):
    rig.fly("short.toml")
    rig.assert_passed()

def test_fails(rig):
    rig.fly("short.toml", until_s=30)
    rig.inject(ThrusterDead("x"))
    rig.await_event("mission_complete", within_s=20)

def test_fails_before_flying(rig):
    rig.fly("no-such-scenario")
"""


def users_pytest(folder, tests, *options, status):
    saved(folder)
    (folder / "test_mine.py").write_text(tests)
    return run(
        "pytest", "-p", "hil.pytest_plugin", "-p", "no:hypothesispytest", *options, status=status, cwd=folder
    )


def test_each_failure_gets_a_report_that_junit_names(tmp_path):
    done = users_pytest(tmp_path, USERS_TESTS, "--junitxml=junit.xml", status=1)
    assert "2 failed, 1 passed" in done.stdout
    assert "No event mission_complete came from t = 30 s to 50 s" in done.stdout
    (folder,) = (tmp_path / "runs").iterdir()
    case = ElementTree.parse(tmp_path / "junit.xml").find(".//testcase[@name='test_fails']")
    assert case.find(".//property[@name='homing_report']").get("value") == str(folder / "report.html")
    assert "Fault: thruster_dead (x) at t = 30 s" in case.find("failure").text
    assert (folder / "report.html").stat().st_size > 10_000
    assert list(Recording(folder).packets())[-1] == Tock(50)


@pytest.fixture
def board_on_a_port(tmp_path):
    """The path of a pty that is joined to another, with homing-fsw on that."""
    if not shutil.which("socat"):
        pytest.skip("needs socat")
    pair = f"socat pty,raw,echo=0,link={tmp_path}/near pty,raw,echo=0,link={tmp_path}/far"
    with background(*pair.split()):
        wait_for(lambda: (tmp_path / "near").exists() and (tmp_path / "far").exists())
        with background(BIN / "homing-fsw", "--port", tmp_path / "far", "--clock", "lockstep"):
            yield tmp_path / "near"


def test_hil_port_tests_a_board_and_skips_what_cannot_be_done_to_it(tmp_path, board_on_a_port):
    tests = USERS_TESTS.replace('ThrusterDead("x")', "ProcessKill()").partition("def test_fails_before")[0]
    done = users_pytest(
        tmp_path, tests, f"--hil-port={board_on_a_port}", "--hil-patience-s=120", "-rs", status=0
    )
    assert "1 passed, 1 skipped" in done.stdout
    assert "kills or pauses" in done.stdout


def test_one_port_is_not_shared_among_workers(tmp_path):
    assert "leave out -n" in users_pytest(tmp_path, "", "--hil-port=x", "-n2", status=4).stderr


def test_a_key_that_cannot_be_read_stops_the_session_once(tmp_path):
    assert "Cannot read the key" in users_pytest(tmp_path, USERS_TESTS, "--hil-key=none", status=4).stderr


def test_it_is_declared_and_imports_nothing_until_it_is_used():
    points = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pytest11"]
    module = points["homing._entry.pytest_plugin"]
    code = (
        f"import pytest, sys; old = set(sys.modules); import {module}; print(*sorted(set(sys.modules) - old))"
    )
    assert run(sys.executable, "-c", code).stdout.split() == [
        "homing",
        *(
            f"homing._entry{name}"
            for name in ("", ".hiding", ".pytest_options", ".pytest_plugin", ".pytest_short_name")
        ),
    ]


def test_the_example_in_the_docs_is_the_one_that_runs_here():
    shown = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "rig.md").read_text(), re.S)[1]
    assert shown in (EXAMPLES / "test_atv.py").read_text()
