import contextlib
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import structs

from ground.errors import InputError
from ground.scenario.load import load_scenario, scenario_path, shipped_names
from ground.scenario.text import scenario_text

LEAST = """\
[target]
a_km = 7000
e = 0.01
[start]
position_m = [-1000, 0, 0]
[goal]
time_s = 3000
position_m = [-100, 0, 0]
"""
HOVER = LEAST.replace("position_m = [-100, 0, 0]", "hover_min_m = [1, 80, -3]\nhover_max_m = [2, 120, 5]")
ATV = "# Café, 51.6°\n" + scenario_path("atv").read_text()


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path)

    return load


def test_defaults(load):
    scenario = load(LEAST)
    assert (scenario.name, scenario.frame) == ("mine", "lvlh")
    assert structs.astuple(scenario.guidance) == (
        "l1",
        100,
        None,
        "corrected",
        None,
        None,
        (),
        3,
        "replan",
        60,
    )
    assert structs.astuple(scenario.environment) == ("j6", True, None, None, None, (), False, None)
    assert scenario.start.velocity_m_s == scenario.goal.velocity_m_s == (0, 0, 0)
    assert scenario.goal.tolerance_m is None
    flawless = {"accelerometer_noise_m_s2": None, "accelerometer_bias_m_s2": None}
    assert scenario.sensors == structs.replace(load_scenario("atv").sensors, **flawless)
    assert scenario.chaser.throttle is True
    for table in (structs.replace(scenario.chaser, throttle=None), scenario.safety, scenario.uncertainty):
        assert set(structs.astuple(table)) == {None}


def test_an_rtn_file_is_turned_into_lvlh(load):
    scenario = load(
        'frame = "RTN"\n'
        + HOVER.replace("[-1000, 0, 0]", "[1, 2, 3]\nvelocity_m_s = [0.1, 0.2, 0.3]")
        + "tolerance_m = [1, 2, 3]\n[chaser]\nthrust_error = [0.01, 0.02, 0.03]\n"
        + "[safety]\ncorridor_axis = [1, 2, 3]\ncorridor_half_angle_deg = 80\n"
    )
    assert scenario.start.position_m + scenario.start.velocity_m_s == (2, -3, -1, 0.2, -0.3, -0.1)
    assert (scenario.goal.hover_min_m, scenario.goal.hover_max_m) == ((80, -5, -2), (120, 3, -1))
    assert scenario.goal.tolerance_m == (2, 3, 1)
    assert scenario.chaser.thrust_error == (0.02, 0.03, 0.01)
    assert scenario.safety.corridor_axis == (2, -3, -1)
    assert scenario.to_user_frame(scenario.start.position_m) == (1, 2, 3)
    assert load(scenario_text(scenario)) == scenario


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_reads_alike(load, encoding, ending):
    assert load(ATV.replace("\n", ending).encode(encoding)) == load_scenario("atv")


def test_no_break_spaces_and_comments_in_another_code_page_are_harmless(load):
    assert load(LEAST.replace(" ", "\xa0")) == load(("# 目標、軌道\n" + LEAST).encode("cp932")) == load(LEAST)


def test_letter_case_matters_only_in_the_name(load):
    assert load(ATV.upper()) == structs.replace(load_scenario("atv"), name="ATV")


def swap(old, new, text=LEAST):
    assert old in text
    return text.replace(old, new)


REFUSALS = {
    "target.e is 1.2; it must be at least 0 and below 1": swap("0.01", "1.2"),
    "target.e is nan; it must be a finite number": swap("0.01", "nan"),
    "start.position_m[1] is -inf; it must be a finite": swap("-1000, 0", "-1000, -inf"),
    "target.a_km is too large": swap("7000", "9" * 400),
    "too many digits": swap("7000", "9" * 5000),
    'target.a_km is "7,000"; it must be a number': swap("7000", '"7,000"'),
    "target.e is true; it must be a number": swap("0.01", "true"),
    "start.position_m is a list of 2; it must be a list of 3 numbers": swap("-1000, 0", "-1000"),
    "goal.tolerance_m is -1; it must be at least 0": LEAST + "tolerance_m = -1",
    "it must be one number or a list of three": LEAST + "tolerance_m = [1, 2]",
    "goal.tolerence_m is not a known key; did you mean tolerance_m?": LEAST + "tolerence_m = 1",
    "target.a is not a known key; did you mean a_km?": swap("a_km", "a"),
    "target.inclination_deg is not a known key; did you mean i_deg?": swap(
        "a_km", "inclination_deg = 5\na_km"
    ),
    "guidence is not a known key; did you mean guidance?": LEAST + "[guidence]",
    "goal.name is not a known key; it can be given only above the first table or in [[legs]]": LEAST
    + 'name = "a"',
    "target.rate_deg_s is not a known key; the known ones": swap("a_km", "rate_deg_s"),
    "target.apogee_km is not a known key; the known ones": swap("a_km", "apogee_km"),
    "target.altitude_m is not a known key; did you mean altitude_km?": swap("a_km", "altitude_m"),
    "goal.nodes is not a known key; it belongs in [guidance]": LEAST + "nodes = 5",
    "goal.time_s is given twice": LEAST + "TIME_S = 5",
    "target.e is missing": swap("e = 0.01", ""),
    "the table [goal] is missing": LEAST.split("[goal]")[0],
    "goal.position_m is missing": swap("position_m = [-100, 0, 0]", ""),
    "format is 2; this Homing reads up to format 1": "new_key = 1\nformat = 2\n" + LEAST,
    'guidance.cost is "l3"; it must be "energy", "l1" or "l2"': LEAST + '[guidance]\ncost = "l3"',
    "guidance.nodes is 2001; it must be at least 2 and at most 2,000": LEAST + "[guidance]\nnodes = 2001",
    "guidance.nodes is 2.5; it must be a whole number or": LEAST + "[guidance]\nnodes = 2.5",
    'guidance.nodes is "free", which needs': LEAST + '[guidance]\nnodes = "Free"\ncost = "energy"',
    "target.a_km is 7000 and e is 0.2, which puts the perigee 778.1 km inside": swap("0.01", "0.2"),
    "put the chaser's perigee": swap("[goal]", "velocity_m_s = [-500, 0, 0]\n[goal]"),
    "leave the chaser unbound": swap("[goal]", "velocity_m_s = [5000, 0, 0]\n[goal]"),
    "start.position_m is 1,001 km from the target": swap("-1000,", "-1001000,"),
    "goal.time_s + goal.hold_s is 1,203,000; it must be at most 200 orbits": LEAST + "hold_s = 1.2e6",
    "goal.time_s is 3,000,000; it must be at most 30 days": swap("3000", "3e6", swap("7000", "42000")),
    "target.drag_area_m2 is given without mass_kg": swap("[start]", "drag_area_m2 = 1\n[start]"),
    "chaser.thrust_n is given without mass_kg": LEAST + "[chaser]\nthrust_n = 1",
    "chaser.isp_s is given without mass_kg": LEAST + "[chaser]\nisp_s = 200",
    "chaser.min_burn_m_s is 2; it must be at most": LEAST
    + "[chaser]\nmin_burn_m_s=2\n[guidance]\nmax_burn_m_s=1",
    "sensors.latency_s is 6; it must be at least 0 and at most 5": LEAST + "[sensors]\nlatency_s = 6",
    "sensors.warm_up_s is 5": LEAST + "[sensors]\nwarm_up_s = 5",
    "the box is empty": swap("120", "70", HOVER),
    "a point or a region, not both": HOVER + "position_m = [0, 0, 0]",
    "goal.position_m is 100 m from the target, inside the keep-out": LEAST + "[safety]\nkeep_out_m = 200",
    "safety.drift_orbits is given without keep_out_m": LEAST + "[safety]\ndrift_orbits = 2",
    "gives no direction": LEAST + "[safety]\ncorridor_axis = [0, 0, 0]\ncorridor_half_angle_deg = 9",
    "(at line 3, column 6): 'e = 0,01'": swap("0.01", "0,01"),
    "so write a path with /": swap("a_km = 7000", r'file = "C:\Users\iss.tle"'),
    "is not a file name; in double quotes": swap("a_km = 7000\ne = 0.01", r'file = "data\new.tle"'),
    "the file is empty": "",
    "not a text file": bytes(range(256)),
    "larger than the limit of 1,000,000 bytes": LEAST + "#" * 1_000_000,
    "lists or tables are nested too deeply": "a = " + "[" * 100_000,
    "its tables are nested too deeply": "a" + '.b."c"' * 100_000 + " = 1",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_by_file_key_and_cause(load, message):
    with pytest.raises(InputError, match=r"mine\.toml: .*" + re.escape(message)):
        load(REFUSALS[message])


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(re.findall(r"^\w+ = .*", ATV, re.M)),
    st.floats().map(repr)
    | st.integers().map(str)
    | st.lists(st.floats(), min_size=3, max_size=3).map(str)
    | st.sampled_from(["{}", "[]", "[[1]]", "[{}, {}, {}]", "1979-05-27", "07:32:00", "true", '""'])
    | st.text(max_size=8),
)
@pytest.mark.filterwarnings("error")
def test_any_value_is_read_or_refused_but_never_crashes(load, line, value):
    with contextlib.suppress(InputError):
        scenario = load(ATV.replace(line, f"{line.split()[0]} = {value}"))
        assert load(scenario_text(scenario)) == scenario


def test_names_and_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "atv").mkdir()
    (tmp_path / "own.toml").write_text(LEAST)
    assert {"atv", "prisma-a", "prisma-b", "simbol-x"} <= set(shipped_names())
    assert [load_scenario(name).name for name in ("ATV", "atv", "own")] == ["atv", "atv", "own"]
    with pytest.raises(
        InputError, match=r"simbolx: no such file or shipped scenario; did you mean simbol-x\?"
    ):
        load_scenario("simbolx")
    with pytest.raises(InputError, match="is a folder"):
        load_scenario("./atv")
