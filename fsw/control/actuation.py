"""The actuation interface, between a wanted delta-v and the hardware; and ideal axes, its plain form."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from fsw.link.endpoint import Endpoint
from fsw.link.packets import CutOff, Fire, Isolate
from fsw.table.error_model import valve_lag_s
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_plan

__all__: list[str] = []

# The thrusters do not answer, so each order goes out this many times, a frame apart.
COPIES = 3
MOST_ORDERS = 16


class Actuation(Protocol):
    """The sequencer hands over each burn in the second before it is due to be ordered."""

    lead_s: float  # by how much an order must precede its thrust
    notice_s: float  # and by how much a burn must be in the plan before it starts: at least as much

    def has_room(self) -> bool:
        """Whether the burns of one more node can be taken in this frame."""

    def order(self, burn: hm_burn) -> None: ...

    def cut_off(self, time_s: float) -> None:
        """Order every burn to end at this time. The thrust ends `lead_s` later."""

    def is_delivering(self) -> bool:
        """Whether thrust is still to come of burns whose time is over."""

    def send(self, plan: hm_plan, ordered: int) -> None:
        """Called in each of the sequencer's frames, once the first so many burns have been ordered."""


class IdealAxes:
    """Thrusters that push along the target's LVLH axes, and take each burn as one Fire."""

    def __init__(self, link: Endpoint) -> None:
        self._link = link
        self.orders: list[Fire | CutOff] = [CutOff(0, 0.0)] * MOST_ORDERS  # the last batch
        self.lead_s = self.notice_s = 0.0
        self.reset()

    def reset(self) -> None:
        self.burn_id = self.order_count = self._copies_left = 0

    def configure(self, mission: Mission) -> None:
        self.lead_s = self.notice_s = valve_lag_s(mission.valves)

    def has_room(self) -> bool:
        return not self._copies_left or self.order_count + 3 <= MOST_ORDERS

    def order(self, burn: hm_burn) -> None:
        if not self._copies_left:
            self.order_count = 0
        self.burn_id += 1
        self._queue(Fire(self.burn_id, burn.start - self.lead_s, burn.duration, *burn.dv))

    def cut_off(self, time_s: float) -> None:
        self.burn_id += 1
        self.order_count = 0
        self._queue(CutOff(self.burn_id, time_s))
        self._send_copy()

    def isolate(self, time_s: float) -> None:
        self._link.send(Isolate(time_s))

    def is_delivering(self) -> bool:
        return False

    def send(self, plan: hm_plan, ordered: int) -> None:
        if self._copies_left:
            self._send_copy()

    def _send_copy(self) -> None:
        if self._copies_left:
            self._copies_left -= 1
            for index in range(self.order_count):
                self._link.send(self.orders[index])

    def resend_from(self, time_s: float) -> list[Fire | CutOff]:
        """After a restart: send the last batch again, but for burns whose time has passed. Returns those."""
        passed: list[Fire | CutOff] = []
        count, self.order_count = self.order_count, 0
        for order in self.orders[:count]:
            if type(order) is Fire and order.time_s < time_s:
                passed.append(order)
            else:
                self._queue(order)
        self._send_copy()
        return passed

    def _queue(self, order: Fire | CutOff) -> None:
        self.orders[self.order_count] = order
        self.order_count += 1
        self._copies_left = COPIES
