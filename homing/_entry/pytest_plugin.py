"""The `rig` fixture, which is also called `homing_rig`.

pytest loads this in every project, so it imports the rest only when a test asks.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from homing._entry import pytest_short_name
from homing._entry.hiding import HiddenPackageError, check_not_hidden
from homing._entry.pytest_options import RigOptions

if TYPE_CHECKING:
    from hil.rig import Rig

__all__: list[str] = []

_FORMER_NAMES = ("hil.pytest_plugin", "homing_entry.pytest_plugin")
_RIG: pytest.StashKey["Rig"] = pytest.StashKey()
_OPTIONS: pytest.StashKey[RigOptions] = pytest.StashKey()


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, Any, None]:
    outcome = yield
    _declare_options(early_config, parser)
    if outcome.excinfo is None and any(word.startswith("--hil-") for word in args):
        # Until now, pytest took a value such as `--hil-port DEV` for the place to look for conftest.py.
        known, paths = early_config.known_args_namespace, parser.parse_known_args(args).file_or_dir
        if paths != known.file_or_dir:
            known.file_or_dir = paths
            early_config.pytest_load_initial_conftests(early_config)


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    pytest_short_name.offer(pluginmanager)
    # Where a conftest.py names this plugin, the hook above has already gone by.
    config = pluginmanager.get_plugin("pytestconfig")
    if isinstance(config, pytest.Config) and any(
        name.endswith("conftest.py") for name, _ in pluginmanager.list_name_plugin()
    ):
        _declare_options(config, parser)


def _declare_options(config: pytest.Config, parser: pytest.Parser) -> None:
    if _OPTIONS not in config.stash and not any(map(config.pluginmanager.is_blocked, _FORMER_NAMES)):
        config.stash[_OPTIONS] = RigOptions(parser)


def pytest_configure(config: pytest.Config) -> None:
    if (options := config.stash.get(_OPTIONS, None)) is None:
        return
    options.read(config)
    if options.get("port"):
        if options.get("launch"):
            raise pytest.UsageError("--hil-port and --hil-launch are both given; choose one")
        if config.getoption("numprocesses", None):
            raise pytest.UsageError("--hil-port is one board, which flies one test at a time; leave out -n")
    if options.get("key") or options.get("launch"):
        try:
            _new_rig(config)
        except (HiddenPackageError, ValueError) as error:  # an InputError, whose module may be hidden
            raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session: pytest.Session) -> None:
    pytest_short_name.give_way(session.config.pluginmanager)


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session: pytest.Session) -> None:
    if options := session.config.stash.get(_OPTIONS, None):
        options.withdraw()


def pytest_plugin_registered(manager: pytest.PytestPluginManager) -> None:
    config = manager.get_plugin("pytestconfig")
    if isinstance(config, pytest.Config) and _OPTIONS in config.stash:
        config.stash[_OPTIONS].give_way(config)


def _option(config: pytest.Config, name: str) -> Any:
    return config.stash[_OPTIONS].get(name) if _OPTIONS in config.stash else None


def _new_rig(config: pytest.Config) -> "Rig":
    check_not_hidden()
    from hil.rig import Rig, Setup

    options = {key: _option(config, key) for key in Setup.__dataclass_fields__}
    return Rig(Setup(**{key: value for key, value in options.items() if value is not None}))


@pytest.fixture
def homing_rig(request: pytest.FixtureRequest) -> Iterator["Rig"]:
    """Homing's simulator and flight software: fly, run, send, await, inject and assert."""
    try:
        opened = _new_rig(request.config)
    except HiddenPackageError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    with opened as request.node.stash[_RIG]:
        yield opened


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

    parent = Path(item.config.invocation_params.dir, _option(item.config, "out") or "runs")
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
