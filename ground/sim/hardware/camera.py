"""A camera that finds the target as a point of light: what it can see, and how wrongly."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from c_kernels._ground import lib
from fsw.link.packets import Bearing
from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.scenario.camera import Camera
from ground.sim.chance import random_stream
from ground.sim.views import View, ViewLog

__all__: list[str] = []

_ARCSECOND = math.radians(1 / 3600)
# The target is seen while at least this much of the Sun's disc shines on it.
_LEAST_SUNLIT_SHARE = 0.5
# Over this long, the Sun's path bends from its tangent by 0.05 arcseconds.
_SUN_STEP_S = 3600


class CameraSensor:
    """Its axes are the rows of a matrix, in ECI: the boresight, and the two of the image."""

    integrates = False

    def __init__(
        self,
        table: Camera,
        epoch: str,
        seed: int,
        truth: Any,
        axes: Callable[[], Array | None],
        views: ViewLog,
    ) -> None:
        """`axes` gives them as they are now, or None if the camera has not been pointed."""
        self._table, self._epoch = table, epoch
        self._state, self._axes, self._views = truth.state, axes, views
        self._noise, self._false = random_stream(seed, "camera_noise"), random_stream(seed, "camera_false")
        self._bias = random_stream(seed, "camera_bias").standard_normal(2) * (table.bias_arcsec or 0.0)
        self._edge_cosine = math.cos(math.radians(table.half_angle_deg))
        self._sun_cosine = math.cos(math.radians(table.sun_exclusion_deg or 0.0))
        self._sun_s, self._sun = math.nan, np.zeros(6)

    def sample(self, time_s: float, edges: int) -> Bearing | None:
        state, axes = self._state, self._axes()
        # Drawn for every image, so that what one shows does not change the errors of the next.
        noise, (chance, *place) = self._noise.standard_normal(5), self._false.random_sample(3).tolist()
        table, target = self._table, state.target_eci[0:3]
        sun = self._sun_at(time_s)
        to_sun = _unit(sun - list(target))
        light = (table.light_offset_m or 0.0) * to_sun + (table.light_noise_m or 0.0) * noise[:3]
        sight = _unit(light - list(state.offset_eci[0:3]))
        if lib.hm_sunlit_share(target, sun.tolist()) < _LEAST_SUNLIT_SHARE:
            view = View.ECLIPSE
        elif axes is not None and axes[0] @ to_sun > self._sun_cosine:
            view = View.SUN
        else:
            view = (
                View.IN_VIEW
                if axes is not None and axes[0] @ sight >= self._edge_cosine
                else View.OUT_OF_FIELD
            )
        self._views.note(time_s, view)
        if axes is None or view is View.SUN:
            return None
        if chance < (table.false_share or 0.0):
            return Bearing(time_s, *(self._anywhere(*place) @ axes).tolist())
        if view is not View.IN_VIEW:
            return None
        error = (self._bias + table.noise_arcsec * noise[3:]) * _ARCSECOND
        return Bearing(time_s, *_unit(sight + error @ axes[1:]).tolist())

    def _anywhere(self, out: float, around: float) -> Array:
        """A direction in the camera's axes, spread evenly over its field if both shares are over 0 to 1."""
        cosine, angle = 1 - out * (1 - self._edge_cosine), math.tau * around
        sine = math.sqrt(1 - cosine * cosine)
        return np.array([cosine, sine * math.cos(angle), sine * math.sin(angle)])

    def _sun_at(self, time_s: float) -> Array:
        since_s = time_s % _SUN_STEP_S
        if time_s - since_s != self._sun_s:
            # Imported late: most scenarios do not need erfa.
            from ground.astro.sky import sun_and_moon

            self._sun_s = time_s - since_s
            self._sun = sun_and_moon(self._epoch, self._sun_s)[0, 0]
        return np.asarray(self._sun[:3] + since_s * self._sun[3:])


def gimbal_axes(direction_eci: Vector, chaser_eci: Array) -> Array | None:
    """The image's first axis is the nearest to the orbit's normal. None, for what is no direction."""
    if not 0 < math.hypot(*direction_eci) < math.inf:
        return None
    boresight = _unit(np.array(direction_eci))
    second = _cross(boresight, _unit(_cross(chaser_eci[:3], chaser_eci[3:])))
    second = _unit(second if second @ second > 1e-18 else _cross(boresight, chaser_eci[:3]))
    return np.array([boresight, _cross(second, boresight), second])


def _unit(vector: Array) -> Array:
    return vector / max(math.hypot(*vector.tolist()), 1e-300)


def _cross(first: Array, second: Array) -> Array:
    """np.cross takes ten times as long."""
    (ax, ay, az), (bx, by, bz) = first.tolist(), second.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
