"""The parameter table: its format, and load, validate, activate and dump over the link."""

import math
import struct
import zlib

import pytest

from fsw import table
from fsw.link import packets
from fsw.link.packets import EventId, Outcome
from fsw.table.store import TableStore
from ground.planning.mission import mission_for
from ground.scenario.load import load_scenario
from ground.station.link import Station
from ground.station.upload import dump_table, upload_table
from hil.in_process import in_process_board
from tests.fsw.wired import MISSION, Wired, only

LEG = MISSION.legs[0]
SOUND = table.encode(MISSION)
OTHER = MISSION._replace(
    legs=tuple(LEG._replace(time_s=200.0 * (number + 1)) for number in range(table.MAX_LEGS)),
    nodes=table.MAX_NODES,
    cost=table.Cost.L2,
    no_burn=((10.0, 20.0), (20.0, 30.5)),
)


@pytest.fixture
def wired():
    return Wired()


def dumped(wired) -> bytes:
    data, size = b"", 1
    while len(data) < size and wired.command(packets.DumpTable(len(data))) is Outcome.DONE:
        part = only(packets.TablePart, wired.heard)[-1]
        data, size = data + part.data, part.table_bytes
    return data[:size]


@pytest.mark.parametrize("mission", [MISSION, OTHER], ids=["small", "large"])
def test_a_mission_survives_encoding(mission):
    assert table.decode(table.encode(mission)) == mission


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"legs": ()}, "legs is 0"),
        ({"legs": (*OTHER.legs, LEG._replace(time_s=1e6))}, "legs is"),
        ({"legs": (LEG, LEG._replace(time_s=LEG.time_s + LEG.hold_s))}, "before it can start"),
        ({"legs": (LEG._replace(time_s=math.nan),)}, "time_s is nan"),
        ({"legs": (LEG._replace(goal=(math.inf, 0, 0, 0, 0, 0)),)}, "goal is inf"),
        ({"legs": (LEG._replace(tolerance=(-1, 0, 0, 0, 0, 0)),)}, "tolerance is -1"),
        ({"nodes": 1}, "nodes"),
        ({"nodes": table.MAX_NODES + 1}, "nodes is"),
        ({"max_burn": 0.001}, "min_burn is above max_burn"),
        ({"no_burn": ((5.0, 9.0), (8.0, 12.0))}, "no_burn"),
        ({"thrusters": table.Thrusters(acceleration=0.0)}, "acceleration is 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mission_that_cannot_be_flown_is_refused_with_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        table.encode(MISSION._replace(**change))


def test_a_table_cut_short_anywhere_or_run_on_is_refused():
    for data in (*(SOUND[:size] for size in range(len(SOUND))), SOUND + b"\0"):
        with pytest.raises(ValueError, match=r"ends before|not a parameter table|after its end"):
            table.decode(data)


def test_a_table_takes_effect_only_when_activated(wired):
    assert wired.command(packets.DumpTable(0)) is Outcome.NO_TABLE
    wired.activate(MISSION)
    assert wired.stage(table.encode(OTHER)) is Outcome.DONE
    assert (wired.board.timeline.mission, dumped(wired)) == (MISSION, SOUND)
    assert wired.command(packets.ActivateTable()) is Outcome.DONE
    assert (wired.board.timeline.mission, dumped(wired)) == (OTHER, table.encode(OTHER))
    crcs = [event.value for event in wired.events(EventId.TABLE_ACTIVATED)]
    assert crcs == [zlib.crc32(SOUND), zlib.crc32(table.encode(OTHER))]


def test_a_short_table_leaves_nothing_of_a_longer_one(wired):
    wired.activate(OTHER)
    wired.activate(MISSION)
    assert dumped(wired) == SOUND


def test_parts_may_come_in_any_order(wired):
    for offset in reversed(range(0, len(SOUND), 50)):
        part = SOUND[offset : offset + 50]
        assert wired.command(packets.LoadTable(offset, len(part), part)) is Outcome.DONE
    assert wired.command(packets.ValidateTable(len(SOUND), zlib.crc32(SOUND))) is Outcome.DONE


@pytest.mark.parametrize(
    ("spoiler", "outcome"),
    [
        (packets.LoadTable(20, 1, b"\7"), Outcome.DONE),
        (packets.ValidateTable(len(SOUND), zlib.crc32(SOUND) ^ 1), Outcome.BAD_CHECKSUM),
        (packets.ValidateTable(100, zlib.crc32(SOUND[:100])), Outcome.BAD_TABLE),
        (packets.ValidateTable(table.MAX_BYTES + 1, 0), Outcome.OUT_OF_RANGE),
    ],
    ids=["loaded over", "wrong CRC", "cut short", "too long"],
)
def test_only_a_table_that_has_just_been_validated_is_activated(wired, spoiler, outcome):
    wired.activate(OTHER)
    wired.stage(SOUND)
    assert wired.command(spoiler) is outcome
    assert wired.command(packets.ActivateTable()) is Outcome.NO_TABLE
    assert dumped(wired) == table.encode(OTHER)


@pytest.mark.parametrize(
    "data",
    [
        b"XXXX" + SOUND[4:],
        SOUND[:4] + struct.pack(">I", table.FORMAT + 1) + SOUND[8:],
        SOUND[:8] + struct.pack(">i", 2**31 - 1) + SOUND[12:],
        SOUND.replace(struct.pack(">d", LEG.time_s), struct.pack(">d", math.nan)),
    ],
    ids=["another file", "a newer format", "two billion legs", "not a number"],
)
def test_a_bad_table_with_a_right_crc_is_refused(wired, data):
    assert wired.stage(data) is Outcome.BAD_TABLE


def test_the_ends_of_the_buffers_are_kept_to(wired):
    wired.activate()
    assert wired.command(packets.LoadTable(table.MAX_BYTES - 4, 4, b"1234")) is Outcome.DONE
    assert wired.command(packets.LoadTable(table.MAX_BYTES - 3, 4, b"1234")) is Outcome.OUT_OF_RANGE
    assert wired.command(packets.DumpTable(len(SOUND) - 1)) is Outcome.DONE
    assert wired.command(packets.DumpTable(len(SOUND))) is Outcome.OUT_OF_RANGE


def test_the_table_does_not_change_under_a_flight(wired):
    wired.activate(MISSION)
    wired.command(packets.Resume())
    assert wired.stage(table.encode(OTHER)) is Outcome.DONE
    assert wired.command(packets.ActivateTable()) is Outcome.WRONG_MODE
    assert dumped(wired) == SOUND
    wired.command(packets.EnterSafe())
    assert wired.command(packets.ActivateTable()) is Outcome.DONE


def test_a_repeated_dump_sends_its_part_again(wired):
    wired.activate()
    first = wired.send(packets.DumpTable(0, 100))
    assert [type(packet) for packet in first] == [packets.TablePart, packets.Ack]
    assert wired.send(packets.DumpTable(0, 100)) == first


def test_a_reset_forgets_both_tables(wired):
    wired.activate()
    wired.command(packets.Reset())
    for command in (packets.DumpTable(0), packets.ActivateTable(), packets.Resume()):
        assert wired.command(command) is Outcome.NO_TABLE


def test_the_station_uploads_a_shipped_mission_and_reads_it_back():
    mission = mission_for(load_scenario("atv"))
    with in_process_board() as line:
        station = Station(line)
        upload_table(station, table.encode(mission))
        assert table.decode(dump_table(station)) == mission


def test_an_upload_outlives_the_loss_of_what_was_staged(monkeypatch):
    """As when the board restarts between two of its commands."""
    validate, calls = TableStore.validate, []

    def lose_once(store, size, crc):
        if not calls:
            store.load(0, bytes(size))
        calls.append(size)
        return validate(store, size, crc)

    monkeypatch.setattr(TableStore, "validate", lose_once)
    with in_process_board() as line:
        upload_table(station := Station(line), table.encode(MISSION))
        assert dump_table(station) == table.encode(MISSION)
    assert len(calls) == 2
