"""What happened in a flight: each injected fault, what the board made of it, and every event."""

import math
from collections.abc import Iterator, Sequence

from fsw.link.packets import Event, EventId
from ground.flight import Flight
from ground.flight.history import MAX_EVENTS_OF_A_KIND
from ground.report.page import Account, Item, Table
from ground.station.events import ROUTINE_EVENTS, event_detail, event_time
from ground.station.link import words
from ground.verdict.judge import Verdict

__all__: list[str] = []

# What the board did. Any other warning is something that it noticed.
_RESPONSES = {
    EventId.FILTER_RESTARTED,
    EventId.FILTER_WIDENED,
    EventId.MARGINS_REDUCED,
    EventId.PORT_REOPENED,
    EventId.RANGING_BURN,
    EventId.RESTARTED,
    EventId.THRUSTER_RETIRED,
    EventId.THRUSTER_RETRIED,
    EventId.WORK_REDUCED,
    EventId.ABORTED,
}
_MOST_KINDS_TOLD = 3


def account(flight: Flight, verdict: Verdict) -> list[Item]:
    """Fault, detection, response and result. Nothing for a flight that passed with no fault or setback."""
    faults = sorted(flight.faults.episodes, key=lambda fault: fault.start_s)
    if verdict.passed and not (faults or verdict.setback):
        return []
    since_s = faults[0].start_s if faults else -math.inf
    warnings = [
        event
        for event in flight.history.events
        if event.event not in ROUTINE_EVENTS and not event.time_s < since_s  # a time may be NaN
    ]
    noticed = _first_of_each_kind([event for event in warnings if event.event not in _RESPONSES])
    done = _first_of_each_kind([event for event in warnings if event.event in _RESPONSES])
    counts = flight.history.event_counts
    if any(count > MAX_EVENTS_OF_A_KIND for kind, count in counts.items() if kind not in ROUTINE_EVENTS):
        noticed += f" Only the first {MAX_EVENTS_OF_A_KIND} warnings of each kind were kept."
    failures = " ".join(f"{finding.detail}." for finding in verdict.findings if not finding.passed)
    rows = [
        ("Fault", f"{'; '.join(map(str, faults))}." if faults else "None was injected."),
        ("Detection", noticed.strip() or "No warning reached the ground."),
        ("Response", f"{done} {verdict.setback}".strip() or "The board reported none."),
        ("Result", f"The flight failed. {failures}" if failures else "The flight passed."),
    ]
    return [Account(rows)]


def _first_of_each_kind(events: Sequence[Event]) -> str:
    firsts: dict[int, Event] = {}
    for event in events:
        firsts.setdefault(event.event, event)
    sentences = []
    for event in list(firsts.values())[:_MOST_KINDS_TOLD]:
        when = "During set-up" if math.isnan(event.time_s) else f"At t = {event_time(event, ' s')}"
        detail = event_detail(event)
        sentences.append(f"{when}, {words(EventId, event.event)}{f' ({detail})' if detail else ''}.")
    return " ".join(sentences + ["More are under Events."] * (len(firsts) > _MOST_KINDS_TOLD))


def event_table(flight: Flight) -> list[Item]:
    """The board's events in the order in which they came, with the injected faults among them."""
    history, faults, rows = flight.history, sorted(_fault_edges(flight)), []
    for event in history.events:
        while faults and faults[0][0] <= event.time_s:
            rows.append(faults.pop(0)[1])
        rows.append((event_time(event), words(EventId, event.event), event_detail(event)))
    rows += [row for _, row in faults]
    caption = " ".join(
        f"Of {count:,} “{words(EventId, kind)}” events, the first {MAX_EVENTS_OF_A_KIND} are shown."
        for kind, count in history.event_counts.items()
        if count > MAX_EVENTS_OF_A_KIND
    )
    return [Table(("Time, s", "Event", "Detail"), rows, caption)] if rows else ["The board sent no event."]


def _fault_edges(flight: Flight) -> Iterator[tuple[float, tuple[str, str, str]]]:
    for fault in flight.faults.episodes:
        for time_s, name in ((fault.start_s, "fault injected"), (fault.end_s, "fault ended")):
            if time_s <= flight.time_s:
                yield time_s, (f"{time_s:,.1f}", name, str(fault))
