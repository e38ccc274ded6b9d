"""Impulsive transfers about a point-mass Earth (Lehoucq, 2018), and what they burn. SI and radians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ground.analysis.search import least, root
from ground.astro.orbit import EARTH_RADIUS, G0, MU, Array
from ground.errors import InputError

__all__ = ["Engine", "bielliptic", "hohmann", "phasing"]

# About the Earth's Hill sphere: farther out, nothing orbits the Earth.
MAX_RADIUS = 1.5e9
# A burn that spans at most this much of an orbit is nearly an impulse.
BURN_ARC = 1 / 8


@dataclass(frozen=True)
class Impulse:
    """A burn at an apsis. It changes the speed and turns the plane about the line of apsides."""

    time_s: float
    radius_m: float
    speed_before_m_s: float
    speed_after_m_s: float
    turn_rad: float = 0.0

    @property
    def along_m_s(self) -> float:
        """The part along the velocity before the burn; negative brakes."""
        return self.speed_after_m_s * math.cos(self.turn_rad) - self.speed_before_m_s

    @property
    def across_m_s(self) -> float:
        return self.speed_after_m_s * math.sin(self.turn_rad)

    @property
    def delta_v_m_s(self) -> float:
        return math.hypot(self.along_m_s, self.across_m_s)


@dataclass(frozen=True)
class Transfer:
    """Burns on one line of apsides. `orbits_m` holds each orbit's two apsides, from the first to the last;
    the apsis on the side of the first burn comes first."""

    impulses: tuple[Impulse, ...]
    orbits_m: tuple[tuple[float, float], ...]

    @property
    def delta_v_m_s(self) -> float:
        return sum(impulse.delta_v_m_s for impulse in self.impulses)

    @property
    def time_s(self) -> float:
        return self.impulses[-1].time_s


@dataclass(frozen=True)
class Engine:
    """A spacecraft's starting mass and its engine. Without a thrust, burns are impulses."""

    mass_kg: float
    isp_s: float
    thrust_n: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("mass", self.mass_kg), ("Isp", self.isp_s), ("thrust", self.thrust_n)):
            if value is not None and not 1e-9 <= value <= 1e12:
                raise InputError(f"The {name} is {value:g}; it must be between 1e-9 and 1e12.")

    def propellant_kg(self, delta_v: float, spent: float = 0.0) -> float:
        """Tsiolkovsky's equation, for a burn that follows others of `spent` m/s in all."""
        exhaust = G0 * self.isp_s
        return self.mass_kg * math.exp(-spent / exhaust) * abs(math.expm1(-delta_v / exhaust))

    def burn_time_s(self, delta_v: float, spent: float = 0.0) -> float:
        return self.propellant_kg(delta_v, spent) * G0 * self.isp_s / self.thrust_n if self.thrust_n else 0.0


def check_radius(name: str, radius: float) -> None:
    if radius < EARTH_RADIUS:
        raise InputError(
            f"{name} is {radius / 1e3:.10g} km from the Earth's centre: that meets the Earth, whose "
            f"radius is {EARTH_RADIUS / 1e3} km. Give a radius, not an altitude."
        )
    if not radius <= MAX_RADIUS:
        raise InputError(
            f"{name} is {radius / 1e3:.10g} km; it must be a number up to {MAX_RADIUS / 1e3:,.0f} km, "
            "beyond which nothing orbits the Earth."
        )


def apsis_speed(radius: float, opposite: float, mu: float = MU) -> float:
    return math.sqrt(2 * mu * opposite / (radius * (radius + opposite)))


def half_period(radius: float, opposite: float, mu: float = MU) -> float:
    return math.pi * math.sqrt(((radius + opposite) / 2) ** 3 / mu)


def plane_angle(from_i: float, to_i: float, raan_change: float) -> float:
    """The angle between two orbit planes. The haversine form keeps small angles exact."""
    haversine = math.sin((to_i - from_i) / 2) ** 2
    haversine += math.sin(from_i) * math.sin(to_i) * math.sin(raan_change / 2) ** 2
    return 2 * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


def _through(apsides: Sequence[float], turns: Sequence[float], mu: float) -> Transfer:
    """Burn at each apsis but the first and the last, which only shape the two end orbits."""
    impulses, time = [], 0.0
    for behind, here, ahead, turn in zip(apsides, apsides[1:], apsides[2:], turns, strict=False):
        impulses.append(
            Impulse(time, here, apsis_speed(here, behind, mu), apsis_speed(here, ahead, mu), turn)
        )
        time += half_period(here, ahead, mu)
    orbits = tuple((a, b) if k % 2 else (b, a) for k, (a, b) in enumerate(pairwise(apsides)))
    return Transfer(tuple(impulses), orbits)


def _check_turn(turn: float) -> None:
    if not 0 <= turn <= math.pi:
        raise InputError(f"The plane change is {math.degrees(turn):g} degrees; it must be from 0 to 180.")


def hohmann(
    from_radius: float,
    to_radius: float,
    turn: float = 0.0,
    *,
    first_turn: float | None = None,
    mu: float = MU,
) -> Transfer:
    """Two burns between circles, which also turn the plane by `turn`.

    The first burn makes `first_turn` of it; by default, the share that costs least in all.
    """
    check_radius("The first orbit", from_radius)
    check_radius("The final orbit", to_radius)
    _check_turn(turn)
    apsides = (from_radius, from_radius, to_radius, to_radius)
    if first_turn is None:
        first_turn = _best_first_turn(_through(apsides, (0, 0), mu), turn) if turn else 0.0
    transfer = _through(apsides, (first_turn, turn - first_turn), mu)
    if from_radius == to_radius and first_turn == turn:
        return Transfer(transfer.impulses[:1], transfer.orbits_m[:2])
    return transfer


def _best_first_turn(coplanar: Transfer, turn: float) -> float:
    first, second = coplanar.impulses
    if first.radius_m == second.radius_m:
        return turn

    def burn(impulse: Impulse, angle: Array) -> Array:
        before, after = impulse.speed_before_m_s, impulse.speed_after_m_s
        return np.hypot(after - before, 2 * math.sqrt(before * after) * np.sin(angle / 2))

    # The cost can have a minimum near each end; the deeper one turns more at the higher, slower burn.
    low = np.asarray(0.0 if first.radius_m < second.radius_m else turn / 2)
    return float(least(lambda x: burn(first, x) + burn(second, turn - x), low, low + turn / 2, 33, 60))


def coaxial_routes(
    from_apsides: tuple[float, float],
    to_apsides: tuple[float, float],
    *,
    opposed: bool = False,
    mu: float = MU,
) -> tuple[Transfer, Transfer]:
    """The two Hohmann routes between coaxial ellipses: from the first one's periapsis, and from its apoapsis.

    Apsides are (periapsis, apoapsis). `opposed` puts the two periapses on opposite sides of the Earth.
    """
    for name, (low, high) in (("first", from_apsides), ("final", to_apsides)):
        check_radius(f"The {name} orbit's lowest point", low)
        check_radius(f"The {name} orbit's apoapsis", high)
        if high < low:
            raise InputError(
                f"The {name} orbit's apoapsis ({high / 1e3:g} km) is below its periapsis ({low / 1e3:g} km)."
            )
    periapsis, apoapsis = from_apsides
    near, far = to_apsides[::-1] if opposed else to_apsides
    return (
        _through((apoapsis, periapsis, far, near), (0, 0), mu),
        _through((periapsis, apoapsis, near, far), (0, 0), mu),
    )


def bielliptic(
    from_radius: float, to_radius: float, via_radius: float, turn: float = 0.0, *, mu: float = MU
) -> Transfer:
    """Three burns between circles through the apoapsis `via_radius`, where the plane turns by `turn`."""
    check_radius("The first orbit", from_radius)
    check_radius("The final orbit", to_radius)
    check_radius("The apoapsis", via_radius)
    _check_turn(turn)
    if via_radius < max(from_radius, to_radius):
        raise InputError(f"The apoapsis ({via_radius / 1e3:g} km) must not be below either orbit.")
    return _through((from_radius, from_radius, via_radius, to_radius, to_radius), (0, turn, 0), mu)


def escape_and_return_cost(from_radius: float, to_radius: float, mu: float = MU) -> float:
    """The limit of three burns as the apoapsis grows without bound, where any turn is free."""
    return (math.sqrt(2) - 1) * (math.sqrt(mu / from_radius) + math.sqrt(mu / to_radius))


def break_even_radius(from_radius: float, to_radius: float) -> float | None:
    """The apoapsis above which the bi-elliptic transfer beats Hohmann's; None if there is none."""
    direct = hohmann(from_radius, to_radius).delta_v_m_s
    if escape_and_return_cost(from_radius, to_radius) >= direct:
        return None
    low, high = sorted((from_radius, to_radius))
    ratio = high / low
    if ratio**3 - 15 * ratio**2 - 9 * ratio - 1 >= 0:
        return high

    def excess(inverse: float) -> float:
        return _through((low, low, high / inverse, high, high), (0, 0, 0), MU).delta_v_m_s - direct

    return high / root(excess, 0.0, 1.0)


def highest_apoapsis(from_radius: float, to_radius: float, time: float) -> float | None:
    """The highest apoapsis that a bi-elliptic transfer can pass within `time`; None if there is none.

    The cost has no minimum between the lowest apoapsis and this one, so either this or Hohmann is best.
    """

    def overrun(via: float) -> float:
        return half_period(from_radius, via) + half_period(via, to_radius) - time

    lowest = max(from_radius, to_radius)
    if overrun(lowest) > 0:
        return None
    via = root(overrun, lowest, MAX_RADIUS)
    return max(lowest, via if overrun(via) <= 0 else math.nextafter(via, 0))


def phasing(
    radius: float, lead: float, revolutions: int, *, min_radius: float = EARTH_RADIUS, mu: float = MU
) -> Transfer | None:
    """Gain the angle `lead` along a circle (negative falls back) in whole turns of another orbit.

    None if that orbit would dip below `min_radius`, or leave the Earth.
    """
    check_radius("The orbit", radius)
    if revolutions < 1 or not math.isfinite(lead):
        raise InputError("Phasing needs a finite angle and at least one revolution.")
    stretch = 1 - lead / (math.tau * revolutions)
    opposite = radius * (2 * max(stretch, 0.0) ** (2 / 3) - 1)
    if min(radius, opposite) < max(min_radius, EARTH_RADIUS) or opposite > MAX_RADIUS:
        return None
    circular, phased = apsis_speed(radius, radius, mu), apsis_speed(radius, opposite, mu)
    time = 2 * revolutions * half_period(radius, opposite, mu)
    return Transfer(
        (Impulse(0.0, radius, circular, phased), Impulse(time, radius, phased, circular)),
        ((radius, radius), (radius, opposite), (radius, radius)),
    )
