"""Lambert's problem about a point-mass Earth, in the variables of Lancaster and Blanchard (1969).

The time equation and its slope are as in Izzo (2015). Every root is bracketed, so none can be missed.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ground.analysis.search import root
from ground.analysis.transfers import check_radius
from ground.astro.orbit import MU, Array
from ground.errors import InputError

__all__ = ["lambert"]

# Below this sine of the transfer angle (7 mm off line in low orbit), rounding chooses the plane.
_COLLINEAR = 1e-9
MAX_REVOLUTIONS = 100_000
_TIME_RANGE = (1e-3, 1e10)


@dataclass(frozen=True)
class LambertArc:
    """One solution. The semi-major axis is negative on a hyperbola, and infinite on a parabola."""

    departure_m_s: Array
    arrival_m_s: Array
    semi_major_axis_m: float
    eccentricity: float
    swept_rad: float
    lowest_radius_m: float  # along the arc flown, which may never reach its periapsis


@dataclass(frozen=True)
class _TimeEquation:
    """Scaled flight time against x, which is below 1 on an ellipse and above 1 on a hyperbola."""

    lam: float
    chord_ratio: float  # 1 - lam**2, without its cancellation
    revolutions: int

    def y(self, x: float) -> float:
        return math.sqrt(self.chord_ratio + (self.lam * x) ** 2)

    def time(self, x: float) -> float:
        lam, y, bound = self.lam, self.y(x), (1 - x) * (1 + x)
        eta = self.chord_ratio / (y + lam * x) if lam * x > 0 else y - lam * x
        turns = self.revolutions * math.pi / bound**1.5 if self.revolutions else 0.0
        small = (1 - lam - x * eta) / 2
        if abs(small) < 0.1:
            # Battin's series, where the closed form cancels: near the parabola, and on short arcs.
            series = term = 1.0
            for k in range(20):
                term *= (3 + k) / (2.5 + k) * small
                series += term
            return turns + 2 / 3 * eta**3 * series + 2 * lam * eta
        width = math.sqrt(abs(bound))
        psi = math.atan2(eta * width, x * y + lam * bound) if bound > 0 else math.asinh(eta * width)
        return turns + (psi / width - x + lam * y) / bound

    def slope_sign(self, x: float, time: float) -> float:
        """The slope of `time`, times 1 - x²."""
        return 3 * time * x - 2 + 2 * self.lam**3 * x / self.y(x)

    def solve(self, wanted: float, slow: float, fast: float) -> float:
        """Newton's method on the logarithm, kept between an x that is too slow and one that is too fast."""
        x = (slow + fast) / 2
        for _ in range(200):
            time = self.time(x)
            slow, fast = (x, fast) if time > wanted else (slow, x)
            slope = self.slope_sign(x, time) / time
            error = math.log(time / wanted)
            after = x - error * (1 - x) * (1 + x) / slope if slope else math.inf
            inside = min(slow, fast) < after < max(slow, fast)
            if abs(error) < 1e-13:
                return after if inside else x
            after = after if inside else (slow + fast) / 2
            if after in (slow, fast):
                break
            x = after
        return x


def lambert(
    from_position: ArrayLike,
    to_position: ArrayLike,
    time: float,
    revolutions: int = 0,
    *,
    retrograde: bool = False,
    mu: float = MU,
) -> tuple[LambertArc, ...]:
    """The arcs between two inertial positions that take `time` and make exactly `revolutions` whole turns.

    There is one without a whole turn, and otherwise two, the smaller orbit first. Prograde arcs go eastward;
    in an exactly polar plane, prograde is the short way round. An arc may pass through the Earth: see
    `lowest_radius_m`.
    """
    start, end = np.asarray(from_position, float), np.asarray(to_position, float)
    r1, r2 = math.hypot(*start), math.hypot(*end)
    check_radius("The departure point", r1)
    check_radius("The arrival point", r2)
    if not _TIME_RANGE[0] <= time <= _TIME_RANGE[1]:
        raise InputError(f"The flight time is {time:g} s; it must be from 0.001 s to 1e10 s.")
    if not 0 <= revolutions <= MAX_REVOLUTIONS:
        raise InputError(f"The revolutions are {revolutions}; they must be from 0 to {MAX_REVOLUTIONS:,}.")
    out1, out2 = start / r1, end / r2
    normal = _cross(out1, out2)
    sine = math.hypot(*normal)
    if sine < _COLLINEAR:
        raise InputError(
            "The two points are collinear with the Earth's centre, so they fix no orbit plane. "
            "Move one off the line, or use a Hohmann or phasing transfer."
        )
    way = -1.0 if (normal[2] < -1e-15) != retrograde else 1.0
    normal -= (normal @ out1) * out1
    normal *= way / math.hypot(*normal)
    cos_half, sin_half = way * math.hypot(*(out1 + out2)) / 2, math.hypot(*(out1 - out2)) / 2
    chord = math.hypot(*(end - start))
    semiperimeter = (r1 + r2 + chord) / 2
    equation = _TimeEquation(
        math.sqrt(r1 * r2) * cos_half / semiperimeter, chord / semiperimeter, revolutions
    )

    swept = 2 * math.atan2(sin_half, cos_half) + math.tau * revolutions
    gamma = math.sqrt(mu * semiperimeter / 2)
    rho, sigma = (r1 - r2) / chord, 2 * math.sqrt(r1 * r2) * sin_half / chord
    arcs = []
    for x in _roots(equation, time, math.sqrt(semiperimeter**3 / (2 * mu))):
        lam, y = equation.lam, equation.y(x)
        climb1 = gamma * (lam * y - x - rho * (lam * y + x)) / r1
        climb2 = -gamma * (lam * y - x + rho * (lam * y + x)) / r2
        momentum = gamma * sigma * (y + lam * x if lam * x > 0 else equation.chord_ratio / (y - lam * x))
        p = momentum**2 / mu
        e_cos, e_sin = p / r1 - 1, climb1 * momentum / mu
        e = math.hypot(e_cos, e_sin)
        passes_periapsis = -math.atan2(e_sin, e_cos) % math.tau <= swept
        arcs.append(
            LambertArc(
                climb1 * out1 + momentum / r1 * _cross(normal, out1),
                climb2 * out2 + momentum / r2 * _cross(normal, out2),
                semiperimeter / (2 * (1 - x) * (1 + x)) if x != 1 else math.inf,
                e,
                swept,
                p / (1 + e) if passes_periapsis else min(r1, r2),
            )
        )
    return tuple(arcs)


def _roots(equation: _TimeEquation, time: float, unit: float) -> list[float]:
    wanted = time / unit
    if not equation.revolutions:
        slow, fast = -1.0, 0.0
        while equation.time(fast) > wanted:
            slow, fast = fast, 2 * fast + 1
        return [equation.solve(wanted, slow, fast)]
    # Any x that is fast enough parts the two roots. Only if 0 is not, look for the fastest.
    quickest = 0.0
    if equation.time(quickest) >= wanted:
        quickest = root(lambda x: equation.slope_sign(x, equation.time(x)), 0.0, 1.0)
    if equation.time(quickest) > wanted:
        raise InputError(
            f"{time:g} s is too short for {equation.revolutions} whole revolution(s) between these points: "
            f"that takes at least {math.ceil(equation.time(quickest) * unit * 10) / 10:.1f} s."
        )
    return sorted((equation.solve(wanted, end, quickest) for end in (-1.0, 1.0)), key=abs)


def _cross(a: Array, b: Array) -> Array:
    # np.cross alone would take longer than the rest of a solution.
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array((ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx))
