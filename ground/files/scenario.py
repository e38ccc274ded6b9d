"""The scenario file: the whole of it, how it is loaded, and the shipped flights.

After loading, every `Relative` and `PerAxis` value is in LVLH, whatever the file's frame. An optional key
that the file leaves out is None; an optional table is always there.
"""

import difflib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct, structs
from numpy.typing import ArrayLike

from ground.burn import Vector
from ground.errors import InputError
from ground.files.faults import Fault, Wire
from ground.files.scenario_checks import check_scenario
from ground.files.scenario_goals import Goal, Leg, Safety
from ground.files.scenario_tables import (
    AT_REST,
    Chaser,
    Environment,
    Guidance,
    Name,
    Sensors,
    Start,
    Target,
    Uncertainty,
)
from ground.files.schema import has_mark, layout
from ground.files.text import read_text
from ground.files.toml import parse_toml
from ground.orbit import Array, chaser_from_relative, lvlh_from_rtn, rtn_from_lvlh

__all__ = [
    "Chaser",
    "Environment",
    "Goal",
    "Guidance",
    "Leg",
    "Safety",
    "Scenario",
    "Sensors",
    "Start",
    "Target",
    "Uncertainty",
    "load_scenario",
    "shipped_names",
]

MAX_LEGS = 7
MAX_FAULTS = 64

_SHIPPED = Path(__file__).parents[1] / "scenarios"

_Table = TypeVar("_Table", bound=Struct)
_Goal = TypeVar("_Goal", bound=Goal)


class Scenario(Struct, frozen=True, kw_only=True):
    format: int = 1
    name: Name = ""
    frame: Literal["lvlh", "rtn"] = "lvlh"
    epoch: Name | None = None
    target: Target
    start: Start
    legs: Annotated[tuple[Leg, ...], Meta(max_length=MAX_LEGS)] = ()
    goal: Goal
    guidance: Guidance = Guidance()
    uncertainty: Uncertainty = Uncertainty()
    safety: Safety = Safety()
    chaser: Chaser = Chaser()
    sensors: Sensors = Sensors()
    environment: Environment = Environment()
    wire: Wire = Wire()
    faults: Annotated[tuple[Fault, ...], Meta(max_length=MAX_FAULTS)] = ()

    @property
    def all_legs(self) -> tuple[Leg, ...]:
        """The legs and then the goal, each with a name, its safety rules and, for a point, a velocity."""
        legs = *self.legs, Leg(name="goal", **structs.asdict(self.goal))
        return tuple(
            structs.replace(
                _with_velocity(leg),
                name=leg.name or f"leg {number}",
                safety=self.safety if leg.safety is None else leg.safety,
            )
            for number, leg in enumerate(legs, 1)
        )

    @property
    def target_eci(self) -> Array:
        """At t = 0."""
        return self.target.elements.to_eci()

    @property
    def chaser_eci(self) -> Array:
        """At t = 0."""
        return chaser_from_relative(self.target_eci, self.start.position_m + self.start.velocity_m_s)

    def to_user_frame(self, vector_lvlh: ArrayLike) -> Vector:
        """A vector of three in the frame that the file uses."""
        rtn = rtn_from_lvlh(vector_lvlh)
        x, y, z = (rtn if self.frame == "rtn" else lvlh_from_rtn(rtn)).tolist()
        return x, y, z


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
    scenario = parse_toml(text, path, Scenario)
    try:
        if scenario.frame == "rtn":
            scenario = reframe(scenario, lvlh_from_rtn)
        scenario = structs.replace(
            scenario,
            name=scenario.name or path.stem[:200],
            goal=_with_velocity(scenario.goal),
            legs=tuple(map(_with_velocity, scenario.legs)),
            guidance=structs.replace(scenario.guidance, no_burn_s=_merged(scenario.guidance.no_burn_s)),
        )
        files = scenario.target.file, scenario.start.file
        if any(
            key is not None
            for key in (*files, scenario.epoch, scenario.target.ref_frame, scenario.uncertainty.sigmas)
        ):
            # Imported late: most scenarios need neither sgp4 nor erfa.
            from ground.files.scenario_orbits import resolve_orbits

            scenario = resolve_orbits(scenario, path.parent)
        check_scenario(scenario)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario


def reframe(table: _Table, change: Callable[[ArrayLike], Array]) -> _Table:
    """The table with each marked key, its own and its subtables', put through a change of axes."""
    changed: dict[str, Any] = {}
    for field in layout(type(table)).fields:
        value = getattr(table, field.name)
        if isinstance(value, Struct):
            changed[field.name] = reframe(value, change)
        elif isinstance(value, tuple) and value and isinstance(value[0], Struct):
            changed[field.name] = tuple(reframe(item, change) for item in value)
        elif value and field.name == "hover_faces":
            changed[field.name] = tuple((*change(face[:3]).tolist(), face[3]) for face in value)
        elif value and has_mark(field.type, "signed"):
            changed[field.name] = tuple(change(value).tolist())
        elif value and has_mark(field.type, "one_or_three"):
            changed[field.name] = tuple(abs(change(value)).tolist())
    if "hover_min_m" in changed:
        # An axis that changes sign swaps its two faces.
        corners = changed["hover_min_m"], changed["hover_max_m"]
        changed.update(hover_min_m=tuple(map(min, *corners)), hover_max_m=tuple(map(max, *corners)))
    return structs.replace(table, **changed)


def _with_velocity(goal: _Goal) -> _Goal:
    return structs.replace(goal, velocity_m_s=AT_REST) if goal.position_m and not goal.velocity_m_s else goal


def _merged(spans: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return tuple(merged)
