"""What a page says in words, before any plot."""

import re
from html import unescape

import pytest

from fsw.link.packets import Event, EventId, Mode
from ground.astro.burn import Burn
from ground.flight.fault_draws import every_case
from ground.flight.fault_runs import FaultMatrix, FaultRun
from ground.planning.rendezvous import Plan
from ground.report.fault_matrix import write_fault_report
from ground.report.flight import write_flight_report
from ground.report.panels.plan_safety import safety_account
from ground.report.plan import write_plan_report
from ground.report.plan_tables import check_plan
from ground.verdict.wording import share_of, significant
from tests.ground.hand_flown import CIRCULAR, scenario_of
from tests.ground.report.pages import without_scripts
from tests.ground.scripted_board import flown_by_script
from tests.hil.flights import SHORT, fault, short


def account_of(path):
    """It must come before the figures."""
    top = without_scripts(path).partition('<dl class="facts">')[0]
    return {name: unescape(text) for name, text in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", top)}


def flight_report(folder, flight):
    write_flight_report(folder / "report.html", flight, flight.verdict())
    return folder / "report.html"


def test_a_failed_flight_opens_with_fault_detection_response_and_result(tmp_path):
    heard = [
        Event(10, EventId.OVERRUN, 1, 0),  # before the fault
        Event(60, EventId.THRUSTER_DEGRADED, 1, -1e-4),
        Event(65, EventId.THRUSTER_RETRIED, 1, 1),
        Event(90, EventId.MODE_CHANGED, 1, Mode.SAFE),
    ]
    far = SHORT.replace("[-150, 10, 0]", "[-16000, 0, 0]")
    path = flight_report(
        tmp_path, flown_by_script(short(fault("thruster_dead", 50, duration_s=30), far), [], heard)
    )
    told, page = account_of(path), without_scripts(path)
    assert list(told) == ["Fault", "Detection", "Response", "Result"]
    assert re.match(r"thruster_dead.* at t = 50 s, for 30 s", told["Fault"])
    assert told["Detection"] == "At t = 60.0 s, thruster degraded (the weakest axis gives 0%)."
    assert told["Response"].startswith(
        "At t = 65.0 s, thruster retried (try 1). The board went safe at t = 90 s"
    )
    assert told["Result"].startswith("The flight failed. The position error on x was 15,800 m")
    assert "times\u00a0the\u00a0limit" in page
    assert not re.search(r"\de\+\d|-0%|\d,\d{3}%", page)
    events = re.findall(r"<tr><td>([\d.]+)</td><td[^>]*>([a-z ]+)<", page.partition("<h2>Events")[2])
    assert [time for time, _ in events] == ["10.0", "50.0", "60.0", "65.0", "80.0", "90.0"]
    assert (events[1][1], events[4][1]) == ("fault injected", "fault ended")


def test_warnings_that_were_not_kept_are_not_said_to_be_missing(tmp_path):
    heard = [Event(time_s, EventId.OVERRUN, time_s, 0) for time_s in range(1, 60)]
    path = flight_report(tmp_path, flown_by_script(short(fault("thruster_dead", 50)), [], heard))
    assert account_of(path)["Detection"] == "Only the first 40 warnings of each kind were kept."


def test_a_flight_with_nothing_to_tell_has_no_account_and_one_count_of_burns(tmp_path):
    still = SHORT.replace("[-150, 10, 0]", "[-200, 0, 0]").replace("nodes = 20", "no_burn_s = [[0, 5]]")
    overlapping = [(20, 2, (0.001, 0, 0)), (21, 2, (0, 0.001, 0))]
    path = flight_report(tmp_path, flown_by_script(short(text=still), overlapping))
    assert account_of(path) == {}
    assert "Burn rules" in without_scripts(path)
    assert set(re.findall(r"(\d+) burns?\b", without_scripts(path))) == {"2"}


@pytest.mark.parametrize(
    ("value", "text"),
    [(15_812.3, "15,812"), (999.7, "1,000"), (-0.0454, "-0.0454"), (1.234e-5, "0.0000123"), (-1e-17, "0")],
)
def test_a_figure_has_no_exponent(value, text):
    assert significant(value) == text


def test_a_share_far_over_its_limit_is_a_multiple():
    shares = [share_of(share, "limit") for share in (-1e-9, 1.25, 272.56)]
    assert shares == ["0% of the limit", "125% of the limit", "273 times the limit"]


def planned(safety):
    """It closes at 0.1 m/s for a second, from 200 m behind."""
    scenario = scenario_of(f"""{CIRCULAR}
        start.position_m = [-200, 0, 0]
        goal = {{ time_s = 100, position_m = [-200, 0, 0] }}
        safety = {{ {safety} }}
    """)
    found = Plan("optimal", 1, 1, [Burn(0.0, 0.0, (0.1, 0, 0)), Burn(1.0, 0.0, (-0.1, 0, 0))], (0,) * 6)
    return scenario, found, check_plan(scenario, found)


@pytest.mark.parametrize(
    ("safety", "heading", "said"),
    [
        ("", "Safety", "sets no safety rule"),
        ("keep_out_m = 50", "Safe", "No rule covers the drift after a loss of thrust."),
        ("keep_out_m = 50, drift_orbits = 0.1", "Safe", "and the passive safety rule with 1"),
        ("keep_out_m = 199.95", "Not safe", "breaks the keep-out rule by 0.0"),
        ("keep_out_m = 50, max_closing_m_s = 0.05", "Not safe", "breaks the limit on closing speed."),
    ],
)
def test_a_plan_says_whether_it_is_safe(safety, heading, said):
    assert said in dict(safety_account(*planned(safety)).rows)[heading]


def test_a_plans_page_opens_with_its_safety(tmp_path):
    scenario = planned("keep_out_m = 50")[0]
    found = Plan("optimal", 0, 0, [], (0,) * 6)
    write_plan_report(tmp_path / "plan.html", scenario, found, check_plan(scenario, found))
    assert account_of(tmp_path / "plan.html")["Safe"].startswith("The plan is safe")


def test_a_fault_campaign_lists_the_kinds_that_it_did_not_fly(tmp_path):
    flight, path = flown_by_script(short(), []), tmp_path / "faults.html"
    kinds = [str(case) for case in every_case(flight.scenario)]
    run = FaultRun.of(flight, flight.verdict(), kinds[:12])
    for chosen in (kinds, kinds[:12]):  # too few runs, and --only
        write_fault_report(path, flight.scenario, FaultMatrix(chosen, [run]), False, str)
        listed = f"{len(kinds) - 12} of the {len(kinds)} kinds of fault: {', '.join(kinds[12:])}."
        assert listed in account_of(path)["Not flown"]
    whole = FaultMatrix(kinds, [FaultRun.of(flight, flight.verdict(), kinds)])
    write_fault_report(path, flight.scenario, whole, False, str)
    assert account_of(path) == {}
