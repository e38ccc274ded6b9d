"""How the two docking ports stand to each other, and the moment at which they touch."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi, lib
from ground.scenario.model import Scenario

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
    """Holds an hm_ports. The target keeps to its docking frame until `kernel` is given its errors."""

    def __init__(self, scenario: Scenario, centre_of_mass_m: ArrayLike) -> None:
        assert scenario.vehicle is not None
        self.kernel = kernel = ffi.new("hm_ports *")
        kernel.chaser_port = np.subtract(scenario.vehicle.port_m, centre_of_mass_m).tolist()
        # The centres of mass are no further apart than this when the ports touch.
        self.within_m = 0.0
        if docking := scenario.docking:
            kernel.is_rbar, kernel.target_port = docking.approach == "r-bar", docking.port_m
            self._reach_m = math.hypot(*kernel.chaser_port) + math.hypot(*docking.port_m) + _REACH_M
            self.within_m = 2 * self._reach_m

    def relate(self, pose: Any) -> Any:
        """The hm_port_state of an hm_pose."""
        state = ffi.new("hm_port_state *")
        lib.hm_ports_relate(self.kernel, pose, state)
        return state

    def first_touch(self, from_s: float, pose_at: Callable[[float], Any]) -> Touch | None:
        """In the second that starts at `from_s`: where the gap first falls to 0, even if it opens again."""

        def state_at(time_s: float) -> Any:
            return self.relate(pose_at(time_s))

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
