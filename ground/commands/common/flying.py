"""What `homing-ground fly` and `homing-hil run` share: options, a watched and recorded flight, and output."""

import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING, Annotated

import typer

from fsw.link.authentication import KeyFileError, read_key
from fsw.link.codec import Encoder
from fsw.link.packets import Clock
from fsw.link.port import Port, PortError
from ground.commands.common.system import require_unix
from ground.commands.common.terminal import print_json, progress_bar, saved_afterwards, warn
from ground.errors import InputError, NoSolutionError
from ground.files.text import read_text
from ground.flight.dispersion import Dispersion
from ground.flight.faults import check_faults
from ground.flight.folder import REPORT_NAME, results_folder, set_aside
from ground.flight.host import Host
from ground.flight.loop import Flight
from ground.flight.traffic import check_traffic
from ground.planning.mission import mission_for
from ground.planning.rendezvous import refuse_unreachable
from ground.report.flight import headline_figures
from ground.report.results import flight_result, write_results
from ground.scenario.load import load_scenario, scenario_path
from ground.scenario.model import Scenario
from ground.scenario.text import scenario_text
from ground.station.line import BoardError, Line
from ground.station.link import FIRST_ANSWER_S, PATIENCE_S, SilenceError, Station
from ground.station.recording import RECORDING_NAME, Recorder
from ground.verdict.judge import Verdict

if TYPE_CHECKING:
    from ground.station.url_port import UrlPort

__all__: list[str] = []

INTERRUPTED = 130
MAX_SEED = 2**63 - 1
_NOTICE_S = 2.0


class ClockName(StrEnum):
    WALL = "wall"
    LOCKSTEP = "lockstep"


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped name such as atv.")
]
SeedOption = Annotated[
    int, typer.Option(min=0, max=MAX_SEED, metavar="N", help="Draws every error and fault.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go. Default: a new folder under runs/.")
]
BaudOption = Annotated[int, typer.Option(min=50, max=100_000_000, metavar="N", help="The speed of --port.")]
DisperseOption = Annotated[
    tuple[float, float, float],
    typer.Option(
        metavar="M M_S SHARE",
        show_default=False,
        help="One sigma of the true start's position and velocity, and of the drag. Default: none.",
    ),
]
VehiclesOption = Annotated[
    tuple[float, float, float],
    typer.Option(
        metavar="THRUST MASS AREA",
        show_default=False,
        help="One sigma of each true value, as a share of the scenario's. Default: none.",
    ),
]
FlawsFlag = Annotated[
    bool,
    typer.Option(
        "--flaws", help="Draw ordinary flaws of the valves, accelerometer and forces; the board is not told."
    ),
]
KeyOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Sign the uplink with this key, which the board must have too."),
]
ConsoleFlag = Annotated[
    bool, typer.Option("--console", help="Show live telemetry, with keys for hold, resume and abort.")
]
PatienceOption = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=1_000_000,
        metavar="N",
        help=f"Seconds to wait for a silent board. Default: up to {PATIENCE_S:g}.",
    ),
]


@dataclass(frozen=True)
class Request:
    """A flight as the command line asks for it."""

    scenario_name: str
    seed: int
    dispersion: Dispersion
    clock: ClockName | None
    out: Path | None
    patience_s: float | None
    console: bool
    as_json: bool
    key: Path | None

    def scenario(self, hosted: bool) -> Scenario:
        key_in(self.key)
        if self.console:
            require_unix("--console")
        if self.console and not (sys.stdin.isatty() and sys.stderr.isatty()):
            raise InputError("--console needs a terminal on standard input and standard error")
        nothing = dict.fromkeys(("final_error_m", "final_error_m_s", "delta_v_m_s", "min_range_m", "out"))
        try:
            return flyable_scenario(self.scenario_name, hosted)
        except NoSolutionError as error:
            if self.as_json:
                print_json({"passed": False, "reason": str(error), "burns": [], **nothing})
            raise

    def folder(self, scenario: Scenario) -> Path:
        folder = results_folder(self.out, scenario.name)
        set_aside(folder)
        return folder


def flyable_scenario(name: str, hosted: bool = True) -> Scenario:
    """The scenario, if the board can take it, its faults can act and its goal can be reached."""
    scenario = load_scenario(name)
    check_faults(scenario, hosted)
    check_traffic(scenario)
    mission_for(scenario)
    refuse_unreachable(scenario)
    return scenario


def interrupt_on_signals() -> None:
    """Let SIGTERM and a closed terminal end a command as tidily as Ctrl-C."""
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):  # Windows has no SIGHUP
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def key_in(path: Path | None) -> bytes | None:
    try:
        return read_key(path) if path else None
    except KeyFileError as error:
        raise InputError(str(error)) from None


def recorded_text(name: str | Path, scenario: Scenario) -> str:
    """The scenario as it was typed; or, if that names other files, with their numbers written out."""
    text = read_text(scenario_path(name))
    return scenario_text(scenario) if re.search(r"(?i)(\b|_)file\W*=", text) else text


def open_port(device: str, baud: int) -> "Port | UrlPort":
    if "://" in device:
        from ground.station.url_port import UrlPort

        return UrlPort(device, baud)
    try:
        return Port(device, baud)
    except PortError as error:
        raise InputError(str(error)) from None


def port_advice(device: str, baud: int, key: Path | None) -> str:
    keyed = "the same key" if key else "no --key"
    return f"Check the cable at {device}, and that homing-fsw runs there at {baud} baud, with {keyed}"


def fly_on_port(request: Request, device: str, baud: int) -> None:
    scenario = request.scenario(hosted=False)
    with closing(open_port(device, baud)) as port:
        folder = request.folder(scenario)
        flown = fly(request, scenario, port, folder, port_advice(device, baud, request.key), FIRST_ANSWER_S)
    conclude(request, *flown, folder)


def fly(
    request: Request,
    scenario: Scenario,
    line: Line,
    folder: Path,
    advice: str,
    first_answer_s: float,
    host: Host | None = None,
    prepare: Callable[[Flight], None] | None = None,
) -> tuple[Flight, Verdict]:
    """Fly to the end, recording. `advice` is for a user whose board never answers.

    `prepare` is given the flight before it starts.
    """
    text = recorded_text(request.scenario_name, scenario)
    with closing(Recorder(line, folder / RECORDING_NAME, text, request.seed, _warn_unrecorded)) as recorder:
        station = Station(recorder, request.patience_s or PATIENCE_S, Encoder(key_in(request.key)))
        flight = Flight(scenario, request.seed, station, request.dispersion, host)
        if flight.host:
            flight.host.note = recorder.mark
        if prepare:
            prepare(flight)
        try:
            clock = Clock[request.clock.name] if request.clock else None
            with nullcontext() if host else _notice_if_slow(station, f"No answer yet. {advice}."):
                flight.start(clock, request.patience_s or first_answer_s)
            with _watched(flight, request.console):
                return flight, flight.run()
        except SilenceError as error:
            raise InputError(f"{error}. {advice}.") from None
        except BoardError as error:
            raise InputError(str(error)) from None
        except KeyboardInterrupt:
            if flight.stopped:  # between two seconds, so what was flown can be judged
                _report(request, flight, flight.verdict(), folder)
            kept = folder / RECORDING_NAME
            print(f"Interrupted at t = {flight.time_s:,} s. The recording is kept: {kept}", file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None


def conclude(request: Request, flight: Flight, verdict: Verdict, folder: Path) -> None:
    """Print the verdict, write the results, and exit 1 if the flight failed."""
    _report(request, flight, verdict, folder)
    if not verdict.passed:
        raise NoSolutionError(f"The flight failed. {verdict.reason}")


def _report(request: Request, flight: Flight, verdict: Verdict, folder: Path) -> None:
    with saved_afterwards(lambda: write_results(folder, flight, verdict)):
        if request.as_json:
            print_json(flight_result(folder, flight, verdict))
        else:
            _print_verdict(flight, verdict, folder / REPORT_NAME)


def _warn_unrecorded(error: OSError) -> None:
    warn(f"{error.filename}: {error.strerror}. The rest of the flight is not recorded.")


@contextmanager
def _notice_if_slow(station: Station, notice: str) -> Iterator[None]:
    timer = Timer(_NOTICE_S, lambda: station.received_bytes or print(notice, file=sys.stderr))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def _watched(flight: Flight, console: bool) -> Iterator[None]:
    if console:
        from ground.commands.common.console import live_console

        with live_console(flight):
            yield
        return
    start_s = flight.time_s
    every_s = 1 if flight.clock is Clock.WALL else 50
    with progress_bar(f"Flying {flight.scenario.name}", flight.end_s - start_s) as show:
        if sys.stderr.isatty():
            flight.each_second.append(
                lambda _: None if flight.time_s % every_s else show(flight.time_s - start_s)
            )
        yield


def _print_verdict(flight: Flight, verdict: Verdict, report: Path) -> None:
    word, colour = ("PASSED", "green") if verdict.passed else ("FAILED", "red")
    title = f"{flight.scenario.name}, seed {flight.seed}, {flight.clock.name.lower()} clock"
    typer.echo(f"{typer.style(word, fg=colour, bold=True)}  {title}")
    faults = [("Fault", str(episode)) for episode in flight.faults.episodes]
    rows = [*faults, *headline_figures(flight.scenario, verdict), ("Report", report)]
    width = max(14, *(len(name) for name, _ in rows))
    for name, value in rows:
        typer.echo(f"  {name:<{width}}  {value}")
