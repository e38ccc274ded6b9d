"""What an event's value means, in words."""

import math
import os
from collections.abc import Callable

from c_kernels._flight import ffi
from fsw.link.dictionary import BY_APID
from fsw.link.packets import Event, EventId, Mode, Outcome, Task
from ground.files.needs import lacking_words
from ground.files.violations import describe_violation
from ground.station.link import ExplainedEvent, words

__all__: list[str] = []

# Every other event is a warning, so that a new kind is not overlooked.
ROUTINE_EVENTS = (
    EventId.MODE_CHANGED,
    EventId.TABLE_ACTIVATED,
    EventId.TIME_SET,
    EventId.NAVIGATION_READY,
    EventId.ARRIVED,
    EventId.HOLD_POINT,
    EventId.AWAITING_GO,
    EventId.DOCKED,
    EventId.MISSION_COMPLETE,
    EventId.SENSOR_RECOVERED,
    EventId.LINK_RESTORED,
)


def _packet_name(apid: float) -> str:
    return BY_APID[int(apid)].packet.__name__


def _kernel_word(enumeration: str) -> Callable[[float], str]:
    names = ffi.typeof(enumeration).elements
    return lambda value: str(names[value]).removeprefix("HM_").lower().replace("_", " ")


_DETAILS: dict[int, Callable[[float], str]] = {
    EventId.MODE_CHANGED: lambda value: f"to {words(Mode, value)}",
    EventId.TABLE_ACTIVATED: lambda value: f"CRC-32 {int(value):08x}",
    EventId.COMMAND_REFUSED: lambda value: words(Outcome, value),
    EventId.TIME_SET: lambda value: f"stepped by {value:,.3f} s" if value else "",
    EventId.OVERRUN: lambda value: f"in {words(Task, value)}",
    EventId.FRAMES_SKIPPED: "{:,.0f} frames".format,
    EventId.NAVIGATION_STALE: "no good fix for {:,.0f} s".format,
    EventId.MEASUREMENT_REJECTED: lambda value: f"from {_packet_name(value)}",
    EventId.PLAN_REJECTED: _kernel_word("hm_flaw"),
    EventId.SOLVER_FAILED: _kernel_word("hm_status"),
    EventId.SENSOR_FAILED: _packet_name,
    EventId.SENSOR_RECOVERED: _packet_name,
    EventId.TASK_FAILED: lambda value: f"in {words(Task, value)}",
    EventId.BURN_MISSED: "due at t = {:z,.1f} s".format,
    EventId.THRUSTER_DEGRADED: "the weakest axis gives {:z.0%}".format,
    EventId.THRUSTER_STUCK: "{:,.0f} s of thrust unasked".format,
    EventId.LINK_LOST: "no packet for {:,.0f} s".format,
    EventId.FUEL_LOW: "the flight would take {:,.3f} m/s".format,
    EventId.GOAL_UNREACHABLE: "nearest miss {:,.3f} m".format,
    EventId.ARRIVED: "estimated miss {:,.3f} m".format,
    EventId.BREACH_PREDICTED: "by {:,.2f} m".format,
    EventId.ABORTED: lambda value: "by command" if value else "by the safety monitor",
    EventId.MARGINS_REDUCED: "to {:.0%}".format,
    EventId.TUBE_LEFT: "the estimate was {:.0%} of the way to its wall".format,
    EventId.WORK_REDUCED: "to {:.0%} a frame".format,
    EventId.RESTARTED: "from the state of t = {:z,.1f} s".format,
    EventId.STATE_DAMAGED: "{:.0f} of 2 slots".format,
    EventId.STATE_UNSAVED: lambda value: os.strerror(int(value)),
    EventId.PACKETS_UNAUTHENTIC: "{:,.0f} so far".format,
    EventId.BURN_UNCONFIRMED: "due at t = {:z,.1f} s".format,
    EventId.THRUSTER_RETRIED: "try {:.0f}".format,
    EventId.FILTER_WIDENED: "its innovations were {:,.1f} times too large".format,
    EventId.THRUSTER_RETIRED: "number {:.0f}".format,
    EventId.ATTITUDE_LOST: "no good reading for {:,.0f} s".format,
    EventId.AUTHORITY_LOST: "in {:.0f} of 12 directions".format,
    EventId.HOLD_POINT: "at {:,.2f} m".format,
    EventId.AWAITING_GO: "at {:,.2f} m; send Resume".format,
    EventId.CORRIDOR_LEFT: "by {:,.2f} m".format,
    EventId.DOCKED: "closing at {:.3f} m/s".format,
    EventId.TARGET_LOST: "missing from {:.0f} images in a row".format,
    EventId.RANGING_BURN: "the range is uncertain by {:.1%}".format,
    EventId.NEED_LACKING: lambda value: f"the phase lacks {lacking_words(value)}",
    EventId.GOAL_MISSED: "by {:,.0f} times its tolerance".format,
}


def event_time(event: Event, unit: str = "") -> str:
    return "(set-up)" if math.isnan(event.time_s) else f"{event.time_s:z,.1f}{unit}"


def event_line(event: Event) -> str:
    return f"{event_time(event, ' s'):>11}  {words(EventId, event.event)}  {event_detail(event)}".rstrip()


def event_detail(event: Event) -> str:
    if isinstance(event, ExplainedEvent):
        return describe_violation(event.violation)
    try:
        return _DETAILS[event.event](event.value)
    except (KeyError, ValueError, OverflowError):
        return f"value {event.value:g}" if event.value else ""
