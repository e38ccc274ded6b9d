"""The part of the saved state that holds a vehicle's thrusters and the final approach."""

from __future__ import annotations

import math
import struct
from typing import TYPE_CHECKING

from fsw.guidance.laws.final_approach import Progress
from fsw.table.layout import RecordError

if TYPE_CHECKING:
    from fsw.state.checkpoint import Parts

__all__: list[str] = []

# The number of the last pulses, a bit for each retired thruster, the final approach's stage and the time
# spent in it, whether it has the ground's go, is paused or has been left, and until when it is leaving.
LAYOUT = struct.Struct(">IIBd???d")


def pack(board: Parts) -> tuple[float, ...]:
    vehicle, timeline = board.vehicle, board.timeline
    return (
        vehicle.pulses_id,
        vehicle.retired,
        *board.approach.progress,
        timeline.has_escaped,
        timeline.leaving_until_s,
    )


def restore(board: Parts, values: tuple[float, ...], numbers_skipped: int) -> None:
    pulses_id, retired, stage, waited_s, has_go, is_paused, has_escaped, leaving_until_s = values
    if pulses_id >= 2**31 or math.isnan(leaving_until_s):
        raise RecordError("a value of the vehicle's is out of range")
    assert board.tables.mission is not None
    board.vehicle.pulses_id = int(pulses_id) + numbers_skipped
    for thruster in range(len(board.tables.mission.vehicle.thrusters)):
        if int(retired) >> thruster & 1:
            board.vehicle.retire(thruster)
    board.approach.go_to(Progress(int(stage), waited_s, bool(has_go), bool(is_paused)))
    board.timeline.has_escaped, board.timeline.leaving_until_s = bool(has_escaped), leaving_until_s
