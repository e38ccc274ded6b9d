"""The chaser in our own simulator: the two orbits, and the hardware that moves one of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.astro.propagator import check_status
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, starting_truth
from ground.sim.chaser_log import ChaserLog
from ground.sim.course import Course
from ground.sim.hardware.camera import CameraSensor
from ground.sim.hardware.sampling import Sensor
from ground.sim.hardware.sensors import AccelerometerSensor, GnssReceiver, RangeFinder, values_of
from ground.sim.plant import State
from ground.sim.views import ViewLog

__all__: list[str] = []


class SimulatedChaser(ABC):
    """Starts at -warm_up_s, placed so that at t = 0 the truth is the scenario's. It obeys its `log`."""

    log: ChaserLog
    _accelerometer_packet: type[Packet]

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._truth = truth = starting_truth(scenario)
        self._state = ffi.addressof(truth, "state")
        self._at_zero = ffi.new("hm_truth_state *", truth.state)
        self._advance_orbits(-scenario.sensors.warm_up_s)
        self._relative = ffi.new("double[6]")
        self._relative_values: Callable[[], State] = values_of(self._relative)
        self._target_values: Callable[[], State] = values_of(self._state.target_eci)
        # What the true LVLH velocity has over the truth's, if the thrust's rise is not integrated.
        self._lag, self._has_lag = ffi.new("double[3]"), False

    @abstractmethod
    def move_to(self, time_s: float) -> None:
        """At most as far as the next whole second. What happens at `time_s` itself does not show yet."""

    @abstractmethod
    def arrive(self, time_s: float) -> State:
        """Move to this time, and return the relative state with any impulse that was ordered by then."""

    @property
    @abstractmethod
    def thrust(self) -> list[Burn]:
        """As a plant's."""

    @abstractmethod
    def course(self) -> Course: ...

    @abstractmethod
    def _camera_axes(self, ordered_eci: Vector | None) -> Array | None:
        """As a CameraSensor takes them, given where the board last told a gimbal to look."""

    def sensors(
        self, seed: int, views: ViewLog, camera_eci: Callable[[], Vector | None]
    ) -> dict[str, Sensor]:
        """By name, in the order in which a frame sends their readings."""
        scenario, truth, lag = self.scenario, self._truth, self._lag
        sensors: dict[str, Sensor] = {
            "accelerometer": AccelerometerSensor(scenario, seed, truth, lag, self._accelerometer_packet),
            "absolute_gnss": GnssReceiver(scenario, seed, truth, lag, is_relative=False),
        }
        if scenario.sensors.relative_gnss:
            sensors["relative_gnss"] = GnssReceiver(scenario, seed, truth, lag, is_relative=True)
        if scenario.sensors.range_m:
            sensors["range_bearing"] = RangeFinder(scenario, seed, truth)
        if scenario.camera:
            epoch = forces(scenario).epoch
            sensors["camera"] = CameraSensor(
                scenario.camera, epoch, seed, truth, lambda: self._camera_axes(camera_eci()), views
            )
        return sensors

    def end_warm_up(self) -> None:
        self._truth.least_range_m = math.hypot(*self.relative_lvlh[:3])

    @property
    def time_s(self) -> float:
        return float(self._truth.time_s)

    @property
    def relative_lvlh(self) -> State:
        lib.hm_truth_relative(self._state, self._relative)
        for axis in range(3) if self._has_lag else ():
            self._relative[3 + axis] += self._lag[axis]
        return self._relative_values()

    @property
    def target_eci(self) -> State:
        return self._target_values()

    @property
    def least_range_m(self) -> float:
        return float(self._truth.least_range_m)

    @property
    def mass_kg(self) -> float:
        return float(self._state.mass_kg)

    @property
    def propellant_kg(self) -> float:
        return float(self._at_zero.mass_kg - self.mass_kg)

    def _advance_orbits(self, time_s: float) -> None:
        if status := lib.hm_truth_advance(self._truth, time_s):
            check_status(self._truth, status)
