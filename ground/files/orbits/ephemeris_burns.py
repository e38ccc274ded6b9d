"""Find the burns in an ephemeris, which lists none: a coast from one line misses the next one's velocity."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.burn import Burn
from ground.astro.forces import Forces
from ground.astro.model_error import unmodelled_m_s2
from ground.astro.orbit import Array, lvlh_axes
from ground.astro.propagator import propagate

__all__: list[str] = []

# A burn must stand out this far from the median gap between lines, which shows how well the forces are known.
_MEDIANS = 6
# With too few gaps for a median, it must stand out this far from the acceleration that may be unmodelled.
_LEAST_GAPS, _SIGMAS = 8, 3
# Below this share of that acceleration, even a file that matches the forces exactly is taken as coasting.
_LEAST_SHARE = 0.2
_ITERATIONS = 4


class _Gap(NamedTuple):
    start_s: float
    span_s: float
    before: Array
    after: Array

    def residual(self, forces: Forces) -> float:
        """The miss in velocity, over what unmodelled forces would give."""
        arrival = propagate(self.before, self.span_s, gravity=forces._replace(start_s=self.start_s))[0]
        radius_m = min(math.hypot(*state[:3]) for state in (self.before, self.after))
        return math.dist(arrival[3:], self.after[3:]) / (unmodelled_m_s2(radius_m) * self.span_s)


def find_burns(times_s: Sequence[float], states_eci: Sequence[Array], forces: Forces) -> list[Burn]:
    """One impulse for each gap in which the body burns. A long burn becomes several."""
    lines = itertools.pairwise(zip(times_s, states_eci, strict=True))
    gaps = [_Gap(start_s, stop_s - start_s, before, after) for (start_s, before), (stop_s, after) in lines]
    if not gaps:
        return []
    # The file's own forces are unknown, so take those that explain a sample of it best.
    sample = gaps[:: max(len(gaps) // (2 * _LEAST_GAPS), 1)]
    forces = min(
        (forces, Forces("j6"), Forces("j2"), Forces("point")),
        key=lambda each: float(np.median([gap.residual(each) for gap in sample])),
    )
    residuals = np.array([gap.residual(forces) for gap in gaps])
    # The median is over time, because ephemerides crowd their lines into a burn.
    order = residuals.argsort()
    elapsed_s = np.cumsum([gaps[index].span_s for index in order])
    median = residuals[order[elapsed_s.searchsorted(elapsed_s[-1] / 2)]]
    limit = _SIGMAS if len(gaps) < _LEAST_GAPS else max(_MEDIANS * median, _LEAST_SHARE)
    return [_impulse(gaps[index], forces) for index in np.flatnonzero(residuals > limit)]


def _impulse(gap: _Gap, forces: Forces) -> Burn:
    """The impulse that joins the two lines: at the time when the coasts from both of them come nearest."""
    forward, backward = (forces._replace(start_s=gap.start_s + shift_s) for shift_s in (0.0, gap.span_s))
    times_s = np.linspace(0, gap.span_s, 33)
    for _ in range(_ITERATIONS):
        before = propagate(gap.before, times_s, gravity=forward)
        jumps = propagate(gap.after, times_s - gap.span_s, gravity=backward) - before
        best = int(np.linalg.norm(jumps[:, :3], axis=1).argmin())
        time_s = float(times_s[best])
        times_s = np.linspace(times_s[max(best - 1, 0)], times_s[min(best + 1, len(times_s) - 1)], 33)
    x, y, z = (lvlh_axes(before[best]) @ jumps[best, 3:]).round(6).tolist()
    return Burn(round(gap.start_s + time_s, 3), 0.0, (x, y, z))
