"""Restarts from a save that is older than the last burns, and the writing that keeps one slot whole."""

import errno
import os
import random
import threading

import pytest

from fsw.board import Board
from fsw.link.packets import Abort, Clock, Fire, Tick
from fsw.state import slots as slots_module
from fsw.state import writer
from fsw.state.slots import FORMAT, Slots, Store, read_slot
from ground.flight import Flight
from ground.scenario.load import load_scenario
from ground.station.link import Station
from tests.fsw.flights.flown import Flown
from tests.fsw.wired import Cable


class Card(Store):
    def __init__(self):
        super().__init__()
        self.saves = []

    def save(self, size):
        self.saves.append(bytes(self.body[:size]))
        return 0


class Bench:
    """The ground's line to a board in this process, whose power can be cut."""

    def __init__(self, scenario):
        self.card, self.cable = Card(), Cable()
        self.board = Board(self.cable, Clock.LOCKSTEP, self.card)
        self.flown = Flown(Flight(scenario, 0, Station(self)))
        self.flight, self.orders = self.flown.flight, []
        self.flight.start()
        self.flight.each_order.append(self.orders.append)

    def write(self, data):
        self.cable.up += data
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        self.board.link.service(0.0)
        size = min(len(self.cable.down), len(buffer))
        buffer[:size] = self.cable.down[:size]
        del self.cable.down[:size]
        return size

    def cut(self, kept, down_s=0):
        """Only the first `kept` saves had reached the card. The world goes on while the board is down."""
        del self.card.saves[kept:]
        for _ in range(down_s):
            self.flight.measurements = self.flight.plant.advance()
            self.flight.observe()
        self.card.found = [(FORMAT, memoryview(self.card.saves[-1]))]
        self.board = Board(self.cable, Clock.LOCKSTEP, self.card)

    def lose(self, from_s, until_s, down_s=0):
        self.flown.until(from_s)
        kept = len(self.card.saves)
        self.flown.until(until_s)
        self.cut(kept, down_s)

    def spent_m_s(self, since_s=0.0):
        return sum(sum(map(abs, burn.dv_m_s)) for burn in self.flown.burns(since_s))


ATV = load_scenario("atv")


@pytest.fixture(scope="module")
def uncut_m_s():
    bench = Bench(ATV)
    assert bench.flown.finish().passed
    return bench.flown.verdict.delta_v_m_s


@pytest.mark.parametrize(
    ("from_s", "until_s", "down_s"),
    [(-120, 5, 0), (-20, 1, 0), (-2, 0, 0), (-2, 40, 0), (-20, 3, 30), (5, 60, 10), (2000, 2600, 0)],
)
def test_a_burn_that_the_save_does_not_know_is_not_flown_again(uncut_m_s, from_s, until_s, down_s):
    bench = Bench(ATV)
    bench.lose(from_s, until_s, down_s)
    verdict = bench.flown.finish()
    assert verdict.passed and verdict.delta_v_m_s < 1.05 * uncut_m_s
    assert not {"thruster_stuck", "thruster_degraded", "task_failed"} & set(bench.flown.counts)


def test_ten_cuts_at_random_moments_repeat_no_burn(uncut_m_s):
    bench, draw = Bench(ATV), random.Random(18)
    for moment in sorted([*draw.sample(range(-10, 60), 6), *draw.sample(range(60, 2500), 4)]):
        bench.flown.until(moment)
        bench.cut(len(bench.card.saves) - draw.randrange(8), down_s=draw.randrange(3))
    verdict = bench.flown.finish()
    assert verdict.passed and verdict.delta_v_m_s < 1.05 * uncut_m_s


def test_an_order_that_left_in_the_very_second_of_the_cut_is_withdrawn(uncut_m_s):
    """The tick is repeated, so no time seems to have passed since the save."""
    bench = Bench(ATV)
    bench.flown.until(-1)
    kept = len(bench.card.saves)
    bench.flight.station.tick(-1, bench.flight.measurements)
    assert [type(order) for order in bench.orders][:1] == [Fire]
    bench.cut(kept)
    bench.flight.station.send([Tick(-1, 0)])
    verdict = bench.flown.finish()
    assert verdict.passed and verdict.delta_v_m_s < 1.05 * uncut_m_s


def test_two_cuts_that_find_the_same_save_use_no_number_twice():
    bench, numbers = Bench(ATV), {}
    bench.flight.station.on(Fire, lambda order: numbers.setdefault(order.burn_id, set()).add(order))
    bench.flown.until(-5)
    kept = len(bench.card.saves)
    for moment in (2, 10, 18):
        bench.flown.until(moment)
        bench.cut(kept)
    assert len(numbers) >= 3 and all(len(orders) == 1 for orders in numbers.values())


@pytest.mark.parametrize("flown_s", [0, 30])
def test_a_retreat_is_flown_once_whether_or_not_it_had_been(flown_s):
    def retreat_m_s(cut):
        bench = Bench(load_scenario("approach"))
        bench.flown.until(300)
        bench.flight.station.command(Abort())
        if cut:
            bench.lose(300, 300 + flown_s, down_s=5)
        bench.flown.until(500)
        assert bench.flown.mode == "abort"
        return bench.spent_m_s(since_s=300)

    assert retreat_m_s(cut=True) == pytest.approx(retreat_m_s(cut=False), rel=0.45)


def newest(folder):
    return max(filter(None, (read_slot(path.read_bytes()) for path in folder.iterdir())))[0]


@pytest.fixture
def card(monkeypatch):
    """Notes each write and sync, and holds a sync until `ready` is set."""

    class Card:
        ready, busy, calls = threading.Event(), threading.Event(), []

    def sync(file):
        Card.calls.append(("sync", file, threading.current_thread().name))
        Card.busy.set()
        assert Card.ready.wait(60)

    def write(file, *more, write=os.pwrite):
        Card.calls.append(("write", file, threading.current_thread().name))
        return write(file, *more)

    monkeypatch.setattr(os, "fdatasync", sync)
    monkeypatch.setattr(os, "pwrite", write)
    Card.ready.set()
    return Card


def test_no_save_waits_for_a_stalled_card_and_the_newest_is_written_when_it_wakes(
    tmp_path, card, monkeypatch
):
    slots = Slots(tmp_path)
    slots.write_in_background()
    card.ready.clear(), card.busy.clear(), card.calls.clear()
    slots.save(100)
    assert card.busy.wait(60)
    monkeypatch.setattr(writer, "monotonic", lambda: 0.0)
    assert [slots.save(100) for _ in range(50)] == [0] * 50
    monkeypatch.setattr(writer, "monotonic", lambda: float("inf"))
    assert slots.save(100) == errno.ETIMEDOUT
    card.ready.set()
    slots.close()
    assert newest(tmp_path) == 52
    kinds, files, threads = zip(*card.calls, strict=True)
    assert kinds == ("write", "sync") * 2 and set(threads) == {"state"}
    assert files[0] == files[1] != files[2] == files[3]


def test_in_lockstep_the_torn_slot_is_synced_before_the_whole_one(tmp_path, card, monkeypatch):
    earlier = Slots(tmp_path)
    earlier.save(100), earlier.save(100), earlier.close()
    (tmp_path / "slot-1").write_bytes(b"torn")
    slots = Slots(tmp_path)
    slots.save(100), slots.save(100), slots.save(100)
    card.calls.clear()
    monkeypatch.setattr(slots_module, "monotonic", lambda: float("inf"))
    slots.sync_if_due(), slots.sync_if_due()
    assert [os.readlink(f"/proc/self/fd/{file}")[-6:] for _, file, _ in card.calls] == ["slot-1", "slot-0"]  # noqa: PTH115
    slots.close()
