from types import SimpleNamespace

import pytest

from fsw import table
from fsw.link.packets import ActivateTable, EnterSafe, Event, EventId, Mode, Outcome, Reset, Resume
from ground.flight.wire import WireModel
from ground.planning.mission import mission_for
from ground.scenario.faults import Wire
from ground.station.line import BoardError
from ground.station.link import SilenceError, Station
from ground.station.upload import dump_table, upload_table
from hil.in_process import in_process_board
from tests.hil.flights import short, started


@pytest.mark.parametrize("seed", range(3))
def test_a_table_crosses_a_bad_wire_and_is_activated_once(seed):
    mission = bytes(table.encode(mission_for(short())))
    with in_process_board() as line:
        station = Station(WireModel(line, Wire(drop_rate=0.3, duplicate_rate=0.5, split_rate=0.5), seed))
        station.command_retry_s, events = 0.002, []
        station.on(Event, events.append)
        upload_table(station, mission)
        assert dump_table(station) == mission
    assert station.retries > 0
    assert all(event.total == 1 for event in events if event.event == EventId.TABLE_ACTIVATED)


def test_a_refusal_names_the_command_and_the_reason():
    with in_process_board() as line, pytest.raises(BoardError, match="refused Resume: no table"):
        Station(line).command(Resume())


def test_a_second_station_takes_up_the_boards_numbering():
    with in_process_board() as line:
        for station in (Station(line), Station(line)):
            station.greet()
            station.command(Reset())
        assert station.greet().last_command_id == 2


def test_queued_commands_go_in_order_with_the_ticks():
    with started(short()) as flight:
        while flight.time_s < 30:
            flight.step()
        orders = [flight.station.submit(command) for command in (ActivateTable(), EnterSafe())]
        flight.step()
        flight.step()
    assert [order.outcome for order in orders] == [Outcome.WRONG_MODE, Outcome.DONE]
    assert flight.station.mode == Mode.SAFE


def test_silence_ends_in_an_error_that_names_the_question():
    with in_process_board() as line:
        wire = WireModel(line, Wire(), 0)
        wire.down.cut = True
        station = Station(wire, patience_s=0.05)
        station.command_retry_s = 0.01
        with pytest.raises(SilenceError, match="did not answer Reset"):
            station.command(Reset())


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda sent: b"\0", "it may have another key"),
        (lambda sent: b"login: ", "bytes came, but no packet"),
        (bytes, "sends our own packets back"),
    ],
)
def test_what_comes_in_place_of_a_board_is_named(answer, cause):
    waiting = bytearray()

    def write(data):
        waiting.extend(answer(data))
        return len(data)

    def read_into(buffer, *_):
        size = len(waiting)
        buffer[:size], waiting[:] = waiting, b""
        return size

    with pytest.raises(SilenceError, match=cause):
        Station(SimpleNamespace(write=write, read_into=read_into), patience_s=0.1).greet()
