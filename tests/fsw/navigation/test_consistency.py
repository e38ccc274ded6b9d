"""The filter's standard deviations are honest: its errors against the truth are about one of them."""

import numpy as np
import pytest

from fsw.link.packets import EventId
from tests.fsw.navigation.tracking import track, varied


def all_axes(**values):
    return {key: (value,) * 3 for key, value in values.items()}


CASES = {
    "atv": {},
    "impulses": {"chaser": {"thrust_n": None, "isp_s": None, "throttle": True}},
    "three seconds late": {"sensors": {"latency_s": 3}},
    "biased": {"sensors": all_axes(relative_bias_m=0.1, absolute_bias_m=5)},
    "rough thrusters": {
        "chaser": all_axes(thrust_error=0.05, pointing_error_deg=2),
        "sensors": all_axes(accelerometer_scale_error=0.02),
    },
    "noisy": {"sensors": all_axes(relative_position_m=2, relative_velocity_m_s=0.03, absolute_position_m=30)},
    "uneven axes": {
        "sensors": {"relative_position_m": (0.01, 0.5, 0.1), "relative_velocity_m_s": (1e-2, 1e-4, 1e-3)}
    },
    "eccentric": {"name": "simbol-x"},
}


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


@pytest.mark.parametrize(
    ("seeds", "until_s"), [(8, 900), pytest.param(40, 2700, marks=pytest.mark.slow)], ids=["short", "long"]
)
@pytest.mark.parametrize("case", CASES)
def test_errors_match_the_covariance_in_coast_and_through_burns(case, seeds, until_s):
    tracks = [track(varied(**CASES[case]), seed, until_s) for seed in range(seeds)]
    in_sigmas = np.vstack([each.in_sigmas for each in tracks])
    burning = np.concatenate([each.burning for each in tracks])
    assert burning.sum() >= 9 * seeds
    # Errors last for minutes, so a few seeds pin these down only roughly. Some caution is by design.
    for part in (in_sigmas[~burning], in_sigmas[burning]):
        assert rms(part).min() > 1 / 3 and rms(part).max() < 1.5, rms(part)
    assert (np.abs(in_sigmas) > 3).mean() < 0.01
    assert np.abs(in_sigmas).max() < 5.5
    assert not any(each.wired.events(EventId.FILTER_RESTARTED) for each in tracks)


def test_the_estimate_is_better_than_a_reading():
    scenario = varied("prisma-a", start={"position_m": (-100, 0, 0), "velocity_m_s": (0, 0, 0)})
    flown = track(scenario, 0, 900, fly=False)
    reading = np.array(scenario.sensors.relative_position_m + scenario.sensors.relative_velocity_m_s)
    assert (rms(flown.errors[flown.times >= 0]) < reading / 3).all()
