"""A chaser without [vehicle]: a point that thrusts along the LVLH axes, with its camera on a gimbal."""

import math

import numpy as np
from msgspec import structs

from fsw.link.packets import Accelerometer, Fire
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.scenario.model import Scenario, Start
from ground.sim.chaser import SimulatedChaser
from ground.sim.course import Course
from ground.sim.hardware.camera import gimbal_axes
from ground.sim.hardware.thrusters import Thrusters
from ground.sim.plant import State
from ground.sim.point_log import PointLog, burn_of

__all__: list[str] = []


class PointMass(SimulatedChaser):
    log: PointLog
    _accelerometer_packet = Accelerometer

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario)
        self.log = PointLog(scenario)
        self._thrusters = Thrusters(scenario, seed, self._truth)
        self._settling = self._thrusters.thrust.settling
        self._taken, self._health = 0, self.log.health
        # The scenario and the burns as they stood at t = 0, from where the course is flown again.
        self._as_it_was = scenario
        self._warm_up: list[Burn] = []

    def move_to(self, time_s: float) -> None:
        if self._taken < len(self.log.orders) or self.log.health is not self._health:
            self._take_orders()
        while self._thrusters.next_edge_s < time_s:
            self._switch()
        if self._settling or self._has_lag:
            self._has_lag = bool(self._settling)
            self._lag[0:3] = self._thrusters.thrust.lag_m_s(time_s).tolist()
        self._advance_orbits(time_s)

    def arrive(self, time_s: float) -> State:
        self._take_orders()
        while self._thrusters.next_edge_s <= time_s:
            self._switch()
        self._advance_orbits(time_s)
        self._lag[0:3], self._has_lag = self._thrusters.arrival_lag_m_s().tolist(), True
        return self.relative_lvlh

    @property
    def thrust(self) -> list[Burn]:
        return self._thrusters.delivered

    def course(self) -> Course:
        """The delivered burns, to be flown through the truth again."""
        flown = (burn for burn in self.thrust if burn.time_s >= 0 or burn.time_s + burn.duration_s > 0)
        burns = [_from_zero(burn, self._warm_up) for burn in flown]
        return Course(self._as_it_was, burns, constant_thrust=True)

    def end_warm_up(self) -> None:
        self._warm_up = self.thrust
        if not self._warm_up:
            # Going back and forth has left nanometres of rounding.
            self._truth.state = self._at_zero[0]
        super().end_warm_up()
        # A burn in the warm-up may have changed the start and the mass.
        state, chaser = self.relative_lvlh, self.scenario.chaser
        self._as_it_was = structs.replace(
            self.scenario,
            chaser=structs.replace(chaser, mass_kg=chaser.mass_kg and self.mass_kg),
            start=Start(position_m=state[:3], velocity_m_s=state[3:]),
        )

    def _camera_axes(self, ordered_eci: Vector | None) -> Array | None:
        chaser_eci = np.add(list(self._state.target_eci), list(self._state.offset_eci))
        return gimbal_axes(ordered_eci or (0.0, 0.0, 0.0), chaser_eci)

    def _take_orders(self) -> None:
        log, thrusters = self.log, self._thrusters
        if log.health is not self._health:
            self._health = log.health
            thrusters.set_efficiency(log.health.axis_efficiency)
            thrusters.set_stuck(log.health.stuck_force_n)
        while self._taken < len(log.orders):
            order, self._taken = log.orders[self._taken], self._taken + 1
            if isinstance(order, Fire):
                thrusters.fire(burn_of(order))
            else:
                thrusters.cut_off(order.time_s)

    def _switch(self) -> None:
        self._advance_orbits(self._thrusters.next_edge_s)
        self._thrusters.switch()


def _from_zero(burn: Burn, warm_up: list[Burn]) -> Burn:
    """What was left at t = 0 of a burn. `warm_up` holds the burns as they stood then."""
    if burn.time_s >= 0:
        return burn
    begun = (np.array(early.dv_m_s) for early in warm_up if early.time_s == burn.time_s)
    done = max(begun, key=lambda dv: dv @ burn.dv_m_s / math.hypot(*dv), default=np.zeros(3))
    x, y, z = (burn.dv_m_s - done).tolist()
    return Burn(0.0, burn.time_s + burn.duration_s, (x, y, z))
