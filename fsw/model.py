"""From the parameter table to the kernels' structures."""

from typing import Any

from fsw.table import Environment, Mission

__all__: list[str] = []


def set_model(model: Any, environment: Environment) -> None:
    """Fill an hm_model, with perfect thrusters."""
    model.j2, model.density, model.density_radius, model.scale_height, model.ballistic = environment
    model.gain = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def set_rules(rules: Any, mission: Mission) -> None:
    """Fill an hm_rules, all but its times."""
    rules.cost = mission.cost
    rules.acceleration = mission.thrusters.acceleration
    rules.max_burn = mission.max_burn
    rules.min_burn = mission.thrusters.min_burn
    rules.min_spacing = mission.min_spacing
    rules.max_burns = mission.max_burns
    rules.windows = len(mission.no_burn)
    rules.window = mission.no_burn
