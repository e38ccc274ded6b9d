import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sgp4.api import Satrec

from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import Elements, chaser_from_relative, lvlh_axes, relative_from_eci
from ground.astro.propagator import propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.scenario.load import load_scenario
from ground.scenario.text import scenario_text
from tests.ground.files import orbit_samples as sample
from tests.ground.files.orbit_samples import NOON, ORBIT, kvn, opm_keys, tle

EXAMPLE = Path(__file__).parents[3] / "examples/tle-pair/tle-pair.toml"
EPOCH = Epoch.parse(NOON)
RELATIVE = np.array([-3000, 200, 500, 0.8, -0.1, 0.2])
CHASER = chaser_from_relative(ORBIT.to_eci(), RELATIVE)
TYPED = "a_km = 6900\ne = 0.003\n" + "".join(
    f"{key}_deg = {math.degrees(angle)}\n"
    for key, angle in zip(("i", "raan", "argp", "true_anomaly"), ORBIT[2:], strict=True)
)


@pytest.fixture
def load(tmp_path):
    def load(target='file = "t"', start='file = "c"', top="", tables="", **files):
        for name, text in ({"t": kvn("OPM", opm_keys()), "c": kvn("OPM", opm_keys(CHASER))} | files).items():
            (tmp_path / name).write_text(text, "utf-8")
        goal = "[goal]\ntime_s = 3000\nposition_m = [-100, 0, 0]"
        (tmp_path / "s.toml").write_text(
            f"{top}\n[target]\n{target}\n[start]\n{start}\n{goal}\n{tables}", "utf-8"
        )
        return load_scenario(tmp_path / "s.toml")

    return load


def start_of(scenario):
    return scenario.start.position_m + scenario.start.velocity_m_s


@pytest.mark.parametrize("top", ["", 'frame = "rtn"'])
@pytest.mark.parametrize("target", ['file = "t"', TYPED])
def test_the_start_is_the_difference_of_the_two_orbits(load, top, target):
    scenario = load(target, top=top)
    assert_allclose(start_of(scenario), RELATIVE, rtol=0, atol=1e-6)
    assert scenario.epoch == "2024-03-05T12:00:00.000000 UTC"
    assert_allclose(
        frame_change("TOD", EPOCH, "EME2000", EPOCH) @ scenario.target_eci, ORBIT.to_eci(), atol=1e-6
    )


def test_other_epochs_frames_and_time_scales_meet_at_the_later_epoch(load):
    earlier, earth = (
        EPOCH.after(-7200),
        EarthOrientation(0.3, math.radians(0.1 / 3600), math.radians(0.4 / 3600)),
    )
    chaser = frame_change("TOD", EPOCH, "ITRF", earlier, earth) @ propagate(CHASER, -7200)[0]
    target = frame_change("TOD", EPOCH, "TEME", EPOCH) @ ORBIT.to_eci()
    scenario = load(
        tables="[environment]\nut1_minus_utc_s = 0.3\npolar_motion_arcsec = [0.1, 0.4]",
        t=kvn("OPM", opm_keys(target, EPOCH.text("TT"), REF_FRAME="TEME", TIME_SYSTEM="TT")),
        c=sample.xml("OPM", opm_keys(chaser, earlier.text("GPS"), REF_FRAME="ITRF", TIME_SYSTEM="GPS")),
    )
    assert_allclose(start_of(scenario), RELATIVE, rtol=0, atol=1e-3)


def test_what_may_surprise_is_said(load, caplog):
    load()
    assert not caplog.text
    fixed = frame_change("EME2000", EPOCH, "ITRF", EPOCH) @ CHASER
    load(c=kvn("OPM", opm_keys(fixed, REF_FRAME="ITRF")) + sample.manoeuvre("2024-03-05T12:10:00", [1, 0, 0]))
    assert "ut1_minus_utc_s" in caplog.text
    assert "start.file lists a manoeuvre at t = 600 s" in caplog.text


def test_the_example_starts_where_the_sgp4_package_puts_it():
    lines = EXAMPLE.with_name("pair.tle").read_text().splitlines()
    target, chaser = Satrec.twoline2rv(*lines[1:3]), Satrec.twoline2rv(*lines[4:6])
    states = [
        np.concatenate(each.sgp4(target.jdsatepoch, target.jdsatepochF)[1:]) * 1e3
        for each in (target, chaser)
    ]
    scenario = load_scenario(EXAMPLE)
    assert_allclose(start_of(scenario), relative_from_eci(*states), rtol=0, atol=1e-4)
    assert (scenario.start.object, scenario.start.object_id) == ("EGRET", "2026-902A")


@pytest.mark.parametrize("top", ["", 'frame = "rtn"\nepoch = "2024-065T12:30:00 TAI"'])
def test_a_loaded_scenario_needs_no_other_file(load, tmp_path, top):
    covariance = sample.covariance_keys(np.diag([1, 4, 9, 1e-6, 1e-6, 1e-6]), "RTN")
    scenario = load(top=top, tables="[uncertainty]\nsigmas = 3", c=kvn("OPM", opm_keys(CHASER) | covariance))
    copy = tmp_path / "elsewhere" / "copy.toml"
    copy.parent.mkdir()
    copy.write_text(scenario_text(scenario), "utf-8")
    assert load_scenario(copy) == scenario


def uncertainty(load, **covariances):
    states = {"t": ORBIT.to_eci(), "c": chaser_from_relative(ORBIT.to_eci(), [-1e-3, 0, 0, 0, 0, 0])}
    files = {name: kvn("OPM", opm_keys(state) | covariances.get(name, {})) for name, state in states.items()}
    found = load(tables="[uncertainty]\nsigmas = 3", **files).uncertainty
    return np.array(found.position_m + found.velocity_m_s)


def test_covariances_supply_the_uncertainty_and_add_up(load):
    keys = sample.covariance_keys(np.diag(np.array([1, 2, 3, 0.01, 0.02, 0.03]) ** 2), "RSW_ROTATING")
    expected = 3 * np.array([2, 3, 1, 0.02, 0.03, 0.01])
    assert_allclose(uncertainty(load, c=keys), expected, rtol=1e-5)
    assert_allclose(uncertainty(load, c=keys, t=keys), math.sqrt(2) * expected, rtol=1e-5)


@pytest.mark.parametrize("frame", ["", "RTN"])
def test_the_uncertainty_just_holds_a_tilted_covariance(load, frame):
    root = np.random.default_rng(1).normal(size=(6, 6)) * np.repeat([1, 0.001], 3)[:, None]
    axes = uncertainty(load, c=sample.covariance_keys(root @ root.T, frame))
    target = ORBIT.to_eci()
    along, down, against = lvlh_axes(target)[[0, 2, 1]]
    to_eci = np.kron(np.eye(2), np.column_stack([-down, along, -against])) if frame else np.eye(6)
    errors = 3 * relative_from_eci(target, target + (to_eci @ root).T).T
    assert np.linalg.norm(errors / axes[:, None], 2) == pytest.approx(1, abs=1e-4)


def test_a_covariance_grows_as_it_is_carried(load):
    keys = sample.covariance_keys(np.diag([0, 0, 0, 0, 1e-6, 0]), "RTN")
    top = f'epoch = "{EPOCH.after(ORBIT.period).text()}"'
    scenario = load(top=top, tables="[uncertainty]\nsigmas = 1", c=kvn("OPM", opm_keys(CHASER) | keys))
    # 1 mm/s along the track drifts by 3 T mm/s an orbit; full correlation widens the axes by up to √6.
    assert 0.99 < scenario.uncertainty.position_m[0] / (3e-3 * ORBIT.period) < 1.01 * math.sqrt(6)


FAR = kvn("OPM", opm_keys(ORBIT.after(600).to_eci()))
SUNK = kvn("OPM", opm_keys(Elements(6.9e6, 0.2, true_anomaly=3).to_eci()))
UNSOUND = kvn("OPM", opm_keys(CHASER) | sample.covariance_keys(np.ones((6, 6)) - np.eye(6) / 2, ""))
BRIEF = sample.oem([("2024-03-05T11:00:00", ORBIT.to_eci())])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": 'file = "t"\na_km = 7000'}, "target.a_km is given with file"),
        ({"target": 'file = "t"\ni_deg = 5'}, "target.i_deg is given with file"),
        ({"start": 'file = "c"\nvelocity_m_s = [1, 0, 0]'}, "start.velocity_m_s is given with file"),
        ({"start": ""}, "start.position_m is missing"),
        ({"target": "e = 0"}, "target.a_km is missing"),
        ({"target": 'file = "absent.tle"'}, "target.file: .*absent.tle: no such file"),
        ({"target": 'file = ""'}, "target.file: '' is not a file name"),
        ({"start": 'file = "c"\nobject = "EGRET"'}, "start.file: .*no object 'EGRET'"),
        ({"top": 'epoch = "yesterday"'}, "epoch: 'yesterday' is not a date"),
        ({"t": BRIEF}, "outside the ephemeris"),
        ({"t": tle(epoch="23065.50000000")}, "at most 30 days"),
        ({"c": FAR}, "start.file puts the chaser 4,4.. km from the target"),
        ({"t": SUNK}, "perigee is 858.1 km inside the Earth"),
        ({"tables": "[uncertainty]\nsigmas = 3"}, "OPM with a covariance"),
        ({"tables": "[uncertainty]\nsigmas = 3", "c": UNSOUND}, "not positive semi-definite"),
        ({"tables": "[uncertainty]\nsigmas = 3\nposition_m = 1"}, "remove it or them"),
        ({"target": TYPED + 'ref_frame = "TEME"', "start": "position_m = [1, 0, 0]"}, "without .* an epoch"),
    ],
)
def test_refusals_name_the_scenario_and_the_cause(load, changes, message):
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        load(**changes)
