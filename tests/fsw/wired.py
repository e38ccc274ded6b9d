"""A board whose line the test holds: it sees every packet, and nothing is retried behind its back."""

import math
import zlib

from fsw import table
from fsw.board import Board
from fsw.link import packets
from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import CHUNK_BYTES
from fsw.link.packets import Clock, Outcome

MU, RADIUS = 3.986004418e14, 7e6
BEHIND_M = 200.0
MISSION = table.Mission(
    legs=(table.Leg(90.0, (-150.0, 0.0, 0.0, 0.0, 0.0, 0.0), (2.0, 2.0, 2.0, 0.02, 0.02, 0.02), 30.0),),
    nodes=6,
    thrusters=table.Thrusters(0.1, 0.002, 0.01, 0.005),
)


def framed(*sent) -> bytes:
    encoder, frames = Encoder(), bytearray()
    for packet in sent:
        encoder.add(packet)
        frames += encoder.pending()
        encoder.sent(encoder.size)
    return bytes(frames)


def only(kind, received) -> list:
    return [packet for packet in received if type(packet) is kind]


def coasting(time_s: float) -> list:
    """Perfect readings of a chaser that follows its target round a circular orbit."""

    def state(angle):
        speed, c, s = math.sqrt(MU / RADIUS), math.cos(angle), math.sin(angle)
        return RADIUS * c, RADIUS * s, 0.0, -speed * s, speed * c, 0.0

    angle = time_s * math.sqrt(MU / RADIUS**3)
    target, chaser = state(angle), state(angle - BEHIND_M / RADIUS)
    return [
        packets.Accelerometer(time_s, 0.0, 0.0, 0.0),
        packets.AbsoluteGnss(time_s, *chaser),
        packets.RelativeGnss(time_s, *(c - t for c, t in zip(chaser, target, strict=True))),
    ]


class Cable:
    """The board's port."""

    reopened = 0

    def __init__(self) -> None:
        self.up, self.down = bytearray(), bytearray()

    def read_into(self, buffer, timeout_s, writing=False) -> int:
        size = min(len(self.up), len(buffer))
        buffer[:size] = self.up[:size]
        del self.up[:size]
        return size

    def write(self, data) -> int:
        self.down += data
        return len(data)


class Wired:
    def __init__(self, clock: Clock = Clock.LOCKSTEP, cable: Cable | None = None, **options) -> None:
        self.cable = cable or Cable()
        self.board = Board(self.cable, clock, **options)
        self.decoder = Decoder()
        self.heard: list = []  # everything so far
        self._encoder = Encoder()

    def write(self, data: bytes) -> list:
        """Put bytes on the line, and return the packets that the board answers with."""
        self.cable.up += data
        while self.cable.up:
            self.board.link.service(0.0)
        return self.collect()

    def collect(self) -> list:
        answers = self.decoder.feed(bytes(self.cable.down))
        self.cable.down.clear()
        self.heard += answers
        return answers

    def frames(self, *sent) -> bytes:
        for packet in sent:
            self._encoder.add(packet)
        frames = bytes(self._encoder.pending())
        self._encoder.sent(len(frames))
        return frames

    def send(self, *sent) -> list:
        return self.write(self.frames(*sent))

    def command(self, command) -> Outcome:
        numbered = command._replace(command_id=(self.board.commands.last_id + 1) % 2**32)
        (ack,) = only(packets.Ack, self.send(numbered))
        return Outcome(ack.outcome)

    def stage(self, data: bytes) -> Outcome:
        """Load and validate."""
        for offset in range(0, len(data), CHUNK_BYTES):
            chunk = data[offset : offset + CHUNK_BYTES]
            self.command(packets.LoadTable(offset, len(chunk), chunk))
        return self.command(packets.ValidateTable(len(data), zlib.crc32(data)))

    def activate(self, mission: table.Mission = MISSION) -> None:
        assert self.stage(table.encode(mission)) is Outcome.DONE
        assert self.command(packets.ActivateTable()) is Outcome.DONE

    def second(self, time_s: float, readings=None) -> list:
        """Run one second in lockstep; by default on the readings of `coasting`."""
        readings = coasting(time_s) if readings is None else readings
        return self.send(*readings, packets.Tick(time_s, time_s + 1))

    def events(self, event: packets.EventId) -> list:
        return [packet for packet in only(packets.Event, self.heard) if packet.event == event]
