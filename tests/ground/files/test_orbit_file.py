import contextlib
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from sgp4.api import Satrec

from ground.astro.burn import Burn
from ground.astro.frames import frame_change
from ground.astro.orbit import MU, Elements
from ground.astro.propagator import Vehicle, propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.orbits.orbit_file import MAX_BYTES, OrbitFile
from tests.ground.files import orbit_samples as sample
from tests.ground.files.orbit_samples import GP, NOON, OMM, ORBIT, kvn, oem, opm_keys, tle, xml

EPOCH = Epoch.parse(NOON)


def rows(step_s, count=4):
    return [(EPOCH.after(k * step_s).text(), ORBIT.after(k * step_s).to_eci()) for k in range(count)]


SECONDS = [(time_s, ORBIT.after(time_s).to_eci()) for time_s in (0, 60, 120)]
COVARIANCE = np.diag([1, 4, 9, 1e-6, 4e-6, 9e-6])
PAIR = [sample.cdm_object(n, ORBIT.after(n - 1).to_eci(), COVARIANCE) for n in (1, 2)]
SAMPLES = {
    "tle": "HERON\n" + tle(),
    "omm": kvn("OMM", OMM),
    "omm-xml": xml("OMM", OMM),
    "opm": kvn("OPM", opm_keys()) + sample.manoeuvre("2024-03-05T12:00:10", [0, 1, 0]),
    "opm-xml": xml("OPM", opm_keys()),
    "oem": oem(rows(60)),
    "oem-xml": xml("OEM", sample.metadata(), rows(60)),
    "gp-csv": sample.gp_csv(GP),
    "gp-json": sample.gp_json(GP),
    "cdm": sample.cdm(*PAIR),
    "cdm-xml": sample.cdm_xml(*PAIR),
    "cdm-json": sample.cdm_json(*PAIR),
    "stk": sample.stk(SECONDS),
    "starlink": sample.starlink([(time_s // 60, state) for time_s, state in SECONDS], COVARIANCE),
}


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "orbit.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return OrbitFile(path, *arguments, **options)

    return read


@pytest.mark.parametrize("drag", [" 25000-3", "-11606-4", " 00000+0", "+12345-5", "87000-10"])
def test_a_tle_gives_what_the_sgp4_package_reads_from_it(read, drag):
    # That package's own reader does not take an exponent of two digits.
    satellite = Satrec.twoline2rv(*tle(drag=drag.replace("87000-10", " 00001-5")).splitlines())
    expected = np.concatenate(satellite.sgp4_tsince(1440)[1:]) * 1e3
    assert_allclose(read(tle(drag=drag)).state(EPOCH.after(86_400), "TEME"), expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("text", "number"), [(" 4859", 4859), ("T0000", 270_000), ("A0001", 100_001), ("Z9999", 339_999)]
)
def test_catalogue_numbers(read, text, number):
    catalogue = tle() + tle(text)
    assert read(catalogue, number).number == read(catalogue, text.lower()).number == number


@pytest.mark.parametrize(
    "text",
    [
        "0 HERON\n" + tle(),
        SAMPLES["omm"],
        SAMPLES["omm-xml"],
        kvn("OMM", OMM | {"NORAD_CAT_ID": "+90001", "EPHEMERIS_TYPE": "+0"}),
        SAMPLES["gp-csv"],
        SAMPLES["gp-json"],
        # As Space-Track serves it, with columns of its own and whole TLEs.
        sample.gp_csv({"CCSDS_OMM_VERS": "3.0"} | OMM | {"PERIOD": "92", "TLE_LINE1": tle()[:69]}),
        sample.gp_json({"CCSDS_OMM_VERS": "3.0"} | OMM | {"DECAY_DATE": None, "TLE_LINE1": tle()[:69]}),
        '{"data": ' + sample.gp_json(GP | {"MEAN_MOTION": 15.5, "NORAD_CAT_ID": 90001}) + "}",
        "```json\n// mine\n" + SAMPLES["gp-json"].replace('"0"', '"0",') + "\n```\n",
        # As spreadsheets save it.
        sample.gp_csv(dict.fromkeys(GP, "deg"), GP, GP | {"OBJECT_NAME": "Total", "NORAD_CAT_ID": ""}),
        "sep=;\nMy orbits;;\n;;\n" + sample.gp_csv(GP, delimiter=";").replace(".", ",") + ";;\n",
        sample.gp_csv(GP | {"NORAD_CAT_ID": '"90,001"', "EPOCH": "5-Mar-2024 12:00:00 PM"}, delimiter="\t"),
        sample.gp_csv({key.replace("_", " ").title(): value for key, value in reversed(GP.items())}),
        kvn("OMM", OMM | {"CENTER_NAME": "", "REF_FRAME": "", "REF_FRAME_EPOCH": "", "USER_DEFINED_X": "1"}),
        kvn(
            "OMM", OMM | {"TIME_SYSTEM": "GPS", "EPOCH": "2024-03-05T12:00:18", "INCLINATION": "51.64 [deg]"}
        ),
    ],
)
def test_every_form_of_one_element_set_gives_one_state(read, text):
    file, later = read(text), EPOCH.after(5000)
    assert (file.name, file.object_id, file.number, file.epoch) == ("HERON", "2024-901A", 90001, EPOCH)
    assert_allclose(file.state(later), read(tle()).state(later), rtol=0, atol=1e-6)


def test_a_day_of_the_year_keeps_its_digits(read):
    assert (
        read(kvn("OMM", OMM | {"EPOCH": "2007-064T10:34:41.4264"})).epoch.text()
        == "2007-03-05T10:34:41.426400"
    )


def test_a_history_gives_its_newest_set_or_the_nearest(read):
    history = read(tle(epoch="24067.50000000", anomaly="300.0000") + tle())
    assert history.epoch == EPOCH.after(2 * 86_400)
    assert_array_equal(history.state(EPOCH.after(60)), read(tle()).state(EPOCH.after(60)))


@pytest.mark.parametrize("wanted", ["egret  1", 90002, "90002"])
def test_an_object_is_chosen_by_name_or_number(read, wanted):
    other = OMM | {"OBJECT_NAME": "EGRET 1", "NORAD_CAT_ID": "90002"}
    both_xml = "<ndm>" + "".join(xml("OMM", keys).split("\n", 1)[1] for keys in (OMM, other)) + "</ndm>"
    for text in (f"HERON\n{tle()}EGRET 1\n{tle('90002')}", kvn("OMM", OMM) + kvn("OMM", other), both_xml):
        assert read(text, wanted).name == "EGRET 1"
        with pytest.raises(InputError, match=r"2 objects.*'HERON' \(90001\), 'EGRET 1' \(90002\)"):
            read(text)
        with pytest.raises(InputError, match="no object 'EGRET'; the nearest are 'EGRET 1'"):
            read(text, "EGRET")


def test_a_name_that_two_objects_share_is_refused(read):
    with pytest.raises(InputError, match="2 objects answer to 'DEB'"):
        read(f"DEB\n{tle()}DEB\n{tle('90002')}", "DEB")


@pytest.mark.parametrize(
    "frame", ["GCRF", "ICRF", "EME2000", "J2000", "TEME", "TOD", "ITRF", "ITRF-97", "ITRF2014"]
)
@pytest.mark.parametrize("scale", ["UTC", "TAI", "TT", "GPS", "TDB"])
def test_one_state_in_any_frame_and_time_scale(read, frame, scale):
    state = frame_change("TOD", EPOCH, frame, EPOCH) @ ORBIT.to_eci()
    file = read(kvn("OPM", opm_keys(state, EPOCH.text(scale), REF_FRAME=frame, TIME_SYSTEM=scale)))
    assert file.epoch == EPOCH
    assert_allclose(file.state(), ORBIT.to_eci(), rtol=0, atol=1e-6)


def test_a_point_at_rest_over_the_equator_is_geostationary(read):
    file = read(kvn("OPM", opm_keys([42_164_172, 0, 0, 0, 0, 0], REF_FRAME="ITRF")))
    assert Elements.from_eci(file.state())[1:3] == pytest.approx((0, 0), abs=1e-6)


def test_a_true_of_date_state_is_not_taken_for_another_frame(read):
    # The OPM example of CCSDS 502.0-B. Its rounded state leaves the semi-major axis uncertain by a metre.
    state = 1e3 * np.array([6655.9942, -40218.5751, -82.9177, 3.11548208, 0.47042605, -0.00101495])
    file = read(kvn("OPM", opm_keys(state, "2006-06-03T00:00:00", REF_FRAME="TOD")))
    orbit = Elements.from_eci(file.state())
    assert (orbit.a, orbit.e) == (pytest.approx(41_399_512.3, abs=1), pytest.approx(0.0208426, abs=1e-7))
    assert np.degrees(orbit.i) == pytest.approx(0.117746, abs=1e-6)
    # Six and a half years of precession, at 50 arcseconds a year.
    assert 50e3 < np.linalg.norm((file.state(frame="EME2000") - state)[:3]) < 65e3


def test_a_frame_held_at_another_epoch_stays_there(read):
    held = read(kvn("OPM", opm_keys(REF_FRAME="TOD", REF_FRAME_EPOCH="2000-01-01T12:00:00")))
    # Only nutation parts that frame from EME2000; precession since is worth 40 km.
    assert 10 < np.linalg.norm(held.state(frame="EME2000") - ORBIT.to_eci()) < 600


def test_metres_are_read_as_metres(read):
    keys = opm_keys(X=f"{ORBIT.to_eci()[0]} [m]")
    in_xml = xml("OPM", opm_keys(X=ORBIT.to_eci()[0])).replace("<X>", '<X units="m">')
    for text in (kvn("OPM", keys), in_xml):
        assert_allclose(read(text).state(frame="EME2000"), ORBIT.to_eci(), rtol=0, atol=1e-6)


@pytest.mark.parametrize("duration_s", [0, 120, 900])
def test_an_opm_is_carried_through_its_manoeuvres(read, duration_s):
    burns = sample.manoeuvre("2024-03-05T12:05:00", [1, 2, 3], "RSW", duration_s)
    ignored = sample.manoeuvre("2024-03-05T11:00:00", [9, 9, 9]) + sample.manoeuvre(
        "2024-03-05T13:00:00", [9, 9, 9]
    )
    file = read(kvn("OPM", opm_keys(REF_FRAME="TOD")) + burns + ignored)
    start = frame_change("TOD", EPOCH, "TOD", EPOCH.after(1000)) @ ORBIT.to_eci()
    expected = propagate(start, 1000, burns=[Burn(300, duration_s, (2, -3, -1))])[0]
    assert_allclose(file.state(EPOCH.after(1000)), expected, rtol=0, atol=0.01)
    with pytest.raises(InputError, match="back past the manoeuvre"):
        file.state(EPOCH.after(-7200))


@pytest.mark.parametrize("frame", ["TNW", "J2000"])
def test_manoeuvres_along_the_velocity_or_fixed_among_the_stars(read, frame):
    def rates(_, state):
        r, v = state[:3], state[3:]
        normal, tangent = np.cross(r, v) / np.linalg.norm(np.cross(r, v)), v / np.linalg.norm(v)
        axes = np.column_stack([tangent, np.cross(normal, tangent), normal]) if frame == "TNW" else np.eye(3)
        return [*v, *(axes @ [0.03, 0.02, 0.01] - MU * r / np.linalg.norm(r) ** 3)]

    expected = solve_ivp(rates, (0, 100), ORBIT.to_eci(), rtol=1e-12, atol=1e-9).y[:, -1]
    file = read(kvn("OPM", opm_keys()) + sample.manoeuvre(NOON, [3, 2, 1], frame, 100), gravity="point")
    assert_allclose(file.state(EPOCH.after(100), "EME2000"), expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("step_s", [60, 3600])
def test_an_ephemeris_is_interpolated_however_sparse(read, step_s):
    for text in (oem(rows(step_s)), xml("OEM", sample.metadata(), rows(step_s))):
        for time_s in step_s * np.array([0, 0.3, 1, 2.5, 3]):
            found = read(text).state(EPOCH.after(time_s), "EME2000")
            assert_allclose(found, ORBIT.after(time_s).to_eci(), rtol=0, atol=1e-3)


def test_an_ephemeris_under_unknown_forces_is_followed(read):
    times = np.arange(0, 600, 20.0)
    states = propagate(ORBIT.to_eci(), times, burns=[Burn(0, 1000, (5, 2, 1))])
    file = read(
        oem([(EPOCH.after(t).text(), state) for t, state in zip(times[::3], states[::3], strict=True)])
    )
    assert_allclose(file.state(EPOCH.after(200), "EME2000"), states[10], rtol=0, atol=0.005)


def test_segments_useable_times_and_covariance_blocks(read):
    first, second = rows(60, 8)[:3], rows(60, 8)[5:]
    covariance = f"COVARIANCE_START\nEPOCH = {NOON}\n1e-4\n1e-5 1e-4\nCOVARIANCE_STOP\n"
    file = read(
        oem(first, USEABLE_START_TIME="2024-03-05T12:00:30") + covariance + sample.oem_segment(second)
    )
    assert file.epoch == EPOCH.after(30)
    assert_allclose(file.state(EPOCH.after(400), "EME2000"), ORBIT.after(400).to_eci(), rtol=0, atol=1e-3)
    for time_s, words in ((10, "outside the ephemeris"), (200, "gaps"), (421, "outside the ephemeris")):
        with pytest.raises(InputError, match=words):
            file.state(EPOCH.after(time_s))


def test_lines_that_no_orbit_joins_are_not_interpolated(read):
    (first, _), (second, state) = rows(60, 2)
    with pytest.raises(InputError, match="misses the next"):
        read(oem([(first, state), (second, state)])).state(EPOCH.after(30))


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "lower": str.lower,
    "upper": str.upper,
    "padded": lambda text: "\n\n" + text.replace("\n", "  \n\n"),
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, kind, way):
    later = EPOCH.after(90)
    name = "Orbit" if kind in ("stk", "starlink") else "Heron"
    assert_array_equal(
        read(SAVED[way](SAMPLES[kind]), name).state(later), read(SAMPLES[kind], name).state(later)
    )


@pytest.mark.parametrize("kind", ["stk", "starlink"])
@pytest.mark.parametrize(("separator", "point"), [(" ", "."), (",", "."), ("\t", ","), (";", ",")])
def test_an_operators_ephemeris_gives_its_orbit_however_its_columns_are_parted(read, kind, separator, point):
    lines = (
        separator.join(line.replace(".", point).split()) if line[:1] in set("-0123456789") else line
        for line in SAMPLES[kind].splitlines()
    )
    found = read(f"{separator}\n".join(lines)).state(EPOCH.after(90), "EME2000")
    assert_allclose(found, ORBIT.after(90).to_eci(), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("frame", "keywords"),
    [
        ("ITRF", {"CoordinateSystem": None}),
        ("GCRF", {"CoordinateSystem": "ICRF", "DistanceUnit": "Kilometers"}),
        ("TEME", {"CoordinateSystem": "TEMEOfDate", "TimeFormat": "UTCG"}),
        ("TOD", {"CoordinateSystem": "TrueOfEpoch", "CoordinateSystemEpoch": '"1 Jan 2020 00:00:00"'}),
    ],
)
def test_stks_frames_units_and_times(read, frame, keywords):
    date = Epoch.parse("2020-01-01") if frame == "TOD" else EPOCH
    state = frame_change("TOD", EPOCH, frame, date) @ ORBIT.to_eci() / (1e3 if frame == "GCRF" else 1)
    file = read(sample.stk([("5 Mar 2024 12:00:00.0" if frame == "TEME" else 0, state)], **keywords))
    assert file.epoch == EPOCH
    assert_allclose(file.state(), ORBIT.to_eci(), rtol=0, atol=1e-6)


def test_an_stk_file_as_vallados_programs_write_it(read):
    """Its time is padded with spaces, and its states are in the TEME of their own dates."""
    satellite, typed = Satrec.twoline2rv(*tle().splitlines()), "5 Mar 2024  7: 4: 9.500000000"
    start = Epoch.parse("2024-03-05T07:04:09.5")
    minutes = [start.after(time_s).since(EPOCH) / 60 for time_s in (0, 864_000)]
    states = [np.concatenate(satellite.sgp4_tsince(each)[1:]) for each in minutes]
    keywords = {"CoordinateSystem": "TEME", "CoordinateSystemEpoch": typed, "DistanceUnit": "Kilometers"}
    file = read(sample.stk(zip((0, 864_000), states, strict=True), ScenarioEpoch=typed, **keywords))
    assert file.epoch == start
    later = start.after(864_000)
    assert_allclose(file.state(later), read(tle()).state(later), rtol=0, atol=1e-2)


@pytest.mark.parametrize("unknown", ["NaN", "nan [m**2/kg]", "N/A", "null"])
def test_a_placeholder_in_an_optional_key_is_no_value(read, unknown):
    later, pair = EPOCH.after(600), [keys | {"CD_AREA_OVER_MASS": unknown} for keys in PAIR]
    assert_array_equal(read(sample.cdm(*pair), 90001).state(later), read(SAMPLES["cdm"], 90001).state(later))
    opm = kvn("OPM", opm_keys(MASS=unknown, DRAG_AREA=unknown, SOLAR_RAD_COEFF=unknown))
    assert_array_equal(read(opm).state(later), read(kvn("OPM", opm_keys())).state(later))


def test_a_json_cdm_may_give_the_fraction_of_its_second_apart(read):
    text = sample.cdm_json(*PAIR, TCA="2024-03-05 12:00:00", TCA_FRACTION="250")
    assert read(text, 90001).epoch == EPOCH.after(0.25)


def test_a_starlink_file_is_named_by_its_name_and_has_a_covariance(tmp_path):
    path = tmp_path / "MEME_90001_HERON-7_0651200_Operational_1_UNCLASSIFIED.txt"
    path.write_text(SAMPLES["starlink"])
    file = OrbitFile(path, 90001)
    position = file.state(EPOCH.after(60))[:3]
    up, covariance = position / np.linalg.norm(position), file.covariance(EPOCH.after(60))[:3, :3]
    assert (file.name, up @ covariance @ up, covariance.trace()) == ("HERON-7", *map(pytest.approx, (1, 14)))


@pytest.mark.parametrize("keys", [{"DRAG_COEFF": 0}, {"DRAG_AREA": 0}, {"DRAG_COEFF": 0, "MASS": 5}])
def test_an_opm_can_ask_for_no_drag_and_no_solar_pressure(read, keys):
    later, light = EPOCH.after(20_000), Vehicle(10.0, 5.0, sun_area_m2=5.0)
    free = read(kvn("OPM", opm_keys())).state(later)
    assert np.linalg.norm(read(kvn("OPM", opm_keys()), vehicle=light).state(later) - free) > 100
    found = read(kvn("OPM", opm_keys(SOLAR_RAD_COEFF=0, **keys)), vehicle=light).state(later)
    assert_allclose(found, free, rtol=0, atol=1e-6)


LINE_1, LINE_2 = tle().splitlines()
REFUSED = {
    "central body is 'MARS'": oem(rows(60), CENTER_NAME="Mars"),
    "frame 'MCI' is not one of": kvn("OPM", opm_keys(REF_FRAME="MCI")),
    "time scale 'MET' is not one of": kvn("OPM", opm_keys(TIME_SYSTEM="MET")),
    "REF_FRAME is missing or empty": kvn("OPM", opm_keys(REF_FRAME="")),
    "Z_DOT is missing or empty": kvn("OPM", opm_keys(Z_DOT="[km/s]")),
    "did you mean REF_FRAME_EPOCH": kvn("OPM", opm_keys(REF_FRAME_EPOC=NOON)),
    "X was already given": kvn("OPM", opm_keys()) + "X = 1\n",
    "unit is 'ft'": kvn("OPM", opm_keys(X="1 [ft]")),
    "'6503,514' is not a number": kvn("OPM", opm_keys(X="6503,514")),
    "'NAN' is not a number": kvn("OPM", opm_keys(X="nan")),
    "too large": kvn("OPM", opm_keys(X="1e999")),
    "not on an ellipse": kvn("OPM", opm_keys(ORBIT.to_eci() * 1e3)),
    "inside it": kvn("OPM", opm_keys(np.zeros(6))),
    "frame 'SC_BODY_1'": kvn("OPM", opm_keys()) + sample.manoeuvre(NOON, [1, 0, 0], "SC_BODY_1"),
    "theory is 'DSST'": kvn("OMM", OMM | {"MEAN_ELEMENT_THEORY": "DSST"}),
    "TEME frame of date": kvn("OMM", OMM | {"REF_FRAME": "EME2000"}),
    "eccentricity is 1.2": kvn("OMM", OMM | {"ECCENTRICITY": "1.2"}),
    "SGP4 cannot reach": kvn("OMM", OMM | {"MEAN_MOTION": "18"}),
    "this is a CCSDS TDM .tracking data": kvn("TDM", {}),
    "TCA is missing": SAMPLES["cdm"].replace("TCA", "COMMENT").split("OBJECT = OBJECT2")[0],
    "holds 2 conjunction messages": SAMPLES["cdm-json"] * 2,
    "summary of conjunctions": '[{"CDM_ID": "1", "SAT_1_ID": "90001"}]',
    "a CDM as CSV": "TCA,SAT1_X,SAT1_X_UNIT\n",
    "before that of the state above": oem(rows(60)[::-1]),
    "is not a time with 6 numbers": oem(rows(60))[:-40],
    "has no states": oem([]),
    "no COVARIANCE_STOP": oem(rows(60)) + "COVARIANCE_START\n",
    "XML entities": '<!DOCTYPE opm [<!ENTITY a "b">]>' + SAMPLES["opm-xml"].split("\n", 1)[1],
    "not valid XML": SAMPLES["opm-xml"][:-30],
    "nested too deeply": "<a>" * 1000,
    "line 2: bad checksum": tle().replace("51.64", "51.65"),
    "line 1 has 68 characters": f"{LINE_1[:-1]}\n{LINE_2}",
    "spilled": LINE_1 + "\n" + LINE_2.replace(" 100.0000 0006", "  100.00000006"),
    "is not a TLE's mean anomaly": tle(anomaly="12O.0000"),
    "line 2 is of object 90002": LINE_1 + "\n" + tle("90002").splitlines()[1],
    "second line of this TLE is missing": LINE_1,
    "no whole first line": LINE_2,
    "not a catalogue number": tle("I0000"),
    "SGP4-XP": tle(kind="4"),
    "GP data has no EPOCH, ECC": '[{"MEAN_MOTION": 15.5, "BSTAR": 0}]',
    "GP data has no BSTAR": SAMPLES["gp-csv"].replace("BSTAR", "DRAG"),
    "line 2 has 13 cells": sample.gp_csv(GP | {"MEAN_MOTION": "15,5"}),
    "not a date and time with seconds": sample.gp_csv(GP | {"EPOCH": "3/25/2024 12:00"}),
    "the day or the month first": sample.gp_csv(GP | {"EPOCH": "3/5/2024 12:00:00"}),
    "line 7: not valid JSON": SAMPLES["gp-json"].replace('"15.5",', "15"),
    "cut short": SAMPLES["stk"].removesuffix("END Ephemeris\n"),
    "'EphemerisLLATimePos' is not one of": sample.stk([], "EphemerisLLATimePos"),
    "'MeanOfDate' is not one of": sample.stk(SECONDS, CoordinateSystem="MeanOfDate"),
    "central body is 'Moon'": sample.stk(SECONDS, CentralBody="Moon"),
    "'DistanceUnits' is not a keyword": sample.stk(SECONDS, DistanceUnits="Kilometers"),
    "'2.02407E.12' is not a time": SAMPLES["starlink"].replace("2024065120000.000", "2.02407E+12"),
    "a web page, not a TLE": "<html><body>Not found</body></html>",
    "an SP3 orbit": "#dP2024  3  5 12  0  0.00000000",
    "an STK file that is not an ephemeris": "stk.v.11.0\nBEGIN Attitude",
    "it found nothing": "No GP data found",
    "JSON of another kind": '{"a": 1}',
    "a SPICE kernel": b"DAF/SPK \x02\x00",
    "a spreadsheet's workbook": b"PK\x03\x04\x14\x00",
    "text that begins 'x,y,z'": "x,y,z\n1,2,3",
    "empty": " \n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_for_its_true_reason(read, cause):
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        read(REFUSED[cause]).state()


def test_limits(read):
    with pytest.raises(InputError, match="larger than the limit"):
        read(b" " * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="at most 30 days"):
        read(tle()).state(EPOCH.after(31 * 86_400))


@settings(max_examples=600)
@given(
    st.sampled_from(list(SAMPLES)),
    st.integers(0, 10**6),
    st.integers(0, 12),
    st.text('019.-+eE =<>/[\n٣,;"', max_size=3),
)
def test_a_damaged_file_gives_an_orbit_or_a_refusal(kind, place, length, insert):
    text = SAMPLES[kind]
    place %= len(text)
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(InputError):
        Path(folder, "a").write_text(text[:place] + insert + text[place + length :], "utf-8")
        assert np.isfinite(
            OrbitFile(Path(folder, "a"), 90001 if "cdm" in kind else None).state(EPOCH.after(90))
        ).all()
