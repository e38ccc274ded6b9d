"""A disk that fills, as a limit on the size of a file makes it seem."""

import json
import os
import resource
from pathlib import Path

import pytest

from fsw import __version__
from ground.files.atomic import open_atomic, write_text
from ground.station.recording import Recording
from tests.hil.flights import BRIEF, run, saved


def on_full_disk(most_bytes, *command, status=2):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    return run(*command, status=status, preexec_fn=limit, env=environment)


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("most_bytes", "whole"),
    [pytest.param(50, set(), marks=pytest.mark.slow), (8000, {"recording.bin", "result.json"})],
)
def test_a_flight_goes_on_and_gives_its_verdict(tmp_path, most_bytes, whole):
    out = tmp_path / "out"
    done = on_full_disk(most_bytes, "homing-hil", "run", saved(tmp_path, text=BRIEF), "--out", out)
    assert done.stdout.startswith("PASSED")
    assert "The rest of the flight is not recorded" in done.stderr
    assert done.stderr.endswith(f"{out / ('report.html' if whole else 'result.json')}: File too large\n")
    assert names(out) == {"homing-fsw.log", *whole}
    if whole:
        recording = Recording(out)
        list(recording.records())
        assert recording.unread_bytes == 0
        assert json.loads((out / "result.json").read_text())["passed"]


@pytest.mark.slow
def test_a_plan_is_printed_and_its_page_is_not_left_cut_short(tmp_path):
    out = tmp_path / "out"
    done = on_full_disk(200_000, "homing-ground", "plan", saved(tmp_path), "--out", out, "--json")
    assert json.loads(done.stdout)["burns"]
    assert names(out) == {"plan.opm", "target.oem", "chaser.oem", "trajectory.csv", "burns.csv"}


def test_a_campaign_resumes_once_there_is_room(tmp_path):
    out = tmp_path / "out"
    command = (
        "homing-hil",
        "faults",
        saved(tmp_path, text=BRIEF),
        "--only=sensor",
        "--workers=1",
        "--out",
        out,
    )
    out.mkdir()
    (out / "faults.json").write_text('{\n  "format": 1,\n  "scena')  # as release 2 could leave it
    done = on_full_disk(20_000, *command, "--runs=1", "--json")
    assert json.loads(done.stdout)["runs"] == 1
    first = (out / "faults.jsonl").read_bytes()
    assert "1 of 2 flights are kept" in on_full_disk(len(first) + 9, *command, "--runs=2").stderr
    assert (out / "faults.jsonl").read_bytes() == first
    assert "Resuming: 1 of 2" in run(*command, "--runs=2").stderr
    assert json.loads((out / "faults.json").read_text())["homing"] == __version__


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "page").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), open_atomic(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert (names(tmp_path), path.read_text()) == ({"page"}, "earlier")


def test_links_permissions_and_pipes_are_kept(tmp_path):
    (path := tmp_path / "page").touch(0o600)
    (link := tmp_path / "link").symlink_to(path)
    write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o600)
    reading, writing = os.pipe()
    with os.fdopen(reading) as pipe, os.fdopen(writing, "w"):
        write_text(Path(f"/dev/fd/{writing}"), "new")
        assert pipe.read(3) == "new"
