import json
import math
import re
import sys
from pathlib import Path

import pytest
from msgspec import structs

from ground.astro.orbit import Elements
from ground.cli import main
from ground.scenario.load import load_scenario, shipped_names


@pytest.fixture
def ground(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def ground(*arguments):
        monkeypatch.setattr(sys, "argv", ["homing-ground", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return ground


@pytest.mark.parametrize("source", shipped_names())
def test_new_writes_the_same_flight_with_every_key_explained(ground, source):
    assert ground("new", 'my "own" é', "--from", source)[0] == 0
    path = Path('my "own" é.toml')
    assert load_scenario(path) == structs.replace(load_scenario(source), name='my "own" é')
    body = path.read_text("utf-8").split("\n\n", 1)[1]
    assert [line for line in body.splitlines() if line and " # " not in line] == []


def test_the_commented_tables_work_once_uncommented(ground):
    ground("new", "mine")
    blocks = Path("mine.toml").read_text("utf-8").split("\n\n")
    opened = (re.sub(r"(?m)^# ", "", block) if block.startswith("# [[") else block for block in blocks)
    Path("mine.toml").write_text("\n\n".join(opened), "utf-8")
    scenario = load_scenario("mine.toml")
    assert (len(scenario.legs), len(scenario.faults)) == (1, 1)


def test_new_never_overwrites(ground):
    Path("mine.toml").write_text("precious")
    status, _, errors = ground("new", "mine.toml")
    assert (status, Path("mine.toml").read_text()) == (2, "precious")
    assert "already exists" in errors


def test_predict_answers_in_the_files_frame(ground):
    # A quarter of an orbit turns a normal velocity v into a normal offset v/n.
    orbit = Elements(7e6, 0)
    Path("rtn.toml").write_text(
        f"""frame = "rtn"
        target = {{ a_km = 7000, e = 0 }}
        start = {{ position_m = [0, 0, 0], velocity_m_s = [0, 0, 0.01] }}
        goal = {{ time_s = {orbit.period / 4}, position_m = [0, 0, 0] }}
        environment.gravity = "point"
        """
    )
    status, output, _ = ground("predict", "rtn.toml", "--model", "TRUTH", "--json")
    assert status == 0
    assert json.loads(output)["position_m"] == pytest.approx([0, 0, 0.01 / orbit.mean_motion], abs=1e-4)
    assert math.hypot(*json.loads(output)["velocity_m_s"]) < 1e-7
    assert "9.276" in ground("predict", "rtn.toml")[1]


def test_predict_reports_reentry_as_a_no(ground):
    ground("new", "low", "--from", "prisma-a")
    Path("low.toml").write_text(Path("low.toml").read_text().replace("7011", "6530"))
    status, output, errors = ground("predict", "low.toml", "--json")
    assert (status, json.loads(output)["position_m"]) == (1, None)
    assert "re-enters" in errors


@pytest.mark.parametrize(
    "arguments",
    [("predict", "nothing.toml"), ("predict", "atv", "--model", "guess"), ("new", ""), ("new", "x" * 300)],
)
def test_bad_input_exits_2(ground, arguments):
    status, output, errors = ground(*arguments)
    assert (status, output) == (2, "")
    assert errors
