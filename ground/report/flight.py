"""A flight's report: one page that says whether it passed, and shows why."""

from pathlib import Path

from fsw.link.packets import Clock, PlanStatus, Status, Task
from ground.flight import Flight
from ground.report.charts.chart import Chart, stacked
from ground.report.charts.docking_views import contact, final_approach
from ground.report.charts.time_axis import TimeAxis
from ground.report.charts.views import TubeSection, pictures
from ground.report.delta_v import Budget, Spending
from ground.report.page import Facts, Item, Plot, Section, Table, write_page
from ground.report.panels import telemetry as plots
from ground.report.panels.burns import delivered_burns
from ground.report.panels.camera import camera_plots
from ground.report.panels.course import trajectory
from ground.report.panels.elements import element_plots
from ground.report.panels.events import account, event_table
from ground.report.panels.first_screen import key_plot
from ground.report.panels.history import MARGINS_KEY, ZOOM_KEY, CourseInTime, tube_errors
from ground.report.panels.vehicle import vehicle_sections
from ground.report.plan_tables import cost_unit
from ground.scenario.model import Scenario
from ground.station.link import words
from ground.verdict.clearances import Clearance
from ground.verdict.final_approach import FINAL_APPROACH
from ground.verdict.judge import AXES, Finding, Verdict
from ground.verdict.wording import share_of, significant

__all__: list[str] = []

_Items = list[Item]
_ZONE_RULES = ("keep-out", "passive safety", "final drift")


def write_flight_report(path: Path, flight: Flight, verdict: Verdict) -> None:
    """To add a section, add a line to `parts`. One with no items is left out."""
    scenario = flight.scenario
    time = plots.time_axis(
        flight, max(min(flight.time_s, flight.end_s if scenario.docking else scenario.goal.end_s), 0)
    )
    log, budget = flight.plant.vehicle, Budget.of(scenario, verdict)
    key, course_parts = _course(flight, verdict, time, budget.burns) if time.end_s else ([], {})
    parts = {
        "Verdict": [*account(flight, verdict), _tiles(scenario, verdict), *key, _findings(verdict)],
        **course_parts,
        **(vehicle_sections(scenario, log, time) if log and time.end_s else {}),
        "Burns and fuel": delivered_burns(scenario, time, budget),
        "Camera": camera_plots(flight, time),
        "Navigation": _navigation(flight, time),
        "Plans": _plans(flight, time),
        "Frame timing": _timing(flight, time),
        "Link": _link(flight),
        "Events": event_table(flight),
    }
    sections = [Section(title, items) for title, items in parts.items() if items]
    summary = (
        f"Seed {flight.seed}{flight.dispersion.option}, on the {words(Clock, flight.clock)} clock. "
        f"The goal is at t = {scenario.goal.time_s:,.10g} s, and vectors are {scenario.frame.upper()}."
    )
    write_page(path, scenario.name, sections, summary=summary, passed=verdict.passed)


def headline_figures(scenario: Scenario, verdict: Verdict) -> list[tuple[str, str]]:
    rows = []
    axes = f"({', '.join(AXES[scenario.frame])})"
    if verdict.final_error_m and verdict.final_error_m_s and scenario.goal.has_box:
        position = ", ".join(f"{value:z,.3f}" for value in verdict.final_error_m)
        velocity = ", ".join(f"{value * 1e3:z,.2f}" for value in verdict.final_error_m_s)
        rows += [("Position error", f"{position} m {axes}"), ("Velocity error", f"{velocity} mm/s")]
    count = len(verdict.burns)  # most of a vehicle's are pulses that hold its attitude
    burns = "" if scenario.vehicle else f" in {count:,} burn{'s' * (count != 1)}"
    propellant = (
        f", {significant(verdict.propellant_kg, 4)} kg of propellant" if verdict.propellant_kg else ""
    )
    rows.append(("Delta-v", f"{verdict.delta_v_m_s:,.4f} m/s{burns}{propellant}"))
    rows.append(("Least range", f"{verdict.min_range_m:,.1f} m"))
    if touch := verdict.contact:
        offset = f"{touch.lateral_m * 1e3:,.1f} mm off centre"
        rows.append(
            ("Contact", f"{touch.closing_m_s * 1e3:,.1f} mm/s, {offset}, {touch.misalignment_deg:.2f}°")
        )
    if verdict.thrust_aim_deg is not None:
        rows.append(("Thrust off its aim", f"at most {verdict.thrust_aim_deg:.2f}°"))
    if verdict.peak_wheel_momentum_n_m_s is not None:
        rows.append(("Peak wheel momentum", f"{significant(verdict.peak_wheel_momentum_n_m_s)} N m s"))
    if verdict.setback:
        rows.append(("Setback", verdict.setback))
    return rows


def _tiles(scenario: Scenario, verdict: Verdict) -> Facts:
    """The account above them has told of any setback."""
    rows = [row for row in headline_figures(scenario, verdict) if row[0] != "Setback"]
    if margins := [item for item in verdict.findings if item.rule in _ZONE_RULES]:
        least = min(margins, key=lambda item: item.margin_m or 0)
        leg = f", in “{least.leg}”" if scenario.legs and least.leg else ""
        rows.append(("Least margin to the zone", f"{least.margin_m or 0:z,.1f} m ({least.rule}{leg})"))
    return Facts(rows)


def _findings(verdict: Verdict) -> Table:
    rows = [
        (item.rule.capitalize(), "passed" if item.passed else "FAILED", _room(item), item.detail)
        for item in sorted(verdict.findings, key=lambda item: item.passed)
    ]
    return Table(("Rule", "Result", "Margin", "Detail"), rows, "Judged from the truth, not the estimate.")


def _room(finding: Finding) -> str:
    if finding.margin_m is not None:
        return f"{finding.margin_m:z,.3f}\u00a0m"
    return "" if finding.used is None else share_of(finding.used, "limit").replace(" ", "\u00a0")


def _course(
    flight: Flight, verdict: Verdict, time: TimeAxis, burns: Spending
) -> tuple[_Items, dict[str, _Items]]:
    """From the truth: the plot for the first screen, and the sections."""
    course = flight.plant.course()
    found = [
        Clearance(item.rule, item.margin_m, item.time_s, item.failure_s)
        for item in verdict.findings
        if item.margin_m is not None
        and item.time_s is not None
        and not (flight.scenario.docking and item.leg == FINAL_APPROACH)
    ]
    tube = [
        TubeSection(at.time_s, at[2:5], at[8:11]) for at in flight.judge.tube if 0 <= at.time_s <= time.end_s
    ]
    legs_end_s = min(time.end_s, flight.scenario.goal.end_s)
    drawn, in_time = pictures(course, legs_end_s, found, tube, burns), CourseInTime(course, time, found)
    drawn += final_approach(course, verdict.contact.time_s if verdict.contact else time.end_s, burns)
    bodies = plots.bodies(flight)
    drawn = [picture._replace(bodies=bodies) for picture in drawn]
    if log := flight.plant.vehicle:
        drawn += contact(course, log, bodies)
    margins = in_time.margins()
    # The plots of margins end at the goal, so they could not show a breach in the final approach.
    broken = [
        item.rule
        for item in verdict.findings
        if not item.passed
        and not (flight.scenario.docking and item.leg == FINAL_APPROACH and item.rule in margins)
    ]
    timeline = Chart([[time.overview()], [in_time.range(), in_time.range_rate()], in_time.state()])
    events_key = "A triangle is an event: grey if routine, red if not, and purple for an injected fault."
    tube_key = "The truth less the tube's centre line just before each step, and the tube (shaded)."
    return [key_plot(drawn, in_time, margins, broken)], {
        "Trajectory": [trajectory(drawn, time.modes)],
        "Timeline": [Plot(timeline, f"{ZOOM_KEY} The shading is the board's mode. {events_key}")],
        "Margins": [Plot(stacked(*margins.values()), MARGINS_KEY)] if margins else [],
        "Relative elements": element_plots(course, time, flight.history),
        "Tube": [Plot(tube_errors(course, time, tube), tube_key)] if tube else [],
    }


def _navigation(flight: Flight, time: TimeAxis) -> _Items:
    consistency = flight.history.consistency()
    if consistency is None:
        return ["The board sent no estimate from t = 0 on."]
    caption = (
        f"Estimate minus truth (blue) and the filter's own 3σ (red), every {flight.history.stride_s} s. "
        f"From t = 0, {consistency.within_3_sigma:.1%} of the errors lie within 3σ and (error/σ)² "
        f"averages {consistency.mean_square:.2f}; an exact filter gives 99.7% and 1, a cautious one less."
    )
    return [Plot(plots.navigation(flight, time), caption)]


def _plans(flight: Flight, time: TimeAxis) -> _Items:
    history = flight.history
    if not history.plans:
        return ["The board adopted no plan."]
    unit = cost_unit(flight.scenario)
    rows = [
        (f"{time_s:z,.1f}", words(PlanStatus, status), f"{cost:,.5f}", f"{bound:,.5f}", *counts)
        for time_s, status, cost, bound, *counts in history.plans.values()
    ]
    headings = ("Time, s", "Status", f"Cost to go, {unit}", "Lower bound", "Burns", "Passes", "Pivots")
    thinned = f"The last plan of each {history.stride_s} s, out of {history.plan_count:,}."
    table = Table(headings, rows, thinned if history.plan_count > len(rows) else "")
    return [Plot(plots.cost_to_go(flight, time, unit)), table]


def _timing(flight: Flight, time: TimeAxis) -> _Items:
    history = flight.history
    if not history.tasks:
        return []
    rows = [
        (words(Task, task), f"{timing.budget_ms:g}", f"{timing.worst_ms:.3f}", timing.overruns)
        for task, timing in sorted(history.tasks.items())
    ]
    last = max(history.tasks.values(), key=lambda timing: timing.time_s)
    caption = f"Frames late: {last.frames_late:,}; skipped: {last.frames_skipped:,}."
    return [
        Plot(plots.frame_timing(flight, time), "As measured on the board, which reports every ten seconds."),
        Table(("Task", "Budget, ms", "Worst, ms", "Overruns"), rows, caption),
    ]


def _link(flight: Flight) -> _Items:
    station, status = flight.station, flight.station.latest(Status)
    counts = station.decoder.deframer
    ground = (counts.accepted, station.decoder.dropped, counts.gaps, station.decoder.refused)
    rows = [("at the ground", *(f"{count:,}" for count in ground))]
    caption = f"Commands and ticks sent again: {station.retries:,}."
    if status:
        board = (status.packets_received, status.frames_dropped, status.sequence_gaps, status.packets_refused)
        rows.append(("at the board", *(f"{count:,}" for count in board)))
        caption += (
            f" Packets that the board could not send: {status.packets_unsent:,}."
            f" Measurements that its filter rejected: {status.measurements_rejected:,}."
        )
    return [Table(("Received", "Packets", "Damaged frames", "Sequence gaps", "Refused"), rows, caption)]
