"""What the fault monitors watch of a vehicle and its final approach."""

from c_kernels._flight import lib
from fsw.control.vehicle import Vehicle
from fsw.guidance.laws.final_approach import FinalApproach
from fsw.link.dictionary import BY_TYPE
from fsw.link.packets import DockingSensor, Gyro, StarTracker
from fsw.safety.modes import Modes, State
from fsw.safety.responses import Responses
from fsw.table.records import Monitor

__all__: list[str] = []

# Gaps between the ports, in m.
COMMITTED_M = 0.5  # nearer than this the chaser could not stop in time, so it goes on whatever happens
BLIND_M = 2.0  # from here it can dock on its estimate alone
UNRECOVERABLE_M = 4.5  # nearer than this, a stuck thruster's kick cannot be undone before contact

_GYRO, _STAR_TRACKER, _DOCKING_SENSOR = (BY_TYPE[kind].apid for kind in (Gyro, StarTracker, DockingSensor))


class VehicleHealth:
    def __init__(self, vehicle: Vehicle, approach: FinalApproach, modes: Modes, responses: Responses) -> None:
        self._vehicle, self._approach = vehicle.kernel, approach.kernel
        self._modes, self._responses = modes, responses
        self._gyro, self._star = (
            vehicle.kernel.readings[sensor] for sensor in (lib.HM_GYRO, lib.HM_STAR_TRACKER)
        )

    def check(self, time_s: float) -> None:
        vehicle, observe = self._vehicle, self._responses.observe
        if vehicle.attitude.valid or self._star.last_good > -1e300:
            gyro_s, star_s = time_s - self._gyro.last_good, time_s - self._star.last_good
            observe(Monitor.GYRO, gyro_s, _GYRO)
            observe(Monitor.STAR_TRACKER, star_s, _STAR_TRACKER)
            observe(Monitor.ATTITUDE_LOST, min(gyro_s, star_s) if vehicle.attitude.valid else star_s)
        if self._modes.state is State.DOCKING and self._approach.running:
            self._check_approach(time_s)
        if vehicle.dead >= 0:
            observe(Monitor.THRUSTER_LOST, vehicle.dead_score[vehicle.dead], vehicle.dead + 1)
        if vehicle.stuck >= 0:
            observe(Monitor.VALVE_STUCK, vehicle.stuck_seconds, vehicle.stuck_seconds)
        observe(Monitor.AUTHORITY_LOST, 0 if vehicle.turns else vehicle.gaps.bit_count())

    def _check_approach(self, time_s: float) -> None:
        approach, observe = self._approach, self._responses.observe
        can_stop = max(approach.gap, approach.outside) > COMMITTED_M
        observe(
            Monitor.DOCKING_SENSOR, (time_s - approach.last_seen) * (approach.gap > BLIND_M), _DOCKING_SENSOR
        )
        observe(Monitor.CORRIDOR_LEFT, approach.outside * can_stop)
        observe(
            Monitor.STUCK_NEAR_CONTACT,
            self._vehicle.stuck_seconds * (can_stop and approach.gap < UNRECOVERABLE_M),
        )
