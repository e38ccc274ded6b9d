"""Faults that once left a retreat undelivered, a miss unseen or a rule broken."""

import math

import pytest

from fsw.guidance.optimiser.constraints import ConstraintCheck
from fsw.link.packets import Abort, EventId, Resume
from fsw.safety.monitor import SafetyMonitor
from ground.files.reference.faults import fault_reference
from ground.scenario.load import load_scenario, parse_scenario, scenario_path
from hil.faults import LinkOutage, SensorBiased, SensorFrozen, SensorOutage, ThrusterDead, ThrusterWeak
from tests.fsw.flights.flown import fly, flying
from tests.variations import varied

SLOW = pytest.mark.slow


def test_a_retreat_on_weak_thrusters_is_completed():
    with flying("inspection", faults=[ThrusterWeak(efficiency=0.9).at(2001)]) as flown:
        flown.until(2000)
        flown.command(Abort())
        wanted = flown.flight.station.line._board.retreat.size_m_s
        flown.until(2200)
    delivered = [sum(burn.dv_m_s[axis] for burn in flown.burns(since=2001)) for axis in range(3)]
    assert wanted > 1 and math.hypot(*delivered) == pytest.approx(wanted, rel=0.03)
    assert flown.mode == "abort"


def test_a_goal_that_is_missed_in_an_outage_is_seen_and_no_leg_follows_until_resume():
    with flying("inspection", faults=[SensorOutage("relative_gnss", duration_s=420).at(2300)]) as flown:
        flown.until(2740)
        assert flown.counts["goal_missed"] == 1 and flown.mode in ("safe", "abort")
        flown.until(3700)
        assert flown.burns(since=2320) == [] or flown.counts["aborted"]
        flown.command(Resume())
        flown.until(3710)
        assert flown.mode == "transfer"


def test_the_monitor_looks_before_the_first_burn_of_a_leg_with_rules_after_one_without(monkeypatch):
    looks, judge = [], SafetyMonitor._judge
    monkeypatch.setattr(SafetyMonitor, "_judge", lambda *args: looks.append(args[2]) or judge(*args))
    scenario = load_scenario("inspection")
    first = varied(scenario.legs[0], safety=type(scenario.safety)())
    with flying(varied(scenario, legs=(first, *scenario.legs[1:]))) as flown:
        flown.until(3700)
    assert min(looks) == 3600


def test_when_the_monitors_predictor_fails_no_burn_is_cleared(monkeypatch):
    record = ConstraintCheck.record

    def failing(self):
        yield from record(self)
        return 5

    with flying("approach") as flown:
        monitor = flown.flight.station.line._board.monitor
        monkeypatch.setattr(monitor._constraints, "record", failing.__get__(monitor._constraints))
        flown.until(600)
    assert flown.counts["monitor_failed"] == 1 and flown.flight.history.plan_count
    assert flown.burns(since=-100) == []


def test_spacing_holds_across_an_outage():
    wide = {"tolerance_m": (50.0,) * 3, "tolerance_m_s": (0.5,) * 3}
    scenario = varied("atv", guidance={"min_spacing_s": 400.0}, goal=wide)
    flown = fly(scenario, faults=[SensorOutage("relative_gnss", duration_s=20).at(150)])
    assert flown.counts["navigation_stale"] and flown.verdict.finding("burn rules").passed


@pytest.mark.parametrize("faults", [[], [ThrusterDead().at(610)]], ids=["sound", "dead"])
def test_a_hold_at_a_point_passes_only_if_it_is_kept(faults):
    scenario = varied(
        "atv", goal={"position_m": (0.0, 0.0, 30.0), "time_s": 600.0, "hold_s": 900.0},
        start={"position_m": (0.0, 0.0, 250.0), "velocity_m_s": (0.0, 0.0, 0.0)},
    )  # fmt: skip
    verdict = fly(scenario, 0, faults).verdict
    assert verdict.finding("position").passed
    assert verdict.passed == verdict.finding("hold").passed == (not faults)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 10))])
@pytest.mark.parametrize(
    "fault", [SensorFrozen("accelerometer"), ThrusterWeak("x", efficiency=0.7)], ids=repr
)
def test_an_approach_arrives_with_a_frozen_accelerometer_or_a_weak_axis(fault, seed):
    verdict = fly("approach", seed, [fault.at(300 + 700 * seed)]).verdict
    assert all(verdict.finding(rule).passed for rule in ("position", "velocity", "keep-out", "final drift"))


@pytest.mark.parametrize("seed", [4, *(pytest.param(seed, marks=SLOW) for seed in range(10) if seed != 4)])
def test_an_approach_that_loses_its_downlink_ends_on_a_safe_drift(seed):
    verdict = fly("approach", seed, [LinkOutage("down", duration_s=600).at(100 + 800 * seed)]).verdict
    assert verdict.finding("keep-out").passed and verdict.finding("final drift").passed


def test_the_noise_of_a_filter_that_has_just_been_widened_aborts_nothing():
    with flying("approach", 75, [SensorBiased("relative_gnss", "y", bias_m_s=-0.00784).at(2317)]) as flown:
        flown.until(3000)
    assert flown.counts["filter_widened"] and flown.counts["breach_predicted"]
    assert flown.mode == "transfer"


@pytest.mark.parametrize(
    ("command", "mode"), [(None, "transfer"), pytest.param(Abort(), "abort", marks=SLOW)]
)
def test_a_retreat_in_an_outage_ends_with_it_unless_the_ground_has_aborted_too(command, mode):
    with flying("approach", 92, [SensorOutage("relative_gnss", duration_s=884).at(6281)]) as flown:
        flown.until(7100)
        assert flown.mode == "abort"
        if command:
            flown.command(command)
        flown.until(7200)
        assert flown.mode == mode
        assert flown.finish().finding("position").passed == (command is None)


@SLOW
def test_a_goal_that_an_outage_has_put_out_of_safe_reach_is_reported_long_before_it_is_due():
    with flying("approach", 26, [SensorOutage("relative_gnss", duration_s=3449).at(3684)]) as flown:
        flown.until(7400)
    assert flown.counts["plan_rejected"] and not flown.burns(3700)


@SLOW
def test_a_second_fault_after_a_retreat_in_an_outage_keeps_the_abort(monkeypatch):
    with flying("approach", 92, [SensorOutage("relative_gnss", duration_s=884).at(6281)]) as flown:
        flown.until(7100)
        with monkeypatch.context() as patch:
            patch.setattr(SafetyMonitor, "_look", None)
            flown.until(7115)
        flown.until(7300)
        assert flown.counts["task_failed"] and flown.counts["navigation_ready"] == 2
        assert flown.mode == "abort"


def test_a_burn_that_was_ordered_into_a_dead_link_does_not_mislead_the_filter():
    with flying("atv", 0, [LinkOutage(duration_s=600).at(-3)]) as flown:
        flown.until(700)
    assert not flown.counts["filter_widened"] and not flown.counts["filter_restarted"]
    assert flown.flight.history.consistency()[1] > 0.99


def test_a_dead_axis_is_planned_around():
    flown = fly(varied("prisma-a", goal={"time_s": 15000.0}), faults=[ThrusterDead("z").at(0)])
    assert flown.verdict.passed, flown.verdict.reason


def test_a_scenario_sets_a_monitors_limit():
    path = scenario_path("atv")
    scenario = parse_scenario(path.read_text() + "[monitors.navigation_stale]\nlimit = 45\n", path)
    flown = fly(scenario, faults=[SensorOutage("relative_gnss", duration_s=60).at(400)])
    assert [event.value for event in flown.events if event.event == EventId.NAVIGATION_STALE] == [45]


def test_the_manuals_tables_are_the_boards():
    page = (scenario_path("atv").parents[2] / "docs" / "faults.md").read_text("utf-8")
    assert page.endswith(fault_reference()), "Run: homing-ground dictionary --faults-page docs/faults.md"
