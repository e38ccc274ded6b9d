"""A user's own guidance law, as `homing-fsw --guidance MODULE:CLASS` flies it. See docs/laws.md."""

from __future__ import annotations

import importlib
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from c_kernels._flight import ffi, lib
from fsw.guidance.adoption import Adoption
from fsw.guidance.law import Assignment, GuidanceLaw
from fsw.link.packets import Plan, PlanStatus
from fsw.platform.steps import Steps
from fsw.table.kernels import copy_burns
from fsw.table.records import Leg, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

MOST_BURNS = 1000
LARGEST_BURN_M_S = 1000.0  # no rendezvous needs as much
Matrix = list[list[float]]


class LawError(ValueError):
    """The law cannot be loaded, or what it returned is no list of burns. The message says why."""


class Situation(NamedTuple):
    """What a law is told each second. States are LVLH, in m and m/s."""

    time_s: float  # of the estimate
    state: list[float]
    covariance: Matrix
    mean_motion: float  # of the target, rad/s
    earliest_s: float  # when a new burn can start: after every burn that is already ordered
    coasting: bool  # every burn so far is over, and shows in the estimate
    transition: Callable[[float, float], Matrix]  # Yamanaka and Ankersen's, from one time to another


class Law(Protocol):
    def guide(self, leg: Leg, situation: Situation) -> Iterable[tuple[float, Sequence[float]]] | None:
        """Burns as (start time, delta-v), in place of all that are not yet ordered; or None to keep those."""


LawClass = Callable[[Mission], Law]


def load_law(name: str) -> LawClass:
    """`name` is MODULE:CLASS. The module is sought in the working folder too, or may be a .py file."""
    module_name, _, class_name = name.rpartition(":")
    if not (module_name and class_name):
        raise LawError(f"--guidance is {name!r}; it must be MODULE:CLASS, such as glideslope:Glideslope")
    folder = Path.cwd()
    if module_name.endswith(".py"):
        folder, module_name = Path(module_name).resolve().parent, Path(module_name).stem
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        law: LawClass = getattr(importlib.import_module(module_name), class_name)
    except Exception as error:
        raise LawError(f"Cannot load the guidance law {name}: {type(error).__name__}: {error}") from None
    if not callable(getattr(law, "guide", None)):
        raise LawError(f"The guidance law {name} has no method guide(self, leg, situation)")
    return law


class UserLaw(GuidanceLaw):
    """Whatever the law raises fails the guidance task, as does nonsense, and the board goes safe."""

    def __init__(self, law_class: LawClass, solution: hm_navigation, adoption: Adoption) -> None:
        self._law_class, self._solution, self._adoption = law_class, solution, adoption
        self._orbit, self._matrix = ffi.new("hm_orbit *"), ffi.new("double[6][6]")
        self._plan = ffi.new("hm_plan *")
        self._law: Law | None = None

    def configure(self, mission: Mission) -> None:
        self._mission, self._law = mission, None

    def begin(self, assignment: Assignment) -> bool:
        self._assignment = assignment
        return True

    def next_review_s(self) -> float:
        return self._adoption.now_s // 1 + 1

    def review(self) -> Steps[None]:
        solution, sequencer = self._solution, self._adoption.sequencer
        if not solution.valid or lib.hm_orbit_from_state(
            solution.target_eci, solution.time, solution.model.j2, self._orbit
        ):
            return
        sequencer.forget_before(solution.time - lib.HM_HISTORY)
        next_order_s = max(self._adoption.now_s // 1 + 1, self._assignment.start_s)
        situation = Situation(
            solution.time,
            list(solution.lvlh),
            [list(row) for row in solution.covariance],
            self._orbit.mean_motion,
            max(next_order_s + sequencer.notice_s, sequencer.busy_until_s),
            solution.time > sequencer.busy_until_s,
            self._transition,
        )
        self._law = self._law or self._law_class(self._mission)
        burns = self._law.guide(self._assignment.leg, situation)
        if burns is not None:
            self._offer(sorted(map(_checked, _listed(burns))), situation.earliest_s)
        yield 0

    def _transition(self, from_s: float, to_s: float) -> Matrix:
        lib.hm_ya_transition(self._orbit, from_s, to_s, self._matrix)
        return [list(row) for row in self._matrix]

    def _offer(self, burns: list[tuple[float, float, float, float]], earliest_s: float) -> None:
        """Each burn runs at full thrust. One that would overlap the one before it waits for its end."""
        mission, plan, sequencer = self._mission, self._plan, self._adoption.sequencer
        if burns and burns[0][0] < earliest_s:
            raise LawError(
                f"A burn starts at {burns[0][0]:g} s, before earliest_s, which is {earliest_s:g} s"
            )
        copy_burns(sequencer.plan, plan, sequencer.committed)
        for time_s, *dv in burns:
            earliest_s = sequencer.add_to(plan, max(time_s, earliest_s), dv)
        if self._adoption.adopt(plan):
            fuel = lib.hm_plan_fuel(mission.cost, plan, sequencer.committed)
            count = plan.count - sequencer.committed
            self._adoption.announce(Plan(self._solution.time, PlanStatus.FEASIBLE, fuel, 0.0, count, 0, 0))


def _listed(burns: object) -> list[object]:
    if not isinstance(burns, Iterable) or isinstance(burns, str | bytes):
        raise LawError(f"guide returned {burns!r:.60}; it must return a list of burns, or None")
    listed = list(islice(burns, MOST_BURNS + 1))
    if len(listed) > MOST_BURNS:
        raise LawError(f"guide returned more than {MOST_BURNS:,} burns")
    return listed


def _checked(burn: object) -> tuple[float, float, float, float]:
    try:
        time_s, (x, y, z) = burn  # type: ignore[misc]
        numbers = float(time_s), float(x), float(y), float(z)  # type: ignore[has-type]
    except (TypeError, ValueError):
        raise LawError(f"A burn is {burn!r:.60}; it must be (time_s, (x, y, z))") from None
    if not (math.isfinite(numbers[0]) and math.hypot(*numbers[1:]) <= LARGEST_BURN_M_S):
        raise LawError(f"A burn is {burn!r:.80}; it must be finite, and at most {LARGEST_BURN_M_S:,g} m/s")
    return numbers
