"""The ground's end of the link: packets out and in, and commands that are retried until acknowledged."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from fsw.link.codec import Decoder, Encoder
from fsw.link.commands import next_command_id
from fsw.link.dictionary import Packet
from fsw.link.packets import (
    Ack,
    Event,
    EventId,
    Hello,
    Identity,
    Mode,
    Outcome,
    Session,
    Status,
    Tick,
    Tock,
    Violation,
)
from ground.station.line import BoardError, Line

__all__ = ["Order", "Station"]

PATIENCE_S = 30.0
FIRST_ANSWER_S = 10.0  # on a port, where the board should be running already
_RETRY_S = 0.5
_HELLO_RETRY_S = 0.05  # a board that is starting up discards what came before it opened its port

_Kind = TypeVar("_Kind", bound=Packet)


class SilenceError(BoardError):
    """No answer came in the time allowed."""


class RefusedError(BoardError):
    """A command was answered, but not done."""


@dataclass
class Order:
    """A numbered command, with the board's answer once that has come."""

    command: Any
    outcome: Outcome | None = None

    @property
    def name(self) -> str:
        return type(self.command).__name__


class ExplainedEvent(Event):
    """A rejected plan's event, with the packet that says which rule it broke."""

    violation: Violation


def explained(event: Any, violation: Violation | None) -> Packet:
    if (
        violation is None
        or event.event != EventId.PLAN_REJECTED
        or not 0 <= event.time_s - violation.time_s < 1
    ):
        return cast(Packet, event)
    whole = ExplainedEvent(*event)
    whole.violation = violation
    return whole


def once_open_s(patience_s: float) -> float:
    """How long to wait for the first answer of a board that has opened its port."""
    return min(patience_s, max(5.0, patience_s / 6))


def words(choices: Any, value: float) -> str:
    """A member of an enumeration in plain words, or its number if it is of a newer board."""
    try:
        return str(choices(value).name).lower().replace("_", " ")
    except ValueError:
        return f"{value:g}"


class Station:
    def __init__(self, line: Line, patience_s: float = PATIENCE_S, encoder: Encoder | None = None) -> None:
        self.patience_s = patience_s
        self.decoder = Decoder()
        self.received_bytes = 0
        self.retries = 0
        self.line = line
        self.command_retry_s = _RETRY_S
        self._encoder = encoder or Encoder()
        self.is_signed = self._encoder.signer is not None
        self._latest: dict[type[Packet], Any] = {}
        self._listeners: dict[type[Packet], list[Callable[[Any], None]]] = {Ack: [self._acknowledge]}
        self._orders: deque[Order] = deque()
        self._last_command_id = 0
        self.mode: int = Mode.STANDBY  # as the board last reported it
        for kind in (Identity, Status, Event):
            self.on(kind, self._note_mode)
        if self._encoder.signer:
            self.on(Session, self._encoder.signer.join)

    def on(self, kind: type[_Kind], listener: Callable[[_Kind], None]) -> None:
        """Call `listener` with each packet of this kind, as it arrives."""
        self._listeners.setdefault(kind, []).append(listener)

    def off(self, kind: type[_Kind], listener: Callable[[_Kind], None]) -> None:
        self._listeners[kind].remove(listener)

    def latest(self, kind: type[_Kind]) -> _Kind | None:
        return self._latest.get(kind)

    def forget(self) -> None:
        """Drop the latest packets, which are of an earlier flight."""
        self._latest.clear()
        self.mode = Mode.STANDBY

    def send(self, packets: Iterable[Packet], commanding: bool = True) -> None:
        """One write; if `commanding`, led by the oldest command that has no answer yet."""
        add = self._encoder.add
        if self._orders and commanding:
            add(self._orders[0].command)
        for packet in packets:
            add(packet)
        self._flush()

    def receive(self, timeout_s: float) -> int:
        """Wait for one read, and hand its packets to their listeners. Returns its size."""
        decoder, blocked = self.decoder, self._encoder.size > 0
        size = self.line.read_into(decoder.buffer, timeout_s, blocked)
        if blocked:
            self._flush()
        if size:
            self.received_bytes += size
            decoder.filled(size)
            while (packet := decoder.next()) is not None:
                kind = type(packet)
                if kind is Event:
                    packet = explained(packet, self._latest.get(Violation))
                self._latest[kind] = packet
                for listener in self._listeners.get(kind, ()):
                    listener(packet)
        return size

    def greet(self, patience_s: float | None = None) -> Identity:
        """Ask who is there, and take up the board's numbering of commands."""
        self._latest.pop(Identity, None)
        if self.received_bytes:
            self._say_hello(lambda: Identity in self._latest, patience_s)
        else:
            self._meet(patience_s or self.patience_s)
        identity: Identity = self._latest[Identity]
        self._last_command_id = max(self._last_command_id, identity.last_command_id)
        return identity

    def submit(self, command: Any) -> Order:
        """Queue a command without waiting. It goes with each `send` until the board answers."""
        self._last_command_id = next_command_id(self._last_command_id)
        order = Order(command._replace(command_id=self._last_command_id))
        self._orders.append(order)
        return order

    def command(self, command: Packet) -> None:
        """Send a command and wait until it is done. Raises BoardError if it is refused."""
        order = self.submit(command)
        while order.outcome is None:
            oldest = self._orders[0]
            self.send(())
            self._await(lambda: oldest.outcome is not None, (), oldest.name, self.command_retry_s)  # noqa: B023
        if order.outcome != Outcome.DONE:
            raise RefusedError(f"The board refused {order.name}: {words(Outcome, order.outcome)}")

    def tick(self, time_s: float, inputs: list[Packet], parts: int = 1) -> None:
        """Lockstep: send this second's inputs, and wait while the board runs the second, in `parts`."""
        self.tick_until(time_s, inputs, [time_s + part / parts for part in range(1, parts + 1)])

    def tick_until(self, time_s: float, inputs: list[Packet], ends_s: Sequence[float]) -> None:
        """Lockstep: send the inputs, and wait while the board runs to each of these times in the second."""
        tick, tock = Tick(time_s, ends_s[-1]), (ends_s[-1],)
        if len(ends_s) > 1:
            inputs = inputs + [Tick(time_s, end_s) for end_s in ends_s[:-1]]
        self.send([*inputs, tick])
        self._await(lambda: self._latest.get(Tock) == tock, (tick,), "a tick")

    def _meet(self, patience_s: float) -> None:
        """A board sends a zero as it opens its port, so silence after any byte is not a slow start."""
        self._say_hello(lambda: self.received_bytes > 0, patience_s)
        try:
            if Identity not in self._latest:
                self._say_hello(lambda: Identity in self._latest, once_open_s(patience_s))
        except SilenceError as error:
            raise SilenceError(f"{error}{self._what_came_instead()}") from None

    def _what_came_instead(self) -> str:
        deframer = self.decoder.deframer
        if Hello in self._latest:
            return "; the line sends our own packets back, as a loopback plug does"
        if not deframer.accepted and (self.decoder.dropped or deframer.filled):
            return f"; {self.received_bytes:,} bytes came, but no packet"
        return ", though it is running: it may have another key"

    def _say_hello(self, answered: Callable[[], bool], patience_s: float | None) -> None:
        self.send([Hello()], commanding=False)
        self._await(answered, [Hello()], "Hello", _HELLO_RETRY_S, patience_s)

    def _await(
        self,
        answered: Callable[[], bool],
        again: Sequence[Packet],
        question: str,
        retry_s: float = _RETRY_S,
        patience_s: float | None = None,
    ) -> None:
        # Tries are counted, not timed, so that a pause of this process is not held against the board.
        tries, patience_s = 0, patience_s or self.patience_s
        while True:
            left_s, deadline = retry_s, time.monotonic() + retry_s
            while left_s > 0:
                self.receive(left_s)
                if answered():
                    return
                left_s = deadline - time.monotonic()
            tries += 1
            if tries * retry_s >= patience_s:
                raise SilenceError(f"The board did not answer {question} in {patience_s:g} s")
            self.retries += question != "Hello"
            # A command must not ride on a tick's retries, whose number depends on the machine's load.
            self.send(again, commanding=not again)

    def _flush(self) -> None:
        self._encoder.sent(self.line.write(self._encoder.pending()))

    def _note_mode(self, packet: Any) -> None:
        if not isinstance(packet, Event):
            self.mode = packet.mode
        elif packet.event == EventId.MODE_CHANGED and 0 <= packet.value < 256:
            self.mode = int(packet.value)

    def _acknowledge(self, ack: Ack) -> None:
        if self._orders and self._orders[0].command.command_id == ack.command_id:
            self._orders.popleft().outcome = ack.outcome
