"""The fault matrix of docs/faults.md: each fault, in a burn and in a coast."""

import pytest

from c_kernels._flight import lib
from fsw.guidance.optimiser.solver import Solver
from fsw.link.packets import Task
from fsw.navigation.navigator import Navigator
from hil.faults import (
    LinkOutage,
    SensorBiased,
    SensorFrozen,
    SensorNonFinite,
    SensorOutage,
    ThrusterDead,
    ThrusterStuck,
    ThrusterWeak,
)
from tests.fsw.flights.flown import fly, flying
from tests.variations import varied

GNSS = "relative_gnss"
BURN_S, COAST_S = 5, 400  # of atv
ARRIVES, SAFE = "standby", "safe"

MATRIX = {
    "stale for a while": (SensorOutage(GNSS, duration_s=40), "navigation_stale", ARRIVES),
    "stale for good": (SensorOutage(GNSS), "navigation_stale", SAFE),
    "no absolute GNSS": (SensorOutage("absolute_gnss"), "sensor_failed", ARRIVES),
    "no accelerometer": (SensorOutage("accelerometer"), "sensor_failed", ARRIVES),
    "frozen GNSS": (SensorFrozen(GNSS, duration_s=40), "sensor_failed", ARRIVES),
    "frozen accelerometer": (SensorFrozen("accelerometer"), "sensor_failed", ARRIVES),
    "not finite": (SensorNonFinite("all", duration_s=40), "measurement_rejected", ARRIVES),
    "biased position": (SensorBiased(GNSS, bias_m=20.0), "sensor_failed", ARRIVES),
    "biased absolute position": (SensorBiased("absolute_gnss", bias_m=500.0), "sensor_failed", ARRIVES),
    "biased accelerometer": (SensorBiased("accelerometer", bias_m_s=0.01), "sensor_failed", ARRIVES),
    "biased velocity": (SensorBiased(GNSS, bias_m_s=0.05), "filter_widened", ARRIVES),
    "weak thrusters": (ThrusterWeak(efficiency=0.7), "thruster_degraded", ARRIVES),
    "dead thrusters": (ThrusterDead(), "thruster_retried", SAFE),
    "stuck thruster": (ThrusterStuck("x"), "thruster_stuck", ARRIVES),
    "uplink lost": (LinkOutage("up", duration_s=90), "link_lost", ARRIVES),
}


def assert_ends(flown, event, mode):
    assert flown.counts[event]
    assert not flown.counts["task_failed"] or event == "task_failed"
    assert flown.verdict.finding("flight").passed
    assert (flown.mode, flown.verdict.passed) == (mode, mode == ARRIVES)


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
@pytest.mark.parametrize("name", MATRIX)
def test_each_fault_ends_as_stated(name, time_s):
    fault, event, mode = MATRIX[name]
    assert_ends(fly("atv", 1, [fault.at(time_s)]), event, mode)


@pytest.mark.parametrize("time_s", [pytest.param(3000, marks=pytest.mark.slow), 4084])
@pytest.mark.parametrize(
    "name",
    [
        name
        if name in ("stale for good", "weak thrusters", "dead thrusters", "stuck thruster")
        else pytest.param(name, marks=pytest.mark.slow)
        for name in MATRIX
    ],
)
def test_near_the_target_no_fault_leads_into_the_sphere(name, time_s):
    flown = fly("approach", 1, [MATRIX[name][0].at(time_s)])
    assert flown.verdict.passed or flown.mode in ("safe", "abort") or name == "stuck thruster"
    assert flown.verdict.finding("keep-out").passed and flown.verdict.finding("flight").passed


def test_thrusters_that_only_missed_their_orders_are_tried_again():
    flown = fly("atv", 1, [ThrusterDead(duration_s=60).at(BURN_S)])
    assert_ends(flown, "thruster_retried", ARRIVES)


def test_a_second_stuck_thruster_has_no_spare():
    flown = fly("atv", 1, [ThrusterStuck("x").at(300), ThrusterStuck("y", duration_s=30).at(COAST_S)])
    assert_ends(flown, "thruster_stuck", SAFE)


def test_no_burn_starts_on_stale_navigation():
    flown = fly("atv", 1, [SensorOutage(GNSS).at(COAST_S)])
    assert flown.burns(since=COAST_S + 12) == []


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
def test_with_range_and_bearing_the_flight_outlives_its_gnss(time_s):
    sighted = varied("approach", sensors={"range_m": 0.05, "bearing_deg": 0.01})
    flown = fly(sighted, 1, [SensorOutage(GNSS).at(time_s)])
    assert_ends(flown, "sensor_failed", ARRIVES)
    assert not flown.counts["navigation_stale"]


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
def test_a_fuel_budget_is_never_exceeded(time_s):
    scenario = varied("atv", chaser={"fuel_budget_m_s": 12.5})
    flown = fly(scenario, 1, [ThrusterWeak(efficiency=0.7).at(time_s)])
    assert_ends(flown, "fuel_low", SAFE)
    assert flown.verdict.delta_v_m_s < 12.5


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
def test_a_solver_that_keeps_failing_ends_in_safe_mode(monkeypatch, time_s):
    def broken(*_):
        yield 1
        return lib.HM_SINGULAR

    with flying("atv", 1, [ThrusterWeak(efficiency=0.9).at(time_s)]) as flown:
        flown.until(time_s)
        monkeypatch.setattr(Solver, "relaxed", broken)
        monkeypatch.setattr(Solver, "nearest", broken)
        flown.finish()
    assert_ends(flown, "solver_failed", SAFE)


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
def test_a_task_that_raises_ends_in_safe_mode_with_the_link_alive(monkeypatch, capsys, time_s):
    update = Navigator.update
    monkeypatch.setattr(
        Navigator, "update", lambda self, now: 1 / 0 if now // 1 == time_s else update(self, now)
    )
    flown = fly("atv", 1)
    assert_ends(flown, "task_failed", SAFE)
    assert flown.burns(since=time_s + 2) == []
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize("time_s", [BURN_S, COAST_S])
def test_guidance_that_overruns_takes_smaller_steps_and_still_arrives(time_s):
    with flying("atv", 1) as flown:
        flown.until(time_s)
        executive = flown.flight.station.line._board.executive
        executive.reports_overruns = True  # as on the wall clock
        next(slot for slot in executive.schedule if slot.task is Task.GUIDANCE).budget_s = 0.0
        flown.finish()
    assert flown.counts["overrun"]
    assert_ends(flown, "work_reduced", ARRIVES)
