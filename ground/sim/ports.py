"""How the two docking ports stand to each other, and the moment at which they touch."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi, lib
from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.sim.chance import draw_per_axis, random_stream

__all__: list[str] = []

# Ports that pass each other further apart than both their arms and this have not touched.
_REACH_M = 1.0
_SAMPLES_A_SECOND, _HALVINGS = 16, 30


class Touch(NamedTuple):
    """The chaser's port against the target's at contact, in the target's own axes."""

    time_s: float
    closing_m_s: float
    lateral_m: float
    lateral_m_s: float
    misalignment_deg: float  # the larger of the roll, and of pitch and yaw together
    rate_deg_s: float  # likewise
    y_m: float
    z_m: float


class Ports:
    """The target keeps to its docking frame until its errors are drawn."""

    def __init__(self, scenario: Scenario, centre_of_mass_m: ArrayLike) -> None:
        assert scenario.vehicle is not None
        self._kernel = kernel = ffi.new("hm_ports *")
        self._port_m, self._docking = scenario.vehicle.port_m, scenario.docking
        self.set_centre_of_mass(centre_of_mass_m)
        # The centres of mass are no further apart than this when the ports touch; 0 if the target has none.
        self.within_m = 0.0
        if docking := scenario.docking:
            kernel.is_rbar, kernel.target_port = docking.approach == "r-bar", docking.port_m
            self._reach_m = math.hypot(*kernel.chaser_port) + math.hypot(*docking.port_m) + _REACH_M
            self.within_m = 2 * self._reach_m

    def set_centre_of_mass(self, position_m: ArrayLike) -> None:
        self._kernel.chaser_port = np.subtract(self._port_m, position_m).tolist()

    def draw_target_errors(self, seed: int) -> None:
        if docking := self._docking:
            kernel, sigma = self._kernel, math.radians(docking.target_attitude_error_deg)
            kernel.error = draw_per_axis(seed, "target_attitude", (sigma, sigma, sigma)).tolist()
            kernel.swing = math.radians(docking.target_swing_deg)
            kernel.frequency = math.tau / docking.target_swing_period_s
            kernel.phase = (math.tau * random_stream(seed, "target_swing").random_sample(3)).tolist()

    def turned_frame(self, target_eci: Sequence[float], turn: Array) -> tuple[list[float], Array]:
        """The attitude and the rate of the docking frame, turned by a rotation vector."""
        frame = ffi.new("hm_ports *", {"is_rbar": self._kernel.is_rbar, "error": turn.tolist()})
        pose = ffi.new("hm_pose *", {"target_eci": list(target_eci)})
        lib.hm_ports_turn_target(frame, 0.0, pose)
        return list(pose.target.attitude), np.array(list(pose.target.rate))

    def observe(self, record: Any, time_s: float, has_target: bool = False) -> None:
        """Complete an hm_body_record: the ports, and the target's rotation unless it has that."""
        lib.hm_ports_observe(self._kernel, time_s, has_target, record)

    def first_touch(self, from_s: float, pose_at: Callable[[float], Any]) -> Touch | None:
        """In the second that starts at `from_s`: where the gap first falls to 0, even if it opens again."""

        def state_at(time_s: float) -> Any:
            state = ffi.new("hm_port_state *")
            lib.hm_ports_relate(self._kernel, pose_at(time_s), state)
            return state

        ends = state_at(from_s), state_at(from_s + 1)
        gaps = [-state.position[0] for state in ends]
        travel_m = max(abs(state.velocity[0]) for state in ends)
        if gaps[0] <= 0 or min(gaps) > travel_m:
            return None
        samples = (from_s + step / _SAMPLES_A_SECOND for step in range(1, _SAMPLES_A_SECOND + 1))
        late_s = next((time_s for time_s in samples if state_at(time_s).position[0] >= 0), None)
        if late_s is None:
            return None
        early_s = late_s - 1 / _SAMPLES_A_SECOND
        for _ in range(_HALVINGS):
            middle_s = (early_s + late_s) / 2
            early_s, late_s = (
                (early_s, middle_s) if state_at(middle_s).position[0] >= 0 else (middle_s, late_s)
            )
        touch = _touch(late_s, state_at(late_s))
        return touch if touch.lateral_m <= self._reach_m else None


def _touch(time_s: float, state: Any) -> Touch:
    def worse_deg(vector: Any) -> float:
        return math.degrees(max(abs(vector[0]), math.hypot(vector[1], vector[2])))

    (_, y, z), (closing, *sideways) = state.position, state.velocity
    angles = worse_deg(state.misalignment), worse_deg(state.rate)
    return Touch(time_s, closing, math.hypot(y, z), math.hypot(*sideways), *angles, y, z)
