"""A model of the cable: wire time, latency, bit errors, drops, duplicates, splits and outages.

It is a layer between the station and a line. The rig's own packets (Hello, Tick and their answers) pass
untouched. In lockstep those ticks are also its clock, so a seed gives the same flight on any machine.
"""

import math
import time
from collections import Counter, deque

from fsw.link.codec import BUFFER_BYTES, HEADER_BYTES
from fsw.link.dictionary import BY_TYPE
from fsw.link.packets import Hello, Identity, Tick, Tock
from ground.scenario.faults import Wire
from ground.sim.chance import random_stream
from ground.station.line import Line

__all__: list[str] = []

BITS_A_BYTE = 10  # with the start and stop bits
_SPLIT_GAP_S = 0.0005  # long enough for the far end to wake and read the first part alone
_RIG_PACKETS = {BY_TYPE[kind].identification: kind for kind in (Hello, Identity, Tick, Tock)}

# A frame's bytes, as the parts that are to be read one at a time.
_Parts = tuple[bytes, ...]


class _Way:
    """One direction of the cable."""

    def __init__(self, name: str, wire: Wire, seed: int) -> None:
        self._name, self._wire, self._seed = name, wire, seed
        self._byte_s = BITS_A_BYTE / wire.baud if wire.baud else 0.0
        self._unended = b""
        self._travelling: deque[tuple[float, _Parts]] = deque()
        self._synchronised = True
        self.arrived: deque[tuple[float, _Parts]] = deque()
        self.cut = False
        self.restart("set-up")

    def restart(self, phase: str) -> None:
        self._chance = random_stream(self._seed, f"wire_{self._name}_{phase}")
        self._sound_bits = self._next_error()
        self._free_s = -math.inf
        self._travelling.clear()
        self.counts: Counter[str] = Counter()

    @property
    def next_arrival_s(self) -> float:
        return self._travelling[0][0] if self._travelling else math.inf

    def frames(self, data: bytes | memoryview) -> list[bytes]:
        """The frames that these bytes complete, without their zeros."""
        *frames, self._unended = (self._unended + data).split(b"\0")
        self._unended = self._unended[-BUFFER_BYTES:]
        return frames

    def send(self, frame: bytes, now_s: float) -> None:
        """A `now_s` of -inf means that there is no time yet, so the frame takes none."""
        wire, data = self._wire, frame + b"\0"
        self.counts["frames"] += 1
        start_s = max(now_s, self._free_s)
        if self._byte_s and start_s > now_s + BUFFER_BYTES * self._byte_s:
            self.counts["overflowed"] += 1
            return
        self._free_s = start_s + len(data) * self._byte_s
        if self.cut:
            self.counts["cut"] += 1
        elif not self._happens(wire.drop_rate, "dropped"):
            for _ in range(1 + self._happens(wire.duplicate_rate, "duplicated")):
                self._travelling.append((self._free_s + (wire.latency_s or 0.0), self._spoil(data)))

    def deliver(self, now_s: float) -> None:
        while self._travelling and self._travelling[0][0] <= now_s:
            self.arrived.append(self._travelling.popleft())
            self._synchronised = self.arrived[-1][1][-1].endswith(b"\0")

    def bypass(self, frame: bytes) -> None:
        # A damaged zero would join this frame to the one before.
        self.arrived.append((-math.inf, (b"\0" * (not self._synchronised) + frame + b"\0",)))
        self._synchronised = True

    def _happens(self, rate: float | None, count: str) -> bool:
        happens = bool(rate and self._chance.random_sample() < rate)
        if happens:
            self.counts[count] += 1
        return happens

    def _next_error(self) -> int:
        """How many sound bits come before the next flipped one."""
        rate = max(self._wire.bit_error_rate or 0.0, 1e-300)
        return int(self._chance.standard_exponential() / -math.log1p(-rate))

    def _spoil(self, data: bytes) -> _Parts:
        bits = 8 * len(data)
        if self._sound_bits < bits:
            damaged = bytearray(data)
            while self._sound_bits < bits:
                damaged[self._sound_bits // 8] ^= 1 << self._sound_bits % 8
                self._sound_bits += 1 + self._next_error()
            data = bytes(damaged)
            self.counts["damaged"] += 1
        self._sound_bits -= bits
        if self._happens(self._wire.split_rate, "split"):
            at = 1 + int(self._chance.random_sample() * (len(data) - 1))
            return data[:at], data[at:]
        return (data,)


class WireModel:
    """Until `begin`, frames are spoiled but take no time: that is how the mission is uploaded."""

    def __init__(self, line: Line, wire: Wire, seed: int) -> None:
        self.up, self.down = _Way("up", wire, seed), _Way("down", wire, seed)
        self.takes_time = bool(wire.baud or wire.latency_s)
        # When the bytes that were read last reached the ground, in mission time.
        self.arrived_s = -math.inf
        self._line = line
        self._buffer = memoryview(bytearray(BUFFER_BYTES))
        self._unwritten: deque[bytearray] = deque()
        self._wall_at_zero: float | None = None
        # In lockstep the ground runs ahead: how far it has ticked, and how far the board has answered.
        self._ticked_s = self._tocked_s = -math.inf

    @property
    def has_lost_frames(self) -> bool:
        return any(way.counts["dropped"] or way.counts["damaged"] for way in (self.up, self.down))

    def begin(self, time_s: float, wall_at_zero: float | None) -> None:
        """Start the flight's own draws, which then do not depend on how often the upload was retried."""
        self.up.restart("flight")
        self.down.restart("flight")
        self._ticked_s = self._tocked_s = time_s
        self._wall_at_zero = wall_at_zero

    def skip_to(self, time_s: float) -> None:
        """Lockstep: time passes while the board is not running, and what reaches it then is lost."""
        self._ticked_s = self._tocked_s = time_s
        self.up.deliver(time_s)
        self.up.arrived.clear()
        self.down.deliver(time_s)

    def write(self, data: bytes | memoryview) -> int:
        up = self.up
        for frame in up.frames(data):
            kind = _rig_packet(frame)
            if kind is None:
                up.send(frame, self._now(self._ticked_s))
                continue
            up.deliver(self._now(self._ticked_s))
            up.bypass(frame)
            if kind is Tick:
                self._ticked_s = max(self._ticked_s, _until_s(frame, Tick))
        self._write_arrivals()
        return len(data)

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        arrived = self.down.arrived
        if not arrived:
            self._listen(timeout_s)
        if not arrived:
            return 0
        self.arrived_s, (part, *others) = arrived.popleft()
        if others:
            arrived.appendleft((self.arrived_s, tuple(others)))
        part = part[-len(buffer) :]  # only noise is longer
        buffer[: len(part)] = part
        return len(part)

    def _now(self, lockstep_s: float) -> float:
        return lockstep_s if self._wall_at_zero is None else time.monotonic() - self._wall_at_zero

    def _listen(self, timeout_s: float) -> None:
        down = self.down
        if self._wall_at_zero is not None:
            due_s = min(self.up.next_arrival_s, down.next_arrival_s) - self._now(0.0)
            timeout_s = max(0.0, min(timeout_s, due_s))
        if self._unwritten:
            timeout_s = min(timeout_s, _SPLIT_GAP_S)
        size = self._line.read_into(self._buffer, timeout_s)
        for frame in down.frames(self._buffer[:size]):
            kind = _rig_packet(frame)
            if kind is None:
                if frame:
                    down.send(frame, self._now(self._tocked_s))
                continue
            if kind is Tock and self._tocked_s < (until_s := _until_s(frame, Tock)) <= self._ticked_s:
                self._tocked_s = until_s
            down.deliver(self._now(self._tocked_s))
            down.bypass(frame)
        down.deliver(self._now(self._tocked_s))
        self._write_arrivals()

    def _write_arrivals(self) -> None:
        """Write what has reached the board's end, as far as the first split."""
        up, unwritten = self.up, self._unwritten
        up.deliver(self._now(self._ticked_s))
        while up.arrived:
            first, *others = up.arrived.popleft()[1]
            if not unwritten:
                unwritten.append(bytearray())
            # A board that has stopped reading overruns its port.
            if sum(map(len, unwritten)) < BUFFER_BYTES:
                unwritten[-1] += first
                unwritten.extend(map(bytearray, others))
        if unwritten:
            del unwritten[0][: self._line.write(bytes(unwritten[0]))]
            if not unwritten[0]:
                unwritten.popleft()


def _rig_packet(frame: bytes) -> type | None:
    """Known by its first two bytes, of which the first is never zero."""
    if len(frame) <= HEADER_BYTES or frame[0] < 2:
        return None
    return _RIG_PACKETS.get(frame[1] << 8 | (frame[2] if frame[0] > 2 else 0))


def _until_s(frame: bytes, kind: type[Tick | Tock]) -> float:
    """Undo the frame's COBS, and read the last field. NaN if a real cable has cut it short."""
    packet, at = bytearray(frame), 0
    while at < len(packet):
        packet[at], at = 0, at + frame[at]
    body = BY_TYPE[kind].body
    if len(packet) <= HEADER_BYTES + body.size:
        return math.nan
    return float(body.unpack_from(packet, 1 + HEADER_BYTES)[-1])
