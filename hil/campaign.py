"""Many flights of one scenario, a seed each, kept in a folder as they end so that a campaign can resume."""

import fcntl
import gc
import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec

from ground import __version__
from ground.errors import InputError, NoSolutionError
from ground.flight import Flight
from ground.flight.dispersion import Dispersion
from ground.flight.faults import PROCESS_FAULTS, has_fault
from ground.flight.folder import LOG_NAME
from ground.flight.host import Host
from ground.flight.runs import Run
from ground.scenario.model import Scenario
from ground.station.line import BoardError, Line
from ground.station.link import Station
from hil.in_process import in_process_board
from hil.launcher import process_for
from hil.workers import Workers

__all__ = ["stored_runs"]

FORMAT = 1
IDENTITY_NAME = "campaign.json"
RUNS_NAME = "runs.jsonl"

# The code that decides a flight's numbers.
_FLOWN_CODE = {
    "fsw": ("**/*.py",),
    "ground": ("sim/*.py", "flight/*.py", "mission*.py", "verdict*.py"),
    "c_kernels": ("*.so",),
}
_DIFFERENCES = {
    "code": "another build of Homing",
    "scenario": "another scenario",
    "dispersion": "another --disperse, --disperse-vehicles or --flaws",
    "first_seed": "another first --seed",
}


def fly_seed(scenario: Scenario, dispersion: Dispersion, seed: int, homing: str | None = None) -> Run:
    """One flight. `homing` is the version that the caller runs."""
    if homing not in (None, __version__):
        raise InputError(f"A worker has Homing {__version__} and this machine {homing}; they must agree")
    with _board(scenario) as (line, host):
        try:
            flight = Flight(scenario, seed, Station(line), dispersion, host)
        except (InputError, NoSolutionError) as error:
            raise InputError(f"Seed {seed} is dispersed too far to fly: {error}") from None
        try:
            flight.start()
        except BoardError as error:
            flight.stop(str(error))
        return Run.of(flight, flight.run())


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


class Campaign:
    """Runs are stored in the order of their seeds, so the file does not depend on who flew them."""

    def __init__(self, folder: Path, scenario: Scenario, dispersion: Dispersion, seeds: range) -> None:
        self.folder, self.scenario, self.dispersion, self.seeds = folder, scenario, dispersion, seeds
        self.done = 0

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Claim the folder, and find how many runs it already holds."""
        self._claim()
        with (self.folder / RUNS_NAME).open("a+b") as self._file:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.folder}: another campaign is running in this folder") from None
            self._file.seek(0)
            kept = sum(1 for _ in stored_runs(self.folder))
            self._file.truncate(sum(map(len, islice(self._file, kept))))
            self.done = min(kept, len(self.seeds))
            yield

    def fly(self, workers: Workers, show: Callable[[int], None]) -> None:
        waiting = iter(self.seeds[self.done :])
        flying: deque[Any] = deque()
        homing = __version__
        while True:
            # A few for each worker keep all busy, in memory that does not grow with the campaign.
            for seed in islice(waiting, max(0, 4 * workers.size() - len(flying))):
                flying.append(workers.submit(fly_seed, self.scenario, self.dispersion, seed, homing))
            if not flying:
                return
            self._file.write(msgspec.json.encode(flying.popleft().result()) + b"\n")
            self._file.flush()
            self.done += 1
            show(self.done)

    def runs(self) -> Iterator[Run]:
        return islice(stored_runs(self.folder), self.done)

    def _claim(self) -> None:
        path = self.folder / IDENTITY_NAME
        identity = {
            "format": FORMAT,
            "scenario": self.scenario,
            "dispersion": self.dispersion.as_json(),
            "first_seed": self.seeds.start,
            "code": _code_digest(),
        }
        text = msgspec.json.format(msgspec.json.encode(identity))
        runs = self.folder / RUNS_NAME
        if not path.exists() and not (runs.exists() and runs.stat().st_size):
            path.write_bytes(text)
            return
        theirs, ours = _identity(self.folder), msgspec.json.decode(text)
        for key, difference in _DIFFERENCES.items():
            if theirs.get(key) != ours[key]:
                raise InputError(f"{self.folder} holds a campaign with {difference}; choose another --out")


def stored_runs(folder: str | Path) -> Iterator[Run]:
    """The flights in a campaign's folder, whichever build flew them."""
    path, first_seed = Path(folder, RUNS_NAME), _identity(Path(folder))["first_seed"]
    with path.open("rb") as file:
        # A crash may have left part of a line.
        for index, line in enumerate(line for line in file if line.endswith(b"\n")):
            try:
                run = msgspec.json.decode(line, type=Run)
            except (msgspec.DecodeError, UnicodeDecodeError):
                run = None
            if run is None or run.seed - index != first_seed:
                raise InputError(
                    f"{path}: line {index + 1} is damaged; "
                    "delete it and the lines after it, and they will be flown again"
                )
            yield run


def _identity(folder: Path) -> dict[str, Any]:
    path = folder / IDENTITY_NAME
    try:
        identity = msgspec.json.decode(path.read_bytes(), type=dict[str, Any])
    except (FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        identity = {}
    if isinstance(found := identity.get("format"), int) and found > FORMAT:
        raise InputError(f"{path}: its format is {found}; this Homing reads up to format {FORMAT}")
    if found != FORMAT or "first_seed" not in identity:
        raise InputError(f"{path}: missing or damaged, so the runs there cannot be used")
    return identity


def _code_digest() -> str:
    digest = hashlib.sha256(__version__.encode())
    for package, patterns in _FLOWN_CODE.items():
        for pattern in patterns:
            for path in sorted(Path(str(files(package))).glob(pattern)):
                digest.update(path.read_bytes())
    return digest.hexdigest()
