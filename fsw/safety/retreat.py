"""The retreat burn, worked out again and again so that an abort never waits for one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.link.endpoint import Endpoint
from fsw.link.packets import RetreatReady
from fsw.model import set_rules
from fsw.table import Leg, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

START_AFTER_S = 2  # a burn under way is cut at the next second, and an order takes one more
SPHERE_MARGIN = 1.5
DEFAULT_RADIUS_M = 100.0


class Retreat:
    def __init__(self, estimate: hm_navigation, sequencer: Sequencer, link: Endpoint) -> None:
        self._estimate, self._sequencer, self._link = estimate, sequencer, link
        self._orbit, self._rules = ffi.new("hm_orbit *"), ffi.new("hm_rules *")
        self._burn = ffi.new("hm_burn *")
        self.reset()

    def reset(self) -> None:
        self.ready, self.ends_s = False, -math.inf

    def configure(self, mission: Mission) -> None:
        set_rules(self._rules, mission)

    def prepare(self, leg: Leg) -> None:
        """If navigation has nothing to say, the last burn stands."""
        estimate, burn = self._estimate, self._burn
        if not estimate.valid or lib.hm_orbit_from_state(
            estimate.target_eci, estimate.time, 0.0, self._orbit
        ):
            return
        range_m = math.hypot(*estimate.lvlh[0:3])
        wanted_m = SPHERE_MARGIN * leg.keep_out or DEFAULT_RADIUS_M
        radius_m = min(wanted_m, (range_m + min(leg.keep_out, 0.9 * range_m)) / 2)
        start_s = estimate.time + START_AFTER_S
        spare_m = lib.hm_retreat(
            self._orbit, self._rules, estimate.time, estimate.lvlh, start_s, radius_m, burn
        )
        self.ready = True
        x, y, z = burn.dv
        self._link.send(RetreatReady(estimate.time, x, y, z, radius_m + min(spare_m, 0.0)))

    def fire(self, time_s: float) -> None:
        """After the thrusters have been cut off."""
        burn = self._burn
        burn.start = time_s // 1 + START_AFTER_S + self._sequencer.lead_s
        burn.node_time, self.ends_s = burn.start + burn.duration / 2, burn.start + burn.duration + 1e-3
        self._sequencer.append(burn)
