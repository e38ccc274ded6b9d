"""The burn sequencer: it holds the plan in force, and commands each burn in the second before it starts."""

import math
from typing import Any

from c_kernels._flight import ffi, lib
from fsw.events import Events
from fsw.link.endpoint import Endpoint
from fsw.link.packets import CutOff, EventId, Fire
from fsw.model import fires_axes_apart
from fsw.navigation.error_model import valve_lag_s
from fsw.table import Cost, Mission

__all__: list[str] = []

# The thrusters do not answer, so each order goes out this many times, a frame apart.
COPIES = 3
MOST_ORDERS = 16
BURN_BYTES: int = ffi.sizeof("hm_burn")


def copy_burns(source: Any, target: Any, count: int) -> None:
    """Make the first burns of one hm_plan the whole of another."""
    target.count = count
    ffi.memmove(target.burns, source.burns, count * BURN_BYTES)


class Sequencer:
    def __init__(self, link: Endpoint, events: Events) -> None:
        self._link, self._events = link, events
        self.plan = ffi.new("hm_plan *")
        self.orders: list[Fire | CutOff] = [CutOff(0, 0.0)] * MOST_ORDERS  # the last batch
        self.cost = Cost.L1
        self.lead_s = 0.0  # orders are this much earlier than their burns, for the valves' lag
        self.axes_apart = False
        self.reset()

    def configure(self, mission: Mission) -> None:
        self.cost, self.lead_s = mission.cost, valve_lag_s(mission.valves)
        self.axes_apart, self._acceleration = fires_axes_apart(mission), mission.thrusters.acceleration

    def reset(self) -> None:
        self.plan.count = self.committed = 0  # the first burns of the plan, already commanded
        self.burn_id = self.nodes_commanded = 0
        self.commanded_m_s = 0.0
        self.next_start_s = math.inf
        self.busy_until_s = -math.inf
        self.missed = False
        self.order_count = self._copies_left = 0

    def adopt(self, plan: Any) -> None:
        """Take a plan whose first burns are the committed ones."""
        copy_burns(plan, self.plan, plan.count)
        self._look_ahead()

    def append(self, burn: Any) -> bool:
        """Make this the only burn after the committed ones. Returns False if there is no room."""
        if self.committed + 3 > lib.HM_MAX_BURNS:
            return False
        self.plan.count = self.committed
        if self.axes_apart:
            lib.hm_append_by_axis(self.plan, burn, self._acceleration)
        else:
            self.plan.burns[self.committed] = burn
            self.plan.count += 1
        self._look_ahead()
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

    def cancel(self) -> None:
        """Start no more burns."""
        self.plan.count = self.committed
        self._look_ahead()

    def cut_off(self, time_s: float) -> None:
        """End the committed burns too, at the next whole second."""
        cut_s = time_s // 1 + 1 + self.lead_s
        burns = self.plan.burns
        while self.committed and burns[self.committed - 1].start >= cut_s:
            self.committed -= 1
            self.commanded_m_s -= self._fuel(burns[self.committed])
        for index in range(self.committed):
            burn = burns[index]
            if burn.start + burn.duration > cut_s:
                kept = (cut_s - burn.start) / burn.duration
                self.commanded_m_s -= (1 - kept) * self._fuel(burn)
                burn.dv = (burn.dv[0] * kept, burn.dv[1] * kept, burn.dv[2] * kept)
                burn.duration = cut_s - burn.start
        self.busy_until_s = min(self.busy_until_s, cut_s)
        self.cancel()
        self.burn_id += 1
        self.order_count = 0
        self._order(CutOff(self.burn_id, time_s // 1 + 1))
        self._send_orders()

    def resend_from(self, time_s: float) -> list[Fire | CutOff]:
        """Send the last batch again, but for the burns whose time has passed. Returns those."""
        passed: list[Fire | CutOff] = []
        count, self.order_count = self.order_count, 0
        for order in self.orders[:count]:
            if type(order) is Fire and order.time_s < time_s:
                passed.append(order)
            else:
                self._order(order)
        if self.order_count:
            self._send_orders()
        return passed

    def run(self, time_s: float) -> None:
        if self._copies_left:
            self._send_orders()
        horizon_s = time_s // 1 + 2 + self.lead_s
        if self.next_start_s >= horizon_s:
            return
        if self.next_start_s - self.lead_s < time_s:
            self._events.report(EventId.BURN_MISSED, self.next_start_s)
            self.missed = True
            self.cancel()
            return
        if not self._copies_left:
            self.order_count = 0
        while self.next_start_s < horizon_s and self.order_count + 3 <= MOST_ORDERS:
            self._commit_node()
        self._send_orders()

    def _commit_node(self) -> None:
        burns = self.plan.burns
        node_time = burns[self.committed].node_time
        while self.committed < self.plan.count and burns[self.committed].node_time == node_time:
            burn = burns[self.committed]
            self.committed += 1
            self.burn_id += 1
            self.commanded_m_s += self._fuel(burn)
            self.busy_until_s = max(self.busy_until_s, burn.start + burn.duration)
            self._order(Fire(self.burn_id, burn.start - self.lead_s, burn.duration, *burn.dv))
        self.nodes_commanded += 1
        self._look_ahead()

    def _fuel(self, burn: Any) -> float:
        return float(lib.hm_burn_fuel(Cost.L2 if self.cost is Cost.L2 else Cost.L1, burn.dv))

    def _look_ahead(self) -> None:
        pending = self.committed < self.plan.count
        self.next_start_s = self.plan.burns[self.committed].start if pending else math.inf

    def _order(self, order: Fire | CutOff) -> None:
        self.orders[self.order_count] = order
        self.order_count += 1
        self._copies_left = COPIES

    def _send_orders(self) -> None:
        for index in range(self.order_count):
            self._link.send(self.orders[index])
        self._copies_left -= 1
