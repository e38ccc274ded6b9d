"""Where a plan is adopted. It passes through here on its way from a law to the sequencer."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import lib
from fsw.control.sequencer import Sequencer
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import EventId, Plan, Violation
from fsw.table.records import Cost, Leg, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_plan

__all__: list[str] = []


class Adoption:
    """It also keeps the counts by which the fault monitors know how guidance is faring."""

    def __init__(self, sequencer: Sequencer, link: Endpoint, events: Events) -> None:
        self.sequencer, self._link, self._events = sequencer, link, events
        self.now_s = 0.0  # the time of the frame that guidance is running in
        self._cost, self._budget_m_s = Cost.L1, math.inf
        self.withdraw()

    def configure(self, mission: Mission) -> None:
        self._cost, self._budget_m_s = mission.cost, mission.fuel_budget

    def withdraw(self) -> None:
        """Cancel the burns that are not yet ordered, and start the counts afresh."""
        self.cancel()
        self.failures = 0  # reviews in a row that needed a plan and found none
        self.over_budget = 0  # plans in a row that needed more fuel than is allowed
        self.unreachable = False  # the plan in force comes as near as it can, but does not arrive

    def cancel(self) -> None:
        self.sequencer.cancel()

    def has_burns_for(self, leg: Leg) -> bool:
        return self.sequencer.next_start_s < math.inf and self.sequencer.counted_until_s == leg.time_s

    def is_affordable(self, plan: hm_plan) -> bool:
        sequencer = self.sequencer
        total_m_s = sequencer.commanded_m_s + lib.hm_plan_fuel(self._cost, plan, sequencer.committed)
        self.over_budget = self.over_budget + 1 if total_m_s > self._budget_m_s else 0
        if self.over_budget == 1:
            self._events.report(EventId.FUEL_LOW, total_m_s)
        return not self.over_budget

    def adopt(self, plan: hm_plan) -> bool:
        """Put a plan in force, if the fuel budget allows. Its first burns must be those already ordered."""
        if not self.is_affordable(plan):
            return False
        self.sequencer.adopt(plan)
        self.failures = 0
        return True

    def announce(self, news: Plan | Violation) -> None:
        self._link.send(news)
