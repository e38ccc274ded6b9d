"""The plant: the physics that a board flies. Orders go in; readings and true states come out."""

from typing import Protocol

from fsw.link.dictionary import Packet
from ground.astro.burn import Burn, Vector
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import ViewLog

__all__: list[str] = []

State = tuple[float, float, float, float, float, float]


class OrderLog:
    """The burns that the thrusters were told to fly, as the cut-offs have left them."""

    def __init__(self) -> None:
        self.burns: list[Burn] = []

    def fire(self, burn: Burn, now_s: float) -> None:
        self.burns.append(burn._replace(time_s=float(max(burn.time_s, now_s))))

    def cut_off(self, time_s: float, now_s: float) -> None:
        time_s = max(time_s, now_s)
        self.burns = [_until(burn, time_s) for burn in self.burns if burn.time_s < time_s]


def _until(burn: Burn, time_s: float) -> Burn:
    if burn.time_s + burn.duration_s <= time_s:
        return burn
    duration_s = time_s - burn.time_s
    x, y, z = (part * duration_s / burn.duration_s for part in burn.dv_m_s)
    return Burn(burn.time_s, duration_s, (x, y, z))


class Plant(Protocol):
    """All that the flight loop, the verdict and the report know of the physics. Vectors are LVLH.

    `World` is our own simulator, and `ExternalPlant` stands for anyone else's. Whatever happens at a whole
    second belongs to the second that starts there, so an impulse at `time_s` does not show yet.
    """

    scenario: Scenario  # as it really is
    time_s: int
    orders: OrderLog
    views: ViewLog  # of the camera; empty without one

    @property
    def vehicle(self) -> VehicleLog | None:
        """With [vehicle]: its truth, and where its orders and faults go in place of the methods below."""

    # Orders, and the thrusters' faults.

    def fire(self, burn: Burn) -> None: ...
    def cut_off(self, time_s: float) -> None: ...
    def point_camera(self, direction_eci: Vector) -> None: ...
    def set_thruster_efficiency(self, efficiency: Vector) -> None: ...
    def set_stuck_force(self, force_n: Vector) -> None: ...

    @property
    def reading_frames(self) -> tuple[int, ...]:
        """The minor frames of this second, after its first, in which a reading may be sent."""

    def readings_in(self, frame: int) -> list[Packet]:
        """Move on as far as one of `reading_frames`, and return what is sent then."""

    def advance(self) -> list[Packet]:
        """Move on one second, and return the sensor packets that arrive then."""

    # The truth.

    @property
    def relative_lvlh(self) -> State: ...
    @property
    def target_eci(self) -> State: ...
    @property
    def propellant_kg(self) -> float: ...

    @property
    def arrival_lvlh(self) -> State | None:
        """The relative state at exactly goal.time_s, with any impulse then; None until that is past."""

    @property
    def delivered(self) -> list[Burn]:
        """The burns as they really were, by start time."""

    @property
    def min_range_m(self) -> float:
        """The least range from t = 0 on, between samples too."""

    @property
    def stopped_midway(self) -> bool:
        """Whether the last `advance` raised, and left the truth somewhere past `time_s`."""

    def course(self) -> Course:
        """The flight so far, from t = 0, known at any instant."""
