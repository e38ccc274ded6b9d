"""Read a wall-clock recording into what its replay needs: the cues to send, and the packets to expect."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import Packet
from fsw.link.packets import (
    Description,
    Echo,
    Event,
    EventId,
    Identity,
    Navigation,
    Session,
    Started,
    Status,
    Timing,
    Trace,
    Traced,
)
from fsw.platform.trace import PACKET_NAME
from fsw.telemetry import EVERY_S
from ground.errors import InputError
from ground.station.recording import Direction, Recording

__all__: list[str] = []

_COUNTS = 1 << 14  # a header's sequence count wraps here
_CUES = (EventId.OVERRUN, EventId.TIME_SET, EventId.PORT_REOPENED)
_NOT_REPEATED = (Timing, Identity, Session, Started, Trace, Description, Echo)


def is_repeated(packet: Packet) -> bool:
    """Whether a replay must say this too. It has no card that could fail."""
    is_of_the_card = type(packet) is Event and packet.event == EventId.STATE_UNSAVED
    return not (is_of_the_card or type(packet) in _NOT_REPEATED)


@dataclass
class Life:
    """One run of the flight process, from the flight's Reset or a restart."""

    cues: bytearray = field(default_factory=bytearray)
    said: list[Packet] = field(default_factory=list)
    # What the board said and the line lost: each packet's kind, and its place among those of its kind.
    lost: set[tuple[type, int]] = field(default_factory=set)
    lost_traces: int = 0
    last_s: float = -math.inf
    places: Counter[type] = field(default_factory=Counter)

    def cue(self, packet: Packet) -> None:
        encoder = Encoder()
        encoder.add(packet)
        self.cues += encoder.pending()

    def hear(self, packet: Packet, lost_before: int) -> None:
        kind = type(packet)
        self.lost.update((kind, self.places[kind] + k) for k in range(lost_before))
        self.places[kind] += lost_before
        if is_repeated(packet):
            self.said.append(packet)
            self.places[kind] += 1
        if isinstance(packet, Navigation | Status | Trace) and math.isfinite(packet.time_s):
            self.last_s = max(self.last_s, packet.time_s)

    def end(self) -> None:
        """The board went on for less than a Status period, or it would have been heard again."""
        self.cue(Trace(self.last_s + EVERY_S + 1, Traced.END, 0))

    def without_lost(self, replayed: list[Packet]) -> Iterator[Packet]:
        places: Counter[type] = Counter()
        for packet in filter(is_repeated, replayed):
            if (type(packet), places[type(packet)]) not in self.lost:
                yield packet
            places[type(packet)] += 1


class _Frame(NamedTuple):
    name: int  # the first four bytes of its packet
    data: bytes
    packet: Packet | None  # unless it is of a later version


class _Frames:
    """The sound frames of one direction."""

    def __init__(self) -> None:
        self._decoder, self._rest = Decoder(), b""
        self._names: list[int] = []
        self._decoder.on_frame = lambda packet: self._names.extend(PACKET_NAME.unpack_from(packet))

    def feed(self, data: bytes) -> Iterator[_Frame]:
        *whole, self._rest = (self._rest + data).split(b"\0")
        for body in whole:
            packets = self._decoder.feed(body + b"\0")
            if self._names:
                yield _Frame(self._names.pop(), body + b"\0", packets[0] if packets else None)


class _Reader:
    def __init__(self) -> None:
        self.lives: list[Life] = []
        self._sent: list[tuple[int, _Frame]] = []  # each with the number of the write that it was in
        self._places: dict[int, int] = {}  # in that list, by name
        self._taken, self._taken_s = -1, math.nan  # the last one that the board took
        self._counts: dict[int, int] = {}
        self._session: Session | None = None

    def note_sent(self, write: int, frame: _Frame) -> None:
        self._places[frame.name] = len(self._sent)
        self._sent.append((write, frame))

    def note_heard(self, name: int, packet: Packet) -> None:
        if isinstance(packet, Started):
            self._counts.clear()
        lost = self._lost_before(name)
        if not self.lives:
            self._session = packet if isinstance(packet, Session) else self._session
            if not (isinstance(packet, Trace) and packet.what == Traced.SAVE):  # a Reset follows
                return
            self.lives.append(Life())
            lost = 0
            if self._session:
                self.lives[0].cue(self._session)
        elif isinstance(packet, Started):
            self.lives[-1].end()
            self.lives.append(Life())
        life = self.lives[-1]
        life.hear(packet, lost)
        if isinstance(packet, Trace):
            self._follow(life, packet, lost)
        elif isinstance(packet, Started | Session) or (isinstance(packet, Event) and packet.event in _CUES):
            life.cue(packet)

    def _lost_before(self, name: int) -> int:
        """A restarted board counts from 0. Before that, the first count of each kind is not known."""
        kind, count = name >> 16, name % _COUNTS
        last = self._counts.get(kind, -1 if len(self.lives) > 1 else count - 1)
        self._counts[kind] = count
        return (count - last - 1) % _COUNTS

    def _follow(self, life: Life, trace: Trace, lost: int) -> None:
        life.lost_traces += lost
        if trace.what != Traced.PACKET:
            life.cue(trace)
        elif (place := self._places.get(trace.value)) is not None:
            # Where the line lost their traces, packets are taken to have come with those of the same write.
            if place - self._taken - 1 <= lost:
                for write, frame in self._sent[self._taken + 1 : place]:
                    time_s = self._taken_s if write == self._sent[self._taken][0] else trace.time_s
                    life.cue(trace._replace(time_s=time_s))
                    life.cues += frame.data
            life.cue(trace)
            life.cues += self._sent[place][1].data
            self._taken, self._taken_s = place, trace.time_s


def lives_of(recording: Recording) -> list[Life]:
    reader, uplink, downlink = _Reader(), _Frames(), _Frames()
    for number, record in enumerate(recording.records()):
        if record.direction is Direction.UP:
            for frame in uplink.feed(record.data):
                reader.note_sent(number, frame)
        else:
            for name, _, packet in downlink.feed(record.data):
                if packet is not None:
                    reader.note_heard(name, packet)
    if not reader.lives:
        raise InputError(
            f"{recording.path}: this flight was on the wall clock, and the board did not report in which "
            "frame it took each packet. Release 1 does not: fly it again with this version on the board, "
            f"or with --clock lockstep --seed {recording.seed}"
        )
    reader.lives[-1].end()
    return reader.lives
