"""Homing from Python: `load` a scenario, `plan` it, `fly` it, or `connect` your own simulator to the board.

Each name is imported when it is first used, so that planning does not pay for the rig. Importing this
package must do nothing else, since pytest loads the plugin inside it in every project.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from homing._entry.hiding import check_not_hidden

if TYPE_CHECKING:
    from fsw.link.packets import (
        AbsoluteGnss,
        Accelerometer,
        Actuators,
        BodyAccelerometer,
        CutOff,
        DockingSensor,
        Fire,
        Gyro,
        Isolate,
        IsolateThruster,
        Pulses,
        RangeBearing,
        RelativeGnss,
        StarTracker,
    )
    from ground import __version__
    from ground.astro.burn import Burn
    from ground.errors import InputError, NoSolutionError
    from ground.planning.result import PlanResult, plan
    from ground.scenario.load import load
    from ground.scenario.model import Scenario
    from ground.sim.external import PlantError
    from ground.station.line import BoardError
    from ground.verdict.judge import Finding, Verdict
    from hil.connection import Connection, connect
    from hil.result import FlightResult, fly

__all__ = [
    "AbsoluteGnss",
    "Accelerometer",
    "Actuators",
    "BoardError",
    "BodyAccelerometer",
    "Burn",
    "Connection",
    "CutOff",
    "DockingSensor",
    "Finding",
    "Fire",
    "FlightResult",
    "Gyro",
    "InputError",
    "Isolate",
    "IsolateThruster",
    "NoSolutionError",
    "PlanResult",
    "PlantError",
    "Pulses",
    "RangeBearing",
    "RelativeGnss",
    "Scenario",
    "StarTracker",
    "Verdict",
    "__version__",
    "connect",
    "fly",
    "load",
    "plan",
]

_HOMES = {
    "fsw.link.packets": (
        "AbsoluteGnss Accelerometer CutOff Fire Isolate RangeBearing RelativeGnss "
        "Actuators BodyAccelerometer DockingSensor Gyro IsolateThruster Pulses StarTracker"
    ),
    "ground": "__version__",
    "ground.astro.burn": "Burn",
    "ground.errors": "InputError NoSolutionError",
    "ground.planning.result": "PlanResult plan",
    "ground.scenario.load": "load",
    "ground.scenario.model": "Scenario",
    "ground.sim.external": "PlantError",
    "ground.station.line": "BoardError",
    "ground.verdict.judge": "Finding Verdict",
    "hil.connection": "Connection connect",
    "hil.result": "FlightResult fly",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                check_not_hidden()
                globals()[name] = getattr(import_module(home), name)
                return globals()[name]
        raise AttributeError(f"module 'homing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
