import csv
import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx, mark

from ground.analysis.low_thrust.file import load_transfer
from ground.astro.frames import frame_change
from ground.astro.orbit import Elements
from ground.cli import main
from ground.commands import low_thrust
from ground.files.orbits.orbit_file import OrbitFile

EXAMPLES = Path(__file__).parents[3] / "examples" / "low-thrust"
NOMINAL = (EXAMPLES / "gto-to-geo.toml").read_text("utf-8")
REVOLUTIONS = "revolutions = 7.53666"
STRONG = {"thrust_n = 10": "thrust_n = 60", REVOLUTIONS: "revolutions = 1.45"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(low_thrust, "_LOG_EVERY_S", np.inf)

    def run(options="", edits=None, text=NOMINAL, encoding="utf-8"):
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new, 1)
        Path("mine.toml").write_text(text, encoding)
        monkeypatch.setattr(sys, "argv", ["homing-ground", "low-thrust", "mine.toml", *shlex.split(options)])
        with pytest.raises(SystemExit) as stop:
            main()
        output, errors = capsys.readouterr()
        return stop.value.code, json.loads(output) if "--json" in options and output else output, errors

    return run


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_has_the_published_fields(run, encoding):
    status, result, errors = run("--json", {'"fuel"': '"Fuel"'}, encoding=encoding)
    assert (status, errors, result["status"], result["optimum"]) == (0, "", "optimal", "local")
    assert result["final_mass_kg"] == approx(1378.79, abs=0.01)
    assert (result["time_s"] / 3600, result["revolutions"]) == approx((131.205, 7.53666), abs=0.001)
    assert len(result["burn_arcs"]) == 10


@mark.parametrize("example", sorted(EXAMPLES.iterdir()), ids=lambda path: path.stem)
def test_each_example_solves_and_says_that_its_optimum_is_local(run, example):
    status, output, errors = run(text=example.read_text("utf-8"))
    assert (status, errors) == (0, "")
    assert "The optimum is local" in output


def test_the_files_tell_the_same_transfer_as_the_json(run):
    heading = 'format = 1\nname = "<b>x</b>"\nepoch = "2030-01-01T00:00:00"'
    _, result, _ = run("--json --impulsive --out out", {"format = 1": heading})
    burns, path = table("out/burns.csv"), table("out/trajectory.csv")
    assert sum(float(row["propellant_kg"]) for row in burns) == approx(result["propellant_kg"])
    assert (float(path[-1]["time_s"]), float(path[-1]["mass_kg"])) == (
        result["time_s"],
        result["final_mass_kg"],
    )
    assert result["impulsive"]["final_mass_kg"] == approx(1390.17, abs=0.005)
    assert [group["apsis"] for group in result["by_apsis"]] == ["apogee", "perigee"]

    given = load_transfer("mine.toml")
    ephemeris = OrbitFile("out/trajectory.oem")
    assert ephemeris.state(given.epoch) == approx(given.transfer.start.to_eci(), abs=0.01)
    # Between two samples of the first coast.
    row = next(row for row in path if float(row["time_s"]) > 20_000)
    state = [float(row[key]) for key in list(row)[2:8]]
    coast = Elements.from_eci(state).after(100).to_eci()
    read = ephemeris.state(given.epoch.after(float(row["time_s"]) + 100), "EME2000")
    assert read == approx(frame_change("TOD", given.epoch, "EME2000", given.epoch) @ coast, abs=0.01)

    page = Path("out/report.html").read_text("utf-8")
    assert page.count("<svg") == 3
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
    assert "1,378.788 kg" in page


def test_a_long_planar_transfer_is_thinned_on_its_page(run):
    edits = {"thrust_n = 10": "thrust_n = 1", REVOLUTIONS: "revolutions = 75", "7.00427": "0"}
    status, output, _ = run("--out out", edits)
    assert status == 0
    assert "The first and last of" in output
    assert "One revolution in 3 is drawn" in Path("out/report.html").read_text("utf-8")


def test_the_direct_method_is_cross_checked_by_shooting(run):
    pytest.importorskip("casadi")
    status, result, _ = run("--method direct --cross-check --json --out out", STRONG)
    assert (status, result["method"]) == (0, "direct")
    assert 0 < result["cross_check"]["final_mass_kg"] - result["final_mass_kg"] < 0.1
    assert {row["switching"] for row in table("out/trajectory.csv")} == {""}


@mark.parametrize(
    ("edits", "verdict", "reason"),
    [
        ({REVOLUTIONS: "time_s = 250000"}, "infeasible", "under the least time"),
        ({REVOLUTIONS: "revolutions = 8.5\ncone_deg = 7"}, "infeasible", "below the Earth's surface"),
        ({"isp_s = 1994.75": "isp_s = 1"}, "failed", "% of the way"),
    ],
)
def test_no_transfer_exits_1_and_shows_no_figures(run, edits, verdict, reason):
    status, result, errors = run("--json --out out", edits)
    assert (status, result["status"], result["final_mass_kg"]) == (1, verdict, None)
    assert reason in result["reason"]
    assert reason in errors
    assert not list(Path("out").iterdir())


@mark.parametrize(
    ("options", "edits", "cause"),
    [
        ("", {"thrust_n": "thrust"}, "did you mean thrust_n?"),
        ("", {"thrust_n = 10": "thrust_n = 0"}, "spacecraft.thrust_n is 0"),
        ("", {"e = 0.75": "e = 0.9"}, "inside the Earth"),
        ("", {REVOLUTIONS: ""}, "give revolutions, time_s or both"),
        ("", {REVOLUTIONS: "revolutions = 1e9"}, "at most 20,000"),
        ("", {REVOLUTIONS: "time_s = 1e10"}, "the limit is 20,000"),
        ("", {REVOLUTIONS: "time_s = 1e6", '"fuel"': '"time"'}, "the time cannot be given too"),
        ("", {REVOLUTIONS: f"{REVOLUTIONS}\ncone_deg = 0"}, "two planes"),
        ("", {"format = 1": 'epoch = "tomorrow"'}, "epoch: 'tomorrow' is not a date"),
        ("", {"7.00427": "150"}, "150.0 degrees apart"),
        ("--out mine.toml", {}, "must be a folder"),
        ("--cross-check", {REVOLUTIONS: "", '"fuel"': '"longitude"'}, "cannot minimise the longitude"),
        ("--sweep thrust_n", {}, "a key and numbers"),
        ("--sweep thrust_n=1,nan", {}, "a key and numbers"),
        ("--sweep mass=1,2", {}, "cannot vary 'mass'"),
        ("--sweep e=0.5 --sweep e=0.6", {}, "twice"),
        ("--sweep thrust_n=10,0", {}, "at thrust_n = 0"),
        ("--sweep p_km=9000 --sweep e=0.1,1", {}, "at p_km = 9000, e = 1"),
        ("--sweep i_deg=-3", {}, "from 0 to 180"),
        (f"--sweep e={'0.1,' * 21} --sweep i_deg={'1,' * 20}", {}, "420 points"),
        ("--sweep e=0.5 --impulsive", {}, "do not go with --sweep"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, options, edits, cause):
    status, output, errors = run(options, edits)
    assert (status, output) == (2, "")
    assert cause in errors


def test_a_place_on_the_goal_that_will_not_be_used_is_pointed_out(run):
    status, _, errors = run("--json", {"i_deg = 0": "true_anomaly_deg = 30"})
    assert status == 0
    assert "only with transfer.rendezvous = true" in errors


def test_a_sweep_keeps_its_good_points_when_one_fails(run):
    status, result, errors = run("--sweep revolutions=3,7.53666,9 --json --out out")
    assert (status, result["status"]) == (1, "failed")
    assert "1 of 3 points failed" in errors
    assert [point["final_mass_kg"] for point in result["points"][:2]] == [None, approx(1378.79, abs=0.01)]
    assert [bool(row["reason"]) for row in table("out/sweep.csv")] == [True, False, False]
    assert "Fitted: time_factor = " in Path("out/report.html").read_text("utf-8")


def test_a_long_solve_shows_progress_beside_its_json(run, monkeypatch):
    monkeypatch.setattr(low_thrust, "_LOG_EVERY_S", 0)
    _, result, errors = run("--json")
    assert result["status"] == "optimal"
    assert "Solving from energy to fuel: 0%" in errors
