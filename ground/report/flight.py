"""A flight's report: one page that says whether it passed, and shows why."""

from pathlib import Path

from fsw.link.packets import Clock, EventId, PlanStatus, Status, Task
from ground.flight import Flight
from ground.flight.history import MAX_EVENTS_OF_A_KIND
from ground.report import flight_plots as plots
from ground.report.course_plots import TubeSection, burns_and_fuel, course_plots
from ground.report.page import Plot, Section, Table, write_page
from ground.report.plan_tables import burn_table, cost_unit
from ground.scenario.model import Scenario
from ground.station.events import event_detail, event_time
from ground.station.link import words
from ground.verdict.clearances import Clearance
from ground.verdict.judge import AXES, Finding, Verdict

__all__: list[str] = []

_Items = list[Plot | Table | str]


def write_flight_report(path: Path, flight: Flight, verdict: Verdict) -> None:
    scenario = flight.scenario
    parts = {
        "Verdict": _verdict(flight, verdict),
        "Trajectory": _trajectory(flight, verdict),
        "Burns and fuel": _burns(flight, verdict),
        "Navigation": _navigation(flight),
        "Plans": _plans(flight),
        "Frame timing": _timing(flight),
        "Link": _link(flight),
        "Events": _events(flight),
    }
    sections = [Section(title, items) for title, items in parts.items() if items]
    summary = (
        f"Seed {flight.seed}{flight.dispersion.option}, on the {words(Clock, flight.clock)} clock. "
        f"The goal is at t = {scenario.goal.time_s:,.10g} s, and vectors are {scenario.frame.upper()}. "
        f"{verdict.reason or verdict.setback}"
    )
    write_page(path, scenario.name, sections, summary=summary, passed=verdict.passed)


def headline_figures(scenario: Scenario, verdict: Verdict) -> list[tuple[str, str]]:
    rows = []
    axes = f"({', '.join(AXES[scenario.frame])})"
    if verdict.final_error_m and verdict.final_error_m_s and scenario.goal.position_m:
        position = ", ".join(f"{value:z,.3f}" for value in verdict.final_error_m)
        velocity = ", ".join(f"{value * 1e3:z,.2f}" for value in verdict.final_error_m_s)
        rows += [("Position error", f"{position} m {axes}"), ("Velocity error", f"{velocity} mm/s")]
    burns = f"{len(verdict.burns):,} burn{'s' * (len(verdict.burns) != 1)}"
    propellant = f", {verdict.propellant_kg:,.4g} kg of propellant" if verdict.propellant_kg else ""
    rows.append(("Delta-v", f"{verdict.delta_v_m_s:,.4f} m/s in {burns}{propellant}"))
    rows.append(("Least range", f"{verdict.min_range_m:,.1f} m"))
    if verdict.setback:
        rows.append(("Setback", verdict.setback))
    return rows


def _verdict(flight: Flight, verdict: Verdict) -> _Items:
    rows = [
        (item.rule.capitalize(), "passed" if item.passed else "FAILED", _room(item), item.detail)
        for item in verdict.findings
    ]
    items: _Items = [
        Table((), headline_figures(flight.scenario, verdict)),
        Table(("Rule", "Result", "Margin", "Detail"), rows, "Judged from the truth, not the estimate."),
    ]
    if flight.faults.episodes:
        items.append(f"Faults injected: {'; '.join(map(str, flight.faults.episodes))}.")
    return items


def _room(finding: Finding) -> str:
    if finding.margin_m is not None:
        return f"{finding.margin_m:z,.3f}\u00a0m"
    return "" if finding.used is None else f"{finding.used:,.0%}\u00a0used"


def _trajectory(flight: Flight, verdict: Verdict) -> _Items:
    if flight.time_s <= 0:
        return []
    found = [
        Clearance(item.rule, item.margin_m, item.time_s, item.failure_s)
        for item in verdict.findings
        if item.margin_m is not None and item.time_s is not None
    ]
    tube = [TubeSection(at.time_s, at[2:5], at[8:11]) for at in flight.judge.tube if at.time_s >= 0]
    paths = course_plots(flight.plant.course(), _flown_s(flight), found, tube)
    return [*paths, Plot(plots.range_and_rate(flight))]


def _flown_s(flight: Flight) -> float:
    return min(flight.time_s, flight.scenario.goal.end_s)


def _burns(flight: Flight, verdict: Verdict) -> _Items:
    if not verdict.burns:
        return ["The thrusters delivered nothing."]
    return [
        Plot(burns_and_fuel(flight.scenario, verdict.burns, _flown_s(flight))),
        burn_table(flight.scenario, verdict.burns, "As really delivered, with the thrusters' errors."),
    ]


def _navigation(flight: Flight) -> _Items:
    consistency = flight.history.consistency()
    if consistency is None:
        return ["The board sent no estimate from t = 0 on."]
    caption = (
        f"Estimate minus truth (blue) and the filter's own 3σ (red), every {flight.history.stride_s} s. "
        f"From t = 0, {consistency.within_3_sigma:.1%} of the errors lie within 3σ and (error/σ)² "
        f"averages {consistency.mean_square:.2f}; an exact filter gives 99.7% and 1, a cautious one less."
    )
    return [Plot(plots.navigation(flight), caption)]


def _plans(flight: Flight) -> _Items:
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
    return [Table(headings, rows, thinned if history.plan_count > len(rows) else "")]


def _timing(flight: Flight) -> _Items:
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
        Plot(plots.frame_timing(flight), "As measured on the board, which reports every ten seconds."),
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


def _events(flight: Flight) -> _Items:
    history = flight.history
    rows = [(event_time(event), words(EventId, event.event), event_detail(event)) for event in history.events]
    caption = " ".join(
        f"Of {count:,} “{words(EventId, kind)}” events, the first {MAX_EVENTS_OF_A_KIND} are shown."
        for kind, count in history.event_counts.items()
        if count > MAX_EVENTS_OF_A_KIND
    )
    return [Table(("Time, s", "Event", "Detail"), rows, caption)] if rows else ["The board sent no event."]
