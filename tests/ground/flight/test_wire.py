import math

import pytest
from cobs import cobs
from scipy.stats import binomtest

from fsw.link.codec import Decoder, Encoder
from fsw.link.packets import Accelerometer, Fire, Hello, Identity, Navigation, Tick, Tock
from ground.flight import Flight
from ground.flight import wire as wire_module
from ground.flight.wire import WireModel
from ground.scenario.faults import Wire
from ground.scenario.load import load_scenario
from ground.station.line import BoardError
from ground.station.link import Station
from hil.in_process import in_process_board
from tests.hil.flights import EXAMPLES, flown, short, started

FRAME_BYTES = 6 + 32 + 4 + 2  # an Accelerometer: header, data, CRC, COBS
NASTY = """
[wire]
baud = 19200
latency_s = 0.03
bit_error_rate = 1e-4
drop_rate = 0.02
duplicate_rate = 0.05
split_rate = 0.2
"""


class Echo:
    """A board that answers ticks and Hellos, and notes how far it had run when each other packet came."""

    def __init__(self):
        self.decoder, self.encoder = Decoder(), Encoder()
        self.time_s, self.heard, self.writes = 0.0, [], []

    def write(self, data):
        self.writes.append(bytes(data))
        for packet in self.decoder.feed(data):
            if isinstance(packet, Tick):
                self.time_s = packet.until_s
                self.encoder.add(Tock(packet.until_s))
            elif isinstance(packet, Hello):
                self.encoder.add(Identity(1, 1, 0, 0))
            else:
                self.heard.append((self.time_s, packet))
        return len(data)

    def read_into(self, buffer, timeout_s, writing=False):
        size = self.encoder.size
        buffer[:size] = self.encoder.pending()
        self.encoder.sent(size)
        return size


def wired(seed=0, **keys):
    board = Echo()
    wire = WireModel(board, Wire(**keys), seed)
    wire.begin(0, None)
    return board, wire, Station(wire, patience_s=1)


def reading(number):
    return Accelerometer(number, 1.1, 2.2, 3.3)


def send_many(station, seconds, each=5, parts=1):
    for second in range(seconds):
        station.tick(second, [reading(each * second + k) for k in range(each)], parts)


def is_likely(count, tries, rate):
    return binomtest(count, tries, rate).pvalue > 1e-3


def test_a_frame_takes_ten_bits_a_byte_and_the_latency_and_waits_its_turn():
    board, _, station = wired(baud=1200, latency_s=0.25)
    station.tick(0, [reading(k) for k in range(4)], 10)
    station.tick(1, [], 10)
    due_s = [0.25 + k * FRAME_BYTES * 10 / 1200 for k in (1, 2, 3, 4)]
    assert [time_s for time_s, _ in board.heard] == pytest.approx([math.ceil(10 * t) / 10 for t in due_s])


def test_the_way_down_takes_time_too():
    board, wire, station = wired(latency_s=1.25)
    arrivals = []
    station.on(Accelerometer, lambda _: arrivals.append(wire.arrived_s))
    board.encoder.add(reading(0))
    station.tick(0, [], 10)
    assert arrivals == []
    station.tick(1, [], 10)
    assert arrivals == [1.25]


def test_a_wire_too_slow_for_its_traffic_overflows_and_keeps_its_rate():
    board, wire, station = wired(baud=300)
    send_many(station, 500, parts=10)
    assert len(board.heard) == pytest.approx(500 * 30 / FRAME_BYTES, abs=1)
    waiting = 2500 - len(board.heard) - wire.up.counts["overflowed"]
    assert 0 < waiting * FRAME_BYTES <= 4096 + FRAME_BYTES


def test_bits_flip_at_the_rate_asked_and_ticks_pass_untouched():
    board, _, station = wired(bit_error_rate=1e-3)
    clean, _, perfect = wired()
    for sender in (station, perfect):
        for number in range(2000):
            sender.send([reading(number)])
    sent, came = (int.from_bytes(b"".join(end.writes)) for end in (clean, board))
    assert is_likely((sent ^ came).bit_count(), 2000 * FRAME_BYTES * 8, 1e-3)
    assert all(packet == reading(packet.time_s) for _, packet in board.heard)

    board, _, station = wired(bit_error_rate=0.01, drop_rate=0.5, split_rate=0.5)
    send_many(station, 500)
    station.greet()
    assert station.retries == 0


def test_drops_duplicates_and_splits_come_at_their_rates():
    board, wire, station = wired(drop_rate=0.1, duplicate_rate=0.2, split_rate=0.3)
    send_many(station, 600)
    numbers = [packet.time_s for _, packet in board.heard]
    assert numbers == sorted(numbers)
    assert is_likely(len(set(numbers)), 3000, 0.9)
    assert is_likely(len(numbers) - len(set(numbers)), len(set(numbers)), 0.2)
    assert is_likely(sum(not write.endswith(b"\0") for write in board.writes), len(numbers), 0.3)
    assert board.decoder.dropped == 0
    assert wire.up.counts["dropped"] == 3000 - len(set(numbers))


def test_a_cut_stops_one_way_only():
    board, wire, station = wired()
    wire.up.cut = True
    board.encoder.add(reading(1))
    station.tick(0, [reading(0)])
    assert (board.heard, station.latest(Accelerometer)) == ([], reading(1))


@pytest.mark.parametrize("until_s", [0.0, 1.0, -119.9, 2695.3, 2.0**20])
def test_a_ticks_time_is_read_as_another_cobs_library_reads_it(until_s):
    encoder = Encoder()
    encoder.add(Tick(-3.0, until_s))
    frame = bytes(encoder.pending())[:-1]
    assert cobs.encode(cobs.decode(frame)) == frame
    assert wire_module._until_s(frame, Tick) == until_s


def test_on_the_wall_clock_frames_wait_for_their_time(monkeypatch):
    board, wire, station = wired(baud=9600, latency_s=0.5)
    now = [100.0]
    monkeypatch.setattr(wire_module.time, "monotonic", lambda: now[0])
    wire.begin(0, 100.0)
    station.send([reading(0)])
    due_s = 100.5 + FRAME_BYTES / 960
    for now[0], count in ((due_s - 1e-6, 0), (due_s + 1e-6, 1)):
        station.receive(0.0)
        assert len(board.heard) == count


def test_a_seed_gives_one_flight_however_often_things_are_retried():
    def fly(seed, nag):
        with started(short(NASTY), seed) as flight:
            estimates = []
            flight.station.on(Navigation, estimates.append)
            if nag:
                flight.each_second.append(
                    lambda _: flight.station.send([Hello(), Tick(flight.time_s - 1, flight.time_s)], False)
                )
            return flight.run(), estimates

    first = fly(1, nag=False)
    assert first[0].passed
    assert fly(1, nag=True) == first
    assert fly(2, nag=False)[1] != first[1]


def test_a_wire_too_bad_for_the_upload_is_named_as_the_cause():
    with in_process_board() as line, pytest.raises(BoardError, match="loses too many frames"):
        Flight(short("[wire]\nbit_error_rate = 0.01"), 0, Station(line, patience_s=0.1)).start()


def test_no_burn_starts_before_its_order_has_crossed_the_wire():
    with started(short("[wire]\nlatency_s = 2.5")) as flight:
        orders = []
        flight.station.on(Fire, lambda order: orders.append((order.time_s, flight.wire.arrived_s)))
        flight.run()
    wanted_s, arrived_s = orders[0]
    assert flight.world.delivered[0].time_s == arrived_s > wanted_s


def test_atv_passes_at_115200_baud_with_bit_errors_and_a_30_s_outage():
    scenario = load_scenario(EXAMPLES / "noisy-wire.toml")
    assert (scenario.wire.baud, scenario.wire.bit_error_rate) == (115200, 1e-4)
    flight = flown(scenario)
    assert flight.verdict().passed
    assert flight.wire.up.counts["cut"] == 30 * 3
    assert flight.station.decoder.dropped > 100
