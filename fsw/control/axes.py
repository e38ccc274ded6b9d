"""Thrusters that push along the target's LVLH axes: the actuation of a point chaser."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from c_kernels._flight import ffi
from fsw.control.actuation import CYCLE_S, Demand, Restart
from fsw.link.endpoint import Endpoint
from fsw.link.packets import CutOff, Fire, Isolate
from fsw.table.error_model import set_thruster_errors, valve_lag_s, valve_settling_s
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn

__all__: list[str] = []

# The thrusters do not answer, so each order goes out this many times, in the sequencer's next frames.
COPIES = 3
MOST_ORDERS = 16
BURN_NUMBERS_A_SECOND = 64  # more than a second can use


class IdealAxes:
    """It implements `Actuation`, and sends each demand as one Fire."""

    def __init__(self, link: Endpoint) -> None:
        self._link = link
        self.capability, self.burn_errors = ffi.new("hm_capability *"), ffi.new("hm_thruster_errors *")
        self.orders: list[Fire | CutOff] = [CutOff(0, 0.0)] * MOST_ORDERS  # the last batch
        self.lead_s = self.notice_s = self.settling_s = 0.0
        self.reset()

    def reset(self) -> None:
        self.burn_id = self.order_count = self._copies_left = 0

    def configure(self, mission: Mission) -> None:
        self.lead_s = self.notice_s = valve_lag_s(mission.valves)
        self.settling_s = valve_settling_s(mission.valves)
        self.capability.acceleration = self.capability.braking = mission.thrusters.acceleration
        set_thruster_errors(self.burn_errors, mission)

    def earliest_s(self, time_s: float) -> float:
        return time_s + self.lead_s

    def has_room(self) -> bool:
        return not self._copies_left or self.order_count + 3 <= MOST_ORDERS

    def take(self, demand: Demand) -> None:
        if not self._copies_left:
            self.order_count = 0
        self.burn_id += 1
        self._queue(Fire(self.burn_id, demand.start_s - self.lead_s, demand.duration_s, *demand.dv))

    def cut_off(self, time_s: float) -> float:
        order_s = time_s // 1 + CYCLE_S
        self._order_cut_off(order_s)
        return order_s + self.lead_s

    def shut_off(self, thruster: int, time_s: float) -> None:
        """Its thrusters are not told apart, so the whole branch gives way to the spare."""
        self._link.send(Isolate(time_s // 1 + CYCLE_S))

    def is_delivering(self) -> bool:
        return False

    def run(self, time_s: float, coming: hm_burn | None) -> None:
        if self._copies_left:
            self._send_copy()

    def restart(self, second: float, gap_s: int, committed: Iterable[Demand]) -> Restart:
        """The thrusters still hold the committed burns. They also ignore a number that they have heard."""
        unconfirmed_s = [order.time_s for order in self._resend_from(second)]
        self.burn_id += BURN_NUMBERS_A_SECOND * gap_s
        # End any burn that the save does not know. While one that it knows runs on, no other was due yet.
        quiet_s = max(
            (second + CYCLE_S, *(each.start_s - self.lead_s + each.duration_s for each in committed))
        )
        if quiet_s < second + 2 * CYCLE_S:
            self._order_cut_off(quiet_s)
        return Restart(min(quiet_s, second + 2 * CYCLE_S), unconfirmed_s)

    def _order_cut_off(self, time_s: float) -> None:
        self.burn_id += 1
        self.order_count = 0
        self._queue(CutOff(self.burn_id, time_s))
        self._send_copy()

    def _send_copy(self) -> None:
        if self._copies_left:
            self._copies_left -= 1
            for index in range(self.order_count):
                self._link.send(self.orders[index])

    def _resend_from(self, time_s: float) -> list[Fire | CutOff]:
        """Send the last batch again, but for burns whose time has passed. Returns those."""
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
