"""The plant: the physics that a board flies. Orders go in; readings and true states come out."""

import math
from abc import ABC, abstractmethod

from fsw.link.dictionary import Packet
from ground.astro.burn import Burn, Vector
from ground.scenario.model import Scenario
from ground.sim.chaser_log import ChaserLog, Order
from ground.sim.course import Course
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import ViewLog

__all__: list[str] = []

State = tuple[float, float, float, float, float, float]


class Plant(ABC):
    """All that the flight loop, the verdict and the report know of the physics. Vectors are LVLH.

    `World` is our own simulator, and `ExternalPlant` stands for anyone else's. Either may hold a point or a
    rigid body. Whatever happens at a whole second belongs to the second that starts there, so an impulse at
    `time_s` does not show yet.
    """

    # The minor frames of this second, after its first, in which a reading may be sent.
    reading_frames: tuple[int, ...] = ()

    def __init__(self, scenario: Scenario, log: ChaserLog) -> None:
        self.scenario = scenario  # as it really is
        self.log = log
        # For what only a rigid body has to show: its attitude, its port and its pulses.
        self.vehicle = log if isinstance(log, VehicleLog) else None
        self.time_s: int = -scenario.sensors.warm_up_s
        self.views = ViewLog(scenario.sensor_timing("camera").period_s)  # empty without a camera
        self.camera_eci: Vector | None = None

    def obey(self, order: Order, arrived_s: float = -math.inf) -> Order | None:
        """Returns the order as it will be obeyed, or None. Raises InputError if it cannot be."""
        return self.log.order(order, max(self.time_s, arrived_s))

    def point_camera(self, direction_eci: Vector) -> None:
        """A gimbal holds this direction for every image from now on."""
        self.camera_eci = direction_eci

    def readings_in(self, frame: int) -> list[Packet]:
        """Move on as far as one of `reading_frames`, and return what is sent then."""
        return []

    @abstractmethod
    def advance(self) -> list[Packet]:
        """Move on to the next whole second, and return the readings not yet sent that are due by then."""

    # The truth.

    @property
    @abstractmethod
    def relative_lvlh(self) -> State: ...

    @property
    @abstractmethod
    def target_eci(self) -> State: ...

    @property
    @abstractmethod
    def propellant_kg(self) -> float:
        """Used so far; 0 without an isp_s."""

    @property
    @abstractmethod
    def arrival_lvlh(self) -> State | None:
        """The relative state at exactly goal.time_s, with any impulse then; None until that is past."""

    @property
    @abstractmethod
    def thrust(self) -> list[Burn]:
        """The net thrust so far as steady burns, by start time. A change of force starts a new one."""

    @property
    def delivered(self) -> list[Burn]:
        """The burns as they really were, by start time. A run of pulses counts as one."""
        return self.log.as_burns(self.thrust)

    @property
    @abstractmethod
    def min_range_m(self) -> float:
        """The least range from t = 0 on, between samples too."""

    @property
    def stopped_midway(self) -> bool:
        """Whether the flight stopped with the truth somewhere past `time_s`."""
        return False

    @abstractmethod
    def course(self) -> Course:
        """The flight so far, from t = 0, known at any instant."""
