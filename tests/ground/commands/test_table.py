"""`homing-ground table`, and the page that a simulator in another language is written from."""

import json
import re
import shutil
import struct
import zlib
from pathlib import Path

import pytest

from fsw import table
from fsw.link import packets
from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import CHUNK_BYTES
from ground.planning.mission import mission_for
from ground.scenario.load import load_scenario
from hil.in_process import in_process_board
from tests.hil.flights import run, short
from tests.homing.simulator import Simulator

PAGE = Path(__file__).parents[3] / "docs" / "parameter-table.md"


def test_it_writes_the_table_that_a_flight_uploads_and_loses_no_other_file(tmp_path):
    out = tmp_path / "table.bin"
    out.write_text("mine")
    said = json.loads(run("homing-ground", "table", "approach", "--out", out, "--json").stdout)
    data = out.read_bytes()
    assert table.decode(data) == mission_for(load_scenario("approach"))
    assert (said["size_bytes"], said["crc"]) == (len(data), zlib.crc32(data))
    assert (tmp_path / "earlier" / "table.bin").read_text() == "mine"
    assert "is a folder" in run("homing-ground", "table", "atv", "--out", tmp_path, status=2).stderr
    assert "--out FILE" in run("homing-ground", "table", "atv", status=2).stderr


def test_the_page_is_current(tmp_path):
    run("homing-ground", "table", "--page", shutil.copy(PAGE, tmp_path))
    renewed = (tmp_path / PAGE.name).read_text()
    assert renewed == PAGE.read_text(), "run homing-ground table --page docs/parameter-table.md"


def numbers_by_the_page(data):
    """Each number of a table, read with nothing but the page's Type column."""
    sections = re.findall(r"^### (\w+)\n(.*?)(?=^###|\Z)", PAGE.read_text(), re.M | re.S)
    records = {name: re.findall(r"^\| `\w+` \| (.+?) \|", text, re.M) for name, text in sections}
    at = 8

    def read(kind):
        nonlocal at
        if kind in ("f64", "i32"):
            code = ">d" if kind == "f64" else ">i"
            at += struct.calcsize(code)
            return list(struct.unpack(code, data[at - struct.calcsize(code) : at]))
        if found := re.fullmatch(r"(\d+) × (.+)|i32 count, then that many of (.+)", kind):
            kinds = [found[2]] * int(found[1]) if found[1] else [found[3]] * read("i32")[0]
        else:
            kinds = records[re.match(r"\[(\w+)", kind)[1]]
        return [number for part in kinds if at < len(data) for number in read(part)]

    numbers = read("[Mission]")
    assert at == len(data)
    return numbers


def flat(value):
    return [number for part in value for number in flat(part)] if isinstance(value, tuple) else [value]


@pytest.mark.parametrize("name", ["inspection", "geo"])
def test_the_page_is_enough_to_read_a_table(name):
    mission = mission_for(load_scenario(name))._replace(range_reach=1500.0)  # of the newest format
    assert numbers_by_the_page(table.encode(mission)) == flat(mission)


def test_the_manuals_handshake_flies_the_board_without_our_station():
    assert f"each {CHUNK_BYTES} bytes" in PAGE.with_name("your-simulator.md").read_text()
    data, sim = table.encode(mission_for(short())), Simulator(short())
    encoder, decoder, buffer = Encoder(), Decoder(), memoryview(bytearray(65536))
    with in_process_board() as line:

        def exchange(*sent):
            for packet in sent:
                encoder.add(packet)
            encoder.sent(line.write(encoder.pending()))
            return list(decoder.feed(bytes(buffer[: line.read_into(buffer, 0)])))

        identity = exchange(packets.Hello())[-1]
        chunks = ((at, data[at : at + CHUNK_BYTES]) for at in range(0, len(data), CHUNK_BYTES))
        loads = [packets.LoadTable(at, len(chunk), chunk) for at, chunk in chunks]
        validate = packets.ValidateTable(len(data), zlib.crc32(data))
        commands = packets.Reset(), *loads, validate, packets.ActivateTable(), packets.Resume()
        for number, command in enumerate(commands, identity.last_command_id + 1):
            assert packets.Ack(number, packets.Outcome.DONE) in exchange(command._replace(command_id=number))
        while sim.time_s <= 200:
            heard = exchange(*reversed(sim.readings()), packets.Tick(sim.time_s, sim.time_s + 1))
            assert heard[-1] == packets.Tock(sim.time_s + 1)
            fires = {packet for packet in heard if isinstance(packet, packets.Fire)}
            sim.advance(sorted(fires - set(sim.orders)))
    assert sim.world.arrival_lvlh[:3] == pytest.approx((-150, 10, 0), abs=2)
