"""Whole packets with right CRCs, whatever they hold, go into a board that is flying.

It never raises, no task fails, it orders no burn that is not finite, and it still answers afterwards.
The input is a series of steps, each a byte that chooses it and then its arguments.
"""

import io
import math
import struct

from fsw import table
from fsw.link import packets
from fsw.link.dictionary import BY_APID, BY_TYPE, Kind
from tests.fsw.wired import MISSION, Wired, coasting, only
from tests.fuzz.targets.deframer import with_crc

LAYOUTS = [layout for layout in BY_APID.values() if layout.kind is not Kind.TELEMETRY]
COAST, EDIT_TABLE = len(LAYOUTS), len(LAYOUTS) + 1
MOST_STEPS = 24


def step(packet) -> bytes:
    layout = BY_TYPE[type(packet)]
    return bytes([LAYOUTS.index(layout)]) + layout.body.pack(*packet)


def seeds() -> list[bytes]:
    coast, sound = bytes([COAST, 12]), table.encode(MISSION)
    readings = [*coasting(3.0), packets.RangeBearing(3.0, 200.0, math.pi, 0.0), packets.Tick(3.0, 5.0)]
    commands = [packets.Hold(100), packets.Resume(101), packets.EnterSafe(102), packets.Reset(103)]
    return [
        coast + b"".join(map(step, readings)) + coast,
        b"".join(coast + step(command) for command in commands),
        step(packets.Tick(-10.0, 130.0)) + step(packets.DumpTable(0, 100)) + coast,
        *(bytes([EDIT_TABLE, at // 4]) + sound[at : at + 8] + coast for at in range(8, len(sound), 24)),
    ]


def check(data: bytes) -> None:
    wired, steps, mission = Wired(), io.BytesIO(data), bytearray(table.encode(MISSION))

    def take(size: int) -> bytes:
        return steps.read(size).ljust(size, b"\0")

    def coast(seconds: int) -> None:
        frame = wired.board.executive.frame
        now = -12 if frame is None else frame // 10
        for time_s in range(now, now + seconds):
            wired.second(time_s)

    wired.activate()
    wired.command(packets.Resume())
    coast(3)
    for _ in range(MOST_STEPS):
        if steps.tell() == len(data):
            break
        choice = take(1)[0] % (len(LAYOUTS) + 2)
        if choice == COAST:
            coast(take(1)[0] % 16)
        elif choice == EDIT_TABLE:
            at = 4 * take(1)[0] % len(mission)
            mission[at : at + 8] = take(8)
            wired.command(packets.EnterSafe())
            wired.stage(bytes(mission))
            wired.command(packets.ActivateTable())
            wired.command(packets.Resume())
        else:
            layout = LAYOUTS[choice]
            header = struct.pack(">HHH", layout.identification, 0xC000, layout.body.size - 1)
            wired.write(with_crc(header + take(layout.body.size)))

    assert only(packets.Identity, wired.send(packets.Hello()))
    assert wired.decoder.dropped == wired.decoder.refused == 0
    assert wired.events(packets.EventId.TASK_FAILED) == []
    for order in only(packets.Fire, wired.heard):
        assert all(map(math.isfinite, order)) and order.duration_s >= 0, order
