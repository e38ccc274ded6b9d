"""A campaign in which each seed draws one fault, or two."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ground.flight.dispersion import Dispersion
from ground.flight.fault_draws import FaultDraw
from ground.flight.fault_runs import FaultRun
from ground.scenario.model import Scenario
from hil.campaign import Campaign, Store, flown

__all__: list[str] = []

STORE = Store("faults.json", "faults.jsonl", FaultRun)


def fly_faults(
    scenario: Scenario, draw: FaultDraw, dispersion: Dispersion, seed: int, homing: str | None = None
) -> FaultRun:
    return FaultRun.of(
        *flown(draw.scenario_of(scenario, seed), dispersion, seed, homing), draw.cases_of(seed)
    )


def stored_fault_runs(folder: str | Path) -> Iterator[FaultRun]:
    """The flights in a fault campaign's folder, whichever build flew them."""
    return STORE.runs(Path(folder))


class FaultCampaign(Campaign):
    store = STORE

    def __init__(
        self, folder: Path, scenario: Scenario, dispersion: Dispersion, seeds: range, draw: FaultDraw
    ) -> None:
        super().__init__(folder, scenario, dispersion, seeds)
        self.draw = draw

    def task(self) -> tuple[Any, ...]:
        return fly_faults, self.scenario, self.draw, self.dispersion

    def identity(self) -> dict[str, Any]:
        return {**super().identity(), "faults": self.draw}
