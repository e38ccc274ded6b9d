import math

import numpy as np
import pytest

from fsw.link.packets import Bearing, Navigation, PointCamera
from ground.astro.burn import Burn
from ground.astro.orbit import lvlh_axes
from ground.flight import Flight
from ground.planning.rendezvous import Plan
from ground.report.flight import write_flight_report
from ground.report.plan_tables import summary_rows
from ground.scenario.terms import start_elements
from ground.station.link import Station
from hil.in_process import in_process_board
from tests.camera_missions import watching
from tests.ground.report.pages import drawn, figures_of, without_scripts
from tests.ground.test_operator_rules import made


def test_the_page_shows_range_error_times_in_view_and_both_vectors(tmp_path):
    """The board is stood in for: it points at the truth, and has the range 2% long with a sigma of 1%."""
    scenario, seen = watching([0, -30_000, 0, 600, 0, 400], 1), 0
    with in_process_board() as line:
        flight = Flight(scenario, 3, station := Station(line))
        flight.start()
    plant = flight.plant
    while not flight.over:
        state = np.array(plant.relative_lvlh)
        if plant.time_s % 30 == 29:
            order = PointCamera(plant.time_s + 1, *-state[:3] @ lvlh_axes(plant.target_eci))
            for listener in station._listeners[PointCamera]:
                listener(order)
        flight.history._navigation(Navigation(plant.time_s, *1.02 * state, *abs(0.01 * state) + 1e-9))
        seen += sum(isinstance(packet, Bearing) for packet in plant.advance())
        flight.observe()
    write_flight_report(path := tmp_path / "report.html", flight, flight.verdict())
    traces = [trace for figure in figures_of(path) for trace in figure["data"]]
    assert drawn(traces, "estimate less truth")[0][:, 1] == pytest.approx(2)
    assert "100.0% of the range errors lie within 3σ" in without_scripts(path)
    (in_view,) = drawn(traces, "in view")
    lasted_s = sum(box[1, 0] - box[0, 0] for box in in_view.reshape(-1, 5, 2))
    assert lasted_s == pytest.approx(30 * seen, rel=0.05)
    assert lasted_s == pytest.approx(0.48 * 5801, rel=0.1)
    assert drawn(traces, "eclipse")
    true = start_elements(plant.scenario)
    assert math.dist(true[2:4], (0, 600)) > 10
    for at, truth, estimate in zip((2, 4), drawn(traces, "truth"), drawn(traces, "estimate"), strict=False):
        assert truth[0] == pytest.approx(true[at : at + 2], abs=0.01)
        assert abs(estimate[:, 1] / true[at + 1] - 1.02).max() < 0.03


@pytest.mark.parametrize(("speed", "heading"), [(0.29, "Closing"), (0.31, "Warning")])
def test_a_plans_summary_gives_its_closing_speed(speed, heading):
    burns = [Burn(0.0, 0.0, (speed, 0.0, 0.0)), Burn(1.0, 0.0, (-speed, 0.0, 0.0))]
    rows = summary_rows(made({"max_closing_m_s": 0.3}), Plan("optimal", 1, 1, burns, (0,) * 6), [])
    assert f"the range fell at {speed} m/s" in dict(rows)[heading]
