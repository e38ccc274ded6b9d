"""Feed a recording's uplink to a fresh flight process, and compare what it says with what was recorded."""

import math
import struct
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fsw.link.authentication import Verifier
from fsw.link.codec import BUFFER_BYTES, Decoder, Encoder
from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.packets import (
    Ack,
    Clock,
    Event,
    EventId,
    Identity,
    Navigation,
    Session,
    SetSession,
    Status,
    Timing,
    Tock,
    Trace,
)
from ground import __version__
from ground.commands.common.flying import key_in
from ground.errors import InputError
from ground.station.line import BoardError
from ground.station.link import once_open_s, words
from ground.station.recording import Direction, Mark, Recording
from hil.launcher import FlightProcess
from hil.trace import Life, lives_of

__all__: list[str] = []

_WAIT_S = 0.1
# What a board on a port may report, with a cause that its recording does not hold.
_FROM_OUTSIDE = (EventId.RESTARTED, EventId.STATE_DAMAGED, EventId.PORT_REOPENED, EventId.PACKETS_UNAUTHENTIC)
# A wall-clock replay is given only the frames that the board took, so it cannot count those that it did not.
_OF_THE_LINE = ("packets_received", "frames_dropped", "sequence_gaps", "packets_refused", "packets_unsent")
# With other rounding, a solver may take another way to the same plan.
_OF_THE_SOLVER = ("passes", "pivots")


@dataclass
class Comparison:
    packets: int = 0  # that were the same
    time_s: float | None = None  # how far the board had run
    difference: str | None = None
    largest_difference: float = 0.0  # of those within the tolerance


class _Output:
    """A board's packets that a replay must repeat."""

    def __init__(self) -> None:
        self.decoder = Decoder()
        self.packets: deque[Packet] = deque()
        self.offer: Session | None = None  # the latest; its number is drawn at random, so it is not compared
        self._begun = False

    def take(self, data: bytes | memoryview) -> None:
        for packet in self.decoder.feed(data):
            if type(packet) is Identity and packet.clock != Clock.LOCKSTEP:
                raise InputError("The launched board is on the wall clock; a replay needs --clock lockstep")
            # The first command is Reset; what comes before its answer is of an earlier flight.
            self._begun |= type(packet) is Ack
            # How many Hellos a starting board hears is a matter of timing too.
            if type(packet) is Session:
                self.offer = packet
            elif self._begun and type(packet) not in (Timing, Identity):
                self.packets.append(packet)


def clock_of(recording: Recording) -> Clock:
    """Refuses a recording with nothing in it to replay."""
    identity = next((packet for packet in recording.packets() if isinstance(packet, Identity)), None)
    if identity is None or not any(isinstance(packet, Ack) for packet in recording.packets()):
        raise InputError(f"{recording.path}: the board took no command in it, so there is nothing to replay")
    return Clock.LOCKSTEP if identity.clock == Clock.LOCKSTEP else Clock.WALL


def marks_of(recording: Recording) -> set[Mark]:
    """What the rig did to the board."""
    return {entry for entry in recording.entries() if isinstance(entry, Mark)}


def check_key(recording: Recording, path: Path | None) -> None:
    """Refuse any key but the flight's own, since the board would then obey other packets."""
    key = key_in(path)
    plain, verified = Decoder(), Decoder(Verifier(key))
    for record in recording.records():
        if record.direction is Direction.UP:
            accepted = verified.feed(record.data)
            if plain.feed(record.data):
                break
    else:
        return
    if plain.deframer.has_trailer and not key:
        raise InputError(f"{recording.path}: this flight was signed; give its key with --key")
    if not accepted:
        how = (
            f"with another key than {path}" if plain.deframer.has_trailer else "with no key; leave out --key"
        )
        raise InputError(f"{recording.path}: this flight was flown {how}")


class _Replay:
    """A number may differ by `tolerance`, or by that share of itself if it is above 1."""

    def __init__(
        self, process: FlightProcess, patience_s: float, key: bytes | None, tolerance: float
    ) -> None:
        self._process, self._patience_s, self._key, self._tolerance = process, patience_s, key, tolerance
        self._left_aside: tuple[str, ...] = _OF_THE_SOLVER if tolerance else ()
        self._buffer = memoryview(bytearray(BUFFER_BYTES))
        self._result = Comparison()
        self._has_answered = False

    def run(self, recording: Recording, show: Callable[[float], None]) -> Comparison:
        """`show` is told how many bytes have been dealt with. Raises BoardError if nothing starts."""
        result = self._result
        try:
            self._feed(recording, show)
        except BoardError as error:
            if not self._has_answered:
                raise
            result.difference = f"{self._place()}: {error}"
        if result.difference and recording.homing_version != __version__:
            result.difference += f". Homing {recording.homing_version} flew it, and this is {__version__}"
        return result

    def _feed(self, recording: Recording, show: Callable[[float], None]) -> None:
        raise NotImplementedError

    def _take(self, data: memoryview) -> bool:
        """Decode the process's output. Returns whether any of it so far has been a packet."""
        raise NotImplementedError

    def _write(self, data: bytes | memoryview) -> None:
        data, began = memoryview(data), time.monotonic()
        while data := data[(size := self._process.write(data)) :]:
            began = time.monotonic() if size else began
            self._read(began, "took no input", writing=True)

    def _read(self, began: float, failure: str, writing: bool = False) -> int:
        size = self._process.read_into(self._buffer, _WAIT_S, writing)
        self._has_answered = self._take(self._buffer[:size])
        patience_s = self._patience_s if self._has_answered else once_open_s(self._patience_s)
        if not size and time.monotonic() > began + patience_s:
            doubt = "" if self._has_answered else ": it may have another key"
            raise BoardError(f"The flight software {failure} in {patience_s:g} s{doubt}")
        return size

    def _is_same(self, recorded: Packet, replayed: Packet | None) -> bool:
        if difference := self._difference(recorded, replayed):
            self._result.difference = f"{self._place()}: {difference}"
            return False
        self._result.packets += 1
        return True

    def _difference(self, recorded: Packet, replayed: Packet | None) -> str | None:
        """By their bits, so that NaN equals itself and 0 is not -0."""
        name, layout = type(recorded).__name__, BY_TYPE[type(recorded)]
        if replayed is None or type(replayed) is not type(recorded):
            outside = type(recorded) is Event and recorded.event in _FROM_OUTSIDE
            why = "; its cause is not in the recording, so no replay can repeat it" if outside else ""
            return f"the replay has {_name(replayed)} where the recording has {_name(recorded)}{why}"
        if layout.body.pack(*recorded) == layout.body.pack(*replayed):
            return None
        for field, was, now in zip(layout.fields, recorded, replayed, strict=True):
            code = f">{field.code}"
            if struct.pack(code, was) == struct.pack(code, now) or field.name in self._left_aside:
                continue
            share = abs(now - was) / max(abs(was), 1.0) if isinstance(was, float) else math.inf
            if not (self._tolerance and share <= self._tolerance):
                return f"{name}.{field.name} was {was!r} and is now {now!r}"
            self._result.largest_difference = max(self._result.largest_difference, share)
        return None

    def _place(self) -> str:
        time_s = self._result.time_s
        when = "before the first tick ended" if time_s is None else f"after t = {time_s:,.10g} s"
        return f"Packet {self._result.packets + 1:,}, {when}"


class WallReplay(_Replay):
    """The process, on `--clock replay`, is given each packet in the frame in which the board took it."""

    def _feed(self, recording: Recording, show: Callable[[float], None]) -> None:
        lives = lives_of(recording)
        self._left_aside += _OF_THE_LINE
        self._decoder = Decoder()
        self._replayed: list[Packet] = []
        self._process.start()
        self._process.await_port(self._patience_s)
        for number, life in enumerate(lives):
            show(recording.path.stat().st_size * number / len(lives))
            if not self._agrees(life):
                if lost := sum(life.lost_traces for life in lives[: number + 1]):
                    self._result.difference = (
                        f"{self._result.difference}. The line lost {lost:,} Trace packets"
                    )
                return

    def _take(self, data: memoryview) -> bool:
        self._replayed += self._decoder.feed(data)
        return self._decoder.deframer.accepted > 0

    def _agrees(self, life: Life) -> bool:
        self._replayed.clear()
        self._write(memoryview(life.cues))
        began = time.monotonic()
        while not (self._replayed and type(self._replayed[-1]) is Trace):
            began = time.monotonic() if self._read(began, "did not finish") else began
        replayed = life.without_lost(self._replayed)
        for recorded in life.said:
            if not self._is_same(recorded, next(replayed, None)):
                return False
            if isinstance(recorded, Navigation | Status):
                self._result.time_s = recorded.time_s
        return True


class Replay(_Replay):
    """In lockstep. The process is fed no faster than it answers, as it was in flight."""

    def _feed(self, recording: Recording, show: Callable[[float], None]) -> None:
        self._session: int | None = None
        self._recorded, self._replayed, done_bytes = _Output(), _Output(), 0
        self._act(Mark.RESTARTED)
        for entry in recording.entries():
            if isinstance(entry, Mark):
                self._act(entry)
                continue
            show(done_bytes := done_bytes + len(entry.data))
            if entry.direction is Direction.UP:
                self._write(entry.data)
            elif not self._agrees(entry.data):
                break

    def _take(self, data: memoryview) -> bool:
        self._replayed.take(data)
        return self._replayed.decoder.deframer.accepted > 0

    def _act(self, mark: Mark) -> None:
        process = self._process
        if mark is Mark.RESTARTED:
            process.kill()
            process.start()
            self._replayed.offer = None
        else:
            process.unplug()
            process.plug()
        self._replayed.packets.clear()  # the answer to a repeated tick, which the flight never read
        process.await_port(self._patience_s)

    def _set_session(self, session: int) -> None:
        """A board refuses the packets of any session but its own, unless the key's holder changes that."""
        began, encoder = time.monotonic(), Encoder(self._key)
        while self._replayed.offer is None:
            self._read(began, "sent no Session")
        if encoder.signer:
            encoder.signer.counter = 0  # today's would make every recorded packet outdated
            encoder.signer.join(self._replayed.offer)
        encoder.add(SetSession(session))
        self._write(bytes(encoder.pending()))
        self._session = session

    def _agrees(self, data: bytes) -> bool:
        result = self._result
        self._recorded.take(data)
        if (offer := self._recorded.offer) and offer.session != self._session:
            self._set_session(offer.session)
        while self._recorded.packets:
            recorded, began = self._recorded.packets.popleft(), time.monotonic()
            while not self._replayed.packets:
                self._read(began, f"sent no {type(recorded).__name__}")
            if not self._is_same(recorded, self._replayed.packets.popleft()):
                return False
            if isinstance(recorded, Tock) and math.isfinite(recorded.until_s):
                result.time_s = recorded.until_s
        return True


def _name(packet: Packet | None) -> str:
    if packet is None:
        return "nothing"
    return f"the event '{words(EventId, packet.event)}'" if type(packet) is Event else type(packet).__name__
