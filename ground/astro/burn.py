"""A burn, as planned, commanded or delivered."""

from typing import NamedTuple

__all__ = ["Burn", "Vector"]

Vector = tuple[float, float, float]


class Burn(NamedTuple):
    """Steady thrust along the target's LVLH axes from `time_s` on, or an impulse if `duration_s` is 0."""

    time_s: float
    duration_s: float
    dv_m_s: Vector
