"""For each rule of the verdict, a law that breaks it alone, beside one that only just keeps it."""

import json

import pytest

import homing
from fsw.link.packets import CutOff, Event, EventId, Mode, Status, TubeCentre
from ground.report.flight import headline_figures
from ground.report.results import write_results
from ground.verdict.judge import Judge
from tests.fsw.flights.flown import flying
from tests.ground.scripted_board import flown_by_script
from tests.hil.flights import fault, flown, short
from tests.variations import varied

STILL = {
    "target": {"a_km": 7000, "e": 0},
    "environment": {"gravity": "point"},
    "sensors": {"warm_up_s": 10},
    "start": {"position_m": [-100, 0, 0]},
    "goal": {"time_s": 100, "position_m": [-100, 0, 0], "tolerance_m": 20, "tolerance_m_s": 1},
    "chaser": {"mass_kg": 100, "thrust_n": 10},
}
SLOW_VALVES = {"valve_delay_s": 0.03, "rise_time_s": 0.03, "throttle": False, "thrust_error": 0.01}
BOX = {"position_m": None, "hover_min_m": [-120, -5, -5], "hover_max_m": [-80, 5, 5], "hold_s": 100}
CORRIDOR = {"corridor_axis": [-1, 0, 0], "corridor_half_angle_deg": 3}


def still(**tables):
    return homing.load({name: {**STILL.get(name, {}), **tables.get(name, {})} for name in STILL | tables})


def y(time_s, dv):
    """Across the plane, at full thrust."""
    return time_s, abs(dv) / 0.1, (0, dv, 0)


def x(time_s, dv):
    return time_s, abs(dv) / 0.1, (dv, 0, 0)


def failed_rules(scenario, burns, others=()):
    return {
        item.rule for item in flown_by_script(scenario, burns, others).verdict().findings if not item.passed
    }


OUT_AND_BACK = [y(100, 0.5), y(150, -1), y(205, 0.5)]
# The rule, the tables that ask for it, a law that keeps it and a law that does not.
CASES = {
    "position": ("position", {}, [y(0, 0.19)], [y(0, 0.22)]),
    "velocity": ("velocity", {}, [y(89, 0.95)], [y(89, 1.08)]),
    "hold": ("hold", {"goal": {"hold_s": 120}}, [y(100, 0.15)], OUT_AND_BACK),
    "hover": ("hover", {"goal": BOX}, [y(100, 0.045)], [y(100, 0.055)]),
    "corridor": ("corridor", {"safety": CORRIDOR}, [y(0, 0.05)], [y(0, 0.06)]),
    "keep-out": ("keep-out", {"safety": {"keep_out_m": 90}}, [x(0, 0.09)], [x(0, 0.11)]),
    "passive safety": (
        "passive safety",
        {"safety": {"keep_out_m": 50, "drift_orbits": 1}},
        [x(10, 0.005), x(12, -0.005)],
        [x(10, -0.005), x(12, 0.005)],
    ),
    "fuel": (
        "fuel",
        {"chaser": {"fuel_budget_m_s": 0.2}},
        [y(0, 0.09), y(9, -0.09)],
        [y(0, 0.11), y(9, -0.11)],
    ),
    "size": (
        "burn rules",
        {"guidance": {"max_burn_m_s": 0.1}},
        [y(0, 0.1), y(1, 0.1), y(2, -0.1)],
        [y(0, 0.11)],
    ),
    "spacing": (
        "burn rules",
        {"guidance": {"min_spacing_s": 30}},
        [y(10, 0.1), x(10.25, 0.05), y(40, -0.1), y(70, 0.1)],
        [y(10, 0.1), y(38, -0.1)],
    ),
    "count": (
        "burn rules",
        {"guidance": {"max_burns": 2}},
        [y(10, 0.1), x(10.25, 0.05), y(40, -0.1)],
        [y(10, 0.1), y(11, 0.1), y(40, -0.1)],
    ),
    "windows": (
        "burn rules",
        {"guidance": {"no_burn_s": [[20, 40]]}},
        [y(19, 0.1), y(40, -0.1)],
        [y(19.5, 0.1), y(40, -0.1)],
    ),
}


@pytest.mark.parametrize("valves", [{}, SLOW_VALVES], ids=["perfect", "real"])
@pytest.mark.parametrize(("rule", "tables", "right", "wrong"), CASES.values(), ids=CASES)
def test_a_wrong_law_fails_its_rule_and_no_other(rule, tables, right, wrong, valves):
    scenario = still(**{**tables, "chaser": {**tables.get("chaser", {}), **valves}})
    assert failed_rules(scenario, right) == set()
    assert failed_rules(scenario, wrong) == {rule}


@pytest.mark.parametrize(
    "case", ["position", "velocity", "hold", "hover", "size", "spacing", "count", "windows"]
)
def test_a_users_wrong_law_fails_on_the_real_board(case):
    """The board itself stops a law from breaking the other rules, so only a script can test those."""
    rule, tables, _, wrong = CASES[case]

    class Wrong:
        def __init__(self, mission):
            pass

        def guide(self, leg, situation):
            return [(time_s, dv) for time_s, _, dv in wrong if time_s >= situation.earliest_s]

    with flying(still(**tables, sensors={"warm_up_s": 30}), law=Wrong) as board:
        verdict = board.flight.run()
    assert {item.rule for item in verdict.findings if not item.passed} == {rule}


def test_a_law_that_ends_on_an_unsafe_drift_fails_the_final_drift():
    scenario = still(safety={"keep_out_m": 50, "drift_orbits": 1})
    assert "final drift" not in failed_rules(scenario, [x(10, -0.005), x(12, 0.005)])
    assert failed_rules(scenario, [x(99, -0.005)]) == {"passive safety", "final drift"}


def test_a_law_that_leaves_its_tube_or_gives_an_impossible_order_fails():
    judge = Judge(varied(still(), guidance={"nodes": 1, "law": "tube"}))
    judge.hear(TubeCentre(50, 50, -100, 0, 0, 0, 0, 0, 2, 2, 2, 1, 1, 1))
    for burns, passed in ([y(0, 0.03)], True), ([y(0, 0.05)], False):
        assert judge.verdict(flown_by_script(still(), burns).plant, None).finding("tube").passed == passed
    assert "flight" in failed_rules(still(), [(10, -1, (0, 0.1, 0))])


def test_burn_rules_see_what_was_delivered():
    scenario = still(guidance={"max_burn_m_s": 0.1, "no_burn_s": [[20, 40]]})
    assert failed_rules(scenario, [y(19, 0.5)], [CutOff(9, 20)]) == set()
    dead = homing.load(varied(scenario, faults=[{"kind": "thruster_dead", "time_s": 0}]))
    assert failed_rules(dead, [y(25, 0.5)]) == set()
    stuck = {"kind": "thruster_stuck", "axis": "y", "time_s": 30, "duration_s": 2}
    detail = flown_by_script(homing.load(varied(scenario, faults=[stuck])), []).verdict().reason
    assert "gave 0.2 m/s, more than max_burn_m_s" in detail
    assert "thrust at t = 30.0 s, inside no_burn_s" in detail


def test_a_burn_that_is_split_into_simultaneous_orders_is_one_burn():
    scenario = still(guidance={"max_burn_m_s": 0.1}, chaser={"thrust_n": None})
    assert failed_rules(scenario, [(10, 0, (0, 0.08, 0))] * 2) == {"burn rules"}


def test_a_periodic_hold_follows_the_orbit_and_not_the_point():
    # A swing of 10 m across the plane, for half an orbit.
    start = {"position_m": [-100, 10, 0]}
    goal = {**start, "time_s": 1, "tolerance_m": 0.1, "hold_s": 3000}
    assert failed_rules(still(start=start, goal={**goal, "periodic": True}), []) == set()
    assert failed_rules(still(start=start, goal=goal), []) == {"hold"}


def test_the_board_itself_fails_a_hold_when_its_thrusters_die():
    scenario = varied(short(fault("thruster_dead", 210)), goal={"position_m": (-150, 0, 30), "hold_s": 400})
    verdict = flown(scenario).verdict()
    assert [item.rule for item in verdict.findings if not item.passed] == ["hold"]


def test_safe_mode_and_aborts_are_shown_in_a_pass(tmp_path):
    heard = [
        Event(20, EventId.NAVIGATION_STALE, 1, 10),
        *[Event(20, EventId.MODE_CHANGED, 1, Mode.SAFE)] * 2,  # as a wire may repeat it
        Event(30, EventId.MODE_CHANGED, 2, Mode.TRANSFER),
        Status(40, Mode.ABORT, *[0] * 12),  # whose event was lost
        Event(50, EventId.MODE_CHANGED, 4, Mode.SAFE),
    ]
    flight = flown_by_script(still(), [], heard)
    verdict = flight.verdict()
    said = (
        'went safe at t = 20 s, after "navigation stale", and 2 times in all. The board aborted at t = 40 s'
    )
    assert verdict.passed
    assert said in str(verdict)
    assert said in dict(headline_figures(flight.scenario, verdict))["Setback"]
    write_results(tmp_path, flight, verdict)
    result = json.loads((tmp_path / "result.json").read_text())
    assert said in result["setback"]
    assert result["events"] == {"mode_changed": 4, "navigation_stale": 1}
    assert "The board aborted at t = 40 s" in (tmp_path / "report.html").read_text()
