import csv
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from tests.ground.commands.test_new_and_predict import ground

__all__ = ["ground"]

ATV = """
target = { a_km = 6763, e = 0.0052, i_deg = 51.6 }
start = { position_m = [-30000, 0, 5000], velocity_m_s = [8.514, 0, 0] }
goal = { time_s = 2695, position_m = [-3500, 0, -100] }
guidance = { nodes = 20, model = "linear" }
"""
ROBUST_RTN = """
frame = "rtn"
target = { a_km = 6763, e = 0.0052 }
start = { position_m = [-5000, -30000, 0], velocity_m_s = [0, 8.514, 0] }
goal = { time_s = 2695, position_m = [100, -3500, 0], tolerance_m = 40, tolerance_m_s = 0.04 }
guidance = { nodes = 20, model = "linear" }
uncertainty = { position_m = 2, velocity_m_s = 0.002 }
"""
LIMITED = ATV.replace("nodes = 20", "nodes = 20, max_burn_m_s = 1")


@pytest.fixture
def plan(ground):
    def plan(text, *options):
        Path("case.toml").write_text(text, "utf-8")
        status, output, errors = ground("plan", "case.toml", *options)
        return status, json.loads(output) if "--json" in options else output, errors

    return plan


def test_json_is_in_the_files_frame(plan):
    status, result, _ = plan(ROBUST_RTN, "--json")
    assert (status, result["status"], result["frame"]) == (0, "optimal", "rtn")
    assert (result["cost"], result["lower_bound"]) == pytest.approx((11.316297, 11.316297), abs=1e-6)
    assert result["margin"][:3] == pytest.approx([15.83784, 39.91336, 2.019267], rel=1e-6)
    assert all(set(burn) == {"time_s", "duration_s", "dv_m_s"} for burn in result["burns"])
    assert all(burn["dv_m_s"][2] == 0 for burn in result["burns"])
    assert sum(abs(part) for burn in result["burns"] for part in burn["dv_m_s"]) == pytest.approx(
        result["cost"]
    )


def test_the_terminal_shows_burns_and_proof_within_80_columns(plan):
    output = plan(ROBUST_RTN)[1]
    for text in (
        "R, m/s",
        "2,695.00",
        "optimal",
        "11.3163 m/s",
        "Lower bound",
        "Gap",
        "15.84, 39.91, 2.019 m",
    ):
        assert text in output
    assert max(map(len, output.splitlines())) <= 80


def test_a_start_at_the_goal_gives_an_empty_plan_and_a_page(plan):
    still = """
    target = { a_km = 7000, e = 0 }
    start.position_m = [0, 0, 0]
    goal = { time_s = 1000, position_m = [0, 0, 0] }
    guidance.model = "linear"
    """
    status, result, _ = plan(still, "--json", "--compare", "--out", "out")
    assert (status, result["burns"], result["cost"], result["gap"]) == (0, [], 0, 0)
    assert {method["cost"] for method in result["methods"]} == {0}
    assert "No burn is needed" in Path("out/plan.html").read_text("utf-8")


def test_an_infeasible_plan_exits_1_and_writes_nothing(plan):
    status, result, errors = plan(
        LIMITED.replace("= 1 ", "= 0.05 ").replace("= 1,", "= 0.05,"), "--json", "--out", "o"
    )
    assert (status, result["status"], result["burns"]) == (1, "infeasible", [])
    assert "Raise guidance.max_burn_m_s to" in errors
    assert not Path("o").exists()


def test_compare_has_every_method_and_only_the_corrected_plan_arrives(plan):
    methods = plan(ATV.replace("linear", "corrected"), "--compare", "--json")[1]["methods"]
    *linear, own = methods
    assert [row["cost"] for row in linear[:3]] == pytest.approx([12.354160, 14.631518, 17.978248], abs=1e-6)
    assert linear[4]["cost"] == pytest.approx(11.446959, abs=1e-6)
    assert linear[5]["cost"] <= min(row["cost"] for row in linear) + 1e-5
    assert all(800 < row["miss_m"] < 1000 for row in linear)
    assert own["miss_m"] < 0.01


def test_compare_gives_a_singular_method_a_row_with_its_reason(plan):
    carter_b = f"""
    target = {{ a_km = 7359.4595945078, e = 0 }}
    start.position_m = [0, 0, 1000]
    goal = {{ time_s = {2000 * math.pi}, position_m = [0, 0, 0] }}
    guidance = {{ cost = "l2", nodes = "free", model = "linear" }}
    """
    status, output, _ = plan(carter_b, "--compare")
    assert status == 0
    assert "Two impulses: No plan: 6,283.185307 s (1 orbits) is a singular time" in output
    assert "2.177308" in output


def test_a_sweep_has_a_row_for_each_time_feasible_or_not(plan):
    status, result, _ = plan(LIMITED, "--sweep", "695", "4695", "--steps", "5", "--json", "--out", "out")
    rows = result["sweep"]
    assert status == 0
    assert [row["time_s"] for row in rows] == [695, 1695, 2695, 3695, 4695]
    assert (rows[0]["status"], rows[0]["cost"]) == ("infeasible", None)
    assert rows[2]["cost"] == plan(LIMITED, "--json")[1]["cost"]
    assert result["cheapest"] == rows[4]
    with Path("out/sweep.csv").open(encoding="utf-8") as file:
        assert [row["status"] for row in csv.DictReader(file)] == [row["status"] for row in rows]
    assert Path("out/sweep.html").read_text("utf-8").count('class="plot"') == 1
    status, output, _ = plan(LIMITED, "--sweep", "10", "20", "--steps", "2", "--out", "none")
    assert (status, output.count("infeasible")) == (1, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--sweep 900 100", "must start above 0 and end later"),
        ("--sweep nan 100", "must start above 0"),
        ("--sweep 100 1e9", "at most 200 orbits"),
        ("--sweep 100 900 --steps 1000000000", "from 2 to 2,000"),
        ("--steps 5", "without --sweep"),
        ("--sweep 100 900 --compare", "one at a time"),
        ("--out case.toml", "must be a folder"),
    ],
)
def test_bad_options_exit_2_with_the_cause(plan, options, cause):
    status, output, errors = plan(ATV, *options.split())
    assert (status, output) == (2, "")
    assert cause in errors


def test_out_writes_a_page_and_orbit_files_and_keeps_earlier_ones(plan):
    Path("out").mkdir()
    Path("out/plan.opm").write_text("precious")
    assert plan(f'name = "<script>$x^$"\n{ATV}', "--out", "out")[0] == 0
    page = Path("out/plan.html").read_text("utf-8")
    assert ("<script>$x^$" in page, "&lt;script&gt;$x^$" in page, "Primer vector" in page) == (
        False,
        True,
        True,
    )
    assert {"plan.opm", "target.oem", "chaser.oem"} < {path.name for path in Path("out").iterdir()}
    assert Path("out/earlier/plan.opm").read_text() == "precious"


def test_a_plain_plan_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-c", "from ground.cli import main; main()", "plan", "atv"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert [name for name in ("matplotlib", "scipy", "jinja2") if name in done.stderr] == []


@pytest.mark.parametrize(
    ("name", "note"), [("hover", "final hold"), ("approach", "local optimum"), ("tube", "centre line")]
)
def test_the_terminal_says_what_a_plan_leaves_out(ground, name, note):
    status, output, _ = ground("plan", name)
    assert status == 0
    assert note in " ".join(output.split())


def test_a_breach_in_the_truth_is_a_warning(plan):
    far = """
    target = { a_km = 7000, e = 0 }
    start = { position_m = [-30000, 0, 0] }
    goal = { time_s = 9000, hover_min_m = [80, -10, -10], hover_max_m = [120, 10, 10] }
    guidance = { nodes = 10, model = "linear" }
    """
    status, output, _ = plan(far)
    assert status == 0
    assert 'leg "goal" breaks its hover rule' in output


def test_a_sweep_keeps_its_other_rows_where_a_tubes_steps_do_not_fit(ground):
    status, output, _ = ground("plan", "tube", "--sweep", "100", "4000", "--steps", "2", "--json")
    assert (status, [row["status"] for row in json.loads(output)["sweep"]]) == (0, ["infeasible", "optimal"])
    assert ground("plan", "tube", "--sweep", "100", "110", "--steps", "2")[0] == 2
