"""Many flights of one scenario, a seed each, kept in a folder as they end so that a campaign can resume."""

import gc
import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from importlib.resources import files
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import msgspec

from ground import __version__
from ground.errors import InputError, NoSolutionError
from ground.files.atomic import append, write_bytes
from ground.flight import Flight
from ground.flight.dispersion import Dispersion
from ground.flight.faults import PROCESS_FAULTS, has_fault
from ground.flight.folder import LOG_NAME
from ground.flight.host import Host
from ground.flight.runs import MAX_PATHS, Run
from ground.scenario.model import Scenario
from ground.station.line import BoardError, Line
from ground.station.link import Station
from ground.verdict.judge import Verdict
from hil.in_process import in_process_board
from hil.launcher import process_for
from hil.workers import Workers

__all__ = ["stored_runs"]

FORMAT = 1
IDENTITY_NAME = "campaign.json"
RUNS_NAME = "runs.jsonl"

# The code that decides a flight's numbers: all but what only reads arguments, draws or analyses.
_PACKAGES = ("c_kernels", "fsw", "ground", "hil")
_NOT_FLOWN = {"analysis", "commands", "report"}
_DIFFERENCES = {
    "code": "another build of Homing",
    "scenario": "another scenario",
    "dispersion": "another --disperse, --disperse-vehicles or --flaws",
    "faults": "another --only or --pairs",
    "first_seed": "another first --seed",
}


def fly_seed(scenario: Scenario, dispersion: Dispersion, seed: int, homing: str | None = None) -> Run:
    """One flight. `homing` names the code that the caller runs."""
    return Run.of(*flown(scenario, dispersion, seed, homing))


def flown(
    scenario: Scenario, dispersion: Dispersion, seed: int, homing: str | None
) -> tuple[Flight, Verdict]:
    if homing not in (None, _sources()):
        raise InputError(
            f"A worker has Homing {_sources()} and this machine {homing}; they must agree. "
            "Install the same code on every worker, and restart them"
        )
    with _board(scenario) as (line, host):
        try:
            flight = Flight(scenario, seed, Station(line), dispersion, host)
        except (InputError, NoSolutionError) as error:
            raise InputError(f"Seed {seed} is dispersed too far to fly: {error}") from None
        try:
            flight.start()
        except BoardError as error:
            flight.stop(str(error))
        return flight, flight.run()


@contextmanager
def _board(scenario: Scenario) -> Iterator[tuple[Line, Host | None]]:
    """In this process, which is faster, unless a fault needs a process and a port to act on."""
    if has_fault(scenario, "link_unplugged", *PROCESS_FAULTS):
        with (
            TemporaryDirectory() as scratch,
            closing(process_for(scenario, "lockstep", log=Path(scratch, LOG_NAME))) as process,
        ):
            process.start()
            yield process, process
    else:
        gc.collect()  # the last board is a cycle that holds megabytes, which the collector does not count
        with in_process_board() as line:
            yield line, None


class Store(NamedTuple):
    """The two files of a kind of campaign: what was flown, and a line of JSON for each flight."""

    identity_name: str
    runs_name: str
    record: type

    def runs(self, folder: Path) -> Iterator[Any]:
        path, first_seed = folder / self.runs_name, self.identity(folder)["first_seed"]
        with path.open("rb") as file:
            # A crash may have left part of a line.
            for index, line in enumerate(line for line in file if line.endswith(b"\n")):
                try:
                    run: Any = msgspec.json.decode(line, type=self.record)
                except (msgspec.DecodeError, UnicodeDecodeError):
                    run = None
                if run is None or run.seed - index != first_seed:
                    raise InputError(
                        f"{path}: line {index + 1} is damaged; "
                        "delete it and the lines after it, and they will be flown again"
                    )
                yield run

    def identity(self, folder: Path) -> dict[str, Any]:
        path = folder / self.identity_name
        try:
            identity = msgspec.json.decode(path.read_bytes(), type=dict[str, Any])
        except (FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            identity = {}
        if isinstance(found := identity.get("format"), int) and found > FORMAT:
            raise InputError(f"{path}: its format is {found}; this Homing reads up to format {FORMAT}")
        if found != FORMAT or "first_seed" not in identity:
            raise InputError(f"{path}: missing or damaged, so the runs there cannot be used")
        return identity


class Campaign:
    """Runs are stored in the order of their seeds, so the file does not depend on who flew them."""

    store = Store(IDENTITY_NAME, RUNS_NAME, Run)

    def __init__(self, folder: Path, scenario: Scenario, dispersion: Dispersion, seeds: range) -> None:
        self.folder, self.scenario, self.dispersion, self.seeds = folder, scenario, dispersion, seeds
        self.done = 0

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Claim the folder, and find how many runs it already holds."""
        import fcntl

        self._claim()
        path = self.folder / self.store.runs_name
        with path.open("a+b", buffering=0) as self._file:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.folder}: another campaign is running in this folder") from None
            kept = sum(1 for _ in self.store.runs(self.folder))
            with path.open("rb") as lines:
                self._file.truncate(sum(map(len, islice(lines, kept))))
            self.done = min(kept, len(self.seeds))
            yield

    def fly(self, workers: Workers, show: Callable[[int], None]) -> None:
        waiting = iter(self.seeds[self.done :])
        flying: deque[Any] = deque()
        task, homing = self.task(), _sources()
        while True:
            # A few for each worker keep all busy, in memory that does not grow with the campaign.
            for seed in islice(waiting, max(0, 4 * workers.size() - len(flying))):
                flying.append(workers.submit(*task, seed, homing))
            if not flying:
                return
            run = workers.result(flying.popleft())
            if isinstance(run, Run) and run.passed and self.done >= MAX_PATHS:
                run = msgspec.structs.replace(run, path=b"")
            append(self._file, msgspec.json.encode(run) + b"\n")
            self.done += 1
            show(self.done)

    def runs(self) -> Iterator[Any]:
        return islice(self.store.runs(self.folder), self.done)

    def task(self) -> tuple[Any, ...]:
        """The function that flies one seed, and its arguments before the seed."""
        return fly_seed, self.scenario, self.dispersion

    def identity(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "homing": __version__,
            "scenario": self.scenario,
            "dispersion": self.dispersion.as_json(),
            "first_seed": self.seeds.start,
            "code": _code_digest(),
        }

    def _claim(self) -> None:
        path, runs = self.folder / self.store.identity_name, self.folder / self.store.runs_name
        text = msgspec.json.format(msgspec.json.encode(self.identity()))
        if (not path.exists() or _is_torn(path.read_bytes())) and not (runs.exists() and runs.stat().st_size):
            write_bytes(path, text)
            return
        theirs, ours = self.store.identity(self.folder), msgspec.json.decode(text)
        for key, difference in _DIFFERENCES.items():
            if theirs.get(key) != ours.get(key):
                raise InputError(f"{self.folder} holds a campaign with {difference}; choose another --out")


def _is_torn(identity: bytes) -> bool:
    """Whether it is only the start of an identity, as a full disk could leave it before version 0.3."""
    start = b'{\n  "format"'
    return start.startswith(identity[: len(start)]) and not identity.rstrip().endswith(b"\n}")


def stored_runs(folder: str | Path) -> Iterator[Run]:
    """The flights in a campaign's folder, whichever build flew them."""
    return Campaign.store.runs(Path(folder))


@cache
def _digest(*suffixes: str) -> str:
    digest = hashlib.sha256()
    for package in _PACKAGES:
        root = Path(str(files(package)))
        for path in sorted(root.rglob("*")):
            if path.suffix in suffixes and path.relative_to(root).parts[0] not in _NOT_FLOWN:
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _sources() -> str:
    """Workers must have the same sources. Each machine may have compiled them for itself."""
    return f"{__version__} (sources {_digest('.py', '.c', '.h')[:12]})"


def _code_digest() -> str:
    return hashlib.sha256((_sources() + _digest(".so")).encode()).hexdigest()
