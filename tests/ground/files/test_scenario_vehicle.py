"""The keys of [vehicle] and [docking], what the board is told of them, and what is refused."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import homing
from fsw import table
from ground.errors import InputError
from ground.flight.fault_draws import FaultDraw
from ground.flight.faults import check_faults
from ground.planning.mission import mission_for
from ground.scenario.load import parse_scenario
from ground.scenario.text import scenario_text
from tests.vehicles import random_vehicle, shipped

THRUSTER = {"position_m": [-0.1, 0.65, 0], "direction": [3, -4, 0], "thrust_n": 5}
LEAST = {
    "target": {"a_km": 6763, "e": 0},
    "start": {"position_m": [-500, 0, 0]},
    "goal": {"time_s": 3000, "position_m": [-100, 0, 0]},
    "chaser": {"mass_kg": 500, "min_on_time_s": 0.02},
    "vehicle": {"inertia_kg_m2": np.diag([110, 140, 150]), "thrusters": [THRUSTER]},
    "docking": {},
}
# One thruster loads, but the board gets a table only for a vehicle that can push and turn every way.
OTHERS = shipped("docking")["vehicle"]["thrusters"]
ABLE = LEAST | {"vehicle": LEAST["vehicle"] | {"thrusters": [THRUSTER, *OTHERS]}}


def test_the_fewest_keys_give_working_sensors_the_usual_stages_and_the_idss_limits():
    scenario = homing.load(ABLE)
    mission = table.decode(table.encode(mission_for(scenario)))
    assert mission.vehicle.thrusters[0].direction == (0.6, -0.8, 0)
    assert mission.vehicle.gyro_walk == pytest.approx(4.363e-5, rel=1e-3)
    assert mission.vehicle.gyro_bias_walk == pytest.approx(1e-7, rel=1e-2)
    assert np.degrees(mission.vehicle.star_tracker) * 3600 == pytest.approx([60, 10, 10])
    assert mission.docking.stages == ((60, False, 0.1, 20), (120, False, 0.05, 5), (60, False, 0.075, 0))
    assert mission.docking.corridor_slope == pytest.approx(math.tan(math.radians(5)))
    assert (scenario.docking_gap_m, scenario.end_s) == (98, 3000 + 1.5 * (240 + 780 + 300 + 200 / 3) + 600)


def test_usual_stages_that_lie_behind_the_goal_are_left_out():
    scenario = homing.load(ABLE | {"goal": {"time_s": 3000, "position_m": [-12, 0, 0]}})
    assert [stage.until for stage in mission_for(scenario).docking.stages] == [5, 0]


def test_body_vectors_keep_their_axes_in_an_rtn_scenario_and_the_text_loads_again():
    told = {"vehicle": {"centre_of_mass_m": [0.1, 0, 0], "thrusters": [THRUSTER | {"thrust_n": 4}, *OTHERS]}}
    rtn = {
        "frame": "rtn",
        "start": {"position_m": [0, -500, 0]},
        "goal": {"time_s": 3000, "position_m": [0, -100, 0]},
    }
    scenario = homing.load(ABLE | rtn | {"onboard": told})
    assert (scenario.vehicle, scenario.docking) == (homing.load(ABLE).vehicle, homing.load(ABLE).docking)
    assert parse_scenario(scenario_text(scenario), Path("again.toml")) == scenario
    vehicle = mission_for(scenario).vehicle
    assert (vehicle.centre_of_mass, vehicle.thrusters[0].thrust) == ((0.1, 0, 0), 4)


def stage(until_m, speed_m_s=0.075):
    return {"speed_m_s": speed_m_s, "until_m": until_m}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"vehicle": {"inertia_kg_m2": np.diag([10, 10, 30])}},
            "vehicle.inertia_kg_m2 .* sum of the other two",
        ),
        (
            {"vehicle": {"inertia_kg_m2": [[9, 20, 0], [20, 9, 0], [0, 0, 9]]}},
            "vehicle.inertia_kg_m2 .* above 0",
        ),
        ({"vehicle": {"inertia_kg_m2": np.zeros((3, 3))}}, "vehicle.inertia_kg_m2 .* above 0"),
        (
            {"vehicle": {"inertia_kg_m2": [[9, 1, 0], [0, 9, 0], [0, 0, 9]]}},
            r"inertia_kg_m2\[0\]\[1\] .* symmetric",
        ),
        (
            {"vehicle": {"thrusters": [THRUSTER, THRUSTER | {"direction": [0, 0, 0]}]}},
            r"thrusters\[1\].direction",
        ),
        ({"vehicle": {"thrusters": [THRUSTER] * 25}}, "vehicle.thrusters has 25"),
        ({"vehicle": {"thrusters": []}}, "vehicle.thrusters has 0"),
        ({"vehicle": {"gyro": False}}, "vehicle.gyro is false"),
        ({"vehicle": {"star_tracker": False}}, "vehicle.star_tracker is false"),
        ({"vehicle": {"wheel_torque_n_m": 1}}, "without wheel_momentum_n_m_s"),
        ({"vehicle": {"docking_sensor_m": [0.6, 2, 0]}}, "docking.sensor_half_angle_deg"),
        ({"vehicle": None}, r"\[vehicle\] is missing"),
        ({"docking": {"sensor": False}}, "docking.sensor is false"),
        ({"docking": {"sensor_range_m": 50}}, "docking.sensor_range_m is 50"),
        ({"docking": {"approach": "R-bar"}}, r"outside the corridor .* such as at \[0.38, 0.01, 1\d\d.87\]"),
        ({"docking": {"stages": [stage(5), stage(20), stage(0)]}}, r"stages\[1\].until_m is 20"),
        ({"docking": {"stages": [stage(150), stage(0)]}}, r"stages\[0\].until_m is 150"),
        ({"docking": {"stages": [stage(5)]}}, "ends in contact"),
        ({"docking": {"stages": [stage(0, 0.2)]}}, r"stages\[0\].speed_m_s is 0.2"),
        ({"docking": {"time_limit_s": 1e7}}, "docking.time_limit_s"),
        ({"goal": {"velocity_m_s": [0.1, 0, 0]}}, "goal.velocity_m_s"),
        ({"chaser": {"min_on_time_s": 2}}, "chaser.min_on_time_s is 2"),
        ({"onboard": {"vehicle": {"thrusters": [THRUSTER]}}}, "onboard.vehicle.thrusters has 1"),
        ({"onboard": {"vehicle": {"inertia_kg_m2": np.diag([1, 1, 3])}}}, "onboard.vehicle.inertia_kg_m2"),
        ({"faults": [{"kind": "thruster_dead", "time_s": 1, "thruster": 17}]}, r"faults\[0\].thruster is 17"),
        ({"faults": [{"kind": "thruster_dead", "time_s": 1, "axis": "x"}]}, r"faults\[0\].axis is given"),
        ({"faults": [{"kind": "thruster_stuck", "time_s": 1}]}, r"faults\[0\].thruster is missing"),
    ],
)
def test_bad_input_names_its_key(changes, words):
    with pytest.raises(InputError, match=words):
        check_faults(homing.load(shipped("docking", **changes)), hosted=True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"faults": [{"kind": "thruster_dead", "time_s": 1, "thruster": 1}]},
            r"thruster is given, which needs \[vehicle\]",
        ),
        ({"faults": [{"kind": "sensor_outage", "time_s": 1, "sensor": "gyro"}]}, r"needs \[vehicle\]"),
        ({"onboard": {"vehicle": {"port_m": [1, 0, 0]}}}, r"without the table \[vehicle\]"),
    ],
)
def test_a_point_refuses_what_only_a_vehicle_has(changes, words):
    with pytest.raises(InputError, match=words):
        check_faults(homing.load(shipped("atv", **changes)), hosted=True)


def test_a_flight_whose_goal_is_the_target_is_told_how_to_dock():
    tables = {
        "target": {"a_km": 6795, "e": 0},
        "start": {"position_m": [200, 0, 0]},
        "goal": {"time_s": 1500, "position_m": [0, 0, 0], "velocity_m_s": [-0.08, 0, 0], "tolerance_m": 0.1},
        "safety": {"corridor_axis": [1, 0, 0], "corridor_half_angle_deg": 10},
    }
    with pytest.raises(InputError, match=r"goal.position_m .* add \[vehicle\] and \[docking\]"):
        homing.fly(tables)


@pytest.mark.parametrize("name", ["docking", "cubesat"])
def test_a_fault_campaign_draws_only_faults_that_a_vehicle_can_have(name):
    draw = FaultDraw.of(scenario := homing.load(name), [], pairs=False)
    assert "sensor_biased (star_tracker)" in map(str, draw.cases)
    for seed in range(len(draw.cases)):
        check_faults(draw.scenario_of(scenario, seed), hosted=True)


def test_every_random_vehicle_can_give_every_force_and_torque():
    """The columns span space positively if they have full rank, and some positive mixture of them is zero."""
    scenarios = [homing.load(random_vehicle(seed)) for seed in range(50)]
    for vehicle in (scenario.vehicle for scenario in scenarios):
        columns = np.array(
            [
                [*one.unit_direction, *np.cross(one.position_m, one.unit_direction)]
                for one in vehicle.thrusters
            ]
        ).T
        assert np.linalg.matrix_rank(columns) == 6
        assert linprog(np.ones(columns.shape[1]), A_eq=columns, b_eq=np.zeros(6), bounds=(1, 5)).success
    counts = [len(scenario.vehicle.thrusters) for scenario in scenarios]
    assert (min(counts), max(counts)) == (12, 24)
