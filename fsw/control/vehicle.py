"""The actuation of a rigid body: it holds its attitude, and flies demands as pulses."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from c_kernels._flight import ffi, lib
from fsw.control.actuation import CYCLE_S, Demand, Restart
from fsw.link.endpoint import Endpoint
from fsw.link.packets import IsolateThruster, Pulses
from fsw.navigation.navigator import Navigator
from fsw.table.error_model import VEHICLE_SETTLING_S, close_the_loop, set_thruster_errors
from fsw.table.kernels import docking_frame, set_rigid_body
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_vehicle

__all__: list[str] = []

COPIES = 2  # of each Pulses, in the sequencer's next frames


class Sizing(NamedTuple):
    """What a vehicle can do, as the board works it out. The fields are those of vehicle.h and demand.h."""

    gaps: int
    turns: bool
    acceleration: float
    least_m_s: float
    turn_time_s: float
    largest_burn_m_s: float


def size_vehicle(mission: Mission) -> Sizing:
    return _start(ffi.new("hm_vehicle *"), mission)


def _start(kernel: hm_vehicle, mission: Mission) -> Sizing:
    set_rigid_body(kernel.body, mission)
    kernel.least_on, kernel.nominal = mission.valves.min_on_s, docking_frame(mission)
    kernel.faces_target = mission.camera.period_s > 0
    lib.hm_vehicle_start(kernel)
    can = kernel.capability
    return Sizing(
        kernel.gaps,
        bool(kernel.turns),
        can.acceleration,
        max(can.least_dv),
        kernel.turn_time,
        kernel.largest_burn,
    )


class Vehicle:
    """It implements `Actuation`. Pulses leave early in the cycle before theirs, to allow for a slow wire."""

    lead_s, settling_s = CYCLE_S, VEHICLE_SETTLING_S

    def __init__(self, link: Endpoint, navigator: Navigator) -> None:
        self._link, self._navigator, self._solution = link, navigator, ffi.addressof(navigator.solution)
        self._kernel, self._demand = ffi.new("hm_vehicle *"), ffi.new("hm_demand *")
        self.capability = ffi.addressof(self._kernel.capability)
        self.burn_errors = ffi.new("hm_thruster_errors *")
        self.reset()

    def reset(self) -> None:
        self.notice_s = self.lead_s
        self.pulses_id = self._copies_left = 0
        self.retired = 0  # a bit for each thruster that has failed
        self._ordered_s = -math.inf  # the start of the last cycle that has been ordered
        self._pulses: Pulses | None = None

    def configure(self, mission: Mission) -> None:
        sizing, self.retired = _start(self._kernel, mission), 0
        self.notice_s = max(sizing.turn_time_s, self.lead_s)
        set_thruster_errors(self.burn_errors, mission)
        close_the_loop(self.burn_errors, mission, sizing.least_m_s, sizing.turns)

    def earliest_s(self, time_s: float) -> float:
        second = time_s // 1
        return second + (2 * CYCLE_S if self._ordered_s == second + CYCLE_S else CYCLE_S)

    def has_room(self) -> bool:
        return self._kernel.demand_count + 3 <= lib.HM_MAX_DEMANDS

    def take(self, demand: Demand) -> None:
        record = self._demand
        record.start, record.duration, record.dv, record.tightness, record.attitude = demand
        lib.hm_vehicle_take(self._kernel, record)

    def cut_off(self, time_s: float) -> float:
        lib.hm_vehicle_cut_off(self._kernel)
        return self.earliest_s(time_s)

    def shut_off(self, thruster: int, time_s: float) -> None:
        self.retire(thruster)
        self._navigator.note_shut_off(self.earliest_s(time_s))
        self._link.send(IsolateThruster(time_s // 1 + CYCLE_S, thruster + 1))

    def retire(self, thruster: int) -> None:
        """Allocate without a thruster from now on."""
        lib.hm_vehicle_retire(self._kernel, thruster)
        self.retired |= 1 << thruster

    def is_delivering(self) -> bool:
        return bool(lib.hm_vehicle_is_delivering(self._kernel))

    def run(self, time_s: float, coming: hm_burn | None) -> None:
        second = time_s // 1
        if self._ordered_s != second + CYCLE_S and self._solution.time == second:
            self._ordered_s, self._copies_left = second + CYCLE_S, 0
            if lib.hm_vehicle_command(self._kernel, self._solution, ffi.NULL if coming is None else coming):
                self._order_pulses()
        if self._copies_left and self._pulses and self._ordered_s > time_s:
            self._copies_left -= 1
            self._link.send(self._pulses)

    def restart(self, second: float, gap_s: int, committed: Iterable[Demand]) -> Restart:
        """The valves know only the cycle that was ordered, so the rest of each demand is taken again."""
        self.pulses_id += gap_s
        for demand in committed:
            if demand.start_s + demand.duration_s > second + CYCLE_S:
                self.take(demand)
        return Restart(second + CYCLE_S, ())

    def _order_pulses(self) -> None:
        pulses = self._kernel.next
        self.pulses_id = pulses.id = self.pulses_id + 1
        on_ms = [round(1e3 * on_s) for on_s in ffi.unpack(pulses.on, lib.HM_MAX_THRUSTERS)]
        self._pulses = Pulses._make((self.pulses_id, self._ordered_s, *pulses.wheel_torque, *on_ms))
        self._copies_left = COPIES
        self._navigator.note_pulses(pulses)
