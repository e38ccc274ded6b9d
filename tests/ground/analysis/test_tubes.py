"""Tubes on ATV's orbit, against Deaconu, Louembet and Theron (2012) and against the worst disturbances."""

import numpy as np
import pytest

from ground.astro.orbit import Elements
from ground.errors import NoSolutionError
from ground.planning.tubes import design_tube

TARGET = Elements(6763e3, 0.0052, 0.9, 0.0, 0.0, 0.0)
AXES = np.array([0.02] * 3 + [0.002] * 3)


def designed(orbits, **errors):
    return design_tube(TARGET, np.linspace(0, orbits * TARGET.period, 10).tolist(), AXES, **errors)


@pytest.mark.parametrize(
    ("orbits", "recomputed", "published"),
    [(0.5, 0.663, 1), (1, 1.458, 2.15), (2, 4.12, 6.15), (2.5, 6.22, np.inf)],
)
def test_the_tube_is_no_larger_than_published(orbits, recomputed, published):
    semi_axis_m = designed(orbits).scale * AXES[0]
    assert semi_axis_m == pytest.approx(recomputed, rel=1e-3)
    assert semi_axis_m <= published


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("orbits", [0.5, 2])
def test_10000_worst_case_sequences_never_leave_it(orbits):
    """Each starts on the tube's wall. Every error is at its bound, and turned to push furthest out."""
    rng, burn_error = np.random.default_rng(1), 1e-3
    design = designed(orbits, burn_error_m_s=burn_error)
    tube = design.scale * AXES
    errors, reached = unit(rng.normal(size=(10000, 6))) * tube, 0.0
    for step, gain in zip(design.transitions, design.gains, strict=True):
        calm = errors @ (step + step[:, 3:] @ gain).T
        sources = [step * AXES, np.diag(AXES), step[:, 3:] * burn_error]
        errors = calm + sum(unit(rng.normal(size=(10000, source.shape[1]))) @ source.T for source in sources)
        for _ in range(5):
            outward = errors / tube**2
            errors = calm + sum(unit(outward @ source) @ source.T for source in sources)
        reached = max(reached, np.linalg.norm(errors / tube, axis=1).max())
    assert 0.9 < reached <= 1


def test_steps_too_short_to_shrink_the_error_are_refused():
    with pytest.raises(NoSolutionError, match="No tube"):
        design_tube(TARGET, [0, TARGET.period, 2 * TARGET.period], AXES)
