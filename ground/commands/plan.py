"""homing-ground plan."""

from typing import Annotated

import typer

from ground.errors import NoSolutionError
from ground.files.scenario import load_scenario
from ground.planning import plan
from ground.terminal import JsonFlag, print_json, print_table

__all__: list[str] = []


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or a shipped name such as atv.")],
    as_json: JsonFlag = False,
) -> None:
    """Find the cheapest burns that reach the goal, with the flight software's own guidance."""
    loaded = load_scenario(scenario)
    try:
        found = plan(loaded)
    except NoSolutionError as error:
        if as_json:
            print_json(
                {"status": "infeasible", "cost": None, "lower_bound": None, "burns": [], "reason": str(error)}
            )
        raise
    burns = [burn._replace(dv_m_s=loaded.to_user_frame(burn.dv_m_s)) for burn in found.burns]
    if as_json:
        print_json({**found._asdict(), "burns": [burn._asdict() for burn in burns]})
        return
    print_table(
        ["time, s", "duration, s", "x", "y", "z"],
        ([f"{b.time_s:.2f}", f"{b.duration_s:.2f}", *(f"{v:.6f}" for v in b.dv_m_s)] for b in burns),
    )
    print(found.status, found.cost, found.lower_bound)
