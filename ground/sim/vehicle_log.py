"""What any plant keeps of a vehicle: its orders, its valves' faults, and its truth at each second."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from c_kernels._ground import ffi
from fsw.link.packets import Pulses
from ground.astro.orbit import Array
from ground.errors import InputError
from ground.scenario.model import Scenario
from ground.sim.ports import Touch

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


def refuse_fire() -> None:
    raise InputError("a vehicle takes Pulses, not Fire")


class VehicleLog:
    """The flight loop sets the orders and the faults, and the plant fills in the rest."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.vehicle is not None
        self.count = len(scenario.vehicle.thrusters)
        self.pulses: list[Pulses] = []  # as they came, each once
        # For each thruster: the share of its thrust that is left, and whether its valve is stuck open.
        self.efficiency: tuple[float, ...] = (1.0,) * self.count
        self.stuck: tuple[bool, ...] = (False,) * self.count
        self.isolated: dict[int, float] = {}  # when each was latched shut, by its number from 1
        self.first_s = 0  # of the first record
        self.raw_records = bytearray()
        self.contact: Touch | None = None
        self.spent_m_s = 0.0  # the sum of every thruster's delta-v
        self.peak_wheel_momentum = 0.0  # N m s, of any one wheel

    def order(self, pulses: Pulses, now_s: float) -> None:
        """One whose time has passed starts now."""
        if not all(map(math.isfinite, pulses[:FIRST_ON_TIME])):
            raise InputError(f"the time and the torques of Pulses {pulses.pulses_id} must be finite")
        if any(extra := pulses[FIRST_ON_TIME + self.count :]):
            self.check_number(self.count + 1 + int(np.flatnonzero(extra)[0]))
        self.pulses.append(pulses if pulses.time_s >= now_s else pulses._replace(time_s=float(now_s)))

    def check_number(self, thruster: int) -> None:
        if not 1 <= thruster <= self.count:
            raise InputError(f"there is no thruster {thruster}; the vehicle has {self.count}")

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

    def on_times(self) -> tuple[Array, Array]:
        """When each order began, and a row of its on-times in seconds."""
        table = np.array(self.pulses, dtype=float).reshape(-1, len(Pulses._fields))
        on_ms = table[:, FIRST_ON_TIME : FIRST_ON_TIME + self.count]
        return table[:, Pulses._fields.index("time_s")], np.minimum(on_ms, WHOLE_SECOND_MS) / 1000
