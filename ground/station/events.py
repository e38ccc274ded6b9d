"""What an event's value means, in words."""

from collections.abc import Callable

from fsw.link.dictionary import BY_APID
from fsw.link.packets import Event, EventId, Mode, Outcome, Task
from ground.station.link import words

__all__: list[str] = []

_DETAILS: dict[int, Callable[[float], str]] = {
    EventId.MODE_CHANGED: lambda value: f"to {words(Mode, value)}",
    EventId.TABLE_ACTIVATED: lambda value: f"CRC-32 {int(value):08x}",
    EventId.COMMAND_REFUSED: lambda value: words(Outcome, value),
    EventId.TIME_SET: "stepped by {:,.3f} s".format,
    EventId.OVERRUN: lambda value: f"in {words(Task, value)}",
    EventId.FRAMES_SKIPPED: "{:,.0f} frames".format,
    EventId.NAVIGATION_STALE: "no good fix for {:,.0f} s".format,
    EventId.MEASUREMENT_REJECTED: lambda value: f"from {BY_APID[int(value)].packet.__name__}",
    EventId.GOAL_UNREACHABLE: "nearest miss {:,.3f} m".format,
    EventId.ARRIVED: "estimated miss {:,.3f} m".format,
}


def event_detail(event: Event) -> str:
    try:
        return _DETAILS[event.event](event.value)
    except (KeyError, ValueError, OverflowError):
        return f"value {event.value:g}" if event.value else ""
