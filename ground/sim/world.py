"""Our own plant, the world that a closed-loop flight takes place in: a chaser, and its sensors."""

import math
from typing import Any

from fsw.link.dictionary import Packet
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    Bearing,
    BodyAccelerometer,
    CutOff,
    Fire,
    RangeBearing,
    RelativeGnss,
)
from ground.astro.burn import Burn, Vector
from ground.astro.propagator import check_burn
from ground.scenario.model import Scenario
from ground.sim.chaser import SimulatedChaser
from ground.sim.course import Course
from ground.sim.hardware.sampling import Sampler
from ground.sim.plant import Plant, State
from ground.sim.point_mass import PointMass
from ground.sim.rigid_body import RigidBody

__all__ = ["World"]


class World(Plant):
    """Starts at -warm_up_s, placed so that at t = 0 the truth is the scenario's. Vectors are LVLH.

    Whatever happens at a whole second belongs to the step that starts there. So an impulse at `time_s` does
    not show yet, and a flight steps until `time_s` is past its end.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        chaser: SimulatedChaser = (RigidBody if scenario.vehicle else PointMass)(scenario, seed)
        super().__init__(chaser.scenario, chaser.log)
        self.orders = chaser.log  # a released name
        self._chaser, self._arrival_s = chaser, scenario.goal.time_s
        self._arrival_lvlh: State | None = None
        sensors = chaser.sensors(seed, self.views, lambda: self.camera_eci)
        self._sampler = Sampler(scenario, sensors, chaser.end_warm_up)
        self.reading_frames = self._sampler.frames
        self._readings: list[Packet] = []

    def readings_in(self, frame: int) -> list[Packet]:
        return self._sampler.readings_until(frame, self._move_to)

    def advance(self) -> list[Packet]:
        """Raises ReentryError if a body comes down."""
        move_to = self._move_to if self._arrival_s < self.time_s + 1 else self._chaser.move_to
        self._readings = readings = self._sampler.finish_second(move_to)
        self.time_s += 1
        self.reading_frames = self._sampler.frames
        return readings

    # For flying by hand.

    def fire(self, burn: Burn) -> None:
        """Obey a Fire. One whose start has passed starts now, and lasts as long.

        Thrusters with a `thrust_n` can give no impulse, so they fly one at full thrust.
        """
        check_burn(burn)
        self.obey(Fire(0, burn.time_s, burn.duration_s, *burn.dv_m_s))

    def cut_off(self, time_s: float) -> None:
        """Of the burns fired so far, end those running at this time and drop those that start from it on."""
        self.obey(CutOff(0, time_s))

    def set_thruster_efficiency(self, efficiency: Vector) -> None:
        """From now on each axis gives this share of its thrust, in mid-burn too: 1 is healthy, 0 dead."""
        self.log.health = self.log.health._replace(axis_efficiency=efficiency)

    def set_stuck_force(self, force_n: Vector) -> None:
        """From now on the thrusters push with this force unasked, and no cut-off stops them."""
        self.log.health = self.log.health._replace(stuck_force_n=force_n)

    def step(self) -> tuple[Any, Any, Any]:
        """Advance one second and return (relative GNSS, absolute GNSS, accelerometer).

        A GNSS fix is (time tag, x, y, z, vx, vy, vz) in ECI; the relative one is chaser minus target. The
        accelerometer's (t, x, y, z) is the thrust's delta-v from t - 1 to t. Each is the latest that came in
        this second, or None. Raises ReentryError if a body comes down.
        """
        latest = {type(reading): reading for reading in self.advance()}
        felt = latest.get(Accelerometer) or latest.get(BodyAccelerometer)
        return latest.get(RelativeGnss), latest.get(AbsoluteGnss), felt

    @property
    def sighting(self) -> Packet | None:
        """The range-and-bearing sensor's latest reading of the last step, if any came."""
        return {type(reading): reading for reading in self._readings}.get(RangeBearing)

    @property
    def bearing(self) -> Packet | None:
        """The same of the camera."""
        return {type(reading): reading for reading in self._readings}.get(Bearing)

    # The truth.

    @property
    def relative_lvlh(self) -> State:
        return self._chaser.relative_lvlh

    @property
    def target_eci(self) -> State:
        return self._chaser.target_eci

    @property
    def arrival_lvlh(self) -> State | None:
        return self._arrival_lvlh

    @property
    def thrust(self) -> list[Burn]:
        return self._chaser.thrust

    @property
    def min_range_m(self) -> float:
        """Before t = 0, the range now."""
        return self._chaser.least_range_m if self.time_s >= 0 else math.hypot(*self.relative_lvlh[:3])

    @property
    def mass_kg(self) -> float:
        """The chaser's; a share of the first mass if that is not given."""
        return self._chaser.mass_kg

    @property
    def propellant_kg(self) -> float:
        return self._chaser.propellant_kg

    @property
    def stopped_midway(self) -> bool:
        return self._chaser.time_s != self.time_s

    def course(self) -> Course:
        return self._chaser.course()

    def _move_to(self, time_s: float) -> None:
        if self._arrival_s < time_s:
            self._arrival_lvlh, self._arrival_s = self._chaser.arrive(self._arrival_s), math.inf
        self._chaser.move_to(time_s)
