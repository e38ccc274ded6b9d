"""A board with a key obeys only what was signed with it, and only once."""

import codecs
import hashlib
import json
import subprocess
import sys

import pytest
from cobs import cobs

from fsw.link.authentication import KeyFileError, read_key
from fsw.link.codec import Encoder
from fsw.link.packets import Ack, EnterSafe, EventId, Hello, Identity, Mode, Reset, Status, Tick, Tock
from fsw.state.slots import Slots
from tests.fsw.wired import Wired, only

KEY = bytes(range(32))


def signed(key, *packets):
    encoder = Encoder(key)
    for packet in packets:
        encoder.add(packet)
    return bytes(encoder.pending())


def test_the_trailer_is_a_counter_and_a_keyed_blake2s_tag():
    body = cobs.decode(signed(KEY, Hello())[:-1])[:-4]
    assert len(body) == 7 + 8 + 16
    assert body[-16:] == hashlib.blake2s(body[:-16], key=KEY, digest_size=16).digest()


def test_forged_and_replayed_packets_are_counted_and_dropped():
    wired, hello = Wired(key=KEY), signed(KEY, Hello())
    assert wired.write(signed(None, EnterSafe(1)) + signed(bytes(32), EnterSafe(1))) == []
    assert only(Identity, wired.write(hello))[0].mode == Mode.STANDBY
    assert wired.write(hello) == []
    (status,) = only(Status, wired.write(signed(KEY, Tick(0, 1))))
    assert (status.packets_forged, status.packets_replayed) == (2, 1)
    assert wired.events(EventId.PACKETS_UNAUTHENTIC)[0].value == 3


def test_a_wrong_key_leaves_a_sign_of_life_and_no_trace_in_the_next_flight():
    wired = Wired(key=KEY)
    wired.cable.up += signed(bytes(32), Hello())
    wired.board.link.service(0.0)
    assert wired.cable.down == b"\0"
    (status,) = only(Status, wired.write(signed(KEY, Reset(1), Tick(0, 1))))
    assert status.packets_forged == 0 and not wired.events(EventId.PACKETS_UNAUTHENTIC)


def test_one_kind_of_packet_may_overtake_another():
    first, second, _ = signed(KEY, EnterSafe(1), Tick(0, 1)).split(b"\0")
    answers = Wired(key=KEY).write(second + b"\0" + first + b"\0")
    assert only(Tock, answers) and only(Ack, answers)


def test_the_counter_outlives_a_restart(tmp_path):
    command = signed(KEY, EnterSafe(1))
    assert only(Ack, Wired(key=KEY, slots=Slots(tmp_path)).write(command))
    again = Wired(key=KEY, slots=Slots(tmp_path))
    assert not only(Ack, again.write(command))
    assert only(Ack, again.write(signed(KEY, EnterSafe(2))))


@pytest.mark.parametrize(
    "content",
    [
        KEY.hex().encode(),
        KEY.hex().upper().encode() + b"\r\n",
        codecs.BOM_UTF8 + KEY.hex().encode() + b"\n",
        (KEY.hex() + "\r\n").encode("utf-16"),
    ],
)
def test_a_key_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert read_key(tmp_path / "key") == hashlib.blake2s(KEY).digest()


@pytest.mark.parametrize(
    ("content", "cause"), [(b"short", "at least 16"), (b"x" * 5000, "longer than"), (None, "No such file")]
)
def test_a_bad_key_is_named(tmp_path, content, cause):
    if content:
        (tmp_path / "key").write_bytes(content)
    with pytest.raises(KeyFileError, match=cause):
        read_key(tmp_path / "key")


def test_a_signed_flight_passes_and_replays(tmp_path):
    def hil(*arguments):
        command = [
            sys.executable,
            "-c",
            "from hil.cli import main; main()",
            *arguments,
            "--key",
            tmp_path / "key",
            "--json",
        ]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    (tmp_path / "key").write_bytes(KEY[::-1])
    assert hil("run", "atv", "--out", tmp_path / "run")["passed"]
    assert hil("replay", tmp_path / "run")["identical"]
    assert "link is open" not in (tmp_path / "run" / "homing-fsw.log").read_text()
