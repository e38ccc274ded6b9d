"""How far a flight's truth lies from the scenario, which is all that the board is told."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from msgspec import structs

from ground.astro.burn import Vector
from ground.errors import InputError
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream
from ground.sim.true_start import with_true_start

__all__ = ["Dispersion"]

_LIMITS = {"position_m": 10_000, "velocity_m_s": 10, "drag": 1, "thrust": 1, "mass": 1, "area": 1}

# The ordinary flaws: those that a board must bear without being told.
_MOST_VALVE_S = 0.03
_ACCELEROMETER_M_S2 = {"accelerometer_bias_m_s2": 1e-4, "accelerometer_noise_m_s2": 1e-5}
_MOST_DENSITY_RATIO = 3.0
_MOST_SUN_SHARE = 0.5


@dataclass(frozen=True)
class Dispersion:
    """One sigma: of the start on each axis, and of the logarithm of each factor on a vehicle's values.

    `drag` acts on the drag areas alone, and `area` on those and the solar areas together. With `flaws`, the
    ordinary flaws of hardware and environment are added to those that the scenario declares.
    """

    position_m: float = 0.0
    velocity_m_s: float = 0.0
    drag: float = 0.0
    thrust: float = 0.0
    mass: float = 0.0
    area: float = 0.0
    flaws: bool = False

    def __post_init__(self) -> None:
        for name, limit in _LIMITS.items():
            if not 0 <= (sigma := getattr(self, name)) <= limit:
                raise InputError(f"The dispersion of {name} is {sigma:g}; it must be from 0 to {limit:,}")

    @property
    def option(self) -> str:
        """As it is typed, after a space; empty if there is none."""
        triples = {
            "--disperse": (self.position_m, self.velocity_m_s, self.drag),
            "--disperse-vehicles": (self.thrust, self.mass, self.area),
        }
        typed = (f" {flag} {' '.join(map(str, sigmas))}" for flag, sigmas in triples.items() if any(sigmas))
        return "".join(typed) + " --flaws" * self.flaws

    def as_json(self) -> dict[str, Any]:
        """The first three keys are always there, and the others if they are in use."""
        return {key: value for at, (key, value) in enumerate(vars(self).items()) if at < 3 or value}

    def truth(self, scenario: Scenario, seed: int) -> Scenario:
        """The scenario as it really is in this seed's flight."""
        scenario = with_true_start(scenario, seed)
        start = scenario.start
        position = start.position_m + draw_per_axis(seed, "start_position", (self.position_m,) * 3)
        velocity = start.velocity_m_s + draw_per_axis(seed, "start_velocity", (self.velocity_m_s,) * 3)
        start = structs.replace(
            start, position_m=tuple(position.tolist()), velocity_m_s=tuple(velocity.tolist())
        )
        vehicles = {name: self._vehicle(getattr(scenario, name), name, seed) for name in ("target", "chaser")}
        dispersed = structs.replace(scenario, start=start, **vehicles)
        if scenario.vehicle and self.thrust:
            factor = self._factor("chaser", "thrust", seed)
            thrusters = tuple(_scaled(thruster, thrust_n=factor) for thruster in scenario.vehicle.thrusters)
            dispersed = structs.replace(
                dispersed, vehicle=structs.replace(scenario.vehicle, thrusters=thrusters)
            )
        return _with_flaws(dispersed, seed) if self.flaws else dispersed

    def _factor(self, name: str, source: str, seed: int) -> float:
        sigma = getattr(self, source)
        return math.exp(sigma * random_stream(seed, f"{name}_{source}").standard_normal()) if sigma else 1

    def _vehicle(self, vehicle: Any, name: str, seed: int) -> Any:
        factor = partial(self._factor, name, seed=seed)
        area = factor("area")
        return _scaled(
            vehicle,
            drag_area_m2=factor("drag") * area,
            sun_area_m2=area,
            mass_kg=factor("mass"),
            thrust_n=factor("thrust"),
        )


def _scaled(vehicle: Any, **factors: float) -> Any:
    """Each of these keys that the vehicle has, times its factor."""
    given = {key: value for key in factors if (value := getattr(vehicle, key, None))}
    return structs.replace(vehicle, **{key: value * factors[key] for key, value in given.items()})


def _with_flaws(scenario: Scenario, seed: int) -> Scenario:
    delay, rise, density, target_sun, chaser_sun = random_stream(seed, "flaws").random_sample(5).tolist()
    chaser, environment = scenario.chaser, scenario.environment
    chaser = structs.replace(
        _scaled(chaser, sun_area_m2=1 + _MOST_SUN_SHARE * (2 * chaser_sun - 1)),
        valve_delay_s=(chaser.valve_delay_s or 0.0) + delay * _MOST_VALVE_S,
        rise_time_s=(chaser.rise_time_s or 0.0) + rise * _MOST_VALVE_S,
    )
    sigmas = {key: _widened(getattr(scenario.sensors, key), by) for key, by in _ACCELEROMETER_M_S2.items()}
    # A point mass is an idealisation that the user chose, and a field of the user's own is already real.
    is_zonal = environment.gravity in ("j2", "j6") and not environment.gravity_coefficients
    declared = 1.0 if environment.density_scale is None else environment.density_scale
    return structs.replace(
        scenario,
        target=_scaled(scenario.target, sun_area_m2=1 + _MOST_SUN_SHARE * (2 * target_sun - 1)),
        chaser=chaser,
        sensors=structs.replace(scenario.sensors, **sigmas),
        environment=structs.replace(
            environment,
            gravity="8x8" if is_zonal else environment.gravity,
            density_scale=declared * _MOST_DENSITY_RATIO ** (2 * density - 1),
        ),
    )


def _widened(sigmas: Vector | None, by: float) -> Vector:
    x, y, z = (math.hypot(sigma, by) for sigma in sigmas or (0.0, 0.0, 0.0))
    return x, y, z


UNDISPERSED = Dispersion()
