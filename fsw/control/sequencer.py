"""The sequencer: it holds the plan in force, and is the only way from a law or a retreat to the actuation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.actuation import CYCLE_S, Actuation, Demand, Restart
from fsw.link.events import Events
from fsw.link.packets import EventId
from fsw.table.kernels import BURN_BYTES, copy_burns, fires_axes_apart, smallest_burn
from fsw.table.records import Cost, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_plan

__all__: list[str] = []

# From this far into a second, the burns of the next are handed over. Before, guidance may still change them.
HANDOVER_S = 0.65


class Sequencer:
    """The plan's times are those of the thrust. Orders are `lead_s` earlier, and wait for clearance."""

    def __init__(self, actuation: Actuation, events: Events) -> None:
        self.actuation, self._events = actuation, events
        self.plan = ffi.new("hm_plan *")
        self._burn = ffi.new("hm_burn *")
        self._norm, self._acceleration = Cost.L1, math.inf
        self.lead_s = self.notice_s = self._smallest_m_s = 0.0
        self.revision = 0  # rises with each change of the plan that the safety monitor must look at
        self.axes_apart = False
        self.reset()

    def reset(self) -> None:
        self.plan.count = self.committed = 0  # the first burns of the plan, already ordered
        self.nodes_commanded = 0  # for the transfer that ends at `counted_until_s`
        self.counted_until_s = self.last_node_s = self._cleared_until_s = -math.inf
        self.commanded_m_s = 0.0
        self._look_ahead()
        self.busy_until_s = -math.inf
        self.missed = False
        self.is_enabled = True  # if not, nothing at all is sent to the hardware

    def configure(self, mission: Mission, actuation: Actuation) -> None:
        self.actuation = actuation
        self._norm, self.lead_s = Cost.L2 if mission.cost is Cost.L2 else Cost.L1, self.actuation.lead_s
        self.axes_apart, self._acceleration = fires_axes_apart(mission), mission.thrusters.acceleration
        self.notice_s, self._smallest_m_s = self.actuation.notice_s, smallest_burn(mission)

    def adopt(self, plan: hm_plan) -> None:
        """Take a plan whose first burns are the committed ones."""
        copy_burns(plan, self.plan, plan.count)
        self._revise()

    def steer(self, demand: Demand) -> None:
        """Hand over the next cycle of a law that closes its own loop, and keeps no plan."""
        self.actuation.take(demand)

    def is_busy(self, time_s: float) -> bool:
        """Whether any burn is still to come or to be delivered."""
        return self.next_start_s < math.inf or time_s < self.busy_until_s or self.actuation.is_delivering()

    def clear(self, revision: int, until_s: float) -> None:
        """The safety monitor lets the burns of this revision start, up to a time."""
        if revision == self.revision:
            self._cleared_until_s = until_s

    def count_nodes_until(self, arrival_s: float) -> None:
        """The count of burns starts afresh for a new transfer, but not for one that is taken up again."""
        if arrival_s != self.counted_until_s:
            self.counted_until_s, self.nodes_commanded = arrival_s, 0

    def add_to(self, plan: hm_plan, start_s: float, dv: Iterable[float], acceleration: float = 0.0) -> float:
        """Put a burn at the end of a plan, at full thrust and in a form that the valves can fly.

        What is below the smallest burn is left out. Returns when the burn ends.
        """
        burn, least_m_s = self._burn, self._smallest_m_s
        burn.dv = [part if self._norm is Cost.L2 or abs(part) >= least_m_s else 0.0 for part in dv]
        size = lib.hm_burn_size(self._norm, burn.dv)
        if size == 0 or size < least_m_s or plan.count + 3 > lib.HM_MAX_BURNS:
            return start_s
        burn.start, burn.duration = start_s, size / (acceleration or self._acceleration)
        burn.node_time = start_s + burn.duration / 2
        self._add(plan, burn)
        return start_s + burn.duration

    def fire_retreat(self, start_s: float, dv: Iterable[float], acceleration: float = 0.0) -> None:
        """Make this the only burn to come. It needs no clearance."""
        self.plan.count = self.committed
        self.add_to(self.plan, start_s, dv, acceleration)
        self._revise()
        self._cleared_until_s = math.inf

    def append(self, burn: hm_burn) -> bool:
        """Make this the only burn after the committed ones. Returns False if there is no room."""
        if self.committed + 3 > lib.HM_MAX_BURNS:
            return False
        self.plan.count = self.committed
        self._add(self.plan, burn)
        self._revise()
        return True

    def forget_before(self, time_s: float) -> None:
        """Drop the burns that ended before a time. Not while a replan holds a copy of them."""
        burns, over = self.plan.burns, 0
        while over < self.committed and burns[over].start + burns[over].duration < time_s:
            over += 1
        if over:
            self.plan.count -= over
            self.committed -= over
            ffi.memmove(burns, burns + over, self.plan.count * BURN_BYTES)
            self._look_ahead()

    def cancel(self) -> None:
        """Start no more burns."""
        self.plan.count = self.committed
        self._look_ahead()

    def cut_off(self, time_s: float) -> None:
        """End the committed burns too."""
        cut_s = self.actuation.cut_off(time_s)
        burns = self.plan.burns
        while self.committed and burns[self.committed - 1].start >= cut_s:
            self.committed -= 1
            self.commanded_m_s -= lib.hm_burn_fuel(self._norm, burns[self.committed].dv)
        for index in range(self.committed):
            burn = burns[index]
            if burn.start + burn.duration > cut_s:
                kept = (cut_s - burn.start) / burn.duration
                self.commanded_m_s -= (1 - kept) * lib.hm_burn_fuel(self._norm, burn.dv)
                burn.dv = (burn.dv[0] * kept, burn.dv[1] * kept, burn.dv[2] * kept)
                burn.duration = cut_s - burn.start
        self.busy_until_s = min(self.busy_until_s, cut_s)
        self.cancel()

    def restart(self, second: float, gap_s: int) -> Restart:
        """Call in the first frame after the plan has been restored."""
        return self.actuation.restart(second, gap_s, map(_demand_of, self.plan.burns[0 : self.committed]))

    def run(self, time_s: float) -> None:
        if not self.is_enabled:
            return
        horizon_s = (time_s - HANDOVER_S) // 1 + 2 * CYCLE_S + self.lead_s
        if self.next_start_s < horizon_s:
            self._order_burns(time_s, horizon_s)
        self.actuation.run(time_s, self._coming)

    def _order_burns(self, time_s: float, horizon_s: float) -> None:
        if self.next_start_s < self.actuation.earliest_s(time_s):
            self._events.report(EventId.BURN_MISSED, self.next_start_s)
            self.missed = True
            self.cancel()
        while self.next_start_s < min(horizon_s, self._cleared_until_s) and self.actuation.has_room():
            self._commit_node()

    def _revise(self) -> None:
        self.revision += 1
        self._cleared_until_s = -math.inf
        self._look_ahead()

    def _add(self, plan: hm_plan, burn: hm_burn) -> None:
        if self.axes_apart:
            lib.hm_append_by_axis(plan, burn[0], self._acceleration)
        else:
            plan.burns[plan.count] = burn[0]
            plan.count += 1

    def _commit_node(self) -> None:
        burns = self.plan.burns
        node_time = burns[self.committed].node_time
        while self.committed < self.plan.count and burns[self.committed].node_time == node_time:
            burn = burns[self.committed]
            self.committed += 1
            self.commanded_m_s += lib.hm_burn_fuel(self._norm, burn.dv)
            self.busy_until_s = max(self.busy_until_s, burn.start + burn.duration)
            self.actuation.take(_demand_of(burn))
        self.nodes_commanded, self.last_node_s = self.nodes_commanded + 1, node_time
        self._look_ahead()

    def _look_ahead(self) -> None:
        is_pending = self.committed < self.plan.count
        self._coming = ffi.addressof(self.plan.burns[self.committed]) if is_pending else None
        self.next_start_s = math.inf if self._coming is None else self._coming.start


def _demand_of(burn: hm_burn) -> Demand:
    return Demand(burn.start, burn.duration, tuple(burn.dv))
