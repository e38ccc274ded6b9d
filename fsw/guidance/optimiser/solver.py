"""Solving one linear problem: the right kernel for its cost, then the rule of the smallest burn."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.guidance.tuning import TUNING
from fsw.platform.steps import SLICE, Steps

if TYPE_CHECKING:
    from c_kernels._flight import Array

__all__: list[str] = []


class Solver:
    def __init__(self) -> None:
        self.problem = ffi.new("hm_problem *")
        self.exchange = ffi.new("hm_exchange *")
        self.exchange.gap, self.exchange.round_limit = TUNING.proven_gap, TUNING.round_limit
        self._qp = ffi.new("hm_qp *")
        self._choices = ffi.addressof(self.problem.choices)
        self._first_choices, self._other_choices = ffi.new("hm_choices *"), ffi.new("hm_choices *")
        self._spare_choices, self._dived_choices = ffi.new("hm_choices *"), ffi.new("hm_choices *")
        self._last_good = ffi.new("hm_solution *")
        self._fuel_solution = ffi.addressof(self.exchange.solution)
        self._qp_solution = ffi.addressof(self._qp.solution)
        self.solution = self._fuel_solution
        self.pivots = 0
        self.time_limited = False  # in flight, time counts for more than the last percent of fuel
        self.warm = False  # whether the last solve was on these nodes
        self.narrowed = False  # whether the choices are fewer or costlier than the problem's own

    def release(self) -> None:
        if self.narrowed:
            lib.hm_choices_release(self.problem)
        self.narrowed = False

    def prefer_last(self, surcharge: float) -> None:
        lib.hm_choices_prefer(self.problem, self.solution, surcharge)
        self.narrowed = True

    def relaxed(self, as_fuel: bool = False) -> Steps[int]:
        """Solve the convex problem within the present choices. Returns a kernel status.

        With `as_fuel`, the energy cost gives way to the l1 cost, which has the same constraints.
        """
        warm, self.warm = self.warm, True
        if self.problem.rules.cost == lib.HM_ENERGY and not as_fuel:
            return (yield from self._least_energy(warm))
        status = yield from self._least_fuel(warm)
        if warm and status in (lib.HM_SINGULAR, lib.HM_ITERATION_CAP):
            status = yield from self._least_fuel(warm=False)
        return status

    def solve(self) -> Steps[int]:
        """The same, with no burn left below the smallest."""
        status = yield from self.relaxed()
        if status == lib.HM_INFEASIBLE and self.narrowed:
            self.release()
            status = yield from self.relaxed()
        if status == lib.HM_OK and self._takes_long_steps():
            return (yield from self._round_or_do_without())
        return (yield from self._round_small_burns(status))

    def nearest(self, tolerance: Array[float]) -> Steps[int]:
        """The recovery problem: come as near the goal as the limits allow."""
        self.release()
        self.warm = False
        status = yield from self._run_qp(lib.hm_qp_start_recovery(self._qp, self.problem, tolerance))
        if status == lib.HM_OK:
            lib.hm_drop_small_burns(self.problem, self.solution)
        return status

    def _round_small_burns(self, status: int, as_fuel: bool = False) -> Steps[int]:
        """A burn is either zero or at least the smallest. That is not convex, so this is a greedy dive."""
        problem = self.problem
        for step in range(TUNING.rounding_steps):
            if status != lib.HM_OK or problem.free_times or not lib.hm_has_small_burn(problem, self.solution):
                return status
            self.narrowed = True
            if problem.rules.cost == lib.HM_ENERGY and not as_fuel:
                self._last_good[0] = self.solution[0]
                lib.hm_choices_thin_out(problem, self.solution, self._choices)
                if (status := (yield from self.relaxed())) != lib.HM_OK:
                    return (yield from self._round_energy_as_fuel())
            elif step >= TUNING.careful_rounding_steps or self._takes_long_steps():
                if (status := (yield from self._raise_many())) != lib.HM_OK and problem.safety.drift_time:
                    return lib.HM_FULL  # on fewer nodes the burns would be larger
            else:
                status = yield from self._raise_or_drop()
        return lib.HM_ITERATION_CAP

    def _takes_long_steps(self) -> bool:
        return self.time_limited and self.problem.safety.drift_time > 0

    def _round_or_do_without(self) -> Steps[int]:
        """A raised burn may need another to undo it, at far more cost. Then try the large ones alone."""
        problem, nodes = self.problem, self.problem.nodes
        fair = self._cost(lib.HM_OK) + TUNING.fair_raise_burns * problem.rules.min_burn
        lib.hm_choices_copy(self._choices, self._spare_choices, nodes)
        lib.hm_choices_keep_large(problem, self.solution, self._spare_choices)
        status = yield from self._round_small_burns(lib.HM_OK)
        if status != lib.HM_OK or (cost := self._cost(status)) <= fair:
            return status
        lib.hm_choices_copy(self._choices, self._dived_choices, nodes)
        lib.hm_choices_copy(self._spare_choices, self._choices, nodes)
        status = yield from self._round_small_burns((yield from self.relaxed()))
        if cost < self._cost(status):
            lib.hm_choices_copy(self._dived_choices, self._choices, nodes)
            status = yield from self._round_small_burns((yield from self.relaxed()))
        return status

    def _round_energy_as_fuel(self) -> Steps[int]:
        """What is left to do is below the smallest burn, so it takes burns that oppose each other.

        The least energy never has those. The simplex finds some, beside the burns that were large enough.
        """
        problem = self.problem
        self.release()
        lib.hm_choices_pin(problem, self._last_good, TUNING.kept_energy_share, self._choices)
        self.narrowed, self.warm = True, False
        status = yield from self.relaxed(as_fuel=True)
        status = yield from self._round_small_burns(status, as_fuel=True)
        self.warm = False
        if status != lib.HM_OK:
            return status
        lib.hm_choices_keep_large(problem, self.solution, self._choices)
        lib.hm_choices_pin(problem, self.solution, TUNING.kept_fuel_share, self._choices)
        return (yield from self.relaxed())

    def _raise_or_drop(self) -> Steps[int]:
        """One step of a dive: the cheaper of raising a small burn and doing with the large ones."""
        problem = self.problem
        lib.hm_choices_copy(self._choices, self._other_choices, problem.nodes)
        lib.hm_choices_raise_largest(problem, self.solution, self._other_choices)
        lib.hm_choices_keep_large(problem, self.solution, self._choices)
        return (yield from self._take_cheaper((yield from self.relaxed(as_fuel=True))))

    def _raise_many(self) -> Steps[int]:
        """A long step. Near the sphere a burn can cost far more raised than dropped, so that is tried too."""
        problem, before = self.problem, self._cost(lib.HM_OK)
        lib.hm_choices_copy(self._choices, self._other_choices, problem.nodes)
        lib.hm_choices_raise_enough(problem, self.solution, self._choices, self._other_choices)
        status = yield from self.relaxed(as_fuel=True)
        if self._cost(status) <= before + TUNING.fair_raise_burns * problem.rules.min_burn:
            return status
        return (yield from self._take_cheaper(status))

    def _take_cheaper(self, status: int) -> Steps[int]:
        """Of the choices that have just been solved, and the other ones."""
        cost, nodes = self._cost(status), self.problem.nodes
        lib.hm_choices_copy(self._choices, self._first_choices, nodes)
        lib.hm_choices_copy(self._other_choices, self._choices, nodes)
        status = yield from self.relaxed(as_fuel=True)
        if cost < self._cost(status):
            lib.hm_choices_copy(self._first_choices, self._choices, nodes)
            status = yield from self.relaxed(as_fuel=True)
        return status

    def _cost(self, status: int) -> float:
        return self.solution.fuel + self.solution.penalty if status == lib.HM_OK else math.inf

    def _least_fuel(self, warm: bool) -> Steps[int]:
        exchange, done = self.exchange, 0
        self.solution = self._fuel_solution
        lib.hm_exchange_start(exchange, self.problem, warm)
        while (status := lib.hm_exchange_run(exchange, done + SLICE)) == lib.HM_BUSY:
            yield exchange.work - done
            done = exchange.work
        yield exchange.work - done
        self.pivots += exchange.lp.pivots
        # At its cap the exchange still holds a valid plan, and a bound that says how good it is.
        return int(lib.HM_OK if status == lib.HM_ITERATION_CAP and exchange.solved else status)

    def _least_energy(self, warm: bool) -> Steps[int]:
        status = yield from self._run_qp(lib.hm_qp_start_energy(self._qp, self.problem, warm))
        if status == lib.HM_OK:
            return status
        # Both costs have the same constraints, and only the simplex can prove them infeasible.
        feasible = yield from self._least_fuel(warm=False)
        if feasible != lib.HM_OK:
            return feasible
        status = yield from self._run_qp(lib.hm_qp_start_energy(self._qp, self.problem, False))
        return int(status if status == lib.HM_OK else lib.HM_ITERATION_CAP)

    def _run_qp(self, started: int) -> Steps[int]:
        qp, done = self._qp, 0
        self.solution = self._qp_solution
        if started != lib.HM_OK:
            return started
        while (status := lib.hm_qp_run(qp, done + SLICE)) == lib.HM_BUSY:
            yield qp.work - done
            done = qp.work
        yield qp.work - done
        self.pivots += qp.iterations
        return status
