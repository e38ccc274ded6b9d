"""The board's end of the link: bytes in to handlers, packets out to the port."""

from collections.abc import Callable
from typing import Any, Protocol

from fsw.link.authentication import Verifier
from fsw.link.codec import BUFFER_BYTES, Decoder, Encoder
from fsw.link.dictionary import Packet
from fsw.link.packets import SetSession

__all__: list[str] = []


class Line(Protocol):
    """What the board needs of a port."""

    reopened: int

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int: ...

    def write(self, data: bytes | memoryview) -> int: ...


class Endpoint:
    def __init__(self, port: Line, key: bytes | None = None) -> None:
        self.port = port
        self.encoder = Encoder()
        self.verifier = Verifier(key)
        self.decoder = Decoder(self.verifier)
        self.ticks = 0  # they belong to the simulation, and say nothing of the link
        self.handlers: dict[type[Packet], Callable[[Any], None]] = {SetSession: self._set_session}

    @property
    def heard(self) -> int:
        """Rises with each packet that is believed."""
        return (
            int(self.decoder.deframer.accepted) - self.ticks - self.verifier.forged - self.verifier.replayed
        )

    def forget_counts(self) -> None:
        self.decoder.forget_counts()
        self.verifier.forged = self.verifier.replayed = 0

    def send(self, packet: Packet) -> None:
        self.encoder.add(packet)
        if self.encoder.size > BUFFER_BYTES // 2:
            self.flush()

    def flush(self) -> None:
        if self.encoder.size:
            self.encoder.sent(self.port.write(self.encoder.pending()))

    def service(self, timeout_s: float) -> None:
        """Wait for bytes, hand over the packets that they complete, and send what that produced."""
        decoder = self.decoder
        size = self.port.read_into(decoder.buffer, timeout_s, self.encoder.size > 0)
        if size:
            decoder.filled(size)
            forged = self.verifier.forged
            while (packet := decoder.next()) is not None:
                if self.verifier.offer_due:  # ahead of the Identity, on which the ground starts to command
                    self.send(self.verifier.offer())
                handler = self.handlers.get(type(packet))
                if handler is None:
                    decoder.refused += 1  # our own telemetry, echoed
                else:
                    handler(packet)
            if self.verifier.offer_due:
                self.send(self.verifier.offer())
            if self.verifier.forged > forged and not self.encoder.size:
                self.port.write(b"\0")  # an empty frame, so that a wrong key does not look like a dead cable
        self.flush()

    def _set_session(self, packet: SetSession) -> None:
        self.verifier.set_session(packet.session)
        self.decoder.deframer.accepted -= 1  # the flight that is being replayed had no such packet
