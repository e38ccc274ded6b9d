"""Our own plant, the world that a closed-loop flight takes place in: truth, thrusters and sensors."""

import math
from typing import Any

import numpy as np
from msgspec import structs

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    Bearing,
    BodyAccelerometer,
    RangeBearing,
    RelativeGnss,
)
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.astro.propagator import check_status
from ground.scenario.model import Scenario, Start
from ground.scenario.physics import forces, starting_truth
from ground.sim.course import Course
from ground.sim.hardware.camera import CameraSensor, gimbal_axes
from ground.sim.hardware.sampling import FRAME_US, SECOND_US, Sampler, Sampling, Sensor
from ground.sim.hardware.sensors import AccelerometerSensor, GnssReceiver, RangeFinder
from ground.sim.hardware.thrusters import Thrusters
from ground.sim.plant import OrderLog, State
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import ViewLog

__all__ = ["World"]

# Relative GNSS, absolute GNSS and the accelerometer.
Measurements = tuple[Any, Any, Any]


class World:
    """Starts at -warm_up_s, placed so that at t = 0 the truth is the scenario's. Vectors are LVLH.

    Whatever happens at a whole second belongs to the step that starts there. So an impulse at `time_s` does
    not show yet, and a flight steps until `time_s` is past its end.
    """

    vehicle: VehicleLog | None = None

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.time_s: int = -scenario.sensors.warm_up_s
        # The relative state at exactly goal.time_s, with any impulse ordered by then; None until then.
        self.arrival_lvlh: State | None = None
        self._arrival_s = scenario.goal.time_s
        self._truth = truth = starting_truth(scenario)
        self._at_zero = ffi.new("hm_truth_state *", truth.state)
        self._advance(self.time_s)
        self._thrusters = Thrusters(scenario, seed, truth)
        self._settling = self._thrusters.thrust.settling
        # What the true velocity has over the truth's at `time_s`, while thrust rises or tails off.
        self._lag_m_s: Array | None = None
        self._lag = ffi.new("double[3]")  # the same, for the sensors
        self.views = ViewLog(scenario.sensor_timing("camera").period_s)
        self._camera_eci: Vector = (0.0, 0.0, 0.0)
        self._sampler = Sampler(scenario, self._sensors(seed), self.time_s)
        self._second, self._taken = self._sampler.second(self.time_s), 0
        self._readings: list[Packet] = []
        self._relative = ffi.new("double[6]")
        self._state = ffi.addressof(truth, "state")
        self.orders = OrderLog()
        # The scenario and the burns as they stood at t = 0, from where the course is flown again.
        self._as_it_was = scenario
        self._warm_up: list[Burn] = []

    def fire(self, burn: Burn) -> None:
        """Queue a commanded burn. One whose start has passed starts now, and lasts as long.

        Thrusters with a `thrust_n` can give no impulse, so they fly one at full thrust.
        """
        self._thrusters.fire(burn)
        self.orders.fire(burn, self.time_s)

    def cut_off(self, time_s: float) -> None:
        """Of the burns fired so far, end those running at this time and drop those that start from it on."""
        self._thrusters.cut_off(time_s)
        self.orders.cut_off(time_s, self.time_s)

    def point_camera(self, direction_eci: Vector) -> None:
        """The gimbal holds this direction for every image from now on."""
        self._camera_eci = direction_eci

    def set_thruster_efficiency(self, efficiency: Vector) -> None:
        """From now on each axis gives this share of its thrust, in mid-burn too: 1 is healthy, 0 dead."""
        self._thrusters.set_efficiency(efficiency)

    def set_stuck_force(self, force_n: Vector) -> None:
        """From now on the thrusters push with this force unasked, and no cut-off stops them."""
        self._thrusters.set_stuck(force_n)

    @property
    def reading_frames(self) -> tuple[int, ...]:
        """The minor frames of this second, after its first, in which a reading may be sent."""
        return self._second.frames

    def readings_in(self, frame: int) -> list[Packet]:
        """Move on as far as one of `reading_frames`, and return what is sent then."""
        return self._sense_until(frame * FRAME_US)

    def advance(self) -> list[Packet]:
        """Move on to the next whole second, and return the readings not yet sent that are due by then.

        Raises ReentryError if a body comes down.
        """
        self._readings = readings = self._sense_until(SECOND_US)
        self.time_s += 1
        self._second, self._taken = self._sampler.second(self.time_s), 0
        return readings

    def course(self) -> Course:
        """The flight so far, from t = 0: the delivered burns, to be flown through the truth again."""
        flown = (burn for burn in self.delivered if burn.time_s >= 0 or burn.time_s + burn.duration_s > 0)
        burns = [_from_zero(burn, self._warm_up) for burn in flown]
        return Course(self._as_it_was, burns, constant_thrust=True)

    def step(self) -> Measurements:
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

    @property
    def relative_lvlh(self) -> State:
        """The true relative position and velocity now."""
        lib.hm_truth_relative(self._state, self._relative)
        if self._lag_m_s is not None:
            for axis, lag_m_s in enumerate(self._lag_m_s.tolist(), 3):
                self._relative[axis] += lag_m_s
        return tuple(ffi.unpack(self._relative, 6))

    @property
    def target_eci(self) -> State:
        return tuple(self._truth.state.target_eci)

    @property
    def delivered(self) -> list[Burn]:
        """The burns as they really were, up to now, by start time. A change of force starts a new one.

        `fly_open_loop(scenario, delivered, times, constant_thrust=True)` flies the same flight again.
        """
        return self._thrusters.delivered

    @property
    def min_range_m(self) -> float:
        """The least range from t = 0 on, between samples too. Before t = 0, the range now."""
        return self._truth.least_range_m if self.time_s >= 0 else math.hypot(*self.relative_lvlh[:3])

    @property
    def mass_kg(self) -> float:
        """The chaser's; a share of the first mass if that is not given."""
        return float(self._truth.state.mass_kg)

    @property
    def stopped_midway(self) -> bool:
        """Whether the last step raised, and left the truth somewhere past `time_s`."""
        return bool(self._truth.time_s != self.time_s)

    @property
    def propellant_kg(self) -> float:
        """Used so far; 0 without an isp_s."""
        return float(self._at_zero.mass_kg - self.mass_kg)

    def _sensors(self, seed: int) -> dict[str, Sensor]:
        scenario, truth, lag = self.scenario, self._truth, self._lag
        kind = BodyAccelerometer if scenario.vehicle else Accelerometer
        sensors: dict[str, Sensor] = {
            "accelerometer": AccelerometerSensor(scenario, seed, truth, lag, kind),
            "absolute_gnss": GnssReceiver(scenario, seed, truth, lag, is_relative=False),
        }
        if scenario.sensors.relative_gnss:
            sensors["relative_gnss"] = GnssReceiver(scenario, seed, truth, lag, is_relative=True)
        if scenario.sensors.range_m:
            sensors["range_bearing"] = RangeFinder(scenario, seed, truth)
        if scenario.camera:
            epoch = forces(scenario).epoch
            sensors["camera"] = CameraSensor(
                scenario.camera, epoch, seed, truth, self._camera_axes, self.views
            )
        return sensors

    def _camera_axes(self) -> Array | None:
        state = self._truth.state
        return gimbal_axes(self._camera_eci, np.add(list(state.target_eci), list(state.offset_eci)))

    def _sense_until(self, into_us: int) -> list[Packet]:
        start_us = self.time_s * SECOND_US
        for at_us, samplings in self._second.instants[self._taken :]:
            if at_us > into_us:
                break
            self._move_to((start_us + at_us) / SECOND_US)
            self._taken += 1
            if start_us + at_us:
                self._sampler.take(start_us + at_us, samplings)
            else:
                self._sample_at_zero(samplings)
        return self._sampler.send(start_us + into_us)

    def _sample_at_zero(self, samplings: list[Sampling]) -> None:
        """GNSS is read before the warm-up's rounding is removed: a seed's flight depends on that order."""
        self._sampler.take(0, [each for each in samplings if each.name.endswith("_gnss")])
        self._end_warm_up()
        self._sampler.take(0, [each for each in samplings if not each.name.endswith("_gnss")])

    def _move_to(self, time_s: float) -> None:
        while self._thrusters.next_edge_s < time_s or self._arrival_s < time_s:
            self._pass_next_event()
        if self._settling:
            self._lag_m_s = self._thrusters.thrust.lag_m_s(time_s)
            self._lag[0:3] = self._lag_m_s.tolist()
        elif self._lag_m_s is not None:
            self._lag_m_s, self._lag[0:3] = None, (0.0, 0.0, 0.0)
        if status := lib.hm_truth_advance(self._truth, time_s):
            check_status(self._truth, status)

    def _advance(self, time_s: float) -> None:
        check_status(self._truth, lib.hm_truth_advance(self._truth, time_s))

    def _pass_next_event(self) -> None:
        if self._thrusters.next_edge_s <= self._arrival_s:
            self._advance(self._thrusters.next_edge_s)
            self._thrusters.switch()
        else:
            self._advance(self._arrival_s)
            self._lag_m_s = self._thrusters.arrival_lag_m_s()
            self.arrival_lvlh, self._arrival_s = self.relative_lvlh, math.inf

    def _end_warm_up(self) -> None:
        if not self.delivered:
            # Going back and forth has left nanometres of rounding.
            self._truth.state = self._at_zero[0]
        state, chaser = self.relative_lvlh, self.scenario.chaser
        self._truth.least_range_m = math.hypot(*state[:3])
        # A burn in the warm-up may have changed the start and the mass.
        self._warm_up = self.delivered
        self._as_it_was = structs.replace(
            self.scenario,
            chaser=structs.replace(chaser, mass_kg=chaser.mass_kg and self.mass_kg),
            start=Start(position_m=state[:3], velocity_m_s=state[3:]),
        )


def _from_zero(burn: Burn, warm_up: list[Burn]) -> Burn:
    """What was left at t = 0 of a burn. `warm_up` holds the burns as they stood then."""
    if burn.time_s >= 0:
        return burn
    begun = (np.array(early.dv_m_s) for early in warm_up if early.time_s == burn.time_s)
    done = max(begun, key=lambda dv: dv @ burn.dv_m_s / math.hypot(*dv), default=np.zeros(3))
    x, y, z = (burn.dv_m_s - done).tolist()
    return Burn(0.0, burn.time_s + burn.duration_s, (x, y, z))
