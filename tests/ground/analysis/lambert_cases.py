"""Random Lambert problems, and a judge that shares nothing with the solver."""

import math

import numpy as np

from ground.analysis.lambert import lambert
from ground.astro.orbit import MU
from ground.errors import InputError


def solved_cases(count, seed=7):
    """Ends at 6,600 to 60,000 km, 5 minutes to 3 days, 0 to 5 turns, both ways; a fifth nearly collinear."""
    rng, cases = np.random.default_rng(seed), []
    while len(cases) < count:
        start, end = rng.normal(size=(2, 3))
        if rng.random() < 0.2:
            end = rng.choice([-1, 1]) * start + 10 ** rng.uniform(-7, -1) * end
        start, end = (x / np.linalg.norm(x) * 6.6e6 * 9.09 ** rng.random() for x in (start, end))
        time, turns, retrograde = 300 * 864 ** rng.random(), int(rng.integers(6)), bool(rng.integers(2))
        if turns * math.tau * math.sqrt((np.linalg.norm([start, end], axis=1).max() / 2) ** 3 / MU) > time:
            continue  # quicker than any ellipse that reaches both ends
        try:
            cases.append(
                (start, end, time, turns, retrograde, lambert(start, end, time, turns, retrograde=retrograde))
            )
        except InputError as error:
            assert "too short" in str(error)
    return cases


def kepler(position, velocity, time):
    """Two-body motion of many states in extended precision, by bisection on the universal anomaly.

    The anomaly counts from periapsis: counted from the start, its terms cancel on a fast hyperbola.
    """
    position, velocity, time = (np.asarray(x, np.longdouble) for x in (position, velocity, time))
    root_mu, r = np.sqrt(np.longdouble(MU)), np.sqrt(np.sum(position**2, axis=1))
    momentum = np.cross(position, velocity)
    alpha, p = 2 / r - np.sum(velocity**2, axis=1) / MU, np.sum(momentum**2, axis=1) / MU
    bound, scale, e = alpha > 0, np.sqrt(abs(alpha)), np.sqrt(1 - alpha * p)
    periapsis, climb = p / (1 + e), np.sum(position * velocity, axis=1) / root_mu * scale

    def sine(angle):
        return np.sinh(angle, where=~bound, out=np.sin(angle, where=bound, out=angle.copy())) / scale

    def clock(angle):
        return (periapsis * sine(angle) + (angle / scale - sine(angle)) / alpha) / root_mu

    def place(angle):
        drop = 2 * sine(angle / 2) ** 2
        rate = root_mu / (periapsis + e * drop) * (1j * np.sqrt(p) * (1 - alpha * drop) - sine(angle))
        return periapsis - drop + 1j * np.sqrt(p) * sine(angle), rate

    first = np.where(bound, np.arctan2(climb, 1 - r * alpha), np.arcsinh(climb / e))
    low, step, due = first, 32.0, clock(first) + time
    for _ in range(70):
        low, step = np.where(clock(low + step) < due, low + step, low), step / 2
    outward, onward = (
        position / r[:, None],
        np.cross(momentum, position) / (r * root_mu * np.sqrt(p))[:, None],
    )
    turned = (z * r / place(first)[0] for z in place(low))
    return [z.real[:, None] * outward + z.imag[:, None] * onward for z in turned]


def closure(cases):
    """The misses of every arc, in position and in velocity."""
    rows = [
        (start, arc.departure_m_s, time, end, arc.arrival_m_s)
        for start, end, time, *_, arcs in cases
        for arc in arcs
    ]
    start, departure, time, end, arrival = map(np.array, zip(*rows, strict=True))
    position, velocity = kepler(start, departure, time)
    return [np.array([math.hypot(*row) for row in miss]) for miss in (position - end, velocity - arrival)]
