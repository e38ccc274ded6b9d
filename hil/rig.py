"""The rig as a test drives it: fly, run, send, await, inject and assert. All times are mission seconds."""

import difflib
import math
from collections.abc import Callable
from contextlib import ExitStack
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from fsw.link.dictionary import BY_TYPE, Kind, Packet
from fsw.link.packets import Clock, Event, EventId, Mode, Outcome
from ground.astro.burn import Burn
from ground.commands.common.flying import key_in, recorded_text
from ground.errors import InputError, NoSolutionError
from ground.files.atomic import copy_files
from ground.flight import Flight
from ground.flight.faults import PROCESS_FAULTS, has_fault
from ground.flight.folder import REPORT_NAME, results_folder, set_aside
from ground.report.results import write_results
from ground.scenario.faults import Fault
from ground.scenario.load import Source, load
from ground.scenario.text import scenario_text
from ground.sim.plant import State
from ground.station.events import event_line
from ground.station.line import BoardError
from ground.station.link import words
from ground.station.recording import Recording
from ground.verdict.judge import Verdict
from hil.bench import Bench, Setup
from hil.faults import Injection
from hil.launcher import FlightProcess, check_launch

__all__ = ["NeedsProcessError", "Rig", "Setup"]

_Kind = TypeVar("_Kind", bound=Packet)
_Found = TypeVar("_Found")
_Choice = TypeVar("_Choice", bound=IntEnum)
_EVENTS_SHOWN = 8

# pytest then points at the test's own line when the rig fails it.
__tracebackhide__ = True


class NeedsProcessError(InputError):
    """A board on a port cannot be killed or paused from here."""


class Rig:
    """Time passes only inside `fly`, `run`, `send` and the awaits. A failure is an AssertionError."""

    def __init__(self, setup: Setup | None = None) -> None:
        self.setup = setup or Setup()
        check_launch(self.setup.launch, self.setup.key, "--hil-")
        key_in(self.setup.key)
        self.process: FlightProcess | None = None
        self._flight: Flight | None = None
        self._open = ExitStack()
        self._events: list[Event] = []
        self._unawaited: list[Event] = []

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fly(
        self,
        scenario: Source,
        *,
        until_s: float | None = None,
        seed: int = 0,
        state: bool = True,
    ) -> None:
        """Begin a flight, and run it to `until_s` or its end. Without `state`, a restart is cold."""
        self.close()
        setup = self.setup
        source, scenario = scenario, load(scenario)
        text = recorded_text(source, scenario) if isinstance(source, str | Path) else scenario_text(scenario)
        self._need_process(has_fault(scenario, *PROCESS_FAULTS))
        self._folder = Path(self._open.enter_context(TemporaryDirectory(prefix="homing-")))
        bench = Bench(self._open, setup, self._folder, scenario, text, seed, state=state)
        self.process, self._recorder, self._flight = bench.process, bench.recorder, bench.flight
        self._events, self._unawaited = [], []
        bench.flight.station.on(Event, self._note)
        try:
            bench.start(Clock[setup.clock.upper()])
        except BoardError as error:
            bench.flight.stop(str(error))
            raise AssertionError(bench.flight.stopped) from None
        self.run(until_s=until_s)

    def run(self, *, for_s: float | None = None, until_s: float | None = None) -> None:
        """Let time pass: by default, and at most, to the end of the flight."""
        if for_s is not None and until_s is not None:
            raise InputError("for_s and until_s are both given")
        self._step_until(lambda: None, for_s if until_s is None else until_s - self.time_s)

    def send(self, packet: Packet, *, within_s: float = 30) -> Outcome | None:
        """Send a command, and run until the board's answer, which is returned. Any other goes just once."""
        if type(packet) not in BY_TYPE:
            raise InputError(f"send takes a packet of fsw.link.packets, such as Hold(), not {packet!r}")
        flight = self.flight
        self._unawaited.clear()
        if BY_TYPE[type(packet)].kind is not Kind.COMMAND:
            flight.station.send([packet])
            return None
        order = flight.station.submit(packet)
        return Outcome(self._await(lambda: order.outcome, within_s, f"answer to {order.name}"))

    def inject(self, fault: Injection | Fault, *, at_s: float | None = None) -> None:
        """Begin a fault now, or at `at_s`. A scenario's own kind of Fault has its time already."""
        if not isinstance(fault, Injection | Fault):
            raise InputError(f'inject takes a fault of hil.faults, such as ThrusterDead("x"), not {fault!r}')
        if isinstance(fault, Injection):
            fault = fault.at(self.time_s if at_s is None else at_s)
        self._need_process(fault.kind in PROCESS_FAULTS)
        self.flight.inject(fault)
        self._unawaited.clear()

    def await_event(self, name: str | EventId, *, within_s: float | None = None) -> Event:
        """The first such event since the last `send` or `inject` that no await has returned yet."""
        wanted = _member(EventId, name)

        def found() -> Event | None:
            return next((event for event in self._unawaited if event.event == wanted), None)

        event = self._await(found, within_s, f"event {wanted.name.lower()}")
        self._unawaited.remove(event)
        return event

    def await_mode(self, name: str | Mode, *, within_s: float | None = None) -> None:
        wanted = _member(Mode, name).name.lower()
        self._await(lambda: self.mode == wanted or None, within_s, f"mode {wanted}")

    def await_packet(
        self, kind: type[_Kind], where: Callable[[_Kind], Any] = bool, *, within_s: float | None = None
    ) -> _Kind:
        """The next packet of this kind for which `where` is true."""
        matches: list[_Kind] = []

        def listen(packet: _Kind) -> None:
            if where(packet):
                matches.append(packet)

        self.flight.station.on(kind, listen)
        try:
            return self._await(lambda: next(iter(matches), None), within_s, f"such {kind.__name__} packet")
        finally:
            self.flight.station.off(kind, listen)

    def assert_passed(self) -> Verdict:
        """Run to the end, and require the flight to pass."""
        self.run()
        verdict = self.verdict()
        if not verdict.passed:
            raise AssertionError(f"The flight failed. {verdict.reason}")
        return verdict

    def assert_no_event(self, name: str | EventId, *, since: float = -math.inf) -> None:
        if events := self.events(name, since=since):
            raise AssertionError(
                f"There were {len(events):,} such events; the first: {event_line(events[0]).strip()}"
            )

    @property
    def has_flown(self) -> bool:
        return self._flight is not None

    @property
    def flight(self) -> Flight:
        if self._flight is None:
            raise InputError("There is no flight yet; call rig.fly first")
        return self._flight

    @property
    def time_s(self) -> int:
        return self.flight.time_s

    @property
    def mode(self) -> str:
        """As the board last reported it."""
        return words(Mode, self.flight.station.mode)

    @property
    def truth(self) -> State:
        """The true relative position and velocity, in LVLH."""
        return self.flight.plant.relative_lvlh

    def latest(self, kind: type[_Kind]) -> _Kind | None:
        return self.flight.station.latest(kind)

    def events(self, name: str | EventId | None = None, *, since: float = -math.inf) -> list[Event]:
        """One from before the board knew the time counts as the earliest of all."""
        wanted = None if name is None else _member(EventId, name)
        recent = (event for event in self._events if since == -math.inf or event.time_s >= since)
        return [event for event in recent if wanted in (None, event.event)]

    def burns(self, *, since: float = -math.inf) -> list[Burn]:
        """The burns that began from a time on, as really delivered, in LVLH."""
        return [burn for burn in self.flight.plant.delivered if burn.time_s >= since]

    def verdict(self) -> Verdict:
        return self.flight.verdict()

    def recording(self) -> Recording:
        """Every byte so far. Its file lasts until the next flight, or the end of the test."""
        assert self.flight
        self._recorder.flush()
        return Recording(self._folder)

    def save(self, folder: str | Path) -> str:
        """Keep the flight so far as `homing-hil run` would, and return a summary of it."""
        flight, folder = self.flight, Path(folder)
        self._recorder.flush()
        set_aside(results_folder(folder, ""))
        copy_files(self._folder, folder)
        write_results(folder, flight, flight.verdict())
        return "\n".join(
            [
                f"{flight.scenario.name}, seed {flight.seed}, at t = {self.time_s:,} s in mode {self.mode}",
                *(f"Fault: {episode}" for episode in flight.faults.episodes),
                *map(event_line, self._events[-_EVENTS_SHOWN:]),
                f"Report: {folder / REPORT_NAME}",
            ]
        )

    def close(self) -> None:
        self._open.close()
        self.process = self._flight = None

    def _need_process(self, needed: bool) -> None:
        if needed and self.setup.port:
            raise NeedsProcessError("This test kills or pauses the flight software, which is on a port")

    def _note(self, event: Event) -> None:
        self._events.append(event)
        self._unawaited.append(event)

    def _step_until(self, found: Callable[[], _Found | None], within_s: float | None) -> _Found | None:
        flight = self.flight
        until_s = math.inf if within_s is None else flight.time_s + within_s
        try:
            while (result := found()) is None and flight.time_s < until_s and not flight.over:
                flight.step()
                if flight.over:
                    flight.finish()
        except (BoardError, NoSolutionError) as error:
            flight.stop(str(error))
            raise AssertionError(flight.stopped) from None
        return result

    def _await(self, found: Callable[[], _Found | None], within_s: float | None, wanted: str) -> _Found:
        began_s = self.time_s
        result = self._step_until(found, within_s)
        if result is None:
            end = ", when the flight ended" if self.flight.over else ""
            raise AssertionError(f"No {wanted} came from t = {began_s:,} s to {self.time_s:,} s{end}")
        return result


def _member(choices: type[_Choice], name: str | _Choice) -> _Choice:
    """A misspelt name must not make `assert_no_event` pass."""
    if not isinstance(name, str):
        return choices(name)
    try:
        return choices[name.upper().replace(" ", "_")]
    except KeyError:
        known = [member.name.lower() for member in choices]
        near = "".join(f"; did you mean {one}?" for one in difflib.get_close_matches(name[:60], known, n=1))
        raise InputError(f"{name!r} is not one of {', '.join(known)}{near}") from None
