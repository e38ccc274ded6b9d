"""A board that speaks the protocol and flies a script, with no monitor to stop it from breaking a rule."""

from fsw.link import packets
from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import BY_TYPE, CHUNK_BYTES, Kind
from ground.flight import Flight
from ground.station.link import Station


class ScriptedBoard:
    """A line. Each packet of the script goes out two seconds before its time."""

    def __init__(self, script):
        self._script, self._table = sorted(script, key=lambda packet: packet.time_s), bytearray()
        self._decoder, self._encoder = Decoder(), Encoder()

    def write(self, data):
        for packet in self._decoder.feed(bytes(data)):
            for answer in self._answers(packet):
                self._encoder.add(answer)
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        pending = bytes(self._encoder.pending())[: len(buffer)]
        buffer[: len(pending)] = pending
        self._encoder.sent(len(pending))
        return len(pending)

    def _answers(self, packet):
        match packet:
            case packets.Hello():
                yield packets.Identity(packets.PROTOCOL, packets.Clock.LOCKSTEP, packets.Mode.STANDBY, 0)
            case packets.LoadTable(offset, size, data):
                self._table[offset:] = data[:size]
            case packets.DumpTable(offset):
                yield packets.TablePart(offset, len(self._table), bytes(self._table[offset:][:CHUNK_BYTES]))
            case packets.Tick(_, until_s):
                while self._script and self._script[0].time_s < until_s + 1:
                    yield self._script.pop(0)
                yield packets.Tock(until_s)
        if BY_TYPE[type(packet)].kind is Kind.COMMAND:
            yield packets.Ack(packet.command_id, packets.Outcome.DONE)


def flown_by_script(scenario, burns, others=(), seed=0):
    """`burns` are rows of a time, a duration and an LVLH delta-v."""
    orders = [packets.Fire(number, *burn[:2], *burn[2]) for number, burn in enumerate(burns, 1)]
    flight = Flight(scenario, seed, Station(ScriptedBoard([*orders, *others])))
    flight.start()
    flight.run()
    return flight
