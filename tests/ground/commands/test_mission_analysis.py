import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from ground.analysis.constellation.deployment import plan_deployment
from ground.analysis.constellation.file import load_deployment
from ground.cli import main
from ground.errors import NoSolutionError
from ground.scenario.load import load_scenario

EXAMPLES = Path(__file__).parents[3] / "examples"
GALILEO = EXAMPLES / "constellation" / "galileo-one-plane.toml"
GPS = EXAMPLES / "constellation" / "gps-24-6-1.toml"
PARKING = EXAMPLES / "transfer" / "parking-to-atv.toml"
LEO_TO_GEO = "--from-radius-km 6678 --to-radius-km 42164"
WIDE = "--from-radius-km 7000 --to-radius-km 105000"
ENDS = "--from-km 5000 10000 2100 --to-km -14600 2500 7000"


@pytest.fixture
def ground(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def ground(line, *paths):
        monkeypatch.setattr(sys, "argv", ["homing-ground", *shlex.split(line), *map(str, paths)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return ground


@pytest.fixture
def answer(ground):
    def answer(line, *paths):
        status, output, errors = ground(f"{line} --json", *paths)
        assert (status, errors) == (0, "")
        return json.loads(output)

    return answer


def edited(source, old, new):
    text = source.read_text("utf-8")
    assert old in text
    Path("mine.toml").write_text(text.replace(old, new, 1), "utf-8")
    return "mine.toml"


def test_hohmann(answer):
    result = answer(f"transfer hohmann {LEO_TO_GEO} --mass-kg 1000 --isp-s 300 --thrust-n 400")
    assert (result["delta_v_m_s"], result["time_s"]) == approx((3892.608, 18990.05), abs=0.01)
    assert sum(burn["propellant_kg"] for burn in result["impulses"]) == approx(result["propellant_kg"])
    assert result["burn_time_s"] == approx(result["propellant_kg"] * 300 * 9.80665 / 400)


@pytest.mark.parametrize("opposed", ["", "--opposed"])
def test_routes_to_an_ellipse_are_named_by_where_they_arrive(answer, opposed):
    result = answer(f"transfer hohmann {LEO_TO_GEO} --to-apoapsis-km 60000 {opposed}")
    arrivals = {route["name"]: route["impulses"][1]["radius_km"] for route in result["options"]}
    assert arrivals == {"to apoapsis": 60000, "to periapsis": 42164}


@pytest.mark.parametrize(
    ("limit", "best"),
    [
        ("", "bi-elliptic"),
        ("--max-time-s 1e5", "Hohmann"),
        ("--max-time-s 2.6e5", "Hohmann"),
        ("--max-time-s 6e5", "bi-elliptic"),
    ],
)
def test_the_better_of_hohmann_and_bielliptic_depends_on_the_time(answer, limit, best):
    result = answer(f"transfer bielliptic {WIDE} {limit}")
    assert (result["best"], result["break_even_radius_km"]) == (best, approx(7000 * 18.19028151))


def test_plane_change(answer):
    shared = answer(f"transfer plane-change {LEO_TO_GEO} --from-i-deg 28.5 --to-i-deg 0")
    assert shared["impulses"][0]["turn_deg"] == approx(2.2, abs=0.01)
    alone = answer("transfer plane-change --radius-km 29994.137 --from-i-deg 56 --raan-change-deg 120")
    assert (alone["delta_v_m_s"], alone["limit_m_s"]) == approx((5234.625, 3019.987), abs=0.001)


def test_phasing_lists_both_ways(answer):
    result = answer("transfer phasing --radius-km 42164.1245 --angle-deg -12 --max-revolutions 3")
    assert (result["best"], result["delta_v_m_s"]) == ("fall back in 3", approx(22.5252, abs=1e-4))
    assert {option["name"][:5] for option in result["options"]} == {"catch", "fall "}


def test_lambert(answer):
    (arc,) = answer(f"transfer lambert {ENDS} --time-s 3600 --from-m-s 0 0 0")["solutions"]
    assert arc["departure_m_s"] == approx([-5992.5, 1925.4, 3245.6], abs=0.1)
    assert arc["arrival_m_s"] == approx([-3312.5, -4196.6, -385.3], abs=0.1)
    assert arc["departure_burn_m_s"] == arc["departure_m_s"]
    both = answer(f"transfer lambert {ENDS} --time-s 36000 --revolutions 1")["solutions"]
    assert [arc["meets_earth"] for arc in both] == [True, False]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (f"transfer hohmann {LEO_TO_GEO}", "3,892.608"),
        (f"transfer hohmann {LEO_TO_GEO} --mass-kg 2000 --isp-s 310 --thrust-n 400", "Burn 1 lasts over"),
        (f"transfer bielliptic {WIDE}", "4,028.5"),
        (f"transfer plane-change {LEO_TO_GEO} --angle-deg 28.5", "4,231.355"),
        ("transfer phasing --radius-km 6778 --angle-deg 30", "would dip below 150 km"),
        (f"transfer lambert {ENDS} --time-s 3600 --retrograde --ignore-earth", "meets the Earth"),
        (f"coverage {shlex.quote(str(GPS))} --span-s 0", "over the globe"),
        (f"coverage {shlex.quote(str(GPS))} --span-s 0 --latitude-deg 43.6 --longitude-deg 1.4", "8 in view"),
    ],
)
def test_tables_and_plots(ground, line, shown):
    status, output, _ = ground(f"{line} --plot new/plot.svg")
    assert status == 0 and shown in output
    assert "<svg" in Path("new/plot.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("transfer hohmann --from-radius-km 400 --to-radius-km 42164", "meets the Earth"),
        ("transfer hohmann --from-radius-km nan --to-radius-km 42164", "must be a number"),
        (f"transfer hohmann {LEO_TO_GEO} --mass-kg 100", "--isp-s"),
        (f"transfer hohmann {LEO_TO_GEO} --plot x.doc", ".png"),
        (f"transfer bielliptic {WIDE} --max-time-s 100", "too short"),
        (f"transfer bielliptic {WIDE} --max-time-s nan", "must be a number"),
        (f"transfer plane-change {LEO_TO_GEO}", "--angle-deg"),
        ("transfer phasing --radius-km 6778 --angle-deg inf", "finite"),
        ("transfer lambert --from-km 7000 0 0 --to-km -8000 0 0 --time-s 3000", "collinear"),
        (f"transfer lambert {ENDS} --time-s 3600 --revolutions 1", "too short"),
        (f"transfer lambert {ENDS} --time-s 1", "too short"),
        ("transfer lambert --from-km 7000 0 0 --to-km 0 7000 0 --time-s 60", "meets the Earth"),
        (f"coverage {shlex.quote(str(GPS))} --empty 24", "from 0 to 23"),
        (f"coverage {shlex.quote(str(GPS))} --latitude-deg 3", "both"),
        ("constellation absent.toml", "absent.toml"),
    ],
)
def test_bad_arguments_are_refused_with_the_reason(ground, line, reason):
    status, output, errors = ground(f"{line} --json")
    assert (status, output) == (2, "") and reason in errors


def test_constellation_writes_what_it_prints(answer):
    result = answer("constellation --out plan", GALILEO)
    assert (result["status"], result["checked"], result["empty_slots"]) == ("optimal", 6, [3, 4, 5])
    assert result["total_delta_v_m_s"] == approx(sum(each["delta_v_m_s"] for each in result["satellites"]))
    hurried, *totals = (point["total_delta_v_m_s"] for point in result["trade"])
    assert hurried is None  # 4 N cannot do it in two and a half days
    assert totals == sorted(totals, reverse=True)
    rows = list(csv.DictReader(Path("plan/burns.csv").read_text("utf-8").splitlines()))
    assert [float(row["time_s"]) for row in rows] == [
        burn["time_s"] for each in result["satellites"] for burn in each["burns"]
    ]
    assert Path("plan/report.html").read_text("utf-8").count("<svg") == 3


def test_constellation_says_how_many_it_flew(ground):
    status, output, _ = ground("constellation --check 2", GALILEO)
    assert status == 0 and "Flown with J2, 2 of 6" in output and "drag" not in output


def test_constellation_warns_of_drag_on_a_low_drift_orbit(ground):
    status, output, _ = ground("constellation --check 0", EXAMPLES / "constellation" / "walker-24-3-1.toml")
    assert status == 0 and "427 km high, and drag is not modelled" in output


@pytest.mark.parametrize(
    ("command", "source", "old", "new"),
    [
        ("constellation", GALILEO, "time_days = 10", "time_days = 0.5"),
        ("transfer handover", PARKING, "172800", "3000"),
    ],
)
def test_too_short_a_time_is_a_no(ground, command, source, old, new):
    status, output, errors = ground(f"{command} --json", edited(source, old, new))
    assert (status, json.loads(output)["status"]) == (1, "infeasible") and "too short" in errors


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("9/1/0", "9/2/0", "2 planes do not divide 9"),
        ("9/1/0", "9-1-0", "pattern.walker"),
        ("9/1/0", "3/1/0", "6 satellites, but the pattern has 3 slots"),
        ("9/1/0", "90000000/1/0", "5000"),
        ("altitude_km = 23616", "altitude_km = -5", "pattern.altitude_km is -5: that orbit meets the Earth"),
        ("23586,", "50,", "injection.altitude_km is 50"),
        ("23586,", "", "injection.arg_latitude_deg has 6 values, but altitude_km has 5"),
        ("isp_s = 220", "isp_s = 220\npropellant_kg = 900", "below mass_kg"),
        ("time_days = 10", "time_days = 10\nmax_altitude_km = 200", "above min_altitude_km"),
        ("time_days", "time_day", "did you mean time_days"),
    ],
)
def test_bad_constellation_files_name_the_key(ground, old, new, reason):
    status, _, errors = ground("constellation", edited(GALILEO, old, new))
    assert status == 2 and errors.startswith("mine.toml: ") and reason in errors


def test_emptying_slots_worsens_the_coverage(answer):
    full, partial = (answer(f"coverage --span-s 0 --empty '{empty}'", GPS) for empty in ("", "0-3, 9"))
    assert (full["satellites"], partial["satellites"]) == (24, 19)
    assert partial["mean_in_view"] == approx(full["mean_in_view"] * 19 / 24, rel=0.01)
    assert partial["median_gdop"] > full["median_gdop"]


def test_handover_writes_a_scenario_and_spares_anyone_elses(ground):
    status, output, _ = ground("transfer handover --out far", PARKING)
    assert status == 0 and "homing-hil run far/scenario.toml" in output
    assert load_scenario("far/scenario.toml").start.position_m == approx((-30000, 0, 5000), abs=0.1)
    Path("far/scenario.toml").write_text("precious")
    assert ground("transfer handover --out far", PARKING)[0] == 2
    assert Path("far/scenario.toml").read_text() == "precious"


def test_from_a_parking_orbit_to_a_passed_rendezvous(answer):
    scenario = answer("transfer handover --out far", PARKING)["scenario"]
    rig = Path(sys.executable).with_name("homing-hil")
    flight = subprocess.run(
        [rig, "run", scenario, "--out", "near", "--json"], capture_output=True, check=True
    )
    assert json.loads(flight.stdout)["passed"]


@pytest.mark.parametrize(("walker", "i_deg", "days"), [("4/1/0", 1, 1), ("4/2/0", 30, 1.5)])
def test_a_deployment_in_too_few_orbits_names_a_time_that_works(tmp_path, walker, i_deg, days):
    path, orbit = tmp_path / "geo.toml", f"altitude_km = 35786, i_deg = {i_deg}"

    def planned(days):
        path.write_text(
            f'pattern = {{ walker = "{walker}", {orbit} }}\ninjection = {{ {orbit} }}\n'
            f"spacecraft = {{ mass_kg = 250, isp_s = 300 }}\ndeployment.time_days = {days}"
        )
        return plan_deployment(load_deployment(path))

    with pytest.raises(NoSolutionError, match=r"Raise deployment\.time_days, .* try time_days = 6,"):
        planned(days)
    assert len(planned(6)) == 4
