"""Runs on the emulated board: feed it a flight's uplink from a file, and print each task's worst time."""

import json
import resource
import struct
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from fsw.board import Board
from fsw.link.packets import Clock, EventId
from fsw.platform.heap import settle_heap
from fsw.platform.realtime import enter_real_time
from fsw.self_test import REST_SHARE
from fsw.state.slots import Slots

SIZE = struct.Struct(">H")


class Tape:
    """Each write of the ground's, after its size."""

    reopened, has_ended = 0, False

    def __init__(self, file):
        self._file = file

    def read_into(self, buffer, timeout_s, writing=False):
        size = self._file.read(SIZE.size)
        self.has_ended = not size
        return self._file.readinto(buffer[: SIZE.unpack(size)[0]]) if size else 0

    write = staticmethod(len)


def main(path):
    assert not enter_real_time(None)
    with path.open("rb") as file, TemporaryDirectory() as folder, closing(Slots(Path(folder))) as slots:
        slots.write_in_background()
        board = Board(tape := Tape(file), Clock.LOCKSTEP, slots)
        settle_heap()
        rested_s = time.perf_counter()
        while not tape.has_ended:
            board.clock.turn()
            if (busy_s := time.perf_counter() - rested_s) > 0.2:
                time.sleep(REST_SHARE * busy_s)
                rested_s = time.perf_counter()
    assert not board.events.totals[EventId.TASK_FAILED]
    tasks = {
        slot.task.name.lower(): (slot.worst_s * 1e3, slot.budget_s * 1e3) for slot in board.executive.schedule
    }
    print(
        json.dumps(
            {"tasks": tasks, "memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6}
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
