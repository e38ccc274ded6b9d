"""Was the truth inside the tube that the board announced, at each of its steps?"""

from collections.abc import Sequence

import numpy as np

from fsw.link.packets import TubeCentre
from ground.astro.yamanaka_ankersen import transition
from ground.sim.course import Course

__all__: list[str] = []


def tube_excursions(course: Course, centres: Sequence[TubeCentre]) -> list[float]:
    """The truth's distance from the centre line just before each step's burn, in the tube's semi-axes."""
    target = course.scenario.target.elements
    # The first centre is announced before t = 0, where the course begins; no burn lies between.
    truths = course.states([max(centre.time_s, 0.0) for centre in centres])
    excursions = []
    for centre, truth in zip(centres, truths, strict=True):
        from_s = max(centre.time_s, 0.0)
        error = truth - transition(target, centre.time_s, from_s) @ centre[2:8]
        at_step = transition(target, from_s, centre.step_time_s) @ error
        excursions.append(float(np.linalg.norm(at_step / centre[8:14])))
    return excursions
