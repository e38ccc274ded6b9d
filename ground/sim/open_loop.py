"""A scenario's vehicles, flown in the numerical propagator."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.astro.propagator import Trajectory, propagate_pair
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, target_burns, vehicles

__all__ = ["fly_open_loop"]


def fly_open_loop(
    scenario: Scenario, burns: Iterable[Burn], times_s: ArrayLike, *, constant_thrust: bool = False
) -> Array:
    """The LVLH relative states of a scenario flown with perfect thrusters, a row for each time."""
    return fly_scenario(scenario, burns, times_s, constant_thrust=constant_thrust).relative_lvlh


def fly_scenario(
    scenario: Scenario, burns: Iterable[Burn], times_s: ArrayLike, *, constant_thrust: bool = False
) -> Trajectory:
    target, chaser = vehicles(scenario)
    return propagate_pair(
        scenario.target_eci,
        scenario.chaser_eci,
        times_s,
        gravity=forces(scenario),
        target=target,
        chaser=chaser,
        burns=burns,
        constant_thrust=constant_thrust,
        target_burns=target_burns(scenario),
    )
