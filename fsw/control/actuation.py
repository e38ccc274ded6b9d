"""The one interface between what guidance wants and the hardware."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_capability, hm_thruster_errors

__all__: list[str] = []

CYCLE_S = 1.0  # of navigation and of actuation; the kernels and the packets count on its being a second


class Demand(NamedTuple):
    """A delta-v in LVLH, and perhaps an attitude, that are wanted over a span of time. See demand.h."""

    start_s: float
    duration_s: float
    dv: Sequence[float]
    tightness: float = 0.0  # with 0, actuation chooses the attitude
    attitude: Sequence[float] = (1.0, 0.0, 0.0, 0.0)


class Restart(NamedTuple):
    quiet_s: float  # from then, the hardware does nothing that the saved state does not know of
    unconfirmed_s: Sequence[float]  # the times of orders that may never have left


class Actuation(Protocol):
    """Times are those of the thrust. The sequencer hands over each demand just before it is ordered."""

    lead_s: float  # by how much a demand must precede its thrust
    notice_s: float  # and by how much a burn must be in the plan before it starts: at least as much
    settling_s: float  # for how long after its end a demand may still be thrusting
    capability: hm_capability
    burn_errors: hm_thruster_errors  # how well a demand's delta-v is delivered

    def configure(self, mission: Mission) -> None: ...

    def earliest_s(self, time_s: float) -> float:
        """The first start that a demand can have, if it is taken in this frame."""

    def has_room(self) -> bool:
        """Whether the demands of one more node can be taken in this frame."""

    def take(self, demand: Demand) -> None: ...

    def cut_off(self, time_s: float) -> float:
        """End every demand as soon as can be. Returns when the thrust ends."""

    def shut_off(self, thruster: int, time_s: float) -> None:
        """Close off a failed thruster, counted from 0, and go on without it."""

    def is_delivering(self) -> bool:
        """Whether thrust is still to come of demands whose time is over."""

    def run(self, time_s: float, coming: hm_burn | None) -> None:
        """Send this frame's orders. `coming` is the plan's first burn that has not been handed over."""

    def restart(self, second: float, gap_s: int, committed: Iterable[Demand]) -> Restart:
        """Go on from a saved state that is `gap_s` old, in which these demands had been handed over."""
