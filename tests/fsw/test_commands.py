"""Commands are acknowledged, and executed exactly once."""

import random

import pytest

from fsw.link import packets
from fsw.link.commands import Commands
from fsw.link.dictionary import BY_APID, Kind
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import Ack, EventId, Mode, Outcome
from ground.station.link import Station
from tests.fsw.wired import Cable, Wired, only

COMMANDS = [layout for layout in BY_APID.values() if layout.kind is Kind.COMMAND]


@pytest.mark.parametrize("layout", COMMANDS, ids=lambda layout: layout.packet.__name__)
def test_every_command_is_answered_by_a_board_that_has_just_started(layout):
    command = layout.packet(*layout.body.unpack(bytes(layout.body.size)))._replace(command_id=5)
    wired = Wired()
    (ack,) = only(Ack, wired.send(command))
    assert ack.command_id == 5
    assert ack.outcome != Outcome.OUTDATED
    assert only(Ack, wired.send(command)) == [ack]


def test_a_repeat_is_acknowledged_and_not_executed():
    wired = Wired()
    wired.activate()
    again = packets.ActivateTable(wired.board.commands.last_id)
    assert wired.send(again, again) == [Ack(again.command_id, Outcome.DONE)] * 2
    assert len(wired.events(EventId.TABLE_ACTIVATED)) == 1


def test_a_refusal_is_repeated_as_it_was_and_raises_one_event():
    wired = Wired()
    assert only(Ack, wired.send(*[packets.Resume(1)] * 3)) == [Ack(1, Outcome.NO_TABLE)] * 3
    assert [event.value for event in wired.events(EventId.COMMAND_REFUSED)] == [Outcome.NO_TABLE]


@pytest.mark.parametrize("stale_id", [0, 1, 6])
def test_a_command_overtaken_by_a_later_one_is_not_executed(stale_id):
    wired = Wired()
    wired.send(packets.Reset(7))
    assert wired.send(packets.EnterSafe(stale_id)) == [Ack(stale_id, Outcome.OUTDATED)]
    assert wired.board.modes.mode is Mode.STANDBY


def test_a_reset_keeps_the_numbering_so_that_its_own_repeat_is_harmless():
    wired = Wired()
    wired.send(packets.Reset(40))
    wired.activate()
    wired.send(packets.Reset(40))
    assert wired.board.tables.mission is not None
    (identity,) = wired.send(packets.Hello())
    assert identity.last_command_id > 40


class BadLine:
    """Loses, repeats, delays and corrupts frames, both ways, between a station and a link."""

    def __init__(self, link: Endpoint, seed: int) -> None:
        self._link, self._draw = link, random.Random(seed)
        self._held_up, self._held_down = [], []

    def _spoil(self, data: bytes, held: list) -> bytes:
        draw = self._draw
        for frame in data.split(b"\0")[:-1]:
            held += [frame if draw.random() < 0.9 else frame[:-1]] * draw.choice((0, 1, 1, 2, 3))
        draw.shuffle(held)
        return b"".join(held.pop() + b"\0" for _ in range(draw.randint(0, len(held))))

    def write(self, data) -> int:
        self._link.port.up += self._spoil(bytes(data), self._held_up)
        self._link.service(0.0)
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False) -> int:
        data = self._spoil(bytes(self._link.port.down), self._held_down)
        self._link.port.down.clear()
        buffer[: len(data)] = data
        return len(data)


@pytest.mark.parametrize("seed", range(5))
def test_over_a_bad_line_each_command_runs_once_and_in_order(seed):
    link, executed = Endpoint(Cable()), []

    def execute(command):
        executed.append(command.offset_bytes)
        return Outcome.OUT_OF_RANGE if command.offset_bytes % 3 else Outcome.DONE

    Commands({packets.LoadTable: execute}, link, Events(link))
    station = Station(BadLine(link, seed))
    orders = [station.submit(packets.LoadTable(number, 0, b"")) for number in range(200)]
    for _ in range(5000):
        station.send(())
        station.receive(0.0)
    assert executed == list(range(200))
    assert [order.outcome == Outcome.DONE for order in orders] == [number % 3 == 0 for number in range(200)]
    assert link.decoder.dropped > 20 and link.decoder.deframer.accepted > 400
