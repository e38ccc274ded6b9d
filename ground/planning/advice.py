"""What to change when there is no plan. A change is offered only once it has been tried, and has worked."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec import structs

from ground.errors import InputError, NoSolutionError
from ground.planning.diagnosis import Remedy
from ground.scenario.checks import check_scenario
from ground.scenario.model import Safety, Scenario
from ground.scenario.tables import MAX_NODES

__all__: list[str] = []

MOST_OFFERED = 2
_GROWTHS = (2, 4, 16, 128)
_SHRINKS = (0.5, 0.25, 0.1)

Trials = Iterator[tuple[str, Scenario]]


def advise(scenario: Scenario, remedies: tuple[Remedy, ...], plan: Callable[[Scenario], object]) -> str:
    """One sentence. `plan` raises NoSolutionError for a scenario that has no plan."""
    offers = []
    for remedy in remedies:
        if words := next((words for words, trial in _TRIALS[remedy](scenario) if _works(trial, plan)), None):
            offers.append(words)
        if len(offers) == MOST_OFFERED:
            break
    if not offers:
        return "No one change that was tried gives a plan."
    first, *others = offers
    alternatives = "".join(f", or {words[0].lower()}{words[1:]}" for words in others)
    return f"{first}{alternatives}; {'each' if others else 'that'} has been tried, and gives a plan."


def _works(scenario: Scenario, plan: Callable[[Scenario], object]) -> bool:
    try:
        check_scenario(scenario)
        plan(scenario)
    except (NoSolutionError, InputError):
        return False
    return True


def _with(scenario: Scenario, table: str, **keys: Any) -> Scenario:
    return structs.replace(scenario, **{table: structs.replace(getattr(scenario, table), **keys)})


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(part, factor) for part in value)
    if isinstance(value, float):
        return float(f"{value * factor:.3g}")
    return round(value * factor) if isinstance(value, int) else value


def _typed(value: Any, scenario: Scenario) -> str:
    """As the user would type it. A tuple holds a size for each axis of LVLH."""
    if isinstance(value, tuple):
        sizes = [_typed(abs(size), scenario) for size in scenario.to_user_frame(value)]
        return sizes[0] if len(set(sizes)) == 1 else f"[{', '.join(sizes)}]"
    return value if isinstance(value, str) else f"{value:.12g}"


def _scaling(table: str, key: str, factors: tuple[float, ...]) -> Callable[[Scenario], Trials]:
    def trials(scenario: Scenario) -> Trials:
        value = getattr(getattr(scenario, table), key)
        for factor in factors if value and not isinstance(value, str) else ():
            new = _scaled(value, factor)
            if key != "nodes" or new <= MAX_NODES:
                verb = "Raise" if factor > 1 else "Lower"
                yield f"{verb} {table}.{key} to {_typed(new, scenario)}", _with(scenario, table, **{key: new})

    return trials


def _of_safety(key: str, factors: tuple[float, ...]) -> Callable[[Scenario], Trials]:
    """A leg may have its own rules, so the key changes wherever it stands."""

    def changed(safety: Safety | None, factor: float) -> Any:
        return safety and structs.replace(safety, **{key: _scaled(getattr(safety, key), factor)})

    def trials(scenario: Scenario) -> Trials:
        tables = [scenario.safety, *(leg.safety for leg in scenario.legs if leg.safety)]
        values = {getattr(table, key) for table in tables} - {None, "all"}
        for factor in factors if values else ():
            legs = tuple(structs.replace(leg, safety=changed(leg.safety, factor)) for leg in scenario.legs)
            how = (
                f"to {_typed(_scaled(min(values), factor), scenario)}"
                if len(values) == 1
                else f"to {factor:g} times itself"
            )
            trial = structs.replace(scenario, legs=legs, safety=changed(scenario.safety, factor))
            yield f"{'Raise' if factor > 1 else 'Lower'} safety.{key} {how}", trial

    return trials


def _more_time(scenario: Scenario) -> Trials:
    for factor in (1.25, 1.5, 2, 4):
        legs = tuple(structs.replace(leg, time_s=float(round(leg.time_s * factor))) for leg in scenario.legs)
        time_s = float(round(scenario.goal.time_s * factor))
        words = (
            f"Make every time_s {factor:g} times as late" if legs else f"Raise goal.time_s to {time_s:.0f}"
        )
        yield words, structs.replace(_with(scenario, "goal", time_s=time_s), legs=legs)


def _wider_tolerance(scenario: Scenario) -> Trials:
    goal = scenario.goal
    for factor in _GROWTHS if goal.position_m else ():
        position = _scaled(goal.tolerance_m or (0.5,) * 3, factor)
        velocity = _scaled(goal.tolerance_m_s or (0.005,) * 3, factor)
        words = f"Widen the tolerance to {_typed(position, scenario)} m and {_typed(velocity, scenario)} m/s"
        yield words, _with(scenario, "goal", tolerance_m=position, tolerance_m_s=velocity)


def _without(words: str, change: Callable[[Scenario], Scenario]) -> Callable[[Scenario], Trials]:
    return lambda scenario: iter([(words, change(scenario))] if change(scenario) != scenario else [])


_TRIALS: dict[Remedy, Callable[[Scenario], Trials]] = {
    Remedy.NODES: _scaling("guidance", "nodes", (2, 4, 16)),
    Remedy.TIME: _more_time,
    Remedy.TOLERANCE: _wider_tolerance,
    Remedy.BURN_SIZE: _scaling("guidance", "max_burn_m_s", _GROWTHS),
    Remedy.BURN_COUNT: _scaling("guidance", "max_burns", (2, 4)),
    Remedy.SPACING: _scaling("guidance", "min_spacing_s", _SHRINKS),
    Remedy.SMALLEST_BURN: _scaling("chaser", "min_burn_m_s", (*_SHRINKS, 0.01, 0.001)),
    Remedy.THRUST: _scaling("chaser", "thrust_n", _GROWTHS),
    Remedy.WINDOWS: _without("Remove guidance.no_burn_s", lambda old: _with(old, "guidance", no_burn_s=())),
    Remedy.ZONE: _of_safety("keep_out_m", _SHRINKS[:2]),
    Remedy.DRIFT: _of_safety("drift_orbits", _SHRINKS),
    Remedy.CORRIDOR: _of_safety("corridor_half_angle_deg", (1.5, 2, 4)),
    Remedy.CLOSING: _of_safety("max_closing_m_s", _GROWTHS),
    Remedy.UNCERTAINTY: _without(
        "Remove [uncertainty]", lambda old: structs.replace(old, uncertainty=type(old.uncertainty)())
    ),
}
