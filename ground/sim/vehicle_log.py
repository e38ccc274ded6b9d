"""The log of a rigid body, which takes pulses for each valve. It also holds the truth at each second."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from c_kernels._ground import ffi
from fsw.link.packets import Fire, IsolateThruster, Pulses
from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.errors import InputError
from ground.scenario.faults import Fault
from ground.scenario.model import Scenario
from ground.scenario.tables import Chaser
from ground.sim.burn_sums import spells
from ground.sim.chaser_log import ChaserLog, Health, Order
from ground.sim.firings import Firings, OnTimes, firings_of_pulses

__all__: list[str] = []

# An hm_body_record. Quaternions take body vectors to ECI, and rates are in the body's own axes.
RECORD = np.dtype(
    [
        ("target_eci", float, 6),
        ("offset_eci", float, 6),
        ("attitude", float, 4),
        ("rate", float, 3),
        ("target_attitude", float, 4),
        ("target_rate", float, 3),
        ("wheel_momentum", float, 3),
        ("port_offset", float, 3),  # the chaser's port from the target's, in the docking frame
        ("turn", float, 3),  # the rotation vector from the docking frame, or else LVLH, to the body
    ]
)
assert RECORD.itemsize == ffi.sizeof("hm_body_record")

FIRST_ON_TIME = Pulses._fields.index("on_1_ms")
WHOLE_SECOND_MS = 1000


class VehicleLog(ChaserLog):
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.vehicle is not None
        self._scenario = scenario
        self.count, self.has_wheels = len(scenario.thrusters), scenario.vehicle.wheel_torque_n_m is not None
        self.pulses: list[Pulses] = []  # as they came, each once
        self.isolated: dict[int, float] = {}  # when each was latched shut, by its number from 1
        self.set_faults((), scenario.chaser)
        # The plant fills in the rest.
        self.first_s = 0  # of the first record
        self.raw_records = bytearray()
        self.spent_m_s = 0.0  # the sum of every thruster's delta-v

    def order(self, order: Order, now_s: float) -> Order | None:
        match order:
            case Pulses():
                return self._pulse(order, now_s)
            case IsolateThruster(thruster=number):
                self._check_number(number)
                if number in self.isolated:
                    return None
                self.isolated[number] = math.floor(now_s)
                self.set_faults(self._faults, self._scenario.chaser)
            case Fire():
                raise InputError("a vehicle takes Pulses, not Fire")
        return order

    def set_faults(self, faults: Sequence[Fault], nominal: Chaser) -> None:
        """A fault that names no thruster acts on all of them."""
        self._faults, numbers = faults, range(1, self.count + 1)
        weak = [fault for fault in faults if fault.kind in ("thruster_weak", "thruster_dead")]
        stuck = {fault.thruster for fault in faults if fault.kind == "thruster_stuck"}
        efficiency = tuple(
            math.prod(
                (fault.efficiency or 0.0 for fault in weak if fault.thruster in (number, None)),
                start=float(number not in self.isolated),
            )
            for number in numbers
        )
        self.health = Health(valve_efficiency=efficiency, stuck_valves=tuple(n in stuck for n in numbers))

    @staticmethod
    def size(dv_m_s: Iterable[float]) -> float:
        """Of a net delta-v. That gives the mass nearly enough for the drag on a drift."""
        return math.hypot(*dv_m_s)

    def as_burns(self, thrust: list[Burn]) -> list[Burn]:
        """The net thrust of each run of seconds in which any valve was open."""
        return spells(thrust)

    def delta_v_m_s(self, thrust: Sequence[Burn]) -> float:
        """More than the net thrust, since thrusters also oppose each other."""
        return self.spent_m_s

    def firings(self, thrust: Sequence[Burn]) -> Firings:
        """The warm-up and the final approach are free of the rules on burns."""
        end_s = self._scenario.goal.end_s if self._scenario.docking else math.inf
        in_legs = [piece for piece in thrust if -piece.duration_s <= piece.time_s < end_s]
        return firings_of_pulses(self._scenario, self.on_times(), in_legs)

    @property
    def records(self) -> NDArray[Any]:
        """A RECORD for each second from `first_s` on."""
        return np.frombuffer(bytes(self.raw_records), RECORD)

    @property
    def times_s(self) -> Array:
        return self.first_s + np.arange(len(self.raw_records) / RECORD.itemsize)

    def final_approach(self, start_s: float) -> NDArray[np.bool_]:
        """Which records lie from this time until any contact."""
        return (self.times_s >= start_s) & (
            self.times_s <= (self.contact.time_s if self.contact else math.inf)
        )

    def on_times(self) -> OnTimes:
        table = np.array(self.pulses, dtype=float).reshape(-1, len(Pulses._fields))
        on_ms = table[:, FIRST_ON_TIME : FIRST_ON_TIME + self.count]
        return table[:, Pulses._fields.index("time_s")], np.minimum(on_ms, WHOLE_SECOND_MS) / 1000

    def _pulse(self, pulses: Pulses, now_s: float) -> Pulses | None:
        """Valves open only in the second that an order names: a late one gets what is left of that."""
        if not all(map(math.isfinite, pulses[:FIRST_ON_TIME])):
            raise InputError(f"the time and the torques of Pulses {pulses.pulses_id} must be finite")
        if any(extra := pulses[FIRST_ON_TIME + self.count :]):
            self._check_number(self.count + 1 + int(np.flatnonzero(extra)[0]))
        if pulses.time_s < now_s:
            if (left_ms := round(WHOLE_SECOND_MS * (pulses.time_s + 1 - now_s))) <= 0:
                return None
            on_ms = [min(asked_ms, left_ms) for asked_ms in pulses[FIRST_ON_TIME:]]
            pulses = Pulses._make((*pulses._replace(time_s=float(now_s))[:FIRST_ON_TIME], *on_ms))
        self.pulses.append(pulses)
        return pulses

    def _check_number(self, thruster: int) -> None:
        if not 1 <= thruster <= self.count:
            raise InputError(f"there is no thruster {thruster}; the vehicle has {self.count}")
