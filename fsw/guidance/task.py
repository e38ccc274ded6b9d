"""The guidance task: it chooses the law for each assignment, and gives it a share of each frame."""

import math
from collections.abc import Mapping, Sequence

from fsw.guidance.adoption import Adoption
from fsw.guidance.law import Assignment, GuidanceLaw, Job
from fsw.guidance.tuning import TUNING
from fsw.platform.steps import Steps, spend
from fsw.table.records import Mission

__all__: list[str] = []


class Guidance:
    def __init__(self, laws: Mapping[Job, Sequence[GuidanceLaw]], adoption: Adoption) -> None:
        """A job's laws are in order of preference. The last must accept everything, and never give up."""
        self._laws_for, self.adoption = laws, adoption
        self._laws = [law for job in Job for law in laws[job]]
        self._accepted = dict.fromkeys(self._laws, False)
        self._job, self._law = Job.TRAJECTORY, laws[Job.TRAJECTORY][-1]
        self._review: Steps[None] | None = None
        self.reset()

    def reset(self) -> None:
        self.stop()
        self.frame_work = TUNING.frame_work
        for law in self._laws:
            law.reset()

    def configure(self, mission: Mission) -> None:
        self.adoption.configure(mission)
        for law in self._laws:
            law.configure(mission)

    def steer_to(self, job: Job, assignment: Assignment) -> None:
        if not assignment.has_plan:
            self.stop()
        self._job = job
        for law in self._laws_for[job]:
            law.has_given_up = False
            self._accepted[law] = law.begin(assignment)
        self._choose_law()
        self._review_at_s = -math.inf

    def stop(self) -> None:
        """Start no more burns, until the next assignment."""
        self._abandon_review()
        self.adoption.withdraw()
        self._review_at_s = math.inf

    def review_soon(self) -> None:
        """Unless a review is under way."""
        if self._review_at_s < math.inf:
            self._review_at_s = -math.inf

    def review_now(self, cancel_plan: bool = False) -> None:
        """The burns in force have been cut short, or are to be cancelled."""
        if cancel_plan:
            self.adoption.cancel()
        if self._review_at_s < math.inf:
            self._abandon_review()
            self._law.lose_plan(cancel_plan)
            self._choose_law()
            self._review_at_s = -math.inf

    def advance(self, time_s: float) -> None:
        if time_s < self._review_at_s:
            return
        self.adoption.now_s = time_s
        if self._review is None:
            self._review = self._law.review()
        if spend(self._review, self.frame_work):
            self._review = None
            self._choose_law()
            self._review_at_s = self._law.next_review_s()

    def slow_down(self) -> bool:
        """Do less in each frame from now on. Returns False if it already does the least."""
        before, self.frame_work = self.frame_work, max(self.frame_work // 2, TUNING.least_frame_work)
        return self.frame_work < before

    def _choose_law(self) -> None:
        for law in self._laws_for[self._job]:
            if self._accepted[law] and not law.has_given_up:
                self._law = law
                return

    def _abandon_review(self) -> None:
        if self._review is not None:
            self._review.close()
            self._law.abandon_review()
        self._review = None
