import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sgp4.api import Satrec

from ground.astro.burn import Burn
from ground.astro.forces import Forces
from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import Elements, chaser_from_relative, lvlh_axes, relative_from_eci
from ground.astro.propagator import propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.scenario.load import load_scenario
from ground.scenario.text import scenario_text
from ground.sim.open_loop import fly_scenario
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


@pytest.mark.parametrize("form", [sample.cdm, sample.cdm_xml, sample.cdm_json])
@pytest.mark.parametrize(
    ("target", "start", "names"),
    [
        ("", "", ("HERON", "EGRET")),
        ("object = 90001", 'object = "object 2"', ("HERON", "EGRET")),
        ('object = "egret"', "", ("EGRET", "HERON")),
        ("", "object = 90001", ("EGRET", "HERON")),
    ],
)
def test_a_conjunction_message_gives_the_pair_and_its_covariances(load, form, target, start, names):
    matrix = np.diag([1, 4, 9, 1e-6, 4e-6, 9e-6])
    states = {"HERON": ORBIT.to_eci(), "EGRET": CHASER}
    text = form(
        *(sample.cdm_object(number, state, matrix) for number, state in enumerate(states.values(), 1))
    )
    tables = "[uncertainty]\nsigmas = 3"
    scenario = load(f'file = "m"\n{target}', f'file = "m"\n{start}', tables=tables, m=text)
    assert (scenario.target.object, scenario.start.object) == names
    assert_allclose(start_of(scenario), relative_from_eci(*map(states.get, names)), rtol=0, atol=1e-6)
    keys = sample.covariance_keys(matrix, "RTN")
    t, c = (kvn("OPM", opm_keys(states[name]) | keys) for name in names)
    assert_allclose(scenario.uncertainty.position_m, load(tables=tables, t=t, c=c).uncertainty.position_m)


@pytest.mark.parametrize("form", [sample.cdm, sample.cdm_xml, sample.cdm_json])
@pytest.mark.parametrize(
    ("number", "changes", "cause"),
    [
        (1, {"CD_AREA_OVER_MASS": "much"}, "target.file: .*CD_AREA_OVER_MASS: 'MUCH' is not a number"),
        (1, {"REF_FRAME": "MCI"}, "target.file: .*frame 'MCI'"),
        (2, {"X_DOT": "NaN"}, "start.file: .*X_DOT: 'NAN' is not a number"),
        (2, {"CT_T": 1.6e11}, "covariance of start.file is too wide: .* km, and the limit is 1,000 km"),
    ],
)
def test_a_bad_conjunction_message_is_refused_for_its_true_reason(load, form, number, changes, cause):
    states = ORBIT.to_eci(), ORBIT.after(0.01).to_eci()
    pair = [sample.cdm_object(n, state, np.diag([1, 1, 1, 0, 0, 0])) for n, state in enumerate(states, 1)]
    pair[number - 1] |= changes
    with pytest.raises(InputError, match=cause):
        load('file = "m"', 'file = "m"', tables="[uncertainty]\nsigmas = 3", m=form(*pair))


def ephemeris(burns, gravity="j6", step_s=240):
    """In the frame of the flight, with the final state."""
    times = np.arange(0, 3001, step_s)
    states = propagate(ORBIT.to_eci(), times, gravity=Forces(gravity, epoch=NOON), burns=burns)
    rows = [(EPOCH.after(time_s).text(), state) for time_s, state in zip(times, states, strict=True)]
    return sample.oem(rows, REF_FRAME="TOD", REF_FRAME_EPOCH=NOON), times[-1], states[-1]


NEAR = "position_m = [-1000, 0, 0]"


@pytest.mark.parametrize(
    ("burn", "step_s", "within_m"),
    [
        (Burn(1000.3, 0, (1.5, -0.2, 0.1)), 240, 0.1),
        (Burn(1000, 0, (0.02, 0, 0)), 10, 0.1),
        (Burn(1000, 0, (3, 0, 0)), 1000, 0.1),
        (Burn(960, 720, (1.5, 0, 0)), 240, 50),  # as three impulses; the burn moves it by 7 km
    ],
)
def test_the_target_makes_the_burn_in_its_ephemeris(load, caplog, burn, step_s, within_m):
    text, end_s, final = ephemeris([burn], step_s=step_s)
    scenario = load(start=NEAR, t=text)
    assert math.dist(fly_scenario(scenario, [], end_s).target_eci[0, :3], final[:3]) < within_m
    assert "The simulated target does too" in caplog.text
    assert not scenario.as_told.target.burns


@pytest.mark.parametrize("step_s", [10, 240, 1000])
def test_gravity_that_the_scenario_lacks_is_not_taken_for_a_burn(load, caplog, step_s):
    assert not load(start=NEAR, t=ephemeris([], "8x8", step_s)[0]).target.burns
    assert not caplog.text


def test_thrust_that_is_not_flown_is_said(load, caplog):
    assert not load(start=NEAR, t=ephemeris([Burn(0, 3000, (3, 0, 0))])[0]).target.burns
    assert "km from it at t = 2880 s" in caplog.text
    own = "[[target.burns]]\ntime_s = 5\ndv_m_s = [1, 0, 0]"
    (burn,) = load(start=NEAR, tables=own, t=ephemeris([Burn(900, 0, (1, 0, 0))])[0]).target.burns
    assert (burn.time_s, "those of target.burns instead" in caplog.text) == (5, True)


@pytest.mark.parametrize(
    ("forces", "measured_m"), [("", 1560), ('gravity = "8x8"\nsun_and_moon = true', 240)]
)
def test_the_error_of_an_old_state_is_estimated(load, caplog, forces, measured_m):
    # The two GRACE satellites, from states 6 h apart. They were 226,662 m from each other.
    states = {
        "00": [2046250.381, 270772.369, 6513384.04, -7239.398858, -672.994045, 2309.389481],
        "06": [511333.008, -6592875.481, 1715795.553, -494.22904, 1891.024192, 7398.653189],
    }
    keys = {"REF_FRAME": "ITRF2005", "TIME_SYSTEM": "GPS", "MASS": 480, "DRAG_AREA": 1}
    t, c = (kvn("OPM", opm_keys(state, f"2010-07-27T{hour}:00:00", **keys)) for hour, state in states.items())
    scenario = load(tables=f"[environment]\n{forces}", t=t, c=c)
    assert abs(math.hypot(*scenario.start.position_m) - 226_662) == pytest.approx(measured_m, rel=0.05)
    said = re.search(r"target.file is carried 6 h .* wrong by about ([\d,]+) m", caplog.text)
    assert 0.5 < float(said[1].replace(",", "")) / measured_m < 2


def test_neighbours_that_are_carried_alike_raise_no_warning(load, caplog):
    near = chaser_from_relative(ORBIT.to_eci(), [-100, 0, 0, 0, 0, 0])
    load(top='epoch = "2024-03-05T18:00:00"', c=kvn("OPM", opm_keys(near)))
    assert not caplog.text


@pytest.mark.parametrize(
    "date",
    [
        '"5 Mar 2024 12:00:00"',
        '"05-MAR-2024 12:00:00.000 UTCG"',
        '"Tuesday, March 5th, 2024, 12:00 pm"',
        '"2024/3/5 12:00"',
        '"05.03.2024 12:00:00,0"',
        '"2024-03-06T01:00:00+13:00"',
        "2024-03-05T12:00:00Z",
        "2024-03-05 06:30:00-05:30  # with a comment",
        "5 Mar 2024 12:00:37 TAI",
    ],
)
def test_an_epoch_may_be_spelled_in_many_ways(load, date):
    assert load(TYPED, NEAR, f"epoch = {date}").epoch == "2024-03-05T12:00:00.000000 UTC"


def test_tdb_is_within_microseconds_of_its_textbook_series():
    for days in range(0, 365, 30):
        tt = Epoch.parse("2000-01-01T12:00:00 TT").after(days * 86_400)
        anomaly = math.radians(357.53 + 0.98560028 * days)
        ahead_s = 0.001657 * math.sin(anomaly) + 0.000014 * math.sin(2 * anomaly)
        assert tt.since(Epoch.parse(tt.text("TT"), "TDB")) == pytest.approx(ahead_s, abs=4e-5)


def test_numbers_may_be_in_quotes(load):
    tables = '[guidance]\nnodes = "{}"\n[environment]\ndrag = "False"'
    quoted = load('a_km = " 6.9E3"\ne = "0"', 'position_m = ["−1000", "0", 0]', tables=tables.format(20))
    assert quoted == load("a_km = 6900\ne = 0", NEAR, tables=tables.replace('"', "").format(20))
    with pytest.raises(InputError, match='a_km is "6,900"; it must be a number'):
        load('a_km = "6,900"\ne = 0', NEAR)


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
