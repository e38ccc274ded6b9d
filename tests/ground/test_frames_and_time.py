import math

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ground.astro.frames import FRAMES, EarthOrientation, frame_change
from ground.astro.timescales import TIME_SCALES, Epoch
from ground.errors import InputError

# The worked example of Vallado, Crawford, Hujsak and Kelso (2006), appendix C, in km and km/s.
WHEN = Epoch.parse("2004-04-06T07:51:28.386009")
EARTH = EarthOrientation(-0.4399619, math.radians(-0.140682 / 3600), math.radians(0.333309 / 3600))
EXAMPLE = {
    "ITRF": [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446],
    "TEME": [5094.18016210, 6127.64465950, 6380.34453270, -4.746131487, 0.785818041, 5.531931288],
    "GCRF": [5102.508958, 6123.011401, 6378.136928, -4.743220157, 0.790536497, 5.533755727],
}


@pytest.mark.parametrize("source", EXAMPLE)
@pytest.mark.parametrize("to", EXAMPLE)
def test_frames_match_the_published_example(source, to):
    error_m = (frame_change(source, WHEN, to, WHEN, EARTH) @ EXAMPLE[source] - EXAMPLE[to]) * 1e3
    assert np.linalg.norm(error_m[:3]) < 0.02
    assert np.linalg.norm(error_m[3:]) < 2e-5


def test_tod_is_teme_turned_by_the_equation_of_the_equinoxes():
    turn = erfa.rz(-erfa.eqeq94(*WHEN.julian_date("TT")), np.eye(3))
    assert_allclose(frame_change("TEME", WHEN, "TOD", WHEN)[:3, :3], turn, rtol=0, atol=1e-7)


def test_eme2000_is_23_milliarcseconds_from_gcrf():
    tilt = erfa.rm2v(frame_change("GCRF", WHEN, "J2000", WHEN)[:3, :3])
    assert_allclose(abs(np.degrees(tilt)) * 3.6e6, [6.8192, 16.6171, 14.6], atol=0.001)


@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_change_inverts(frame):
    later = WHEN.after(1e6)
    there_and_back = frame_change("TOD", later, frame, WHEN) @ frame_change(frame, WHEN, "TOD", later)
    assert_allclose(there_and_back, np.eye(6), atol=1e-15)


def test_every_spelling_of_one_instant_is_equal():
    spellings = [
        "2024-03-05T12:00:00",
        "2024-065T12:00:00.000Z",
        "2024-03-05 12:00 utc",
        "2024-03-05T12:00:37 TAI",
        "2024-03-05T12:01:09.184 TT",
        "2024-03-05T12:00:18 GPS",
    ]
    assert len(set(map(Epoch.parse, spellings))) == 1


def test_a_leap_second_is_counted_and_spelled():
    before = Epoch.parse("2016-12-31T23:59:59.5")
    assert before.after(1).text() == "2016-12-31T23:59:60.500000"
    assert Epoch.parse("2017-01-01T00:00:00.5").since(before) == 2


@given(st.integers(-8 * 10**17, 3 * 10**18), st.sampled_from(TIME_SCALES))
def test_text_keeps_every_nanosecond(tai_ns, scale):
    assert Epoch.parse(Epoch(tai_ns).text(scale), scale) == Epoch(tai_ns)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2023-02-29T00:00:00", "calendar"),
        ("2023-366T00:00:00", "calendar"),
        ("2023-12-31T23:59:60", "time of day"),
        ("2023-12-31T24:00:00", "time of day"),
        ("2023-12-31T00:00:00 CET", "time scale 'CET'"),
        ("2023-12-31T00:00:00+25:00", "not a date"),
        ("05/03/2024", "the day or the month first"),
        ("0001-01-01T00:00:00", "years"),
    ],
)
def test_a_date_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Epoch.parse(text)
