from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from ground.flight.dispersion import Dispersion
from ground.flight.runs import Run, Statistics
from ground.report.campaign import write_campaign_report
from hil.campaign import flown, stored_runs
from tests.ground.report.pages import drawn, figures_of, without_scripts
from tests.hil.flights import short


def page_of(tmp_path, runs):
    write_campaign_report(tmp_path / "page.html", short(), Statistics(runs), lambda: runs, "again")
    return tmp_path / "page.html"


def test_each_flights_own_path_is_drawn_in_the_colour_of_its_result(tmp_path):
    flights = [flown(short(), Dispersion(2.0, 0.0, 0.0), seed, None) for seed in range(3)]
    runs = [structs.replace(Run.of(*pair), passed=seed != 1) for seed, pair in enumerate(flights)]
    traces = figures_of(page_of(tmp_path, runs))[0]["data"]
    (passed,), (failed,) = drawn(traces, "passed"), drawn(traces, "failed")
    truth = flights[1][0].plant.course().states(runs[1].path_lvlh()[:, 0])
    assert failed[:-1] == pytest.approx(truth[:, [0, 2]], abs=1e-3)
    assert np.isnan(passed[:, 0]).sum() == 2


def test_a_campaign_stored_without_paths_still_has_a_page(tmp_path):
    runs = list(stored_runs(Path(__file__).parents[2] / "formats" / "1" / "campaign"))
    page = without_scripts(page_of(tmp_path, runs))
    assert ("Arrival" in page, "Trajectories" in page) == (True, False)
