"""A vehicle's part of the saved state. Its attitude is not saved: a star tracker gives it at once."""

from __future__ import annotations

import math
import struct
from typing import TYPE_CHECKING

from c_kernels._flight import lib
from fsw.safety.modes import State
from fsw.table.layout import RecordError

if TYPE_CHECKING:
    from fsw.state.checkpoint import Parts

__all__: list[str] = []

# The number of the last pulses, a bit for each retired thruster, the final approach's stage and the time
# spent in it, whether it has the ground's go, is paused or has been left, and until when it is leaving.
LAYOUT = struct.Struct(">IIBd???d")


def pack(board: Parts) -> tuple[float, ...]:
    approach, vehicle = board.approach.kernel, board.vehicle
    flags = approach.has_go, approach.is_paused, board.timeline.has_avoided
    return (
        vehicle.pulses_id,
        vehicle.retired,
        approach.at,
        approach.waited,
        *flags,
        board.retreat.leaving_until_s,
    )


def restore(board: Parts, values: tuple[float, ...], numbers_skipped: int) -> None:
    pulses_id, retired, stage, waited_s, has_go, is_paused, has_avoided, leaving_until_s = values
    approach, vehicle = board.approach.kernel, board.vehicle
    if pulses_id >= 2**31 or stage >= max(approach.stages, 1) or math.isnan(waited_s + leaving_until_s):
        raise RecordError("a value of the vehicle's is out of range")
    vehicle.pulses_id, vehicle.is_docked = int(pulses_id) + numbers_skipped, board.modes.state is State.DOCKED
    vehicle.retired = int(retired)
    for thruster in range(vehicle.kernel.allocation.count):
        if vehicle.retired >> thruster & 1:
            lib.hm_vehicle_retire(vehicle.kernel, thruster)
    approach.at, approach.waited = int(stage), waited_s
    approach.has_go, approach.is_paused = bool(has_go), bool(is_paused)
    board.timeline.has_avoided, board.retreat.leaving_until_s = bool(has_avoided), leaving_until_s
