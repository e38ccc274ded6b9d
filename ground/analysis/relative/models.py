"""The one interface to every model."""

import difflib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ground.analysis.relative import cartesian, differential
from ground.analysis.relative.equinoctial import propagate_equinoctial
from ground.astro.orbit import Array, lvlh_axes, relative_from_eci
from ground.errors import InputError
from ground.scenario.physics import forces, target_burns, vehicles
from ground.sim.open_loop import fly_open_loop

if TYPE_CHECKING:
    from ground.scenario.model import Scenario

__all__: list[str] = []

# Each name, and what it stands for.
MODELS = {
    "truth": "numerical integration in the scenario's environment",
    "truth-equinoctial": "the same forces, integrated in equinoctial elements",
    "hcw": "Hill-Clohessy-Wiltshire: linear, circular orbit",
    "ya": "Yamanaka-Ankersen: linear, any ellipse",
    "ya-curvilinear": "Yamanaka-Ankersen in curvilinear coordinates",
    "garrison": "Garrison: linear, differences of classical elements",
    "schaub": "Schaub: linear, differences of regular elements",
    "kepler": "two exact ellipses: nonlinear, no J2",
    "hamel": "Hamel: linear, secular J2 drift of element differences",
    "j2-linear": "the linear J2 model, integrated",
    "gim-alfriend": "Gim-Alfriend type: linear, through mean elements under J2",
    "mean-chain": "two mean orbits under J2: nonlinear",
}
TRUTHS = ("truth", "truth-equinoctial")

_LINEAR: dict[str, Callable[[Array, Array], Array]] = {
    "hcw": cartesian.hill_clohessy_wiltshire,
    "ya": cartesian.yamanaka_ankersen,
    "garrison": differential.garrison,
    "schaub": differential.schaub,
    "hamel": differential.hamel,
    "j2-linear": cartesian.linear_j2,
    "gim-alfriend": differential.gim_alfriend,
}
_NONLINEAR: dict[str, Callable[[Array, Array, Array], Array]] = {
    "ya-curvilinear": cartesian.yamanaka_ankersen_curvilinear,
    "kepler": differential.two_ellipses,
    "mean-chain": differential.mean_chain,
}


def predict(scenario: "Scenario", model: str = "truth", times_s: ArrayLike | None = None) -> Array:
    """The LVLH states of a scenario's free drift, a row for each time; by default at goal.time_s alone."""
    model = model_name(model)
    times = _times(scenario.goal.time_s if times_s is None else times_s)
    if model not in TRUTHS:
        return drift(
            model, scenario.target_eci, scenario.start.position_m + scenario.start.velocity_m_s, times
        )
    # Flown for either truth, because it is the one that notices a re-entry.
    cartesian_truth = fly_open_loop(scenario, [], times)
    if model == "truth":
        return cartesian_truth
    chaser = vehicles(scenario)[1]
    chasers = propagate_equinoctial(scenario.chaser_eci, times, gravity=forces(scenario), vehicle=chaser)
    return relative_from_eci(_equinoctial_target(scenario, times), chasers)


def _equinoctial_target(scenario: "Scenario", times: Array) -> Array:
    """The target's ECI states, as a coast from each of its burns to the next."""
    states, vehicle = np.empty((len(times), 6)), vehicles(scenario)[0]
    state, start_s, left = scenario.target_eci, 0.0, np.full(len(times), True)

    def coast(to_s: Array) -> Array:
        acting = forces(scenario)._replace(start_s=start_s)
        return propagate_equinoctial(state, to_s - start_s, gravity=acting, vehicle=vehicle)

    for burn in sorted(target_burns(scenario), key=lambda burn: burn.time_s):
        if burn.time_s > times.max(initial=-1):
            break
        before = left & (times < burn.time_s)
        *earlier, state = coast(np.append(times[before], burn.time_s))
        states[before] = np.reshape(earlier, (-1, 6))
        state[3:] += lvlh_axes(state).T @ burn.dv_m_s
        start_s, left = burn.time_s, left & ~before
    states[left] = coast(times[left])
    return states


def drift(model: str, target_eci: ArrayLike, relative_lvlh: ArrayLike, times_s: ArrayLike) -> Array:
    """The LVLH states that follow from the two states at time 0, a row for each time. Not for the truths."""
    model, relative = model_name(model, [*_LINEAR, *_NONLINEAR]), _state(relative_lvlh)
    if model in _LINEAR:
        return transition(model, target_eci, times_s) @ relative
    return _NONLINEAR[model](_state(target_eci), relative, _times(times_s))


def transition(model: str, target_eci: ArrayLike, times_s: ArrayLike) -> Array:
    """A linear model's 6 × 6 LVLH transition matrices from time 0, one for each time."""
    return _LINEAR[model_name(model, _LINEAR)](_state(target_eci), _times(times_s))


def is_linear(model: str) -> bool:
    return model in _LINEAR


def model_name(typed: str, choices: Iterable[str] = MODELS) -> str:
    name, names = typed.strip().lower().replace("_", "-"), list(choices)
    if name in names:
        return name
    near = [] if name in MODELS else difflib.get_close_matches(name[:40], names, n=1)
    advice = f" Did you mean {near[0]}?" if near else ""
    raise InputError(f"The model is {typed[:40]!r}; it must be one of: {', '.join(names)}.{advice}")


def _state(values: ArrayLike) -> Array:
    state = np.asarray(values, dtype=float)
    if state.shape != (6,) or not np.isfinite(state).all():
        raise InputError("A state must be six finite numbers.")
    return state


def _times(values: ArrayLike) -> Array:
    times = np.asarray(values, dtype=float).reshape(-1)
    if not len(times) or not np.isfinite(times).all():
        raise InputError("Give at least one time, and only finite ones.")
    return times
