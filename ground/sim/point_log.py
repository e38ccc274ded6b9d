"""The log of a point chaser, which takes burns along the LVLH axes."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.link.packets import CutOff, Fire, Isolate
from ground.astro.burn import Burn
from ground.astro.propagator import check_burn
from ground.errors import InputError
from ground.scenario.faults import Fault
from ground.scenario.model import Scenario
from ground.scenario.physics import vehicles
from ground.scenario.tables import Chaser
from ground.sim.chaser_log import ChaserLog, Health, Order
from ground.sim.firings import Firings, firings_of_orders

__all__: list[str] = []


class PointLog(ChaserLog):
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.orders: list[Fire | CutOff] = []  # as they came
        self.burns: list[Burn] = []  # that were ordered, as the cut-offs have left them
        self.size = vehicles(scenario)[1].spent
        self._faults: Sequence[Fault] = ()
        self._nominal = scenario.chaser
        self._isolated: list[Fault] = []

    def order(self, order: Order, now_s: float) -> Order:
        """A burn whose start has passed starts now, and lasts as long."""
        timed = order._replace(time_s=float(max(order.time_s, now_s)))
        match timed:
            case Fire():
                check_burn(burn_of(timed)._replace(time_s=order.time_s))
                self.burns.append(burn_of(timed))
                self.orders.append(timed)
            case CutOff(time_s=time_s):
                self.burns = [_until(burn, time_s) for burn in self.burns if burn.time_s < time_s]
                self.orders.append(timed)
            case Isolate():
                # There is only one spare branch of thrusters to switch to.
                if not self._isolated and (stuck := self._stuck()):
                    self._isolated = stuck
                    self.set_faults(self._faults, self._nominal)
            case _:
                raise InputError("the scenario has no [vehicle]")
        return timed

    def set_faults(self, faults: Sequence[Fault], nominal: Chaser) -> None:
        self._faults, self._nominal = faults, nominal
        efficiency, stuck_n = np.ones(3), np.zeros(3)
        for fault in faults:
            if fault.kind in ("thruster_weak", "thruster_dead"):
                efficiency[fault.axis_lvlh != 0] *= fault.efficiency or 0.0
        for fault in self._stuck():
            asked = fault.acceleration_m_s2
            size_n = (nominal.thrust_n or 0.0) if asked is None else asked * (nominal.mass_kg or 1.0)
            stuck_n += fault.axis_lvlh * size_n
        shares, force_n = efficiency.tolist(), stuck_n.tolist()
        self.health = Health((shares[0], shares[1], shares[2]), (force_n[0], force_n[1], force_n[2]))

    def as_burns(self, thrust: list[Burn]) -> list[Burn]:
        return thrust

    def delta_v_m_s(self, thrust: Sequence[Burn]) -> float:
        return math.fsum(self.size(burn.dv_m_s) for burn in thrust)

    def firings(self, thrust: Sequence[Burn]) -> Firings:
        return firings_of_orders(self._scenario, self.burns, thrust)

    def _stuck(self) -> list[Fault]:
        stuck = (fault for fault in self._faults if fault.kind == "thruster_stuck")
        return [fault for fault in stuck if not any(fault is one for one in self._isolated)]


def burn_of(order: Fire) -> Burn:
    return Burn(order.time_s, order.duration_s, (order.x_m_s, order.y_m_s, order.z_m_s))


def _until(burn: Burn, time_s: float) -> Burn:
    if burn.time_s + burn.duration_s <= time_s:
        return burn
    duration_s = time_s - burn.time_s
    x, y, z = (part * duration_s / burn.duration_s for part in burn.dv_m_s)
    return Burn(burn.time_s, duration_s, (x, y, z))
