import csv
import math

import ccsds_ndm
import numpy as np
import pytest
from msgspec import structs
from numpy.testing import assert_allclose

from ground.astro.burn import Burn
from ground.astro.frames import frame_change
from ground.astro.orbit import G0, relative_from_eci
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.csv_out import write_csv
from ground.files.orbits.ccsds_out import write_oem
from ground.files.orbits.orbit_file import OrbitFile
from ground.planning.export import write_plan_files
from ground.scenario.load import load_scenario
from ground.scenario.model import Chaser
from ground.scenario.physics import forces, vehicles
from ground.sim.open_loop import fly_open_loop
from tests.ground.files.orbit_samples import ORBIT

ATV = load_scenario("atv")
DATED = structs.replace(ATV, epoch="2026-03-05T12:00:00")
IMPULSES = [
    Burn(0, 0, (1, 2, 0)),
    Burn(0, 0, (0, 0, 3)),
    Burn(1000.25, 0, (0, -1, 1)),
    Burn(2695, 0, (2, 0, 0)),
]
FINITE = [Burn(0, 30, (3, 0, 0)), Burn(10, 10, (0, 1, 0)), Burn(2675, 20, (0, 0, -2))]


def state_of(vector):
    return 1e3 * np.array([vector.x, vector.y, vector.z, vector.x_dot, vector.y_dot, vector.z_dot])


@pytest.mark.parametrize("scenario", [ATV, DATED, structs.replace(ATV, chaser=Chaser())])
@pytest.mark.parametrize("burns", [IMPULSES, FINITE, []])
def test_an_outside_reader_finds_the_plan_in_the_files(tmp_path, scenario, burns):
    opm, target, chaser = (
        ccsds_ndm.from_file(str(path)) for path in write_plan_files(tmp_path, scenario, burns)
    )
    targets, chasers = (
        [row for part in oem.segments for row in part.data.state_vector] for oem in (target, chaser)
    )
    ends = [relative_from_eci(state_of(targets[row]), state_of(chasers[row])) for row in (0, -1)]
    assert_allclose(ends[0], scenario.start.position_m + scenario.start.velocity_m_s, rtol=0, atol=1e-5)
    assert_allclose(ends[1], fly_open_loop(scenario, burns, 2695)[0], rtol=0, atol=1e-4)
    assert {row.epoch for row in targets} == {row.epoch for row in chasers}
    assert_allclose(state_of(opm.segment.data.state_vector), state_of(chasers[0]), rtol=0, atol=1e-6)
    manoeuvres = opm.segment.data.maneuver_parameters
    sizes = [1e3 * math.hypot(each.man_dv_1, each.man_dv_2, each.man_dv_3) for each in manoeuvres]
    assert sizes == pytest.approx([14**0.5, 2**0.5, 2] if burns is IMPULSES else [3, 1, 2] if burns else [])
    spent_m_s = sum(sum(map(abs, burn.dv_m_s)) for burn in burns)
    propellant_kg = 20_000 * -math.expm1(-spent_m_s / (290 * G0)) if scenario.chaser.isp_s else 0
    assert -sum(each.man_delta_mass for each in manoeuvres) == pytest.approx(propellant_kg, abs=1e-8)
    assert all(each.man_delta_mass < 0 for each in manoeuvres)
    is_unknown = bool(burns) and not scenario.chaser.isp_s
    assert any("MAN_DELTA_MASS" in comment for comment in opm.header.comment) == is_unknown


@pytest.mark.parametrize("burns", [IMPULSES, FINITE])
def test_the_opm_and_the_oems_read_back_as_the_planned_flight(tmp_path, burns):
    # Without mass flow, which a reader of the OPM would have to put into the drag.
    scenario = structs.replace(DATED, chaser=structs.replace(DATED.chaser, isp_s=None))
    paths = write_plan_files(tmp_path, scenario, burns)
    opm, target, chaser = (OrbitFile(path, gravity=forces(scenario)) for path in paths)
    assert vehicles(scenario)[1].drag_area_m2
    for time_s in (5, 15, 999, 1001, 2690):
        epoch, expected = opm.epoch.after(time_s), fly_open_loop(scenario, burns, time_s)[0]
        for file, tolerance_m in ((chaser, 1e-3), (opm, 0.05)):
            found = relative_from_eci(target.state(epoch), file.state(epoch))
            assert_allclose(found, expected, rtol=0, atol=tolerance_m)


def test_a_dated_ephemeris_is_turned_into_eme2000(tmp_path):
    epoch, path = Epoch.parse("2026-03-05T12:00:00"), tmp_path / "a.oem"
    write_oem(path, "Héron [1]\nREF_FRAME = TEME 衛", [0], [ORBIT.to_eci()], epoch=epoch, comments=["a\nb"])
    (segment,) = ccsds_ndm.from_file(str(path)).segments
    assert (segment.metadata.object_name, segment.metadata.ref_frame) == (
        "Heron (1) REF_FRAME = TEME ?",
        "EME2000",
    )
    expected = frame_change("TOD", epoch, "EME2000", epoch) @ ORBIT.to_eci()
    assert_allclose(state_of(segment.data.state_vector[0]), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("times", [[1, 0], [0], [0, math.nan]])
def test_a_faulty_ephemeris_is_not_written(tmp_path, times):
    with pytest.raises(InputError):
        write_oem(tmp_path / "a.oem", "a", times, [ORBIT.to_eci()] * 2)
    assert not (tmp_path / "a.oem").exists()


def test_csv_keeps_digits_and_text(tmp_path):
    write_csv(
        tmp_path / "a.csv", ["name", "x"], [["=1+1", -0.1], ['é, "b"\n', np.float64(1 / 3)], ["c", None]]
    )
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["name", "x"], ["'=1+1", "-0.1"], ['é, "b"\n', repr(1 / 3)], ["c", ""]]
