"""How late the board's frames start on the wall clock, beside an empty loop that runs at the same time.

The board reports the worst lateness of each ten seconds, so the loop's is taken the same way.
"""

import json
import statistics
import subprocess
import sys
from contextlib import closing

from msgspec import structs

from fsw.link.packets import Timing
from ground.flight import Flight
from ground.scenario.load import load_scenario
from ground.station.link import Station
from hil.launcher import process_for

EMPTY_LOOP = """
import select, sys, time
start, late = time.monotonic(), []
for frame in range(1, 10 * int(sys.argv[1]) + 1):
    select.select((), (), (), max(0, start + frame / 10 - time.monotonic()))
    late.append(1e3 * (time.monotonic() - start - frame / 10))
print([max(late[at : at + 100]) for at in range(0, len(late), 100)])
"""


def main(seconds=60):
    scenario = load_scenario("atv")
    # The first plan and the first burn fall inside the time measured.
    scenario = structs.replace(scenario, sensors=structs.replace(scenario.sensors, warm_up_s=20))
    reports = []
    with closing(process_for(scenario, "wall")) as process:
        process.start()
        flight = Flight(scenario, 0, Station(process))
        flight.start()
        flight.step()  # its report covers the setting of the clock
        flight.step()
        flight.station.on(Timing, reports.append)
        empty_loop = [sys.executable, "-S", "-c", EMPTY_LOOP, str(seconds)]
        with subprocess.Popen(empty_loop, stdout=subprocess.PIPE) as loop:
            for _ in range(seconds):
                flight.step()
            empty = json.load(loop.stdout)
    assert len(reports) == len(empty), "the board did not report every ten seconds"
    print(f"Worst wake-up lateness in each 10 s of {seconds} s, ms   median    worst")
    for name, late_ms in (
        ("homing-fsw, flying atv", [r.worst_lateness_ms for r in reports]),
        ("An empty loop", empty),
    ):
        print(f"{name:<48}{statistics.median(late_ms):8.2f}{max(late_ms):9.2f}")
    print(f"Frames late: {reports[-1].frames_late}; skipped: {reports[-1].frames_skipped}.")
