"""The shooting function: the kernel's inputs and outputs, seen as a square system of equations.

One vector holds every quantity of a problem: the kernel's inputs, then a wanted value for each of its
outputs. A `System` says which inputs are unknown and which outputs must take their wanted values. Every
homotopy, whether on the orbit, the cost, the thrust, the cone or the residual, is a line in that vector.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from c_kernels._ground import ffi, lib
from ground.astro.orbit import Array

__all__: list[str] = []

P, EX, EY, HX, HY, MASS, TIME = range(lib.HM_LT_P, lib.HM_LT_CO_P)
CO_P, CO_EX, CO_EY, CO_HX, CO_HY, CO_MASS, CO_L = range(lib.HM_LT_CO_P, lib.HM_LT_STATES)
THRUST, LINEAR, CURVED, EXPONENT, CONE, SPAN, START_L, EXHAUST_SPEED = range(
    lib.HM_LT_THRUST, lib.HM_LT_INPUTS
)
HAMILTONIAN, CO_NORM, COST = range(lib.HM_LT_HAMILTONIAN, lib.HM_LT_OUTPUTS)
INPUTS: int = lib.HM_LT_INPUTS
OUTPUTS: int = lib.HM_LT_OUTPUTS
WANTED = INPUTS  # values[WANTED + k] is the wanted value of output k
ELEMENTS, GOAL, COSTATES = slice(P, MASS), slice(WANTED + P, WANTED + MASS), slice(CO_P, CO_L + 1)

SEGMENT = np.dtype(
    [
        ("longitude", float),
        ("switching", float),
        ("time", float, lib.HM_LT_NODES),
        ("thrust", float, (lib.HM_LT_NODES, 3)),
    ]
)

_IDENTITY = np.eye(INPUTS)
_LONGEST_STEP = 0.7
# A sound extremal takes a few dozen steps a revolution. One that needs this many is chattering.
_STEPS_PER_RADIAN = 150


class System(NamedTuple):
    unknowns: tuple[int, ...]
    equations: tuple[int, ...]

    def freeing(self, unknown: int, equation: int) -> Self:
        return self._replace(unknowns=(*self.unknowns, unknown), equations=(*self.equations, equation))

    def holding(self, unknown: int, equation: int) -> Self:
        return type(self)(
            tuple(each for each in self.unknowns if each != unknown),
            tuple(each for each in self.equations if each != equation),
        )

    def swapping(self, old: int, new: int) -> Self:
        return self._replace(equations=tuple(new if each == old else each for each in self.equations))


def costate_system(planar: bool, last_equation: int) -> System:
    """Reach the goal with the mass free. The last equation fixes the time, or says what it is worth."""
    elements = (P, EX, EY) if planar else (P, EX, EY, HX, HY)
    return System((*(CO_P + each for each in elements), CO_MASS, CO_L), (*elements, CO_MASS, last_equation))


def changed(values: Array, changes: Mapping[int, float]) -> Array:
    result = values.copy()
    for index, value in changes.items():
        result[index] = value
    return result


class Extremal(NamedTuple):
    """A solution of a system."""

    system: System
    values: Array
    outputs: Array
    tolerance: float = math.inf  # of the integration, where Newton's method has converged at one

    @property
    def revolutions(self) -> float:
        return float(self.values[SPAN]) / math.tau

    def under(self, system: System) -> Self:
        """The same path as the solution of another system, whose new equations ask for what it attains."""
        new = {
            WANTED + each: self.outputs[each]
            for each in system.equations
            if each not in self.system.equations
        }
        return type(self)(system, changed(self.values, new), self.outputs)


class Shot(NamedTuple):
    """Residuals are scaled to about 1. The Jacobian's last column is along the homotopy."""

    values: Array
    outputs: Array
    residual: Array
    jacobian: Array
    error: float


class Shooter:
    """Evaluates a system, with its derivatives in the unknowns and along the line `heading`."""

    def __init__(self, system: System, heading: Array, tolerance: float) -> None:
        self.system, self.heading = system, heading
        self.unknowns, self._equations = np.array(system.unknowns), np.array(system.equations)
        self._wanted = WANTED + self._equations
        self._wanted_heading = heading[self._wanted]
        self._directions = np.vstack([_IDENTITY[self.unknowns], heading[:INPUTS]])
        self._derivatives = np.empty((len(self._directions), OUTPUTS))
        self._buffers = [ffi.from_buffer("double[]", each) for each in (self._directions, self._derivatives)]
        self._run = ffi.new("hm_lt_run *", {"tolerance": tolerance, "max_step": _LONGEST_STEP})
        self.scale = self._weights = np.ones(len(self.unknowns))

    def rescale(self, values: Array) -> None:
        """Take the sizes of the unknowns and of the residuals from this point."""
        at = values.tolist()
        costate = math.hypot(*at[CO_P:CO_MASS]) or 1.0
        distance = min(1.0, max(math.dist(at[ELEMENTS], at[GOAL]), 1e-4))
        units = {THRUST: at[THRUST], SPAN: math.tau}
        self.scale = np.array([units.get(each, costate) for each in self.system.unknowns])
        sizes = dict.fromkeys(range(MASS), distance) | {TIME: at[WANTED + TIME]}
        self._weights = 1 / np.array([sizes.get(each, costate) for each in self.system.equations])

    def moved(self, values: Array, step: Array, along: float = 0.0) -> Array:
        result = values + along * self.heading
        result[self.unknowns] += step
        return result

    def shoot(self, values: Array, jacobian: Array | None = None) -> Shot | None:
        """None if the path is lost on the way. Keeping a given Jacobian saves most of the work."""
        outputs = np.empty(OUTPUTS)
        self._run.max_steps = _step_limit(values)
        pointers = ffi.from_buffer("double[]", values), ffi.from_buffer("double[]", outputs)
        count = len(self._directions) if jacobian is None else 0
        if lib.hm_lt_shoot(self._run, *pointers, count, *self._buffers) != lib.HM_LT_OK:
            return None
        if jacobian is None:
            if not np.abs(self._derivatives).max() < 1e30:
                return None
            columns = self._derivatives.take(self._equations, axis=1)
            columns[-1] -= self._wanted_heading
            jacobian = (columns * self._weights).T
        residual = (outputs[self._equations] - values[self._wanted]) * self._weights
        return Shot(values, outputs, residual, jacobian, math.sqrt(residual @ residual))


def _step_limit(values: Array) -> int:
    return int(1000 + _STEPS_PER_RADIAN * min(1e6, abs(values[SPAN])))


def programme_of(values: Array, tolerance: float, longest_step: float) -> np.ndarray | None:
    """The thrust programme of an extremal, as an array of SEGMENT."""
    run = ffi.new("hm_lt_run *", {"tolerance": tolerance, "max_step": min(longest_step, _LONGEST_STEP)})
    arguments = ffi.from_buffer("double[]", values), ffi.new("double[]", OUTPUTS), 0, ffi.NULL, ffi.NULL
    # The first room is enough for nearly every extremal.
    for share in 1 / 6, 1 / 2, 2:
        segments = np.empty(int(share * _step_limit(values)), SEGMENT)
        run.max_steps, run.segments = len(segments), ffi.from_buffer("hm_lt_segment[]", segments)
        if lib.hm_lt_shoot(run, *arguments) == lib.HM_LT_OK:
            return segments[: run.steps]
    return None
