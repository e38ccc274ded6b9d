"""homing-hil faults: what it draws, how it judges a flight, and that its commands fly a seed again."""

import html
import json
import math
import re
import shlex

import numpy as np
import pytest
from msgspec import structs

from ground.astro.burn import Burn
from ground.errors import InputError
from ground.flight.capability import Capability
from ground.flight.dispersion import UNDISPERSED
from ground.flight.fault_draws import FaultDraw
from ground.flight.fault_runs import FaultMatrix, FaultRun
from ground.flight.faults import Faults, check_faults
from ground.scenario.faults import Kind
from ground.scenario.load import load_scenario
from ground.scenario.text import scenario_text
from hil.campaign import flown
from hil.fault_campaign import stored_fault_runs
from tests.hil.flights import SHORT, fault, hil_json, run, saved, short, started

ZONE = "[safety]\nkeep_out_m = 100\ndrift_orbits = 0.05\n"
RANGING = "range_m = 0.1\nbearing_deg = 0.05\n"


def test_every_kind_is_drawn_within_its_range_and_can_be_written_out():
    scenario = load_scenario("approach")
    draw = FaultDraw.of(scenario, [], pairs=False)
    faults = [draw.scenario_of(scenario, seed).faults[0] for seed in range(100 * len(draw.cases))]
    assert {one.kind for one in faults} == set(Kind.__args__)
    for values, least, most in (
        ([one.time_s + 1 for one in faults], 1, 8100),
        ([one.efficiency for one in faults if one.efficiency], 0.3, 0.9),
        ([one.duration_s for one in faults if "outage" in one.kind and one.duration_s], 10, 8100),
        ([abs(one.bias_m) / 0.05 for one in faults if one.bias_m and one.sensor == "relative_gnss"], 1, 100),
    ):
        assert least <= min(values) < least + 0.05 * (most - least) and most / 2 < max(values) <= most
    assert any(one.duration_s is None for one in faults if one.kind == "sensor_outage")

    scenario = short(RANGING, 'frame = "rtn"' + SHORT.replace("thrust_n = 25", ""))
    draw = FaultDraw.of(scenario, [], pairs=True)
    for seed in range(len(draw.cases)):
        drawn = draw.scenario_of(scenario, seed)
        check_faults(drawn, hosted=True)
        assert len(set(draw.cases_of(seed))) == len(drawn.faults) == 2
        assert short(text=scenario_text(drawn)) == drawn
    with pytest.raises(InputError, match="--only is 'gyro', which is in none of: sensor_outage"):
        FaultDraw.of(scenario, ["gyro"], pairs=False)


@pytest.mark.parametrize(
    ("more", "lost_s", "able", "navigates", "axes"),
    [
        (fault("thruster_weak", 50, efficiency=0.3), None, True, True, True),
        (fault("thruster_dead", 50, axis="r"), None, True, True, False),
        (fault("thruster_dead", 50, axis="x"), None, False, True, False),
        (fault("thruster_dead", 50) + fault("link_outage", 40, duration_s=20), 40, False, True, False),
        (fault("link_outage", 50, direction="down", duration_s=100), None, True, True, False),
        (fault("link_outage", 50, direction="up"), None, False, False, True),
        (fault("process_pause", 185, duration_s=2), None, False, True, True),
        (fault("sensor_frozen", 50, sensor="accelerometer"), None, True, True, True),
        (fault("sensor_outage", 50, sensor="relative_gnss"), None, False, False, True),
        (RANGING + fault("sensor_outage", 50, sensor="relative_gnss"), None, True, True, True),
        (fault("sensor_biased", 50, sensor="relative_gnss", bias_m=1), None, True, False, True),
        (fault("sensor_biased", 50, sensor="relative_gnss", bias_m=3), None, False, False, True),
    ],
)
def test_what_the_hardware_can_still_do(more, lost_s, able, navigates, axes):
    can = Capability(short(more), Faults(short(more), 0).episodes)
    found = can.thrust_lost_since(200), can.able_to_arrive, can.navigation_works(60), can.axes_work(60)
    assert found == (lost_s, able, navigates, axes)


def pushed(burns, more=""):
    """A flight whose board is never heard, and whose chaser makes these burns."""
    with started(short(ZONE + more)) as flight:
        for burn in burns:
            flight.world.fire(burn)
        flight.world.obey = lambda *_: None
        return flight, FaultRun.of(flight, flight.run(), ["pushed"])


def test_the_time_without_passive_safety_is_that_of_a_drift_from_every_second():
    flight, record = pushed([Burn(20, 10, (0.45, 0, 0)), Burn(90, 10, (-0.45, 0, 0))])
    course, span_s = flight.plant.course(), 0.05 * flight.scenario.target.elements.period
    nearest = [
        np.linalg.norm(course.drift(stop_s, stop_s + np.linspace(0, span_s, 60))[:, :3], axis=1).min()
        for stop_s in np.arange(0.5, 200)
    ]
    assert 50 < record.unsafe_s == pytest.approx(np.sum(np.less(nearest, 100)), abs=1.5)
    assert (record.outcome, record.final_drift_safe, record.entered_s) == ("lost passive safety", True, None)


def test_an_entry_is_timed_and_is_a_breach_unless_thrust_was_lost_long_before():
    flight, record = pushed([Burn(0, 20, (1, 0, 0))])
    assert (record.outcome, record.entered_in_breach) == ("entered the zone", True)
    assert math.hypot(*flight.plant.course().states([record.entered_s])[0, :3]) == pytest.approx(100, abs=0.3)
    assert not FaultMatrix(["pushed"], [record]).passed
    # A drift of 0.05 orbits is 291 s. These enter after the end: at about 250 s, and at about 450 s.
    for speed_m_s, in_breach in ((0.45, True), (0.3, False)):
        _, record = pushed([Burn(0, 10, (speed_m_s, 0, 0))], fault("thruster_dead", 15))
        assert (record.entered_s, record.thrust_lost_s, record.can_burn) == (None, 15, False)
        assert record.entered_in_breach == in_breach


def test_the_matrix_counts_a_pair_in_both_rows_and_keeps_each_cells_worst():
    sound = FaultRun.of(*flown(short(ZONE), UNDISPERSED, 0, None), ["a", "b"])
    assert (sound.outcome, sound.unsafe_s, sound.final_drift_safe) == ("arrived", 0, True)
    unsafe = structs.replace(sound, cases=("a",), outcome="lost passive safety", final_drift_safe=False)
    runs = [sound, *(structs.replace(unsafe, seed=seed, unsafe_s=s) for seed, s in ((1, 5), (2, 9), (3, 7)))]
    matrix = FaultMatrix("ab", runs)
    cell = matrix.rows["a"]["lost passive safety"]
    assert (cell.count, cell.worst.seed, list(matrix.rows["b"])) == (3, 2, ["arrived"])
    assert (matrix.safe_drift.kept, matrix.safe_drift.of, matrix.safe_drift.missed_seeds) == (1, 4, [1, 2, 3])


def test_a_cells_command_flies_its_worst_seed_again(tmp_path):
    scenario, out = saved(tmp_path), tmp_path / "it's <out>"
    arguments = (
        "faults",
        scenario,
        "--only",
        "weak",
        "--only",
        "KILL",
        "--flaws",
        "--workers",
        1,
        "--out",
        out,
    )
    assert "thruster_weak" in run("homing-hil", *arguments, "--pairs", "--runs", 1).stdout
    result, records = hil_json(*arguments, "--pairs", "--runs", 2), list(stored_fault_runs(out))
    assert sum(result["outcomes"].values()) == result["runs"] == len(records) == 2
    assert "another --only or --pairs" in run("homing-hil", *arguments, status=2).stderr

    cell = next(iter(result["matrix"]["thruster_weak"].values()))
    on_the_page = re.findall("<code>(.*?)</code>", (out / "faults.html").read_text("utf-8"))
    program, verb, file, *options = shlex.split(cell["command"])
    from_its_folder = [program, verb, f"seeds/{cell['worst_seed']}.toml", *options]
    assert file == str(out.resolve() / from_its_folder[2])
    assert shlex.join(from_its_folder) in map(html.unescape, on_the_page)
    run_again = [*from_its_folder, "--out", tmp_path / "again"]
    record = records[cell["worst_seed"]]
    run(*run_again, status=0 if record.passed else 1, cwd=out)
    again = json.loads((tmp_path / "again" / "result.json").read_text())
    assert (again["delta_v_m_s"], again["faults"]) == (record.delta_v_m_s, list(record.faults))
