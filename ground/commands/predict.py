import math
from collections.abc import Callable
from typing import Annotated

import typer

from ground.errors import InputError, NoSolutionError
from ground.files.scenario import Scenario, load_scenario
from ground.orbit import Array
from ground.sim.truth import fly_open_loop
from ground.terminal import JsonFlag, print_json, print_table

__all__: list[str] = []

# Each gives the LVLH relative state at goal.time_s.
_MODELS: dict[str, Callable[[Scenario], Array]] = {
    "truth": lambda scenario: fly_open_loop(scenario, [], [scenario.goal.time_s])[0],
}
_AXES = {"lvlh": ("x (along-track)", "y (-normal)", "z (down)"), "rtn": ("radial", "along-track", "normal")}


def command(
    scenario_name: Annotated[str, typer.Argument(metavar="SCENARIO", help="A path or a shipped name.")],
    model: Annotated[str, typer.Option(help=f"One of: {', '.join(_MODELS)}.")] = "truth",
    as_json: JsonFlag = False,
) -> None:
    """Let the chaser drift until goal.time_s, and print where it is."""
    model = model.lower()
    if model not in _MODELS:
        raise InputError(f"--model is {model!r}; it must be one of: {', '.join(_MODELS)}")
    scenario = load_scenario(scenario_name)
    question = {"model": model, "frame": scenario.frame, "time_s": scenario.goal.time_s}
    try:
        state = _MODELS[model](scenario)
    except NoSolutionError as error:
        if as_json:
            print_json({**question, "position_m": None, "velocity_m_s": None, "reason": str(error)})
        raise
    position, velocity = scenario.to_user_frame(state[:3]), scenario.to_user_frame(state[3:])
    if as_json:
        print_json({**question, "position_m": position, "velocity_m_s": velocity})
        return
    print(f"After {scenario.goal.time_s:,.10g} s of free drift ({model}), in {scenario.frame.upper()}:")
    print_table(
        ("", *_AXES[scenario.frame], "magnitude"),
        [
            ("position, m", *(f"{value:z,.3f}" for value in (*position, math.hypot(*position)))),
            ("velocity, m/s", *(f"{value:z,.6f}" for value in (*velocity, math.hypot(*velocity)))),
        ],
    )
