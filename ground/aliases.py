"""Import paths of earlier releases, kept alive by one table."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

__all__: list[str] = []

# Each old module, and the modules that now hold its names.
MOVED: dict[str, tuple[str, ...]] = {
    "ground.analysis.mean_elements": ("ground.astro.mean_elements",),
    "ground.analysis.tubes": ("ground.planning.tubes",),
    "ground.analysis.yamanaka_ankersen": ("ground.astro.yamanaka_ankersen",),
    "ground.burn": ("ground.astro.burn",),
    "ground.course": ("ground.sim.course",),
    "ground.desk": ("ground.planning.offline",),
    "ground.files.ccsds_out": ("ground.files.orbits.ccsds_out",),
    "ground.files.constellation": ("ground.analysis.constellation.file",),
    "ground.files.faults": ("ground.scenario.faults",),
    "ground.files.flight_out": ("ground.flight.export",),
    "ground.files.handover": ("ground.analysis.handover_file",),
    "ground.files.low_thrust": ("ground.analysis.low_thrust.file",),
    "ground.files.orbit_file": ("ground.files.orbits.orbit_file",),
    "ground.files.plan_out": ("ground.planning.export",),
    "ground.files.polytope": ("ground.scenario.polytope",),
    "ground.files.scenario": ("ground.scenario.model", "ground.scenario.load"),
    "ground.files.scenario_checks": ("ground.scenario.checks",),
    "ground.files.scenario_goals": ("ground.scenario.goals",),
    "ground.files.scenario_orbits": ("ground.scenario.orbits",),
    "ground.files.scenario_tables": ("ground.scenario.tables",),
    "ground.files.scenario_text": ("ground.scenario.text",),
    "ground.flight.command": ("ground.commands.common.flying",),
    "ground.frames": ("ground.astro.frames",),
    "ground.mission": ("ground.planning.mission",),
    "ground.mission_tube": ("ground.planning.mission_tube",),
    "ground.orbit": ("ground.astro.orbit",),
    "ground.plan_advice": ("ground.planning.diagnosis",),
    "ground.report.course_plots": ("ground.report.charts.palette",),
    "ground.safety_check": ("ground.verdict.clearances",),
    "ground.sim.atmosphere": ("ground.astro.atmosphere",),
    "ground.sim.truth": ("ground.astro.propagator", "ground.sim.open_loop", "ground.scenario.physics"),
    "ground.station.console": ("ground.commands.common.console",),
    "ground.terminal": ("ground.commands.common.terminal",),
    "ground.timescales": ("ground.astro.timescales",),
    "ground.tube_check": ("ground.verdict.tube",),
}


class AliasImporter:
    """A finder and loader for `sys.meta_path`. Nothing is imported until an old path is asked for."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, alias: ModuleType) -> None:
        homes = [importlib.import_module(name) for name in MOVED[alias.__name__]]
        if len(homes) == 1:
            sys.modules[alias.__name__] = homes[0]
            return
        for home in homes:
            vars(alias).update({name: value for name, value in vars(home).items() if name[0] != "_"})
        vars(alias)["__all__"] = [name for home in homes for name in home.__all__]
