"""Whole packets with right CRCs, whatever they hold, go into a board that is flying.

It never raises, no task fails, it orders no burn that is not finite, and it still answers afterwards.
The input is a byte that chooses where the flight is, and then a series of steps, each a byte that chooses
it and then its arguments.
"""

import io
import math
import struct
import zlib
from functools import cache

from fsw import table
from fsw.link import packets
from fsw.link.dictionary import BY_APID, BY_TYPE, Kind
from fsw.platform.clocks import Lockstep
from tests.fsw.wired import MISSION, Wired, coasting, only
from tests.fuzz.snapshot import Snapshot
from tests.fuzz.targets.deframer import with_crc

LAYOUTS = [layout for layout in BY_APID.values() if layout.kind is not Kind.TELEMETRY]
COAST, EDIT_TABLE = len(LAYOUTS), len(LAYOUTS) + 1
MOST_STEPS = 24
# Before the first plan, with a burn about to be ordered, and in that burn.
STARTS_S = -9, -1, 1
# One packet takes a hundredth of the time of a replan, so libFuzzer is asked to weigh inputs by their cost.
OPTIONS = ["-entropic_scale_per_exec_time=1"]
# Minutes of flight cost as much as a thousand short inputs, so only one input in so many flies past this.
SHORT_S, LONG_ONE_IN = 15, 16
TABLE = table.encode(MISSION)


def step(packet) -> bytes:
    layout = BY_TYPE[type(packet)]
    return bytes([LAYOUTS.index(layout)]) + layout.body.pack(*packet)


def seeds() -> list[bytes]:
    coast = bytes([COAST, 12])
    readings = [*coasting(3.0), packets.RangeBearing(3.0, 200.0, math.pi, 0.0), packets.Tick(3.0, 5.0)]
    commands = [packets.Hold(100), packets.Resume(101), packets.EnterSafe(102), packets.Reset(103)]
    flights = [
        coast + b"".join(map(step, readings)) + coast,
        b"".join(coast + step(command) for command in commands),
        step(packets.Tick(-10.0, 130.0)) + step(packets.DumpTable(0, 100)) + coast,
        *(bytes([EDIT_TABLE, at // 4]) + TABLE[at : at + 8] + coast for at in range(8, len(TABLE), 24)),
    ]
    single_packets = [bytes([choice]) + bytes(layout.body.size) for choice, layout in enumerate(LAYOUTS)]
    return [
        *(b"\0" + flight for flight in flights),
        *(bytes([start]) + one for start in range(len(STARTS_S)) for one in single_packets),
    ]


SEEDS = frozenset(seeds())


@cache
def flying() -> tuple[Wired, list[Snapshot]]:
    wired, starts = Wired(), []
    wired.activate()
    wired.command(packets.Resume())
    for time_s in range(-12, STARTS_S[-1]):
        wired.second(time_s)
        if time_s + 1 in STARTS_S:
            starts.append(Snapshot(wired))
    return wired, starts


def fuzz(data: bytes) -> None:
    """The choice is the input's own, so a finding runs the same again."""
    in_full = zlib.crc32(data) % LONG_ONE_IN == 0 or data in SEEDS
    check(data, math.inf if in_full else SHORT_S)


def check(data: bytes, left_s: float = math.inf) -> None:
    (wired, starts), steps, mission = flying(), io.BytesIO(data), bytearray(TABLE)

    def take(size: int) -> bytes:
        return steps.read(size).ljust(size, b"\0")

    def coast(seconds: int) -> None:
        nonlocal left_s
        seconds, frame = int(min(seconds, left_s)), wired.board.executive.frame
        left_s -= seconds
        now = -12 if frame is None else frame // 10
        for time_s in range(now, now + seconds):
            wired.second(time_s)

    starts[take(1)[0] % len(starts)].restore()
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
            body = take(layout.body.size)
            if layout.packet is packets.Tick:
                from_s, until_s = layout.body.unpack(body)
                if (
                    0 <= until_s - from_s <= Lockstep.LONGEST_TICK_S
                    and (left_s := left_s - (until_s - from_s)) < 0
                ):
                    break
            wired.write(with_crc(header + body))

    assert only(packets.Identity, wired.send(packets.Hello()))
    assert wired.decoder.dropped == wired.decoder.refused == 0
    assert wired.events(packets.EventId.TASK_FAILED) == []
    for order in only(packets.Fire, wired.heard):
        assert all(map(math.isfinite, order)) and order.duration_s >= 0, order
