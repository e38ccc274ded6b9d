"""Feed a recording's uplink to a fresh flight process, and compare what it says with what was recorded."""

import math
import struct
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fsw.link.authentication import Verifier
from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.packets import Ack, Clock, Event, EventId, Identity, Session, SetSession, Timing, Tock
from ground import __version__
from ground.commands.common.flying import key_in
from ground.errors import InputError
from ground.station.line import BoardError
from ground.station.link import once_open_s, words
from ground.station.recording import Direction, Mark, Recording
from hil.launcher import FlightProcess

__all__: list[str] = []

_WAIT_S = 0.1
# What a board on a port may report, with a cause that its recording does not hold.
_FROM_OUTSIDE = (EventId.RESTARTED, EventId.STATE_DAMAGED, EventId.PORT_REOPENED, EventId.PACKETS_UNAUTHENTIC)


@dataclass
class Comparison:
    packets: int = 0  # that were the same
    time_s: float | None = None  # how far the board had run
    difference: str | None = None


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


def marks_of(recording: Recording) -> set[Mark]:
    """What the rig did to the board. Refuses a recording that no replay could match."""
    identity = next((packet for packet in recording.packets() if isinstance(packet, Identity)), None)
    if identity is None or not any(isinstance(packet, Ack) for packet in recording.packets()):
        raise InputError(f"{recording.path}: the board took no command in it, so there is nothing to replay")
    if identity.clock != Clock.LOCKSTEP:
        raise InputError(
            f"{recording.path}: this flight was on the wall clock, where the moment that each packet "
            "arrived decides the output; only a lockstep flight can be replayed bit for bit. "
            f"Fly it again with --clock lockstep --seed {recording.seed}"
        )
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


class Replay:
    """The process is fed no faster than it answers, as it was in flight."""

    def __init__(self, process: FlightProcess, patience_s: float, key: bytes | None = None) -> None:
        self._process, self._patience_s, self._key = process, patience_s, key
        self._session: int | None = None
        self._recorded, self._replayed = _Output(), _Output()
        self._buffer = memoryview(bytearray(len(self._replayed.decoder.buffer)))
        self._result = Comparison()

    def run(self, recording: Recording, show: Callable[[float], None]) -> Comparison:
        """`show` is told how many bytes have been dealt with. Raises BoardError if nothing starts."""
        result, done_bytes = self._result, 0
        self._act(Mark.RESTARTED)
        try:
            for entry in recording.entries():
                if isinstance(entry, Mark):
                    self._act(entry)
                    continue
                show(done_bytes := done_bytes + len(entry.data))
                if entry.direction is Direction.UP:
                    self._write(entry.data)
                elif not self._agrees(entry.data):
                    break
        except BoardError as error:
            if not self._replayed.decoder.deframer.accepted:
                raise
            result.difference = f"{self._place()}: {error}"
        if result.difference and recording.homing_version != __version__:
            result.difference += f". Homing {recording.homing_version} flew it, and this is {__version__}"
        return result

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

    def _write(self, data: bytes) -> None:
        began = time.monotonic()
        while data := data[self._process.write(data) :]:
            self._read(began, "took no input", writing=True)

    def _read(self, began: float, failure: str, writing: bool = False) -> None:
        size = self._process.read_into(self._buffer, _WAIT_S, writing)
        self._replayed.take(self._buffer[:size])
        answered = self._replayed.decoder.deframer.accepted
        patience_s = self._patience_s if answered else once_open_s(self._patience_s)
        if not size and time.monotonic() > began + patience_s:
            doubt = "" if answered else ": it may have another key"
            raise BoardError(f"The flight software {failure} in {patience_s:g} s{doubt}")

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
            if difference := _difference(recorded, self._replayed.packets.popleft()):
                result.difference = f"{self._place()}: {difference}"
                return False
            result.packets += 1
            if isinstance(recorded, Tock) and math.isfinite(recorded.until_s):
                result.time_s = recorded.until_s
        return True

    def _place(self) -> str:
        time_s = self._result.time_s
        when = "before the first tick ended" if time_s is None else f"after t = {time_s:,.10g} s"
        return f"Packet {self._result.packets + 1:,}, {when}"


def _name(packet: Packet) -> str:
    return f"the event '{words(EventId, packet.event)}'" if type(packet) is Event else type(packet).__name__


def _difference(recorded: Packet, replayed: Packet) -> str | None:
    """By their bits, so that NaN equals itself and 0 is not -0."""
    name, layout = type(recorded).__name__, BY_TYPE[type(recorded)]
    if type(replayed) is not type(recorded):
        outside = type(recorded) is Event and recorded.event in _FROM_OUTSIDE
        why = "; its cause is not in the recording, so no replay can repeat it" if outside else ""
        return f"the replay has {_name(replayed)} where the recording has {_name(recorded)}{why}"
    if layout.body.pack(*recorded) == layout.body.pack(*replayed):
        return None
    return next(
        f"{name}.{field.name} was {was!r} and is now {now!r}"
        for field, was, now in zip(layout.fields, recorded, replayed, strict=True)
        if struct.pack(f">{field.code}", was) != struct.pack(f">{field.code}", now)
    )
