"""Carry a solution along a homotopy: in discrete steps, or by arclength where those stall."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar

import numpy as np
from scipy.linalg.lapack import dgesv

from ground.analysis.low_thrust.shooting import WANTED, Extremal, Shooter, Shot, System, changed
from ground.astro.orbit import Array
from ground.errors import NoSolutionError

__all__: list[str] = []

# Integration tolerance, and the residual accepted: on the way, and for an answer.
ROUGH = 1e-5, 1e-4
FINE = 1e-10, 1e-9
# Rounding in a long integration may stop Newton's method short of the fine residual, but not short of this.
_ROUNDING_FLOOR = 1e-7
# Over a step this short, as a share of the unknowns, the Jacobian hardly changes.
_SHORT_STEP = 0.03

# Told the stage under way and the fraction of it that is done.
on_progress: ContextVar[Callable[[str, float], None]] = ContextVar("on_progress", default=lambda *_: None)


class UnconvergedError(NoSolutionError):
    """The method gave up, which does not show that no transfer exists."""


class Stalled(Exception):
    """A homotopy that could not be followed to its end."""

    def __init__(self, stage: str, reached: float, last: Extremal | None = None) -> None:
        super().__init__(f"the continuation {stage} stalled {math.floor(100 * reached)} % of the way")
        self.last = last


def _solve(matrix: Array, right: Array) -> Array:
    # LAPACK itself, since numpy's wrapper takes several times as long as so small a system.
    *_, solution, singular = dgesv(matrix, right)
    return np.asarray(np.linalg.lstsq(matrix, right, rcond=None)[0] if singular else solution, float)


def _length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def _newton(shooter: Shooter, values: Array, enough: float, shots: int) -> tuple[Shot | None, int]:
    """Damped Newton iterations. Returns the last iterate and the number of integrations spent."""
    shooter.rescale(values)
    shot, spent, damping = shooter.shoot(values), 1, 1.0
    while shot and shot.error > enough and spent < shots:
        matrix = shot.jacobian[:, :-1]
        step = -_solve(matrix, shot.residual)
        length = _length(step / shooter.scale)
        if length < _SHORT_STEP and (done := _chord_steps(shooter, shot, step, enough)):
            return done, spent + 1
        damping = min(1.0, 3 * damping, 1 / length if length else 1.0)
        while True:
            trial = shooter.shoot(shooter.moved(shot.values, damping * step))
            spent += 1
            # A trial is progress if it is nearer in the residuals or, failing that, in the unknowns.
            if trial and (
                trial.error < shot.error or _length(_solve(matrix, trial.residual) / shooter.scale) < length
            ):
                break
            damping /= 3
            if damping < 0.03 or spent >= shots:
                return shot, spent
        shot = trial
    return shot, spent


def _chord_steps(shooter: Shooter, shot: Shot, step: Array, enough: float) -> Shot | None:
    """Finish on the same Jacobian, if each step gains well over a digit."""
    while trial := shooter.shoot(shooter.moved(shot.values, step), shot.jacobian):
        if trial.error <= enough:
            return trial
        if not trial.error < shot.error / 30:
            break
        shot, step = trial, -_solve(shot.jacobian[:, :-1], trial.residual)
    return None


def correct(
    system: System, values: Array, accuracy: tuple[float, float] = ROUGH, shots: int = 12
) -> Extremal | None:
    """Solve from a guess, by Newton's method alone."""
    shot, _ = _newton(Shooter(system, np.zeros_like(values), accuracy[0]), values, accuracy[1], shots)
    if shot and shot.error <= max(accuracy[1], _ROUNDING_FLOOR):
        return Extremal(system, shot.values, shot.outputs, accuracy[0])
    return None


def polished(extremal: Extremal) -> Extremal | None:
    return extremal if extremal.tolerance <= FINE[0] else correct(extremal.system, extremal.values, FINE)


def converge(system: System, guess: Array, stage: str) -> Extremal:
    """Solve from a guess; if Newton's method fails, shrink the guess's residual by continuation."""
    on_progress.get()(stage, 0)
    if solved := correct(system, guess):
        return solved
    shot = Shooter(system, np.zeros_like(guess), ROUGH[0]).shoot(guess)
    if not shot:
        raise Stalled(stage, 0)
    attained = changed(guess, {WANTED + each: shot.outputs[each] for each in system.equations})
    wanted = {WANTED + each: guess[WANTED + each] for each in system.equations}
    return follow(Extremal(system, attained, shot.outputs), wanted, stage, first_step=0.3, shots=60)


def follow(
    origin: Extremal, changes: Mapping[int, float], stage: str, first_step: float = 1.0, shots: int = 120
) -> Extremal:
    """Move some values of a solved problem to new ones, in a straight line, and keep it solved."""
    system, goal = origin.system, changed(origin.values, changes)
    shooter = Shooter(system, goal - origin.values, ROUGH[0])
    shot, spent = _newton(shooter, origin.values, ROUGH[1], 12)
    if not shot or shot.error > ROUGH[1]:
        raise Stalled(stage, 0)
    reached, step = 0.0, first_step
    while step > 0.004 and spent < shots:
        on_progress.get()(stage, reached)
        last = 1.3 * step >= 1 - reached
        step = 1 - reached if last else step
        guess = shooter.moved(shot.values, -step * _solve(shot.jacobian[:, :-1], shot.jacobian[:, -1]), step)
        trial, cost = _newton(shooter, changed(guess, changes) if last else guess, ROUGH[1], 8)
        spent += cost
        if not trial or trial.error > ROUGH[1]:
            step /= 2.5
        elif last:
            return Extremal(system, trial.values, trial.outputs)
        else:
            shot, reached = trial, reached + step
            step *= 2.5 if cost <= 3 else 1.5 if cost <= 5 else 1

    stalled = Extremal(system, shot.values, shot.outputs)
    before, farthest = (reached, shot.values), reached
    for moved, point in arclength(stalled, shooter.heading, shots, room=1 - reached):
        along = reached + moved
        farthest = max(farthest, along)
        on_progress.get()(stage, min(along, 1))
        if along > 0.999 and along != before[0]:
            guess = point.values + (1 - along) / (along - before[0]) * (point.values - before[1])
            if solved := correct(system, changed(guess, changes)):
                return solved
        if along < -0.1:
            break
        before = along, point.values
    raise Stalled(stage, min(farthest, 0.99), stalled)


def arclength(
    origin: Extremal, heading: Array, shots: int, longest: float = 0.3, room: float = math.inf
) -> Iterator[tuple[float, Extremal]]:
    """Follow the curve of solutions round its folds, setting out along `heading`.

    Yields each point with its distance along the heading, which stays below `room`: a homotopy may have
    no meaning past its end. Steps are predicted on the tangent and corrected by least-norm Newton steps.
    """
    shooter = Shooter(origin.system, heading, ROUGH[0])
    shooter.rescale(origin.values)
    shot, along, step = shooter.shoot(origin.values), 0.0, longest / 3
    tangent = np.eye(len(shooter.scale) + 1)[-1]
    while shot and shots > 0 and step > 1e-5:
        shooter.rescale(shot.values)
        scale = np.append(shooter.scale, 1.0)
        tangent = _tangent(shot.jacobian * scale, tangent)
        if along + step * tangent[-1] >= room:
            step = 0.95 * (room - along) / tangent[-1]
        move, trial, allowed = step * tangent, None, 0.7 * step
        for cost in range(1, 7):  # noqa: B007
            shots -= 1
            inside = along + move[-1] < room
            trial = (
                shooter.shoot(shooter.moved(shot.values, (move * scale)[:-1], move[-1])) if inside else None
            )
            if not trial or trial.error <= ROUGH[1]:
                break
            correction = np.linalg.lstsq(trial.jacobian * scale, trial.residual, rcond=None)[0]
            if _length(correction) > allowed:
                break
            move, allowed = move - correction, _length(correction)
        if trial and trial.error <= ROUGH[1]:
            shot, along, tangent = trial, along + move[-1], move / _length(move)
            step = min(longest, step * (2 if cost <= 3 else 1.2 if cost == 4 else 0.8))
            yield along, Extremal(origin.system, shot.values, shot.outputs)
        else:
            step /= 2.5


def _tangent(jacobian: Array, previous: Array) -> Array:
    """The unit vector that spans the Jacobian's kernel, at an acute angle to the previous one."""
    kernel: Array = np.linalg.svd(jacobian)[2][-1]
    return kernel if kernel @ previous >= 0 else -kernel
