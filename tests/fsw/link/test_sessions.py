"""What a key, a command's number and the locks must withstand between one flight and the next."""

import os
import struct
import time
from contextlib import closing

import pytest

from fsw.link.codec import Decoder, Encoder
from fsw.link.packets import (
    Abort,
    Ack,
    EnterSafe,
    Hello,
    Identity,
    Mode,
    Outcome,
    Reset,
    Session,
    SetSession,
    Time,
)
from fsw.link.port import Port
from fsw.state.slots import Slots
from ground.station.link import Station
from tests.fsw.link.test_authentication import KEY, signed
from tests.fsw.test_process import running
from tests.fsw.wired import Wired, only
from tests.hil.flights import BRIEF, run, saved


class Tapped:
    """A ground's line to a wired board, which keeps a copy of each write."""

    def __init__(self, wired):
        self.wired, self.sent = wired, []

    def write(self, data):
        self.sent.append(bytes(data))
        self.wired.cable.up += data
        self.wired.board.link.service(0.0)
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        down = self.wired.cable.down
        buffer[: (size := len(down))] = down
        down.clear()
        return size


def connected(wired, key=KEY):
    station = Station(Tapped(wired), encoder=Encoder(key))
    station.greet()
    return station


def aborted_flight(wired):
    """Every write of a ground that connects and commands an abort."""
    station = connected(wired)
    station.submit(Abort())
    station.send(())
    assert only(Ack, wired.collect())
    return station.line.sent


@pytest.mark.parametrize("state", ["none", "new", "damaged"])
def test_nothing_signed_in_one_flight_is_obeyed_by_a_board_that_has_lost_its_state(tmp_path, state):
    recorded = aborted_flight(Wired(key=KEY, slots=Slots(tmp_path)))
    for slot in tmp_path.iterdir():
        slot.write_bytes(b"damaged" if state == "damaged" else b"")
    later = Wired(key=KEY, slots=None if state == "none" else Slots(tmp_path))
    assert not only(Ack, later.write(b"".join(recorded)))
    station = connected(later)
    assert not only(Ack, later.write(recorded[-1]))
    station.command(EnterSafe())


def test_a_ground_that_knows_no_session_connects_and_its_old_packets_die_once_a_newer_one_speaks(monkeypatch):
    old_abort = signed(KEY, Abort(9))
    an_hour_on = time.time_ns() + 3600 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: an_hour_on)
    wired = Wired(key=KEY)
    answers = wired.write(signed(KEY, Hello(), Reset(1)))
    assert only(Identity, answers) and only(Ack, answers) == [Ack(1, Outcome.DONE)]
    assert wired.write(old_abort) == []


def test_a_board_can_refuse_what_is_signed_without_a_session():
    wired = Wired(key=KEY)
    wired.board.verifier.requires_session = True
    assert only(Identity, wired.write(signed(KEY, Hello())))
    answers = wired.write(signed(KEY, Abort(1)))
    assert (only(Ack, answers), len(only(Session, answers)), wired.board.verifier.forged) == ([], 1, 1)
    connected(wired).command(EnterSafe())


def test_the_option_that_asks_for_that_lets_todays_ground_fly(tmp_path):
    (key := tmp_path / "key").write_text("ab" * 16)
    board = f"homing-fsw --port {{port}} --key {key} --require-session"
    run("homing-hil", "run", saved(tmp_path, text=BRIEF), "--key", key, "--launch", board, cwd=tmp_path)


def test_the_session_outlives_a_restart_and_a_ground_follows_a_board_that_lost_it(tmp_path):
    station = connected(Wired(key=KEY, slots=Slots(tmp_path)))
    station.command(Reset())
    for slots, forged in ((Slots(tmp_path), False), (None, True)):
        station.line = Tapped(again := Wired(key=KEY, slots=slots))
        station.send([Time(0.0)])
        station.receive(0.0)
        station.command(EnterSafe())
        assert bool(again.board.verifier.forged) == forged


def test_only_the_present_session_can_set_another():
    wired = Wired(key=KEY)
    session = wired.board.verifier.session
    wired.write(signed(KEY, SetSession(5)))
    assert wired.board.verifier.session == session
    connected(wired).send([SetSession(5)])
    assert wired.board.verifier.session == 5


def test_a_ground_whose_clock_was_set_back_still_commands(monkeypatch):
    wired = Wired(key=KEY)
    connected(wired).command(Reset())
    monkeypatch.setattr(time, "time_ns", lambda: 10**9)
    connected(wired).command(EnterSafe())
    assert wired.board.modes.mode is Mode.SAFE


def test_a_forged_session_does_not_move_the_grounds_counter():
    signer = Encoder(KEY).signer
    before = signer.counter
    signer.join(Session(1, 2**64 - 1, 0))
    assert signer.counter == before


@pytest.mark.parametrize("last_id", [0xFFFFFFFF, 0xFFFFFFFE, 0xFFFF0000, 0xFFFEFFFE])
@pytest.mark.parametrize("restart", [False, True])
def test_commanding_goes_on_after_the_highest_numbers(tmp_path, last_id, restart):
    wired = Wired(slots=Slots(tmp_path))
    assert only(Ack, wired.send(Reset(last_id))) == [Ack(last_id, Outcome.DONE)]
    wired = Wired(slots=Slots(tmp_path)) if restart else wired
    (identity,) = only(Identity, wired.send(Hello()))
    struct.pack(">I", identity.last_command_id + 60_000)  # a ground that only counts up has room
    station = connected(wired, None)
    for _ in range(4):
        station.command(Reset())
    station.command(EnterSafe())
    assert only(Ack, wired.send(Reset(last_id))) == [Ack(last_id, Outcome.OUTDATED)]
    assert wired.board.modes.mode is Mode.SAFE


def test_the_highest_number_from_elsewhere_does_not_lock_out_the_ground_that_is_flying():
    station = connected(wired := Wired(), None)
    station.command(Reset())
    wired.send(Reset(0xFFFFFFFF))
    station.command(EnterSafe())
    assert wired.board.modes.mode is Mode.SAFE


def test_a_second_board_on_a_port_or_a_state_folder_exits_2(tmp_path):
    near, far = os.openpty()
    with running("--clock", "lockstep", "--state", tmp_path) as first:
        for options in (["--port", first.args[4]], ["--port", os.ttyname(far), "--state", tmp_path]):
            assert "in use" in run("homing-fsw", *options, status=2, timeout=60).stderr
        assert first.poll() is None
    Slots(tmp_path).close()
    os.close(near)
    os.close(far)


def test_a_second_ground_on_a_port_exits_2_and_takes_none_of_its_bytes(tmp_path):
    near, far = os.openpty()
    with closing(Port(os.ttyname(far))) as first:
        os.write(near, signed(None, Ack(1, Outcome.DONE)))
        second = "fly", saved(tmp_path), "--port", first.device, "--out", tmp_path / "out"
        assert "in use" in run("homing-ground", *second, status=2).stderr
        buffer = memoryview(bytearray(100))
        assert Decoder().feed(buffer[: first.read_into(buffer, 10)]) == [Ack(1, Outcome.DONE)]
    assert not (tmp_path / "out").exists()
    os.close(near)
    os.close(far)
