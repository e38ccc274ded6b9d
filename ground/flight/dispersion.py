"""How far a flight's true start and drag lie from the scenario's, which are all that the board is told."""

import math
from dataclasses import dataclass

from msgspec import structs

from ground.errors import InputError
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream

__all__ = ["Dispersion"]

_LIMITS = {"position_m": 10_000, "velocity_m_s": 10, "drag": 1}


@dataclass(frozen=True)
class Dispersion:
    """One sigma: of the start on each axis, and of the logarithm of each vehicle's drag."""

    position_m: float = 0.0
    velocity_m_s: float = 0.0
    drag: float = 0.0

    def __post_init__(self) -> None:
        for name, limit in _LIMITS.items():
            if not 0 <= (sigma := getattr(self, name)) <= limit:
                raise InputError(f"The dispersion of {name} is {sigma:g}; it must be from 0 to {limit:,}")

    @property
    def option(self) -> str:
        """As it is typed, after a space; empty if there is none."""
        return f" --disperse {self.position_m} {self.velocity_m_s} {self.drag}" * any(vars(self).values())

    def truth(self, scenario: Scenario, seed: int) -> Scenario:
        """The scenario as it really is in this seed's flight."""
        start = scenario.start
        position = start.position_m + draw_per_axis(seed, "start_position", (self.position_m,) * 3)
        velocity = start.velocity_m_s + draw_per_axis(seed, "start_velocity", (self.velocity_m_s,) * 3)
        start = structs.replace(
            start, position_m=tuple(position.tolist()), velocity_m_s=tuple(velocity.tolist())
        )
        vehicles = {}
        for name in ("target", "chaser"):
            vehicle = getattr(scenario, name)
            if vehicle.drag_area_m2 and self.drag:
                factor = math.exp(self.drag * random_stream(seed, f"{name}_drag").standard_normal())
                vehicles[name] = structs.replace(vehicle, drag_area_m2=vehicle.drag_area_m2 * factor)
        return structs.replace(scenario, start=start, **vehicles)


UNDISPERSED = Dispersion()
