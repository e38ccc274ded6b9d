"""The chaser and the target as solid shapes, to scale.

A scenario gives no shapes, so each is a box about the points that it does give, with a cone out to its port.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array
from ground.report.charts.palette import GREEN, GREY, ORANGE, RED
from ground.scenario.model import Scenario

__all__: list[str] = []

_TOWARD_PORT = 0.7  # a box stops this far toward its port, so that the two never hide the contact
_THINNEST = 0.5  # side of a box, as a share of its longest
_CORNERS = np.array(list(product((-1, 1), repeat=3)))
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_RING = np.column_stack([0 * _ANGLES, np.cos(_ANGLES), np.sin(_ANGLES)])


class Attitudes(NamedTuple):
    """For each time, a matrix whose rows are the body's axes in LVLH."""

    times_s: Array
    axes: Array
    source: str  # whose they are, in words

    def at(self, time_s: float) -> Array:
        """The last that is not after this time, as plotly_page.js takes it."""
        return np.asarray(self.axes[max(int(self.times_s.searchsorted(time_s, "right")) - 1, 0)])


class Part(NamedTuple):
    """The convex hull of some points, in the body's axes from its centre of mass; or a single point."""

    name: str
    colour: str
    points_m: Array


class Body(NamedTuple):
    parts: Sequence[Part]
    attitudes: Attitudes
    is_chaser: bool  # which follows the path; the target stays at the origin

    def placed(self, time_s: float, chaser_m: Array) -> list[Part]:
        """Its parts in LVLH."""
        axes, centre_m = self.attitudes.at(time_s), chaser_m * self.is_chaser
        return [part._replace(points_m=centre_m + part.points_m @ axes) for part in self.parts]


def chaser_body(scenario: Scenario, attitudes: Attitudes) -> Body:
    parts: list[Part] = []
    if vehicle := scenario.vehicle:
        thrusters_m = np.subtract([one.position_m for one in vehicle.thrusters], vehicle.centre_of_mass_m)
        port_m = np.subtract(vehicle.port_m, vehicle.centre_of_mass_m)
        parts = _parts(scenario, "chaser", (ORANGE, RED), thrusters_m, port_m)
    return Body(parts, attitudes, True)


def target_body(scenario: Scenario, attitudes: Attitudes) -> Body:
    assert scenario.docking is not None
    return Body(_parts(scenario, "target", (GREY, GREEN), [], scenario.docking.port_m), attitudes, False)


def _parts(
    scenario: Scenario, name: str, colours: tuple[str, str], held_m: ArrayLike, port_m: ArrayLike
) -> list[Part]:
    port = np.asarray(port_m, dtype=float)
    held = np.vstack([np.reshape(held_m, (-1, 3)), port * (_TOWARD_PORT, 1, 1)])
    halves = np.maximum(abs(held).max(axis=0), max(_THINNEST * abs(held).max(), 0.01))
    parts = [Part(name, colours[0], _CORNERS * halves)]
    if scenario.docking:
        # The cone's mouth is as wide as the offset that is allowed at contact.
        mouth = port + scenario.docking.max_lateral_m * _RING
        base = port * (_TOWARD_PORT, 1, 1) + 2 * scenario.docking.max_lateral_m * _RING
        if port[0]:
            parts.append(Part(f"{name}'s port", colours[1], np.vstack([base, mouth])))
        parts.append(Part(f"{name}'s port", colours[1], port[None]))
    return parts
