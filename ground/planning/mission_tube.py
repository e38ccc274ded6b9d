"""The tube in a parameter table: its steps, gains and tightened limits, designed for one scenario."""

import math
from functools import lru_cache

import numpy as np

from fsw.guidance.tuning import TUNING
from fsw.table.kernels import smallest_burn
from fsw.table.records import Cost, Mission, State, Tube, TubeStep
from ground.astro.orbit import Array, Elements
from ground.astro.yamanaka_ankersen import transition
from ground.errors import InputError, NoSolutionError
from ground.planning.tubes import design_tube

__all__: list[str] = []

THRUSTER_SIGMAS = 3.5
MASS_ERROR = 1e-3
UNMODELLED_GRADIENT = 1e-4  # of the gravity gradient: harmonics above J2, and the target's estimated orbit
UNMODELLED_DRAG = 0.7


@lru_cache(maxsize=4)
def tube_for(mission: Mission, target: Elements, semi_axes: State, start_range_m: float) -> Tube:
    leg, thrusters = mission.legs[0], mission.thrusters
    if mission.max_burn == math.inf:
        raise InputError(
            'guidance.law is "tube", which needs guidance.max_burn_m_s to bound the error of a burn'
        )
    if mission.min_spacing or mission.max_burns or mission.no_burn:
        raise InputError(
            'guidance.law is "tube", which burns at every node: leave out the rules on burn times'
        )
    longest_s = mission.max_burn / thrusters.acceleration
    times = np.linspace(longest_s / 2, leg.time_s - longest_s / 2, mission.nodes).tolist()
    if times[1] - times[0] < (least_step_s := longest_s + 2 * TUNING.tube_lead_s + 2):
        raise InputError(
            f"guidance.nodes is {mission.nodes}; a tube's steps must be {least_step_s:.0f} s apart "
            "for the largest burn to end before the next is worked out"
        )
    relative = THRUSTER_SIGMAS * math.hypot(thrusters.scale_error, thrusters.pointing_error) + MASS_ERROR
    spread = 1.0 if mission.cost is Cost.L2 else math.sqrt(3)
    burn_error = spread * (relative * mission.max_burn + smallest_burn(mission) / 2)
    range_m = 2 * max(start_range_m, math.hypot(*leg.goal[:3]))
    push = _unmodelled_acceleration(mission, target, range_m)
    design = design_tube(target, times, semi_axes, burn_error, push)

    estimate = design.scale * np.array(semi_axes)
    truth = estimate + semi_axes
    steps = []
    # The last burn has no feedback, since no time is left for it to act.
    for time_s, gain in zip(times, [*design.gains, np.zeros((3, 6))], strict=True):
        feedback = (
            np.linalg.norm(gain * estimate, 2)
            if mission.cost is Cost.L2
            else _half_widths(gain, estimate).max()
        )
        limit = mission.max_burn - float(feedback) - smallest_burn(mission)
        if limit <= smallest_burn(mission):
            raise NoSolutionError(
                f"No tube: its feedback alone may need {feedback:.3g} m/s a burn, against "
                f"guidance.max_burn_m_s of {mission.max_burn:g}. Allow larger burns, or lower [uncertainty]."
            )
        steps.append(TubeStep(time_s, limit, tuple(map(tuple, gain.tolist()))))  # type: ignore[arg-type]
    last = transition(target, times[-1], leg.time_s)
    arrival = _half_widths(last, truth) + burn_error * np.linalg.norm(last[:, 3:], axis=1)
    return Tube(tuple(steps), *(tuple(axes.tolist()) for axes in (estimate, truth, arrival)))


def _half_widths(matrix: Array, semi_axes: Array) -> Array:
    return np.asarray(np.linalg.norm(matrix * semi_axes, axis=1))


def _unmodelled_acceleration(mission: Mission, target: Elements, range_m: float) -> float:
    environment = mission.environment
    gradient = target.mean_motion**2 / (1 - target.e) ** 3
    speed_squared = (target.mean_motion * target.a) ** 2 * (1 + target.e) / (1 - target.e)
    drag = environment.density * speed_squared * abs(environment.ballistic[0] - environment.ballistic[1]) / 2
    return UNMODELLED_GRADIENT * gradient * range_m + UNMODELLED_DRAG * drag
