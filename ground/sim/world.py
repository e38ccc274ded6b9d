"""Our own plant, the world that a closed-loop flight takes place in: truth, thrusters and sensors."""

import math
from collections.abc import Callable

import numpy as np
from msgspec import structs

from c_kernels._ground import ffi, lib
from fsw.link.dictionary import Packet
from fsw.link.packets import AbsoluteGnss, Accelerometer, Bearing, RangeBearing, RelativeGnss
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.astro.propagator import check_status
from ground.scenario.model import Scenario, Start
from ground.scenario.physics import forces, starting_truth
from ground.sim.course import Course
from ground.sim.hardware.camera import CameraSensor
from ground.sim.hardware.sensors import Measurements, RangeFinder, SensorSuite, Sighting
from ground.sim.hardware.thrusters import Thrusters
from ground.sim.plant import OrderLog, State
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import ViewLog

__all__ = ["World"]

_packet: Callable[[type[Packet], Packet], Packet] = tuple.__new__  # a named tuple's _make, without its checks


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
        self._sensors = SensorSuite(scenario, seed)
        self._range_finder = RangeFinder(scenario, seed) if scenario.sensors.range_m else None
        # What the range-and-bearing sensor read at the end of the last step, if there is one.
        self.sighting: Sighting | None = None
        self._has_relative_gnss = scenario.sensors.relative_gnss
        table = scenario.camera
        self._camera = CameraSensor(table, forces(scenario).epoch, seed) if table else None
        self.views = self._camera.views if self._camera else ViewLog(0)
        self._camera_eci: Vector = (0.0, 0.0, 0.0)
        # What the camera found at the end of the last step, if it took an image then.
        self.bearing: Bearing | None = None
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

    def advance(self) -> list[Packet]:
        """As `step`, with the readings as packets."""
        relative, absolute, accelerometer = self.step()
        packets = [_packet(Accelerometer, accelerometer)]
        if absolute:
            packets.append(_packet(AbsoluteGnss, absolute))
        if relative:
            packets.append(_packet(RelativeGnss, relative))
        if self.sighting:
            packets.append(_packet(RangeBearing, self.sighting))
        if self.bearing:
            packets.append(self.bearing)
        return packets

    def course(self) -> Course:
        """The flight so far, from t = 0: the delivered burns, to be flown through the truth again."""
        flown = (burn for burn in self.delivered if burn.time_s >= 0 or burn.time_s + burn.duration_s > 0)
        burns = [_from_zero(burn, self._warm_up) for burn in flown]
        return Course(self._as_it_was, burns, constant_thrust=True)

    def step(self) -> Measurements:
        """Advance one second and return (relative GNSS, absolute GNSS, accelerometer).

        A GNSS fix is (time tag, x, y, z, vx, vy, vz) in ECI, or None until the latency has passed; the
        relative one is chaser minus target. The accelerometer's (t, x, y, z) is the thrust's delta-v from
        t - 1 to t. Raises ReentryError if a body comes down.
        """
        end_s = self.time_s + 1
        while self._thrusters.next_edge_s < end_s or self._arrival_s < end_s:
            self._pass_next_event()
        self._lag_m_s = None
        if self._settling:
            self._lag_m_s = self._thrusters.thrust.lag_m_s(end_s)
            self._sensors.set_lag(self._lag_m_s)
        measurements = self._sensors.read(self._truth, end_s)
        self.time_s = end_s
        if end_s == 0:
            self._end_warm_up()
        if self._range_finder:
            self.sighting = self._range_finder.read(end_s, *self.relative_lvlh[:3])
        self.bearing = None
        if self._camera and end_s % self.views.period_s == 0:
            self.bearing = self._take_image(self._camera)
        return measurements if self._has_relative_gnss else (None, measurements[1], measurements[2])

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

    def _take_image(self, camera: CameraSensor) -> Bearing | None:
        return camera.gimballed_image(self.time_s, self._state, self._camera_eci)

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
