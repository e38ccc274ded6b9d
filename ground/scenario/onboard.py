"""The [onboard.*] tables: what the board is told, where that differs from the truth."""

from typing import Any, TypeVar, get_type_hints

from msgspec import Struct, defstruct, structs

from ground.errors import InputError
from ground.scenario.camera import Camera
from ground.scenario.tables import Chaser, Environment, Sensors, Target
from ground.scenario.vehicle import Vehicle

__all__: list[str] = []

_Table = TypeVar("_Table", bound=Struct)


def _overrides(table: type[Struct], *, only: tuple[str, ...] = (), but: tuple[str, ...] = ()) -> Any:
    """A table with the same keys and limits, each of them optional."""
    hints = get_type_hints(table, include_extras=True)
    keys = [key for key in only or table.__struct_fields__ if key not in but]
    fields = [(key, hints[key] | None, None) for key in keys]
    return defstruct(f"Onboard{table.__name__}", fields, module=__name__, frozen=True, kw_only=True)


# The board finds the orbits for itself, and is told nothing of when the readings start or arrive.
OnboardTarget = _overrides(Target, only=("mass_kg", "drag_area_m2", "drag_coefficient", "sun_area_m2"))
OnboardChaser = _overrides(Chaser)
OnboardSensors = _overrides(Sensors, but=("warm_up_s", "latency_s", "relative_gnss", "max_range_m", "timing"))
OnboardCamera = _overrides(
    Camera, only=("noise_arcsec", "bias_arcsec", "half_angle_deg", "sun_exclusion_deg")
)
OnboardEnvironment = _overrides(Environment, only=("gravity", "drag", "sun_and_moon", "density_scale"))
_ONLY_IN_TRUTH = (
    "mass_error",
    "inertia_error",
    "centre_of_mass_error_m",
    "disturbance_torque_n_m",
    "pulse_noise_s",
    "start_attitude_error_deg",
    "start_rate_error_deg_s",
)
OnboardVehicle = _overrides(Vehicle, but=_ONLY_IN_TRUTH)


class Onboard(Struct, frozen=True, kw_only=True):
    target: OnboardTarget = OnboardTarget()  # type: ignore[valid-type]
    chaser: OnboardChaser = OnboardChaser()  # type: ignore[valid-type]
    sensors: OnboardSensors = OnboardSensors()  # type: ignore[valid-type]
    camera: OnboardCamera = OnboardCamera()  # type: ignore[valid-type]
    environment: OnboardEnvironment = OnboardEnvironment()  # type: ignore[valid-type]
    vehicle: OnboardVehicle = OnboardVehicle()  # type: ignore[valid-type]


def overridden(table: _Table | None, overrides: Struct, name: str) -> _Table | None:
    """The table with the keys that `overrides` gives. The result is checked as a typed table is."""
    given = {key: value for key, value in structs.asdict(overrides).items() if value is not None}
    if not given:
        return table
    if table is None:
        raise InputError(f"onboard.{name}.{next(iter(given))} is given without the table [{name}]")
    try:
        return type(table)(**{**structs.asdict(table), **given})
    except InputError as error:
        raise InputError(f"onboard.{name}.{error}") from None
