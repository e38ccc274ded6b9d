"""What the board is told of its camera, and of where the target is believed to be."""

import math

from fsw.table.kernels import as_state
from fsw.table.records import Camera, Environment
from ground.astro.orbit import MU
from ground.scenario.belief import start_sigmas
from ground.scenario.model import Scenario
from ground.scenario.terms import start_elements

__all__: list[str] = []

_TARGET_SIZE_M = 1.0
# The least allowance for unknown drag. It is also about what sunlight does to a satellite.
_LEAST_DRAG_SIGMA_M_S2 = 1e-7
# An unknown target's attitude, and so its area, is uncertain by this share.
_AREA_SHARE = 0.5


def camera_for(scenario: Scenario, air: Environment) -> Camera:
    """`scenario` is as told, and its start is the believed one."""
    table = scenario.camera
    if table is None:
        return Camera()
    light_m = (table.light_offset_m or 0.0) + (table.light_noise_m or 0.0)
    return Camera(
        period_s=scenario.sensor_timing("camera").period_s,
        noise=math.radians(table.noise_arcsec / 3600),
        bias=math.radians((table.bias_arcsec or 0.0) / 3600),
        half_angle=math.radians(table.half_angle_deg),
        sun_exclusion=math.radians(table.sun_exclusion_deg or 0.0),
        target_size=max(_TARGET_SIZE_M, light_m) if table.target_size_m is None else table.target_size_m,
        start=as_state(start_elements(scenario).tolist()),
        start_sigma=start_sigmas(scenario),
        drag_sigma=table.drag_sigma_m_s2 or _drag_sigma(air, scenario.target.elements.a),
    )


def _drag_sigma(air: Environment, a: float) -> float:
    """The air's density may be wrong by its whole value, and the target's area by half."""
    target, chaser = air.ballistic
    pressure = 0.5 * air.density * MU / a
    return max(pressure * math.hypot(target - chaser, _AREA_SHARE * target), _LEAST_DRAG_SIGMA_M_S2)
