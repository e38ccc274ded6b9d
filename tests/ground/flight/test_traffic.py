import pytest

from fsw.link.codec import Encoder
from ground.flight import Flight
from ground.scenario.load import load_scenario
from ground.station.link import Station
from hil.in_process import in_process_board

HALF_LOAD_BYTES = 115_200 / 10 / 2


class Meter:
    def __init__(self, line):
        self.line, self.up, self.down = line, 0, 0

    def read_into(self, *arguments):
        self.down += (size := self.line.read_into(*arguments))
        return size

    def write(self, data):
        self.up += (size := self.line.write(data))
        return size


@pytest.mark.parametrize(
    "name",
    [
        "atv",
        "approach",
        "tube",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("hover", "inspection")),
    ],
)
def test_each_second_of_a_signed_flight_fits_115200_baud_at_half_load(name):
    with in_process_board() as line:
        meter = Meter(line)
        flight = Flight(load_scenario(name), 0, Station(meter, encoder=Encoder(bytes(32))))
        flight.start()
        busiest = 0
        while not flight.over:
            meter.up = meter.down = 0
            flight.step()
            busiest = max(busiest, meter.up + meter.down)
    print(f"{name}: {busiest} bytes in the busiest second, both ways together")
    assert 200 < busiest <= HALF_LOAD_BYTES
    assert flight.verdict().passed
