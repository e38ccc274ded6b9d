"""Earth's constants, elliptic orbits and the target's local frames. SI and radians throughout.

A state is six numbers, position then velocity. LVLH is the CCSDS one: x along-track, y against the orbit
normal, z toward the Earth. A relative velocity is taken in the frame that turns at h/r² about the normal.
The frame maps take one state or an array of them, in rows.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ground.errors import InputError

__all__ = [
    "EARTH_RADIUS",
    "G0",
    "J2",
    "MU",
    "Array",
    "Elements",
    "chaser_from_relative",
    "eccentric_from_mean",
    "lvlh_axes",
    "lvlh_from_rtn",
    "mean_from_true",
    "relative_from_eci",
    "rtn_from_lvlh",
    "true_from_mean",
]

MU = 3.986004418e14
EARTH_RADIUS = 6378137.0
J2 = 1.08262668e-3
G0 = 9.80665

Array = NDArray[np.float64]

# Below this, an eccentricity or the sine of an inclination is rounding and points nowhere.
_UNDEFINED = 1e-14


def eccentric_from_mean(mean_anomaly: float, e: float) -> float:
    """Solve Kepler's equation. Like every anomaly here, the result keeps the count of whole turns."""
    reduced = math.remainder(mean_anomaly, math.tau)
    mean = abs(reduced)
    # The equation is convex on [0, π], so Newton's method falls steadily from any point above the root.
    eccentric = min(mean + e, math.pi)
    for _ in range(100):
        lower = eccentric - (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
        if not lower < eccentric:
            break
        eccentric = lower
    return mean_anomaly - reduced + math.copysign(eccentric, reduced)


def true_from_mean(mean_anomaly: float, e: float) -> float:
    eccentric = eccentric_from_mean(mean_anomaly, e)
    beta = e / (1 + math.sqrt(1 - e * e))
    return eccentric + 2 * math.atan2(beta * math.sin(eccentric), 1 - beta * math.cos(eccentric))


def mean_from_true(true_anomaly: float, e: float) -> float:
    beta = e / (1 + math.sqrt(1 - e * e))
    lag = 2 * math.atan2(beta * math.sin(true_anomaly), 1 + beta * math.cos(true_anomaly))
    return true_anomaly - lag - e * math.sin(true_anomaly - lag)


class Elements(NamedTuple):
    """An ellipse and a place on it."""

    a: float
    e: float
    i: float = 0.0
    raan: float = 0.0
    argp: float = 0.0
    true_anomaly: float = 0.0

    @property
    def mean_motion(self) -> float:
        return math.sqrt(MU / self.a**3)

    @property
    def period(self) -> float:
        return math.tau / self.mean_motion

    @property
    def mean_anomaly(self) -> float:
        return mean_from_true(self.true_anomaly, self.e)

    @property
    def perigee_radius(self) -> float:
        return self.a * (1 - self.e)

    def after(self, time_s: float) -> Self:
        """The same orbit, this much later in Kepler motion."""
        mean_anomaly = self.mean_anomaly + self.mean_motion * time_s
        return self._replace(true_anomaly=true_from_mean(mean_anomaly, self.e))

    def to_eci(self) -> Array:
        node, beyond_node = _plane(self.i, self.raan)
        latitude = self.argp + self.true_anomaly
        radial = math.cos(latitude) * node + math.sin(latitude) * beyond_node
        along = math.cos(latitude) * beyond_node - math.sin(latitude) * node
        p = self.a * (1 - self.e) * (1 + self.e)
        rho = 1 + self.e * math.cos(self.true_anomaly)
        velocity = math.sqrt(MU / p) * (self.e * math.sin(self.true_anomaly) * radial + rho * along)
        return np.concatenate([p / rho * radial, velocity])

    @classmethod
    def from_eci(cls, state_eci: ArrayLike) -> Self:
        """Osculating elements, angles in [0, 2π). An undefined node or perigee is put at 0."""
        position, velocity = np.asarray(state_eci, dtype=float).reshape(2, 3)
        momentum = np.cross(position, velocity)
        r, h = math.hypot(*position), math.hypot(*momentum)
        if not h > 0:
            raise InputError("The state is not on an ellipse: it has no angular momentum.")
        p = h * h / MU
        e_cos, e_sin = p / r - 1, float(position @ velocity) * h / (MU * r)
        e = math.hypot(e_cos, e_sin)
        if not e < 1:
            raise InputError(f"The state is not on an ellipse: its eccentricity is {e:.6g}.")
        tilt = math.hypot(momentum[0], momentum[1])
        i = math.atan2(tilt, momentum[2])
        raan = math.atan2(momentum[0], -momentum[1]) if tilt > _UNDEFINED * h else 0.0
        node, beyond_node = _plane(i, raan)
        latitude = math.atan2(position @ beyond_node, position @ node)
        anomaly = math.atan2(e_sin, e_cos) if e > _UNDEFINED else latitude
        return cls(p / ((1 - e) * (1 + e)), e, i, _wrap(raan), _wrap(latitude - anomaly), _wrap(anomaly))


def _wrap(angle: float) -> float:
    # Twice, because a tiny negative angle rounds up to a whole turn.
    return angle % math.tau % math.tau


def _plane(i: float, raan: float) -> tuple[Array, Array]:
    """Unit vectors to the ascending node and to a quarter of a turn beyond it."""
    cos, sin = math.cos(raan), math.sin(raan)
    return np.array([cos, sin, 0.0]), np.array([-sin * math.cos(i), cos * math.cos(i), math.sin(i)])


def lvlh_axes(target_eci: ArrayLike) -> Array:
    """The matrix whose rows are the LVLH axes in ECI: it takes an ECI vector to LVLH."""
    return _frame(np.asarray(target_eci, dtype=float))[0]


def _frame(target_eci: Array) -> tuple[Array, Array]:
    """The LVLH axes, and their rate of turn in ECI."""
    position = target_eci[..., :3]
    momentum = np.cross(position, target_eci[..., 3:])
    r = np.linalg.norm(position, axis=-1, keepdims=True)
    y, z = -momentum / np.linalg.norm(momentum, axis=-1, keepdims=True), -position / r
    return np.stack([np.cross(y, z), y, z], axis=-2), momentum / r**2


def relative_from_eci(target_eci: ArrayLike, chaser_eci: ArrayLike) -> Array:
    """The chaser's LVLH state relative to the target, with no linearisation."""
    target = np.asarray(target_eci, dtype=float)
    axes, turn = _frame(target)
    offset = np.asarray(chaser_eci, dtype=float) - target
    parts = offset[..., :3], offset[..., 3:] - np.cross(turn, offset[..., :3])
    return np.concatenate([np.einsum("...ij,...j->...i", axes, part) for part in parts], axis=-1)


def chaser_from_relative(target_eci: ArrayLike, relative_lvlh: ArrayLike) -> Array:
    """The chaser's ECI state: the inverse of `relative_from_eci`."""
    target, relative = np.asarray(target_eci, dtype=float), np.asarray(relative_lvlh, dtype=float)
    axes, turn = _frame(target)
    position = np.einsum("...ij,...i->...j", axes, relative[..., :3])
    velocity = np.einsum("...ij,...i->...j", axes, relative[..., 3:]) + np.cross(turn, position)
    chaser: Array = target + np.concatenate([position, velocity], axis=-1)
    return chaser


def lvlh_from_rtn(rtn: ArrayLike) -> Array:
    """LVLH = (T, -N, -R), for vectors of three or states of six."""
    return _permute(rtn, [1, 2, 0], [1, -1, -1])


def rtn_from_lvlh(lvlh: ArrayLike) -> Array:
    return _permute(lvlh, [2, 0, 1], [-1, 1, -1])


def _permute(vectors: ArrayLike, order: list[int], signs: list[int]) -> Array:
    array = np.asarray(vectors, dtype=float)
    # Adding zero turns -0.0 into 0.0.
    permuted: Array = array.reshape(-1, 3)[:, order] * signs + 0.0
    return permuted.reshape(array.shape)
