"""Homing from Python: `load` a scenario, `plan` it, `fly` it, or `connect` your own simulator to the board.

Each name is imported when it is first used, so that planning does not pay for the rig. Importing this
package must do nothing else, since pytest loads the plugin inside it in every project.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from homing._entry.hiding import check_not_hidden

if TYPE_CHECKING:
    from fsw.link.packets import (
        Abort,
        AbsoluteGnss,
        Accelerometer,
        Ack,
        ActivateTable,
        Actuators,
        Attitude,
        Bearing,
        BodyAccelerometer,
        Contact,
        CutOff,
        DockingSensor,
        DumpTable,
        EnterSafe,
        Event,
        EventId,
        Fire,
        Gyro,
        Hold,
        Isolate,
        IsolateThruster,
        LoadTable,
        Mode,
        Navigation,
        Outcome,
        Plan,
        PointCamera,
        Pulses,
        RangeBearing,
        RelativeGnss,
        Reset,
        Resume,
        RetreatReady,
        StarTracker,
        Status,
        Timing,
        TubeCentre,
        ValidateTable,
        Violation,
    )
    from ground import __version__
    from ground.astro.burn import Burn
    from ground.errors import InputError, NoSolutionError
    from ground.planning.result import PlanResult, plan
    from ground.scenario.load import load
    from ground.scenario.model import Scenario
    from ground.sim.handed_in import PlantError
    from ground.station.line import BoardError
    from ground.verdict.judge import Finding, Verdict
    from hil.connection import Connection, connect
    from hil.faults import (
        LinkOutage,
        LinkUnplugged,
        ProcessKill,
        ProcessPause,
        SensorBiased,
        SensorFrozen,
        SensorNonFinite,
        SensorOutage,
        ThrusterDead,
        ThrusterStuck,
        ThrusterWeak,
    )
    from hil.result import FlightResult, fly

__all__ = [
    "Abort",
    "AbsoluteGnss",
    "Accelerometer",
    "Ack",
    "ActivateTable",
    "Actuators",
    "Attitude",
    "Bearing",
    "BoardError",
    "BodyAccelerometer",
    "Burn",
    "Connection",
    "Contact",
    "CutOff",
    "DockingSensor",
    "DumpTable",
    "EnterSafe",
    "Event",
    "EventId",
    "Finding",
    "Fire",
    "FlightResult",
    "Gyro",
    "Hold",
    "InputError",
    "Isolate",
    "IsolateThruster",
    "LinkOutage",
    "LinkUnplugged",
    "LoadTable",
    "Mode",
    "Navigation",
    "NoSolutionError",
    "Outcome",
    "Plan",
    "PlanResult",
    "PlantError",
    "PointCamera",
    "ProcessKill",
    "ProcessPause",
    "Pulses",
    "RangeBearing",
    "RelativeGnss",
    "Reset",
    "Resume",
    "RetreatReady",
    "Scenario",
    "SensorBiased",
    "SensorFrozen",
    "SensorNonFinite",
    "SensorOutage",
    "StarTracker",
    "Status",
    "ThrusterDead",
    "ThrusterStuck",
    "ThrusterWeak",
    "Timing",
    "TubeCentre",
    "ValidateTable",
    "Verdict",
    "Violation",
    "__version__",
    "connect",
    "fly",
    "load",
    "plan",
]

_HOMES = {
    "ground": "__version__",
    "ground.astro.burn": "Burn",
    "ground.errors": "InputError NoSolutionError",
    "ground.planning.result": "PlanResult plan",
    "ground.scenario.load": "load",
    "ground.scenario.model": "Scenario",
    "ground.sim.handed_in": "PlantError",
    "ground.station.line": "BoardError",
    "ground.verdict.judge": "Finding Verdict",
    "hil.connection": "Connection connect",
    "hil.result": "FlightResult fly",
}
# Every other name is in one of these.
_VOCABULARIES = ("fsw.link.packets", "hil.faults")

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in __all__:
            check_not_hidden()
            homes = [home for home, names in _HOMES.items() if name in names.split()] or _VOCABULARIES
            for module in map(import_module, homes):
                if hasattr(module, name):
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module 'homing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
