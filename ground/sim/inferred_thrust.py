"""The thrust in a flight that is known only from its true states at whole seconds.

What gravity does not explain of each second's change in the relative velocity is thrust. The orders say when
in the second it acted, which gives the state between two samples.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ground.astro.burn import Burn
from ground.astro.orbit import EARTH_RADIUS, J2, MU, Array, lvlh_axes
from ground.scenario.model import Scenario
from ground.sim.burn_sums import joined
from ground.sim.hardware.valve_timing import worst_valve_timing
from ground.sim.track import Pieces, TrackThrust

__all__: list[str] = []

# A smaller relative acceleration is not taken for thrust that nobody ordered. The constant covers the
# difference in drag at 300 km; the other term is the gradient of J2, should the simulator leave that out.
_NATURAL_M_S2, _NATURAL_PER_S2 = 1e-4, 3e-8
# Just after an ordered burn, thrust is expected: the valves close late, and it tails off.
_TAIL_SHARE = 0.1
# What a tail gives in the next second is put just after its start, so that the state then lacks it.
_TAIL_PIECE_S = 1e-6
# A burn that gives less than this share of its order did not happen.
_DEAD_SHARE = 0.01


def inferred_thrust(scenario: Scenario, first_s: int, states: Array, orders: Sequence[Burn]) -> TrackThrust:
    """`states` is as a Track takes it."""
    inference = _Inference(scenario, first_s, states if len(states) > 1 else states.repeat(2, axis=0))
    burns = sorted(inference.delivered(orders), key=lambda burn: burn.time_s)
    return TrackThrust(burns, inference.pieces, is_inferred=True)


class _Inference:
    def __init__(self, scenario: Scenario, first_s: int, states: Array) -> None:
        self._scenario, self._first_s = scenario, first_s
        self._target, self._offset = states[:, :6], states[:, 6:] - states[:, :6]
        self.pieces: Pieces = defaultdict(list)

    def delivered(self, orders: Sequence[Burn]) -> list[Burn]:
        """One burn for each order that gave thrust, and one for each spell of thrust without an order."""
        measured = self._thrust_eci()
        sizes = np.linalg.norm(measured, axis=1)
        natural = _NATURAL_M_S2 + _NATURAL_PER_S2 * np.linalg.norm(self._offset[:-1, :3], axis=1)
        asked = self._asked(orders, sizes > _TAIL_SHARE * natural)
        parts: dict[int, list[Burn]] = defaultdict(list)
        for second, wanted in sorted(asked.items()):
            given = self._share_out(second, measured[second], wanted, orders)
            for index, part in zip(wanted, given, strict=True):
                parts[index].append(part)
        burns = [
            burn
            for index, burn in zip(parts, map(joined, parts.values()), strict=True)
            if math.hypot(*burn.dv_m_s) > _DEAD_SHARE * math.hypot(*orders[index].dv_m_s)
        ]
        unasked = np.array([row for row in np.flatnonzero(sizes > natural).tolist() if row not in asked])
        for spell in np.split(unasked, np.flatnonzero(np.diff(unasked) > 1) + 1) if len(unasked) else ():
            pieces = [self._add(row, 0, 1, self._axes(row, 0.5) @ measured[row]) for row in spell.tolist()]
            burns.append(joined(pieces))
        return burns

    def _thrust_eci(self) -> Array:
        """The chaser's delta-v in each second."""
        j2 = 0.0 if self._scenario.environment.gravity == "point" else J2
        pull = _gravity(self._target[:, :3], j2)
        relative = _unexplained(self._offset, _gravity((self._target + self._offset)[:, :3], j2) - pull)
        # A burn by the target stands out from this field's smooth error, and is not the chaser's.
        own = np.pad(_unexplained(self._target, pull), ((1, 1), (0, 0)), "edge")
        kicks = own[1:-1] - np.sort([own[:-2], own[1:-1], own[2:]], axis=0)[1]
        return np.asarray(relative + kicks * (np.linalg.norm(kicks, axis=1, keepdims=True) > _NATURAL_M_S2))

    def _asked(self, orders: Sequence[Burn], thrusting: Array) -> dict[int, dict[int, Burn]]:
        """For each second, the part of each order that lies in it, timed from the second's start."""
        tail_s = worst_valve_timing(self._scenario).tail_s - _TAIL_PIECE_S
        asked: dict[int, dict[int, Burn]] = defaultdict(dict)
        beside: dict[int, dict[int, Burn]] = defaultdict(dict)
        for index, (time_s, duration_s, dv) in enumerate(orders):
            start, end = time_s - self._first_s, time_s - self._first_s + duration_s
            first, last = math.floor(start), max(math.ceil(end) - 1, math.floor(start))
            for second in range(first, min(last + 1, len(thrusting))):
                opens, closes = max(start - second, 0.0), min(end - second, 1.0)
                x, y, z = np.multiply(dv, (closes - opens) / duration_s if duration_s else 1.0).tolist()
                asked[second][index] = Burn(opens, closes - opens, (x, y, z))
            # A simulator may give an impulse at a whole second at the end of the step before.
            early = [(first - 1, 1.0, 0.0)] if start == first and not duration_s else []
            late = [(second, 0.0, _TAIL_PIECE_S) for second in range(last + 1, math.ceil(end + tail_s))]
            for second, opens, lasts in early + late:
                if 0 <= second < len(thrusting) and thrusting[second]:
                    beside[second][index] = Burn(opens, lasts, (0.0, 0.0, 0.0))
        return {**beside, **asked}

    def _share_out(
        self, second: int, dv_eci: Array, wanted: dict[int, Burn], orders: Sequence[Burn]
    ) -> list[Burn]:
        """What a second gave beyond its orders is put down to them by their sizes on each axis."""
        asked = np.array([part.dv_m_s for part in wanted.values()])
        weights = abs(asked if asked.any() else np.array([orders[index].dv_m_s for index in wanted]))
        weights += 1e-6 * weights.sum(axis=1, keepdims=True) + 1e-300
        middle = math.fsum(part.time_s + part.duration_s / 2 for part in wanted.values()) / len(wanted)
        excess = self._axes(second, middle) @ dv_eci - asked.sum(axis=0)
        given = asked + excess * weights / weights.sum(axis=0)
        return [
            self._add(second, part.time_s, part.duration_s, dv, middle)
            for part, dv in zip(wanted.values(), given, strict=True)
        ]

    def _add(self, second: int, start_s: float, duration_s: float, dv: Array, axes_at: float = 0.5) -> Burn:
        self.pieces[second].append([start_s, duration_s, *(dv @ self._axes(second, axes_at))])
        return Burn(self._first_s + second + start_s, duration_s, tuple(dv.tolist()))

    def _axes(self, second: int, into: float) -> Array:
        return lvlh_axes(self._target[second] * (1 - into) + self._target[second + 1] * into)


def _gravity(positions: Array, j2: float) -> Array:
    r = np.linalg.norm(positions, axis=1, keepdims=True)
    bulge = 1.5 * j2 * (EARTH_RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (positions[:, 2:] / r) ** 2)
    return np.asarray(-MU * positions / r**3 * (1 + bulge))


def _unexplained(states: Array, accelerations: Array) -> Array:
    """Each second's change of velocity, less the accelerations' integral by the trapezoid rule."""
    return np.asarray(np.diff(states[:, 3:], axis=0) - (accelerations[:-1] + accelerations[1:]) / 2)
