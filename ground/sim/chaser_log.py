"""What any plant keeps of its chaser: the orders, the thrusters' health, and what a verdict asks of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from fsw.link.packets import CutOff, Fire, Isolate, IsolateThruster, Pulses
from ground.astro.burn import Burn, Vector
from ground.scenario.faults import Fault
from ground.scenario.tables import Chaser
from ground.sim.firings import Firings
from ground.sim.ports import Touch

__all__: list[str] = []

Order = Fire | CutOff | Isolate | Pulses | IsolateThruster


class Health(NamedTuple):
    """What the faults and the board's isolations leave of the thrusters."""

    axis_efficiency: Vector = (1.0, 1.0, 1.0)  # the share of its thrust that each LVLH axis gives
    stuck_force_n: Vector = (0.0, 0.0, 0.0)  # LVLH
    valve_efficiency: tuple[float, ...] = ()  # the share that each of the scenario's thrusters gives
    stuck_valves: tuple[bool, ...] = ()


class ChaserLog(ABC):
    """The flight loop gives it orders and faults. The hardware, ours or a user's, acts on what it holds.

    Where a method takes `thrust`, that is the plant's.
    """

    health = Health()
    contact: Touch | None = None
    has_wheels = False
    peak_wheel_momentum = 0.0  # N m s, of any one wheel

    @abstractmethod
    def order(self, order: Order, now_s: float) -> Order | None:
        """Take an order that arrives now. Returns it as it will be obeyed, or None if it has no effect.

        Raises InputError for one that this hardware cannot obey.
        """

    @abstractmethod
    def set_faults(self, faults: Sequence[Fault], nominal: Chaser) -> None:
        """These are the active ones from now on. Their sizes refer to the `nominal` chaser."""

    @abstractmethod
    def as_burns(self, thrust: list[Burn]) -> list[Burn]:
        """The burns that a person would list."""

    @abstractmethod
    def delta_v_m_s(self, thrust: Sequence[Burn]) -> float:
        """All that was spent, as the tank feels it."""

    @abstractmethod
    def firings(self, thrust: Sequence[Burn]) -> Firings:
        """For the scenario's rules on burns."""
