"""The guidance-law interface: a leg and the navigation solution go in, and burns come out."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

from fsw.platform.steps import Steps
from fsw.table.records import Face, Leg, Mission

__all__: list[str] = []


class Job(Enum):
    """What a phase asks of its law."""

    TRAJECTORY = auto()  # reach a goal at a time, by a plan of burns
    FINAL_APPROACH = auto()  # from the last leg's goal to contact


class Assignment(NamedTuple):
    """What a phase asks of guidance."""

    leg: Leg
    start_s: float  # no burn is ordered for earlier
    hovering: bool = False  # the chaser is already in the leg's region, and is to stay until its time
    has_plan: bool = False  # the burns in force were planned for this very assignment, before a restart
    box: tuple[Face, ...] = ()  # of a hold, which the chaser is to stay inside at every instant


class GuidanceLaw(ABC):
    """A law reads the navigation solution, and usually hands a plan to `Adoption`. It knows no modes.

    `Guidance` gives each assignment to the first of its job's laws that accepts it. That law may later give
    it up, by setting `has_given_up`, and the next one that accepts it goes on.
    """

    has_given_up = False

    @abstractmethod
    def configure(self, mission: Mission) -> None:
        """Take a new parameter table."""

    @abstractmethod
    def begin(self, assignment: Assignment) -> bool:
        """Get ready for an assignment. Returns whether this law can fly it."""

    @abstractmethod
    def review(self) -> Steps[None]:
        """Look at the solution, and change the burns if need be. This may take many frames."""

    @abstractmethod
    def next_review_s(self) -> float:
        """Asked after each review; infinite if there is to be none."""

    def reset(self) -> None:  # noqa: B027
        """Forget all that earlier flights have taught."""

    def abandon_review(self) -> None:  # noqa: B027
        """A review has been dropped half done."""

    def lose_plan(self, cancelled: bool) -> None:  # noqa: B027
        """The burns in force have been cut short; or, if `cancelled`, all that had not begun are dropped."""
