"""The gimbal of a point chaser's camera. A vehicle points its whole body instead."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fsw.link.endpoint import Endpoint
from fsw.link.packets import PointCamera

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

LEAD_S = 3  # an order goes out in each of so many seconds before an image, since one may be lost or late


def point_camera(link: Endpoint, solution: hm_navigation, period_s: float, last_image_s: float) -> None:
    """Call once a second. Until an image has shown when they are taken, any second may hold one."""
    since_s = solution.time - last_image_s
    wait_s = period_s - since_s % period_s if math.isfinite(since_s) else 1.0
    if wait_s <= LEAD_S:
        x, y, z, vx, vy, vz = solution.offset_eci
        x, y, z = x + wait_s * vx, y + wait_s * vy, z + wait_s * vz
        scale = -1 / max(math.hypot(x, y, z), 1e-9)
        link.send(PointCamera(solution.time + wait_s, scale * x, scale * y, scale * z))
