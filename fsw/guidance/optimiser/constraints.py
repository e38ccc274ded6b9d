"""Fly a plan and its failure drifts, and search them for violations of a leg's path constraints."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.link.packets import Rule
from fsw.platform.steps import SLICE, Steps
from fsw.table.records import Face, Leg

if TYPE_CHECKING:
    from c_kernels._flight import hm_orbit, hm_plan, hm_predictor, hm_safety, hm_track

__all__: list[str] = []


class ConstraintCheck:
    def __init__(self, safety: hm_safety, track: hm_track) -> None:
        self.safety, self.track = safety, track
        self.search = ffi.new("hm_search *")
        self.active = False  # whether there is any constraint
        self.on_the_way = False  # whether one holds before the arrival
        self.keep_out_m = 0.0

    def take_rules(self, leg: Leg, hovering: bool = False, box: tuple[Face, ...] = ()) -> None:
        """While `hovering`, the region's faces hold on the way too. So do those of a hold's `box`."""
        safety = self.safety
        faces = leg.hover + leg.corridor if leg.hover else ()
        walls = [(*face, False) for face in (faces if hovering else leg.corridor)]
        walls += [(*face, True) for face in box]
        safety.faces, safety.face = len(faces), faces
        safety.walls, safety.wall = len(walls), walls
        safety.keep_out, safety.drift_time = leg.keep_out, leg.drift_s if leg.keep_out else 0.0
        self.keep_out_m = leg.keep_out
        for axis, semi_axis in enumerate(leg.keep_out_axes):
            safety.flattening[axis] = leg.keep_out / semi_axis - 1 if semi_axis else 0.0
        safety.clear_of_axis = leg.clear_of_axis
        safety.max_closing = leg.max_closing if leg.max_closing < math.inf else 0.0
        self.on_the_way = bool(walls or leg.keep_out or safety.max_closing)
        self.active = self.on_the_way or bool(faces)

    def set_span(self, from_s: float, arrival_s: float, mean_motion: float) -> None:
        safety = self.safety
        safety.start, safety.arrival, safety.first_chance = from_s, arrival_s, from_s
        safety.drift_is_safe = False
        safety.dwell = 2 * math.pi / mean_motion if safety.faces else 0.0

    def start(self, orbit: hm_orbit, predictor: hm_predictor, plan: hm_plan) -> None:
        track, safety = self.track, self.safety
        track.end, track.drift_time = safety.arrival, safety.drift_time
        track.last_drift_time = max(safety.drift_time, safety.dwell)
        lib.hm_track_start(track, orbit, predictor, plan)

    def record(self) -> Steps[int]:
        """After `start`. Returns a kernel status."""
        track, done = self.track, 0
        while (status := lib.hm_track_record(track, done + SLICE)) == lib.HM_BUSY:
            yield track.work - done
            done = track.work
        yield track.work - done
        return status

    def describe_worst(self) -> tuple[Rule, float]:
        """After a search that found a violation: which rule the worst one breaks, and when."""
        worst = self.search.violation[0]
        if worst.face == lib.HM_ZONE:
            return Rule.KEEP_OUT if worst.stretch == lib.HM_ON_THE_WAY else Rule.PASSIVE_SAFETY, worst.time
        if worst.face == lib.HM_CLOSING:
            return Rule.CLOSING_SPEED, worst.time
        is_region = worst.stretch == lib.HM_DWELLING or self.safety.wall[worst.face].is_bare
        return Rule.HOVER if is_region else Rule.CORRIDOR, worst.time

    def worst_violation(self, tolerance_m: float, dwell_s: float | None = None) -> Steps[float]:
        """In metres, margins counted; 0 if none is deeper than the tolerance.

        A hover region is watched for `dwell_s` after the arrival, or by default for an orbit.
        """
        search, done = self.search, 0
        lib.hm_search_start(search, self.safety, self.track, tolerance_m)
        if dwell_s is not None:
            search.dwell = dwell_s
        while lib.hm_search_run(search, done + SLICE) == lib.HM_BUSY:
            yield search.work - done
            done = search.work
        yield search.work - done
        return -search.violation[0].clearance if search.violations else 0.0
