import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from ground.errors import InputError
from ground.scenario.load import load_scenario
from ground.scenario.model import Goal, Safety
from ground.scenario.text import scenario_text

HEAD = "[target]\na_km = 7000\ne = 0.01\n[start]\nposition_m = [-1000, 0, 0]\n"
REGION = HEAD + "[goal]\ntime_s = 9000\n"
POINT = REGION + "position_m = [-100, 0, 0]\n"
BOX = REGION + "hover_min_m = [-120, -10, -10]\nhover_max_m = [-80, 10, 10]\n"
CORRIDOR = "corridor_axis = [-1, 0, 0]\ncorridor_half_angle_deg = 15\n"
TUBE = '[uncertainty]\nposition_m = 1\nvelocity_m_s = 0.001\n[guidance]\nlaw = "tube"\nnodes = 10\n'
TETRAHEDRON = "hover_faces = [[-2, 0, 0, 200], [0, -1, 0, 5], [0, 0, -1, 6], [1, 1, 1, -80]]\n"


def leg(time_s=1000, position="[-500, 0, 0]"):
    return f"[[legs]]\ntime_s = {time_s}\nposition_m = {position}\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.toml").write_text(text, "utf-8")
        return load_scenario(tmp_path / "mine.toml")

    return load


def test_a_leg_takes_the_scenarios_rules_unless_it_has_its_own(load):
    scenario = load(
        f"{POINT}[safety]\nkeep_out_m = 50\n{leg()}hold_s = 500\n"
        f'{leg(2000)}name = "open"\n[legs.safety]\n{leg(3000)}[legs.safety]\n{CORRIDOR}'
    )
    legs = scenario.all_legs
    assert [each.name for each in legs] == ["leg 1", "open", "leg 3", "goal"]
    assert [each.safety.keep_out_m for each in legs] == [50, None, None, 50]
    assert [len(each.safety.corridor_normals) for each in legs] == [0, 0, 4, 0]
    assert [each.end_s for each in legs] == [1500, 2000, 3000, 9000]
    assert {(each.velocity_m_s, each.faces) for each in legs} == {((0, 0, 0), ())}
    assert load(scenario_text(scenario)) == scenario


def test_legs_and_faces_in_rtn_are_turned_into_lvlh(load):
    scenario = load(
        f'frame = "rtn"\n{REGION}{TETRAHEDRON}{leg()}periodic = true\n[legs.safety]\n{CORRIDOR}'
        "[guidance]\nno_burn_s = [[50, 70], [0, 10], [10, 20], [55, 60]]\nmax_burns = 4\nmin_spacing_s = 9"
    )
    third = 3**-0.5
    expected = [(0, 0, 1, 100), (-1, 0, 0, 5), (0, 1, 0, 6), (third, -third, -third, -80 * third)]
    assert_allclose(scenario.goal.faces, expected)
    assert scenario.legs[0].position_m == (0, 0, 500)
    assert scenario.legs[0].safety.corridor_axis == (0, 0, 1)
    assert scenario.guidance.no_burn_s == ((0, 20), (50, 70))
    assert load(scenario_text(scenario)) == scenario


def test_a_box_and_faces_make_one_region(load):
    faces = np.array(load(BOX + "hover_faces = [[0, 3, 4, 10]]").goal.faces)
    assert_allclose(faces[:, 3] - faces[:, :3] @ [-110, 1, 2], [30, 10, 9, 11, 8, 12, -0.2])


def test_the_tube_law_loads(load):
    assert load(POINT + TUBE).guidance.law == "tube"


@pytest.mark.parametrize(
    ("axis", "side"),
    [((-3, 0, 0), (0, 1, 0)), ((0, -1, 1e-7), (0, 0, 1)), ((1, 1, 0), (-(0.5**0.5), 0.5**0.5, 0))],
)
def test_each_corridor_face_is_the_half_angle_off_the_axis(axis, side):
    normals = np.array(Safety(corridor_axis=axis, corridor_half_angle_deg=20).corridor_normals)
    axis, angle = np.array(axis) / math.hypot(*axis), math.radians(20)
    sides = np.array([side, np.negative(side), np.cross(axis, side), np.cross(side, axis)])
    assert_allclose(normals @ axis, -math.sin(angle))
    assert_allclose(np.linalg.norm(normals, axis=1), 1)
    assert_allclose(np.sum(normals * (axis + math.tan(angle) * sides), axis=1), 0, atol=1e-7)


def test_empty_and_unbounded_regions_are_those_that_highs_finds():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(120):
        count = rng.integers(1, 12)
        faces = np.column_stack([rng.integers(-2, 3, (count, 3)), rng.integers(-5, 30, count)]).astype(float)
        faces[~faces[:, :3].any(axis=1), 0] = 1
        # No presolve: it reports some unbounded problems as infeasible.
        statuses = {
            linprog(cost, faces[:, :3], faces[:, 3], bounds=(None, None), options={"presolve": False}).status
            for cost in [*np.eye(3), -np.ones(3)]
        }
        expected = "empty" if 2 in statuses else "unbounded" if 3 in statuses else ""
        seen.add(expected)
        if expected:
            with pytest.raises(InputError, match=expected):
                Goal(time_s=1, hover_faces=tuple(map(tuple, faces)))
        else:
            assert len(Goal(time_s=1, hover_faces=tuple(map(tuple, faces))).faces) == count
    assert len(seen) == 3


SPANS = str([[10 * k, 10 * k + 5] for k in range(25)])
REFUSALS = {
    "guidance.no_burn_s has 25 separate spans": f"{POINT}[guidance]\nno_burn_s = {SPANS}",
    "guidance.no_burn_s[0] is from 9 to 3 s": POINT + "[guidance]\nno_burn_s = [[9, 3]]",
    "guidance.no_burn_s[0] is 3; it must be a list of 2 numbers": POINT + "[guidance]\nno_burn_s = [3, 9]",
    "guidance.max_burns is 33": POINT + "[guidance]\nmax_burns = 33",
    "guidance.link_timeout_s is 9": POINT + "[guidance]\nlink_timeout_s = 9",
    "sensors.range_m is given without bearing_deg": POINT + "[sensors]\nrange_m = 1",
    "which needs uncertainty.position_m and": POINT + TUBE.replace("0.001", "[1, 0, 1]"),
    "which needs guidance.nodes from 3 to 40": POINT + TUBE.replace("10", '"free"'),
    "which needs a point goal": BOX + TUBE,
    'which needs the cost "l1" or "l2"': POINT + TUBE + 'cost = "energy"',
    "without [[legs]]; and a scenario without [safety]": f"{POINT}{TUBE}{leg()}[safety]\nkeep_out_m = 1",
    "goal.periodic is given with a hover region": BOX + "periodic = true",
    "the region is empty": BOX + "hover_faces = [[1, 0, 0, -121]]",
    "goal.hover_faces leave the region unbounded": REGION + "hover_faces = [[1, 0, 0, 5], [-1, 0, 0, 5]]",
    "goal.hover_faces[0] gives no direction": BOX + "hover_faces = [[0, 0, 0, 1]]",
    "goal.hover_faces and the box have 17 faces": BOX + f"hover_faces = {[[1, 0, 0, 0]] * 11}",
    "whole region within 1,000 km": REGION + TETRAHEDRON.replace("1, 1, 1", "1, 1, 1e-6"),
    "legs has 8 items; it must have at most 7": POINT + "".join(leg(100 * k) for k in range(1, 9)),
    "legs is a table; it must be a list of tables": POINT + "[legs]\ntime_s = 1",
    "legs[1].time_s is 1,500; times count from t = 0": f"{POINT}{leg()}hold_s = 500\n{leg(1500)}",
    "so it must be after legs[0] ends, at 9,000 s": POINT + leg(9000),
    "legs[0].safety.keepout_m is not a known key; did you": f"{POINT}{leg()}[legs.safety]\nkeepout_m = 1",
    "start.position_m is outside the corridor of safety": POINT + "[safety]\n" + CORRIDOR.replace("-1", "1"),
    "legs[0].position_m is outside the corridor": f"{POINT}{leg(1, '[-100, 27, 0]')}[safety]\n{CORRIDOR}",
    "legs[0].position_m, where goal starts, is 20 m from the target, inside the keep-out": (
        f"{POINT}{leg(1, '[20, 0, 0]')}[legs.safety]\n[safety]\nkeep_out_m = 50"
    ),
    "sphere of legs[0].safety.keep_out_m, 600": f"{POINT}{leg()}[legs.safety]\nkeep_out_m = 600",
    "the hover region of goal is wholly inside the keep-out": BOX + "[safety]\nkeep_out_m = 121",
    "the hover region of goal is wholly outside the corridor": (
        REGION + "hover_min_m = [-120, 33, -9]\nhover_max_m = [-80, 50, 9]\n[safety]\n" + CORRIDOR
    ),
    "only inside the keep-out sphere": (
        f"{REGION}hover_min_m = [-9, -9, -9]\nhover_max_m = [99, 9, 9]\n[safety]\n{CORRIDOR}keep_out_m = 50"
    ),
    "faults has 65 items; it must have at most 64": POINT + "[[faults]]\n" * 65,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_give_the_reason(load, message):
    with pytest.raises(InputError, match=r"mine\.toml: .*" + re.escape(message)):
        load(REFUSALS[message])


def test_what_only_touches_a_rule_is_accepted(load):
    wide = REGION + "hover_min_m = [-120, -500, -500]\nhover_max_m = [-80, 500, 500]\n"
    assert load(f"{wide}[safety]\n{CORRIDOR}keep_out_m = 100").goal.faces
    assert load(
        f"{POINT}{leg(1, '[-100, 100, 100]')}[safety]\n{CORRIDOR.replace('15', '45')}keep_out_m = 100"
    )
