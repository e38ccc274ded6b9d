import os
import subprocess
import sys
from pathlib import Path

import pytest

from ground import __version__
from tests.ground.commands.test_new_and_predict import ground

__all__ = ["ground"]

PROGRAM = Path(sys.executable).with_name("homing-ground")
EXAMPLES = Path(__file__).parents[2] / "examples"
WRITERS = [
    ("constellation", str(EXAMPLES / "constellation" / "galileo-one-plane.toml")),
    ("low-thrust", str(EXAMPLES / "low-thrust" / "gto-to-geo.toml")),
]


@pytest.mark.parametrize("command", [["dictionary"], ["predict", "atv", "--json"]])
def test_a_closed_pipe_is_silent_and_is_not_the_answer_no(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([PROGRAM, *command], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_without_unicode_still_gets_the_plan(tmp_path):
    (tmp_path / "energy.toml").write_text(
        "target = { a_km = 7000, e = 0 }\nstart.position_m = [-900, 0, 0]\n"
        'goal = { time_s = 2000, position_m = [0, 0, 0] }\nguidance = { cost = "energy", nodes = 3 }'
    )
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert b"optimal" in subprocess.check_output([PROGRAM, "plan", "energy"], cwd=tmp_path, env=environment)


@pytest.mark.parametrize("program", [[], ["transfer"]])
def test_help_cuts_no_summary_short(ground, program):
    status, output, _ = ground(*program, "--help")
    assert status == 0
    assert "..." not in output.partition("Commands:")[2]


@pytest.mark.parametrize("command", [[], ["plan"], ["transfer", "hohmann"]])
def test_h_is_short_for_help(ground, command):
    assert ground(*command, "-h")[:2] == (0, ground(*command, "--help")[1])


def test_every_program_tells_the_same_version():
    programs = (PROGRAM.with_name(f"homing-{name}") for name in ("fsw", "ground", "hil"))
    said = {subprocess.check_output([program, "--version"], text=True) for program in programs}
    assert said == {f"Homing {__version__}\n"}


@pytest.mark.parametrize("command", WRITERS)
def test_out_loses_nothing(ground, command):
    Path("out").mkdir()
    Path("out/report.html").write_text("a flight's")
    assert ground(*command, "--out", "out")[0] == 0
    assert Path("out/earlier/report.html").read_text() == "a flight's"
    status, _, errors = ground(*command, "--out", "out/report.html")
    assert status == 2
    assert "must be a folder" in errors
