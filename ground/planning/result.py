"""A plan as Python users get it: in the scenario's frame, with its trajectory."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.planning import rendezvous
from ground.scenario.load import Source, load
from ground.scenario.model import Scenario
from ground.sim.course import Course

__all__: list[str] = []


@dataclass(frozen=True)
class PlanResult:
    """`cost` and `lower_bound` are in m/s, or m²/s² for the energy cost."""

    scenario: Scenario = field(repr=False)
    status: Literal["optimal", "feasible"]
    cost: float
    lower_bound: float
    burns: list[Burn]  # in the scenario's frame
    _course: Course = field(repr=False)

    def trajectory(self, times_s: ArrayLike) -> Array:
        """Position and velocity in the scenario's frame, a row of six for each time.

        The burns are flown by perfect thrusters in the scenario's environment. A state includes an impulse
        at its time.
        """
        return self.scenario.states_in_user_frame(self._course.states(times_s))


def plan(scenario: Source) -> PlanResult:
    """The least-cost plan. Raises NoSolutionError, saying what to relax, if there is none."""
    scenario = load(scenario)
    found = rendezvous.plan(scenario)
    burns = [burn._replace(dv_m_s=scenario.to_user_frame(burn.dv_m_s)) for burn in found.burns]
    course = Course(scenario, found.burns)
    return PlanResult(scenario, found.status, found.cost, found.lower_bound, burns, course)
