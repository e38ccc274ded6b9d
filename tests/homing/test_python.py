import csv
import pickle
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

import homing
from fsw.link.dictionary import BY_TYPE
from ground.planning import plan as first_plan
from ground.scenario.load import shipped_names
from ground.scenario.model import Goal, Guidance, Safety, Sensors, Start, Target
from ground.station.recording import Recording
from hil import faults
from tests.hil.flights import SHORT, run, saved

RTN = {
    "frame": "rtn",
    "target": {"a_km": 7000, "e": 0.001},
    "start": {"position_m": [10, -200, 0]},
    "goal": {"time_s": 300, "position_m": [0, -150, 10]},
    "guidance": {"nodes": 10},
}


def built(**tables):
    typed = {
        "target": Target(a_km=np.float64(7000), e=0.001),
        "start": Start(position_m=np.array([10, -200, 0])),
        "goal": Goal(time_s=300, position_m=np.array([0.0, -150, 10])),
        "guidance": Guidance(nodes=np.int64(10)),
    }
    return homing.Scenario(**{"frame": "rtn", **typed, **tables})


def test_every_fault_and_every_packet_but_the_links_own_is_exported():
    links_own = (
        "Hello Identity Tick Tock Time Session SetSession Describe Description Ping Echo Started Trace"
    )
    wanted = {kind.__name__ for kind in BY_TYPE} - {*links_own.split(), "TablePart"} | set(faults.__all__)
    assert wanted - set(homing.__all__) == set()


def test_every_public_name_is_there_and_none_is_imported_before_its_use():
    assert all(getattr(homing, name) for name in homing.__all__)
    with pytest.raises(AttributeError, match="fyl"):
        homing.fyl  # noqa: B018
    code = "import homing, sys; print(*sys.modules); homing.plan; print(*sys.modules)"
    at_first, to_plan = (line.split() for line in run(sys.executable, "-c", code).stdout.splitlines())
    assert not {"numpy", "ground", "fsw"} & set(at_first)
    assert not {"hil", "typer", "matplotlib", "scipy"} & set(to_plan)


def test_a_name_a_path_a_dict_and_a_struct_load_alike(tmp_path):
    assert (
        homing.load(saved(tmp_path)) == homing.load(str(saved(tmp_path))) == homing.load(tomllib.loads(SHORT))
    )
    assert homing.load(built()) == homing.load(RTN)
    assert homing.load(RTN).start.position_m == (-200, 0, -10)


@pytest.mark.parametrize("source", [*shipped_names(), RTN, Path("examples/tle-pair/tle-pair.toml")], ids=str)
def test_loading_again_changes_nothing(source):
    once = homing.load(source)
    assert homing.load(once) == homing.load(pickle.loads(pickle.dumps(once))) == once
    assert homing.load(structs.replace(once, name="other")).start == once.start


def test_arrays_and_single_numbers_stand_wherever_a_file_has_lists():
    scenario = homing.load(
        built(
            goal=Goal(
                time_s=300, hover_min_m=np.array([-5, -160, -5]), hover_max_m=[5, -140, 5], tolerance_m=1.0
            ),
            guidance=Guidance(no_burn_s=np.array([[20, 30], [10, 25]])),
            safety=Safety(corridor_axis=np.array([0, -1, 0]), corridor_half_angle_deg=20),
            sensors=Sensors(relative_position_m=np.full(3, 0.1), relative_correlated_m=0.0),
        )
    )
    assert scenario.goal.tolerance_m == (1, 1, 1)
    assert scenario.goal.hover_min_m == (-160, -5, -5)
    assert scenario.guidance.no_burn_s == ((10, 30),)
    assert scenario.sensors.relative_position_m == (0.1, 0.1, 0.1)


@pytest.mark.parametrize("use", [homing.load, homing.plan, homing.fly, homing.connect, first_plan])
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (built(goal=Goal(time_s=-5, position_m=(0, -150, 0))), "goal.time_s is -5; it must be above 0"),
        (built(start=Start(position_m=np.zeros(2))), "start.position_m is a list of 2"),
        (built(frame="eci"), 'frame is "eci"'),
        (built(safety=Safety(keep_out_m=500)), "inside the keep-out sphere"),
        ({**RTN, "goal": {"time": 3}}, "did you mean time_s"),
        ({**RTN, "start": {"position_m": np.array([0, np.inf, 0])}}, "must be a finite number"),
        (3, "a name, a path, a dict or a Scenario, not int"),
    ],
)
def test_a_scenario_made_in_python_is_checked_as_a_file_is(use, scenario, cause):
    with pytest.raises(homing.InputError, match=cause):
        use(scenario)


def test_a_plan_and_its_tables_are_in_the_scenarios_frame(tmp_path):
    plan = homing.plan(RTN)
    start, end = plan.trajectory([-1e-9, 300])
    assert start == pytest.approx([10, -200, 0, 0, 0, 0], abs=1e-6)
    assert end == pytest.approx([0, -150, 10, 0, 0, 0], abs=2e-3)
    assert plan.trajectory(0)[0, 3:] == pytest.approx(plan.burns[0].dv_m_s, abs=1e-9)
    assert sum(np.abs(burn.dv_m_s).sum() for burn in plan.burns) == pytest.approx(plan.cost)

    text = "\n".join(
        f"{table}.{key} = {value}" for table in list(RTN)[1:] for key, value in RTN[table].items()
    )
    (tmp_path / "rtn.toml").write_text(f'frame = "rtn"\n{text}')
    run("homing-ground", "plan", tmp_path / "rtn.toml", "--out", tmp_path)
    headings, *burns = csv.reader((tmp_path / "burns.csv").read_text().splitlines())
    assert headings == ["time_s", "duration_s", "dvr_m_s", "dvt_m_s", "dvn_m_s"]
    assert np.array(burns, dtype=float).tolist() == [[*burn[:2], *burn.dv_m_s] for burn in plan.burns]
    path = np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)
    assert (path[0, 0], path[-1, 0]) == (0, 300)
    assert path[:, 1:] == pytest.approx(plan.trajectory(path[:, 0]), abs=1e-9)


def test_a_flight_gives_its_truth_and_telemetry_as_arrays_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flight = homing.fly(RTN, seed=3)
    assert not list(tmp_path.iterdir())
    assert flight.passed
    assert flight.truth.shape == (301, 6)
    assert flight.truth[-1, :3] - [0, -150, 10] == pytest.approx(flight.verdict.final_error_m, abs=1e-4)
    navigation = flight.telemetry["navigation"]
    assert navigation["x_m"][navigation["time_s"] == 200] == pytest.approx(flight.truth[200, 1], abs=0.1)
    assert len(flight.telemetry["event"]) == sum(flight.verdict.events.values())
    assert flight.save("kept").stat().st_size > 10_000
    assert Recording("kept").seed == 3
    with pytest.raises(homing.InputError, match="seed is -1"):
        homing.fly(RTN, seed=-1)
