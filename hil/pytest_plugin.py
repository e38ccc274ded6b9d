"""The `rig` fixture. pytest loads this in every project, so it imports the rest only when a test asks."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from hil.rig import Rig

__all__: list[str] = []

_RIG: pytest.StashKey["Rig"] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("homing", "Homing's test rig").addoption
    add("--hil-port", metavar="DEV", help="Test a board on this serial device. Default: homing-fsw on a pty.")
    add("--hil-baud", metavar="N", type=int, help="That port's speed. Default: 115200.")
    add("--hil-launch", metavar="COMMAND", help="Start this in place of homing-fsw, as homing-hil run does.")
    add("--hil-clock", type=str.lower, choices=("lockstep", "wall"), help="Default: lockstep.")
    add(
        "--hil-patience-s",
        metavar="N",
        type=float,
        help="Seconds to wait for a silent board. Default: up to 30.",
    )
    add(
        "--hil-key", metavar="FILE", type=Path, help="Sign the uplink with this key, which the board has too."
    )
    add("--hil-out", metavar="DIR", default="runs", help="Where a failed test's flight is kept.")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("hil_port"):
        if config.getoption("hil_launch"):
            raise pytest.UsageError("--hil-port and --hil-launch are both given; choose one")
        if config.getoption("numprocesses", None):
            raise pytest.UsageError("--hil-port is one board, which flies one test at a time; leave out -n")
    if config.getoption("hil_key") or config.getoption("hil_launch"):
        from ground.errors import InputError

        try:
            _new_rig(config)
        except InputError as error:
            raise pytest.UsageError(str(error)) from None


def _new_rig(config: pytest.Config) -> "Rig":
    from hil.rig import Rig, Setup

    options = {key: config.getoption(f"hil_{key}") for key in Setup.__dataclass_fields__}
    return Rig(Setup(**{key: value for key, value in options.items() if value is not None}))


@pytest.fixture
def rig(request: pytest.FixtureRequest) -> Iterator["Rig"]:
    """Homing's simulator and flight software: fly, run, send, await, inject and assert."""
    with _new_rig(request.config) as request.node.stash[_RIG]:
        yield request.node.stash[_RIG]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
    outcome = yield
    rig = item.stash.get(_RIG, None)
    if rig is None or call.when == "teardown":
        return
    from hil.rig import NeedsProcessError

    report = outcome.get_result()
    if call.excinfo and isinstance(call.excinfo.value, NeedsProcessError):
        path, line, _ = item.reportinfo()
        report.outcome, report.longrepr = "skipped", (str(path), (line or 0) + 1, str(call.excinfo.value))
    elif report.failed and rig.has_flown:
        _keep_flight(item, rig, report)


def _keep_flight(item: pytest.Item, rig: "Rig", report: pytest.TestReport) -> None:
    from ground.flight.folder import REPORT_NAME, new_folder

    parent = Path(item.config.invocation_params.dir, item.config.getoption("hil_out"))
    try:
        folder = new_folder(parent, item.name)
        summary = rig.save(folder)
        item.user_properties.append(("homing_report", str(folder / REPORT_NAME)))
    except Exception as error:  # an error in this hook would end the whole session
        summary = f"The flight's report could not be written: {error}"
    if hasattr(report.longrepr, "addsection"):
        report.longrepr.addsection("Homing flight", summary)  # type: ignore[union-attr]
    else:
        report.sections.append(("Homing flight", summary))
