"""--key on each command: the right one flies, and any other is named as the cause."""

import shutil

import pytest

from hil.rig import Rig, Setup
from tests.hil.flights import fault, hil_json, run, saved, short

BOARD = "homing-fsw --port {port} --clock {clock}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two keys, an open flight, and a signed one in which the board is killed and resumes."""
    folder = tmp_path_factory.mktemp("keys")
    (folder / "right").write_text("ab" * 16)
    (folder / "wrong").write_text("cd" * 16)
    scenario = saved(folder, fault("process_kill", 100, duration_s=2))
    assert hil_json("run", scenario, "--key", folder / "right", "--out", folder / "signed")["passed"]
    with Rig() as rig:
        rig.fly(short(), until_s=0)
        shutil.copy(rig.recording().path, folder / "open")
    return folder


def test_a_signed_flight_resumes_after_a_kill_and_replays(folder):
    assert '<td class="text">restarted' in (folder / "signed" / "report.html").read_text("utf-8")
    assert hil_json("replay", folder / "signed", "--key", folder / "right")["identical"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "short.toml", "--key", "none"], "Cannot read the key none"),
        (["run", "short.toml", "--key", "right", "--launch", BOARD], "would leave the link open"),
        (["run", "short.toml", "--launch", f"{BOARD} --key right"], "--key must name the same file"),
        (["replay", "signed"], "give its key with --key"),
        (["replay", "signed", "--key", "wrong"], "with another key than wrong"),
        (["replay", "open", "--key", "right"], "leave out --key"),
    ],
)
def test_a_key_that_cannot_work_is_refused_before_anything_starts(folder, arguments, cause):
    assert cause in run("homing-hil", *arguments, status=2, cwd=folder).stderr


@pytest.mark.parametrize("arguments", [("run", "short.toml"), ("replay", "signed")])
def test_a_launched_board_with_another_key_is_soon_given_up(folder, arguments):
    options = "--key", "right", "--launch", f"{BOARD} --key wrong"
    said = run("homing-hil", *arguments, *options, status=2, cwd=folder).stderr
    assert "in 5 s" in said
    assert "it may have another key" in said


def test_the_rig_signs_with_its_key(folder):
    with Rig(Setup(key=folder / "right")) as rig:
        rig.fly(short())
        assert "--key" in rig.process.command
        rig.assert_passed()
