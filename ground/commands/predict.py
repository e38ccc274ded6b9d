import math
from pathlib import Path
from typing import Annotated

import typer

from ground.analysis.relative.compare import compare
from ground.analysis.relative.models import MODELS, model_name, predict
from ground.astro.orbit import Array
from ground.commands.common.terminal import JsonFlag, print_json
from ground.errors import InputError, NoSolutionError
from ground.report.text_table import print_table
from ground.scenario.load import load_scenario
from ground.scenario.model import Scenario

__all__: list[str] = []

_PAGE_NAME = "models.html"
_AXES = {"lvlh": ("x (along-track)", "y (-normal)", "z (down)"), "rtn": ("radial", "along-track", "normal")}


def command(
    scenario_name: Annotated[str, typer.Argument(metavar="SCENARIO", help="A path or a shipped name.")],
    model: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(MODELS)}.")] = "truth",
    comparing: Annotated[
        bool, typer.Option("--compare", help="Also plot every model's error against the truth.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where --compare writes its page. Default: a new folder under runs/."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Let the chaser drift until goal.time_s, and print where it is."""
    model = model_name(model)
    if out and not comparing:
        raise InputError("--out is given without --compare, which it needs")
    scenario = load_scenario(scenario_name)
    result: dict[str, object] = {"model": model, "frame": scenario.frame, "time_s": scenario.goal.time_s}
    try:
        state = predict(scenario, model)[0]
        if not as_json:
            _print_state(scenario, model, state)
        compared = _compare(scenario, out, as_json) if comparing else {}
    except NoSolutionError as error:
        if as_json:
            print_json({**result, "position_m": None, "velocity_m_s": None, "reason": str(error)})
        raise
    if as_json:
        position, velocity = scenario.to_user_frame(state[:3]), scenario.to_user_frame(state[3:])
        print_json({**result, "position_m": position, "velocity_m_s": velocity, **compared})


def _print_state(scenario: Scenario, model: str, state: Array) -> None:
    position, velocity = scenario.to_user_frame(state[:3]), scenario.to_user_frame(state[3:])
    print(f"After {scenario.goal.time_s:,.10g} s of free drift ({model}), in {scenario.frame.upper()}:")
    print_table(
        ("", *_AXES[scenario.frame], "magnitude"),
        [
            ("position, m", *(f"{value:z,.3f}" for value in (*position, math.hypot(*position)))),
            ("velocity, m/s", *(f"{value:z,.6f}" for value in (*velocity, math.hypot(*velocity)))),
        ],
    )


def _compare(scenario: Scenario, out: Path | None, as_json: bool) -> dict[str, object]:
    """Write the page, print its table unless JSON is wanted, and return the JSON's further fields."""
    from ground.flight.folder import results_folder, set_aside
    from ground.report.analyses.models import error_rows, truth_in_words, write_models_page

    comparison = compare(scenario)
    folder = results_folder(out, f"{scenario.name}-models")
    set_aside(folder, (_PAGE_NAME,))
    write_models_page(folder / _PAGE_NAME, scenario, comparison)
    if not as_json:
        print(f"Position errors. {truth_in_words(scenario, comparison)}")
        print_table(("model", "at the end, m", "largest, m"), error_rows(comparison))
        print(f"Plots: {folder / _PAGE_NAME}")
    errors = {
        model: {"final_m": float(each[-1]), "largest_m": float(each.max())}
        for model, each in comparison.over_time.items()
    }
    return {"errors": errors, "out": str(folder.resolve())}
