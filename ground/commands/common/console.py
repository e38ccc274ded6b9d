"""A live view of a flight's telemetry in the terminal, with keys that command the board."""

import math
import os
import re
import select
import sys
import termios
import time
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from fsw.link import packets
from fsw.link.packets import (
    Clock,
    Event,
    Mode,
    Navigation,
    Outcome,
    Plan,
    PlanStatus,
    Status,
    Timing,
)
from ground.commands.common.console_margins import leg_and_margins
from ground.flight import Flight
from ground.station.events import event_line
from ground.station.link import Order, words
from ground.verdict.judge import AXES

__all__: list[str] = []

_COMMANDS = {"h": packets.Hold, "r": packets.Resume, "a": packets.Abort, "s": packets.EnterSafe}
_MODE_STYLES: dict[int, str] = {
    Mode.TRANSFER: "green",
    Mode.HOLD: "cyan",
    Mode.SAFE: "red",
    Mode.ABORT: "red",
}
_SPEEDS = (1, 3, 10, 30, 100, 300, 1000, 3000)
_REDRAW_S = 0.1
_EVENTS_SHOWN = 5
_STALE_S = 3
# An arrow or a function key is one of these, and may end in a letter that is a command.
_ESCAPE_SEQUENCE = re.compile(rb"\x1b(\[+[\d;]*|O)?.?")


class FlightConsole:
    """Shows only what the board reports, as a real station would."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._events = deque(flight.history.events, maxlen=_EVENTS_SHOWN)
        self._order: Order | None = None
        self._speed = _SPEEDS.index(30)
        self.has_quit = False
        flight.station.on(Event, self._events.append)

    @property
    def second_s(self) -> float:
        """How long to dwell on a second. The wall clock paces itself."""
        return 1 / _SPEEDS[self._speed] if self._flight.clock is Clock.LOCKSTEP else 0.0

    def press(self, key: str) -> None:
        if key in _COMMANDS:
            self._order = self._flight.station.submit(_COMMANDS[key]())
        elif key in ("+", "=", "-"):
            self._speed = min(max(self._speed + (-1 if key == "-" else 1), 0), len(_SPEEDS) - 1)
        elif key == "q":
            self.has_quit = True
            self._flight.stop("The operator quit")

    def view(self) -> RenderableType:
        flight = self._flight
        table = Table.grid(padding=(0, 2), expand=True)
        table.add_column(style="dim", no_wrap=True)
        table.add_column(no_wrap=True, ratio=1)
        rows = *self._state(), *leg_and_margins(flight), *self._guidance(), *self._health()
        for name, value in (*rows, ("Command", self._command())):
            table.add_row(name, value)
        lines = list(map(event_line, self._events))
        events = Text("\n".join(lines + [""] * (_EVENTS_SHOWN - len(lines))), no_wrap=True)
        keys = "h hold · r resume · a abort · s safe · q quit"
        if flight.clock is Clock.LOCKSTEP:
            keys += f" · +/- speed {_SPEEDS[self._speed]}×"
        title = f"{flight.scenario.name}, seed {flight.seed}: t = {flight.time_s:,} of {flight.end_s:,} s"
        bar = ProgressBar(flight.end_s, max(flight.time_s, 0))
        body = Group(bar, Text(), table, Text("\nEvents", "dim"), events)
        return Panel(body, title=Text(title, "bold"), subtitle=Text(keys), width=80)

    def _state(self) -> Iterator[tuple[str, Text]]:
        flight = self._flight
        mode, fix = flight.station.mode, flight.station.latest(Navigation)
        yield "Mode", Text(words(Mode, mode).upper(), f"bold {_MODE_STYLES.get(mode, 'yellow')}")
        if fix is None:
            yield from ((name, Text("no estimate yet", "yellow")) for name in ("Range", "Position", "Sigma"))
            return
        range_m, age_s = math.hypot(*fix[1:4]), flight.time_s - fix.time_s
        rate_m_s = sum(x * v for x, v in zip(fix[1:4], fix[4:7], strict=True)) / max(range_m, 1e-9)
        text = Text(
            f"{range_m:,.1f} m, {'closing' if rate_m_s < 0 else 'opening'} at {abs(rate_m_s):,.3f} m/s"
        )
        yield "Range", text.append(f"  {age_s:,.0f} s old" if age_s > _STALE_S else "", "red")
        position = zip(AXES[flight.scenario.frame], flight.scenario.to_user_frame(fix[1:4]), strict=True)
        yield "Position", Text("   ".join(f"{axis} {value:z,.2f} m" for axis, value in position))
        yield "Sigma", Text(f"{math.hypot(*fix[7:10]):,.3f} m, {math.hypot(*fix[10:13]) * 1e3:,.2f} mm/s")

    def _guidance(self) -> Iterator[tuple[str, Text]]:
        flight = self._flight
        status, plan = flight.station.latest(Status), flight.station.latest(Plan)
        burn = "none"
        if status and math.isfinite(status.next_burn_time_s):
            wait_s = status.next_burn_time_s - flight.time_s
            burn = f"{status.next_burn_m_s:,.4f} m/s " + (
                f"in {wait_s:,.0f} s" if wait_s > 0 else "has begun"
            )
        yield "Next burn", Text(burn)
        adopted = f"{words(PlanStatus, plan.status)}, from t = {plan.time_s:z,.0f} s" if plan else "none"
        yield "Plan", Text(f"{adopted}; {status.commanded_m_s if status else 0:,.4f} m/s commanded so far")

    def _health(self) -> Iterator[tuple[str, Text]]:
        station = self._flight.station
        status, timing = station.latest(Status), station.latest(Timing)
        down, up = station.decoder.dropped, status.frames_dropped if status else 0
        gaps = station.decoder.deframer.gaps + (status.sequence_gaps if status else 0)
        link = f"damaged {up:,} up, {down:,} down; gaps {gaps:,}; retries {station.retries:,}"
        yield "Link", Text(link, "yellow" if up or down or gaps else "green")
        if timing is None:
            yield "Timing", Text("no report yet")
            return
        overruns = sum(task.overruns for task in self._flight.history.tasks.values())
        frames = f"{overruns:,} overruns, {timing.frames_late:,} late, {timing.frames_skipped:,} skipped"
        style = "yellow" if overruns or timing.frames_late else "green"
        yield "Timing", Text(f"longest frame {timing.worst_frame_ms:.2f} ms; {frames}", style)

    def _command(self) -> Text:
        order = self._order
        if order is None:
            return Text("none")
        if order.outcome is None:
            return Text(f"{order.name}: sent", "yellow")
        if order.outcome == Outcome.DONE:
            return Text(f"{order.name}: done", "green")
        return Text(f"{order.name}: refused, {words(Outcome, order.outcome)}", "red")


@contextmanager
def live_console(flight: Flight) -> Iterator[None]:
    """Draw on standard error, and read keys from standard input, at the start of each second.

    Quitting stops the flight after that second, and then raises KeyboardInterrupt.
    """
    console, keyboard = FlightConsole(flight), sys.stdin.fileno()
    drawn_at = due_at = 0.0

    def attend(_: Flight) -> None:
        nonlocal drawn_at, due_at
        due_at = max(due_at + console.second_s, time.monotonic() - _REDRAW_S)
        while (
            not console.has_quit and select.select([keyboard], [], [], max(0.0, due_at - time.monotonic()))[0]
        ):
            typed = os.read(keyboard, 64) or b"q"
            for key in _ESCAPE_SEQUENCE.sub(b"", typed).decode(errors="ignore"):
                console.press(key)
        if time.monotonic() - drawn_at >= _REDRAW_S:
            drawn_at = time.monotonic()
            live.update(console.view(), refresh=True)

    settings = termios.tcgetattr(keyboard)
    flight.each_second.append(attend)
    try:
        tty.setcbreak(keyboard)
        with Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False) as live:
            yield
            live.update(console.view(), refresh=True)
        if console.has_quit:
            raise KeyboardInterrupt
    finally:
        flight.each_second.remove(attend)
        termios.tcsetattr(keyboard, termios.TCSAFLUSH, settings)
