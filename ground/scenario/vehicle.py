"""A scenario's [vehicle] table: a rigid chaser with its thrusters, wheels and attitude sensors.

Vectors are in the body's axes, from its origin, whatever the scenario's frame. Body x is the docking axis.
"""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from fsw.table.records import MAX_THRUSTERS
from ground.astro.burn import Vector
from ground.errors import InputError
from ground.files.python_values import freeze_arrays
from ground.scenario.tables import needs

__all__: list[str] = []

_Length = Annotated[float, Meta(ge=-1000, le=1000)]
BodyPoint = tuple[_Length, _Length, _Length]
SmallAngle = Annotated[float, Meta(ge=0, le=10)]
SmallShare = Annotated[float, Meta(ge=0, le=0.1)]
_Moment = Annotated[float, Meta(ge=-1e10, le=1e10)]
_Row = tuple[_Moment, _Moment, _Moment]
_Arcseconds = Annotated[float, Meta(ge=0, le=36_000)]

_ORIGIN = (0.0, 0.0, 0.0)
# Where it faces the default reflector at contact, from half a metre.
_SENSOR_FROM_PORT_M = (-0.3, 0.0, -0.4)
_ROUNDING = 1e-6

# Each key's meaning, for the commented scenario. A key that may be absent has an example after it.
HELP: dict[str, str | tuple[str, str]] = {
    "vehicle": "a rigid chaser, in its own axes; without it the chaser is a point",
    "vehicle.inertia_kg_m2": (
        "the matrix, about the centre of mass",
        "[[110, 2, -3], [2, 140, 1], [-3, 1, 150]]",
    ),
    "vehicle.centre_of_mass_m": "from the body's origin, as every position is",
    "vehicle.port_m": "the docking port, which faces along +x",
    "vehicle.docking_sensor_m": ("default: 0.3 m behind the port, and 0.4 m along -z", "[0.6, 0, -0.3]"),
    "vehicle.wheel_torque_n_m": ("add three wheels along the axes, each with this torque ...", "0.004"),
    "vehicle.wheel_momentum_n_m_s": ("... and this momentum at most", "0.03"),
    "vehicle.gyro": "a vehicle cannot fly without one",
    "vehicle.gyro_walk_deg_sqrt_h": "angle random walk",
    "vehicle.gyro_bias_deg_h": "1 sigma, drawn once a flight",
    "vehicle.gyro_bias_walk_deg_h_sqrt_h": "the bias's own random walk",
    "vehicle.gyro_scale_error": "share of the reading, drawn once a flight",
    "vehicle.star_tracker": "a vehicle cannot fly without one",
    "vehicle.star_tracker_arcsec": "noise across its boresight, which is body x",
    "vehicle.star_tracker_roll_arcsec": "noise about its boresight",
    "vehicle.star_tracker_mounting_deg": "about each axis, drawn once a flight",
    "vehicle.mass_error": ("share of chaser.mass_kg, 1 sigma, drawn once a flight", "0.01"),
    "vehicle.inertia_error": ("the same for the whole matrix", "0.03"),
    "vehicle.centre_of_mass_error_m": ("the same on each axis", "0.005"),
    "vehicle.disturbance_torque_n_m": ("a steady torque on each axis, drawn once a flight", "1e-4"),
    "vehicle.pulse_noise_s": ("1 sigma in the length of each pulse", "0.001"),
    "vehicle.start_attitude_error_deg": "about each axis, 1 sigma, when the sensors start",
    "vehicle.start_rate_error_deg_s": "the same for the rate",
    "vehicle.thrusters": "1 to 24, numbered from 1; one table for each",
    "vehicle.thrusters.position_m": ("where it pushes", "[-0.1, 0.65, 0]"),
    "vehicle.thrusters.direction": ("of the force, not of the exhaust", "[0.9659, -0.2588, 0]"),
    "vehicle.thrusters.thrust_n": ("with its valve open", "5"),
}


class Thruster(Struct, frozen=True, kw_only=True):
    position_m: BodyPoint
    direction: Vector
    thrust_n: Annotated[float, Meta(ge=1e-9, le=1e9)]

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if not 1e-9 <= math.hypot(*self.direction) <= 1e9:
            raise InputError("direction gives no direction; its length must be from 1e-9 to 1e9")

    @property
    def unit_direction(self) -> Vector:
        x, y, z = (part / math.hypot(*self.direction) for part in self.direction)
        return x, y, z


class Vehicle(Struct, frozen=True, kw_only=True):
    inertia_kg_m2: tuple[_Row, _Row, _Row]
    centre_of_mass_m: BodyPoint = _ORIGIN
    port_m: BodyPoint = _ORIGIN
    docking_sensor_m: BodyPoint | None = None
    wheel_torque_n_m: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    wheel_momentum_n_m_s: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    gyro: bool = True
    gyro_walk_deg_sqrt_h: Annotated[float, Meta(ge=0, le=60)] = 0.15
    gyro_bias_deg_h: Annotated[float, Meta(ge=0, le=3600)] = 10.0
    gyro_bias_walk_deg_h_sqrt_h: Annotated[float, Meta(ge=0, le=3600)] = 1.24
    gyro_scale_error: SmallShare = 0.0005
    star_tracker: bool = True
    star_tracker_arcsec: _Arcseconds = 10.0
    star_tracker_roll_arcsec: _Arcseconds = 60.0
    star_tracker_mounting_deg: SmallAngle = 0.02
    mass_error: SmallShare | None = None
    inertia_error: Annotated[float, Meta(ge=0, le=0.5)] | None = None
    centre_of_mass_error_m: Annotated[float, Meta(ge=0, le=10)] | None = None
    disturbance_torque_n_m: Annotated[float, Meta(ge=0, le=1000)] | None = None
    pulse_noise_s: Annotated[float, Meta(ge=0, le=0.1)] | None = None
    start_attitude_error_deg: Annotated[float, Meta(ge=0, le=180)] = 1.0
    start_rate_error_deg_s: Annotated[float, Meta(ge=0, le=10)] = 0.02
    thrusters: Annotated[tuple[Thruster, ...], Meta(min_length=1, max_length=MAX_THRUSTERS)]

    def __post_init__(self) -> None:
        freeze_arrays(self)
        needs(self, "wheel_torque_n_m", "wheel_momentum_n_m_s")
        needs(self, "wheel_momentum_n_m_s", "wheel_torque_n_m")
        for key, purpose in (("gyro", "how fast it turns"), ("star_tracker", "where it points")):
            if not getattr(self, key):
                raise InputError(f"{key} is false, but a vehicle needs that sensor to know {purpose}")
        self._check_inertia()

    @property
    def sensor_m(self) -> Vector:
        """Where the docking sensor is."""
        x, y, z = self.docking_sensor_m or np.add(self.port_m, _SENSOR_FROM_PORT_M).tolist()
        return x, y, z

    @property
    def gyro_errors(self) -> Vector:
        """The angle walk in rad/√s, the bias in rad/s, and its walk in rad/s/√s."""
        return (
            math.radians(self.gyro_walk_deg_sqrt_h) / 60,
            math.radians(self.gyro_bias_deg_h) / 3600,
            math.radians(self.gyro_bias_walk_deg_h_sqrt_h) / 3600 / 60,
        )

    @property
    def star_tracker_rad(self) -> Vector:
        """The noise about each axis."""
        across = math.radians(self.star_tracker_arcsec / 3600)
        return math.radians(self.star_tracker_roll_arcsec / 3600), across, across

    def _check_inertia(self) -> None:
        matrix = np.array(self.inertia_kg_m2)
        lopsided = abs(matrix - matrix.T)
        if lopsided.max() > _ROUNDING * abs(matrix).max():
            row, column = divmod(int(lopsided.argmax()), 3)
            raise InputError(
                f"inertia_kg_m2[{row}][{column}] is {matrix[row, column]:g} and [{column}][{row}] is "
                f"{matrix[column, row]:g}; the matrix must be symmetric"
            )
        least, middle, most = np.linalg.eigvalsh(matrix).tolist()
        moments = f"inertia_kg_m2 has the principal moments {least:.6g}, {middle:.6g} and {most:.6g}"
        if least <= max(_ROUNDING * most, 1e-12):
            raise InputError(f"{moments}, which no body can have: each must be above 0")
        if most > (least + middle) * (1 + _ROUNDING):
            raise InputError(f"{moments}, which no body can have: none may exceed the sum of the other two")
