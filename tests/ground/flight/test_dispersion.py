"""The truth can differ from what the board is told: by [onboard.*], or by a seed's draws."""

import json
import math

import numpy as np
import pytest
from scipy.stats import kstest, norm, uniform

from ground.errors import InputError
from ground.flight.dispersion import Dispersion
from ground.scenario.text import scenario_text
from tests.ground.sim.flights import changed
from tests.hil.flights import SHORT, run, saved, short

SUNLIT = changed("approach", target={"sun_area_m2": 10.0}, chaser={"sun_area_m2": 2.0, "valve_delay_s": 0.1})
TOLD = """
accelerometer_bias_m_s2 = [1e-4, 2e-4, 3e-4]
[onboard.chaser]
thrust_n = 27.5
throttle = false
thrust_error = [0.01, 0.02, 0.03]
[onboard.sensors]
accelerometer_bias_m_s2 = 0
[onboard.environment]
drag = false
"""


def test_the_board_is_told_its_own_tables_in_the_files_frame_and_they_are_written_back():
    scenario = short(TOLD, 'frame = "rtn"' + SHORT)
    told = scenario.as_told
    assert (scenario.chaser.thrust_n, scenario.chaser.throttle, scenario.environment.drag) == (25, True, True)
    assert (told.chaser.thrust_n, told.chaser.throttle, told.environment.drag) == (27.5, False, False)
    assert told.chaser.thrust_error == (0.02, 0.03, 0.01)
    assert scenario.sensors.accelerometer_bias_m_s2 == (2e-4, 3e-4, 1e-4)
    assert told.sensors.accelerometer_bias_m_s2 == (0, 0, 0)
    assert short(text=scenario_text(scenario)) == scenario


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("[onboard.chaser]\nvalve_delay_s = 2", "onboard.chaser.valve_delay_s is 2; it must be"),
        ("[onboard.chaser]\nthrust = 2", "onboard.chaser.thrust is not a known key; did you mean thrust_n"),
        ("[onboard.target]\ndrag_area_m2 = 2", "onboard.target.drag_area_m2 is given without mass_kg"),
        ("[onboard.sensors]\nrelative_correlated_m = 1", "onboard.sensors.relative_correlated_m is given w"),
        ("[onboard.sensors]\nwarm_up_s = 30", "onboard.sensors.warm_up_s is not a known key"),
        ("[onboard.chaser]\nmin_burn_m_s = 3", "onboard.chaser.min_burn_m_s is 3; it must be at most"),
    ],
)
def test_what_the_board_is_told_is_checked_at_load(more, cause):
    with pytest.raises(InputError, match=f"short.toml: {cause}"):
        short(more, SHORT.replace("nodes = 20", "nodes = 20\nmax_burn_m_s = 2"))


def test_the_ordinary_flaws_have_their_distributions_on_top_of_what_is_declared():
    truths = [Dispersion(flaws=True).truth(SUNLIT, seed) for seed in range(300)]
    for values, expected in (
        ([truth.chaser.valve_delay_s for truth in truths], uniform(0.1, 0.03)),
        ([truth.chaser.rise_time_s for truth in truths], uniform(0, 0.03)),
        ([math.log(truth.environment.density_scale, 3) for truth in truths], uniform(-1, 2)),
        ([truth.target.sun_area_m2 for truth in truths], uniform(5, 10)),
        ([truth.chaser.sun_area_m2 for truth in truths], uniform(1, 2)),
    ):
        assert kstest(values, expected.cdf).pvalue > 1e-3
    sensors = truths[0].sensors
    assert (sensors.accelerometer_bias_m_s2, sensors.accelerometer_noise_m_s2) == ((1e-4,) * 3, (1e-5,) * 3)
    assert Dispersion(flaws=True).truth(short(), 0).environment.gravity == "8x8"


def test_thrust_masses_and_areas_are_dispersed_independently():
    def values(scenario):
        target, chaser = scenario.target, scenario.chaser
        return chaser.thrust_n, chaser.mass_kg, target.mass_kg, chaser.sun_area_m2, target.drag_area_m2

    dispersion = Dispersion(thrust=0.05, mass=0.1, area=0.2)
    logs = np.log([values(dispersion.truth(SUNLIT, seed)) for seed in range(300)]) - np.log(values(SUNLIT))
    for column, sigma in zip(logs.T, (0.05, 0.1, 0.1, 0.2, 0.2), strict=True):
        assert kstest(column, norm(0, sigma).cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(logs.T) - np.eye(5)).max() < 4 / math.sqrt(300)
    assert Dispersion().truth(SUNLIT, 1) == SUNLIT
    with pytest.raises(InputError, match="dispersion of mass is 2"):
        Dispersion(mass=2)


def test_a_campaigns_flawed_flight_flies_again_alone_and_exports_its_truth(tmp_path):
    scenario, dispersion = saved(tmp_path), Dispersion(1.0, 0.0, 0.0, 0.02, 0.01, 0.0, flaws=True)
    options = scenario, *dispersion.option.split(), "--seed", 4, "--out"
    run("homing-hil", "campaign", *options, tmp_path / "many", "--runs", 1)
    run("homing-hil", "run", *options, tmp_path / "one")
    first = json.loads((tmp_path / "many" / "runs.jsonl").read_text())
    again = json.loads((tmp_path / "one" / "result.json").read_text())
    assert again["final_error_m"] == first["final_error_m"]
    assert Dispersion(**again["dispersion"]) == dispersion
    run("homing-ground", "export", tmp_path / "one")
    assert (tmp_path / "one" / "export" / "truth.csv").exists()
