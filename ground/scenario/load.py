"""Load a scenario: a file, a shipped flight by its name, or one that was made in Python."""

import difflib
import os
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Any, cast

from msgspec import structs

from ground.astro.orbit import lvlh_from_rtn
from ground.errors import InputError
from ground.files.python_values import as_document
from ground.files.text import read_text
from ground.files.toml import check_document, parse_toml
from ground.scenario.checks import check_scenario
from ground.scenario.gravity_file import resolve_gravity
from ground.scenario.model import Scenario, reframe, with_velocity
from ground.scenario.terms import resolve_terms

__all__ = ["load_scenario", "shipped_names"]

_SHIPPED = Path(__file__).parents[1] / "scenarios"

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


class _Loaded(StrEnum):
    """A `frame` that equals "rtn", and also says that the scenario's vectors have been turned to LVLH.

    So a loaded scenario can be changed and loaded again, while one typed in Python means what a file does.
    """

    RTN = "rtn"


_LOADED_RTN = cast(Any, _Loaded.RTN)


def load(source: Source) -> Scenario:
    """A shipped name, a path, a dict shaped like the file, or a Scenario. Each is checked as a file is."""
    if isinstance(source, str | os.PathLike):
        return load_scenario(os.fspath(source))
    if not isinstance(source, Mapping | Scenario):
        raise InputError(f"A scenario is a name, a path, a dict or a Scenario, not {type(source).__name__}")
    document = as_document(source)
    is_lvlh = (source.frame if isinstance(source, Scenario) else source.get("frame")) is _LOADED_RTN
    path = Path("scenario")  # so that any orbit file is sought from the working folder
    return _completed(check_document(document, path, Scenario), path, is_lvlh)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def scenario_path(name_or_path: str | Path) -> Path:
    """The file itself, or else the shipped scenario of that name, or else the name with .toml added."""
    given, shipped = str(name_or_path), shipped_names()
    path = Path(given)
    if given.lower() in shipped and not path.is_file():
        return _SHIPPED / f"{given.lower()}.toml"
    if not path.is_file() and Path(f"{given}.toml").is_file():
        return Path(f"{given}.toml")
    if given and path.exists():
        return path
    near = difflib.get_close_matches(path.stem.lower(), shipped, n=1)
    advice = f"did you mean {near[0]}?" if near else f"those are {', '.join(shipped)}"
    raise InputError(f"{given or repr(given)}: no such file or shipped scenario; {advice}")


def load_scenario(name_or_path: str | Path) -> Scenario:
    path = scenario_path(name_or_path)
    return parse_scenario(read_text(path), path)


def parse_scenario(text: str, path: Path) -> Scenario:
    """Text that is kept in the file `path`: errors name that file, and orbit files are sought beside it."""
    return _completed(parse_toml(text, path, Scenario), path)


def _completed(scenario: Scenario, path: Path, is_lvlh: bool = False) -> Scenario:
    try:
        if scenario.frame == "rtn":
            scenario = scenario if is_lvlh else reframe(scenario, lvlh_from_rtn)
            scenario = structs.replace(scenario, frame=_LOADED_RTN)
        scenario = structs.replace(
            scenario,
            name=scenario.name or path.stem[:200],
            goal=with_velocity(scenario.goal),
            legs=tuple(map(with_velocity, scenario.legs)),
            guidance=structs.replace(scenario.guidance, no_burn_s=_merged(scenario.guidance.no_burn_s)),
        )
        scenario = resolve_gravity(scenario, path.parent)
        files = scenario.target.file, scenario.start.file
        if any(
            key is not None
            for key in (*files, scenario.epoch, scenario.target.ref_frame, scenario.uncertainty.sigmas)
        ):
            # Imported late: most scenarios need neither sgp4 nor erfa.
            from ground.scenario.orbits import resolve_orbits

            scenario = resolve_orbits(scenario, path.parent)
        scenario = resolve_terms(scenario)
        check_scenario(scenario)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario


def _merged(spans: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return tuple(merged)
