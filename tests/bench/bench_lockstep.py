"""A simulated second against a bare round trip on a pty, and memory against the flight's length.

Processor time is summed over both processes, so other load on the machine counts for little in it.
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tty
from contextlib import closing
from pathlib import Path

from fsw.link.packets import Navigation
from ground.flight import Flight
from ground.scenario.load import load_scenario, scenario_path
from ground.station.link import Station
from ground.station.recording import Recorder, Recording
from hil.launcher import process_for
from tests.bench.installed import HIL, measure

ECHO = "import os\nwhile os.write(0, os.read(0, 64)): pass"


def processor_s(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def peak_mb(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def bare_round_trip_s(trips=10_000):
    """Processor and wall time of one byte to another process and back, with blocking calls."""
    near, far = os.openpty()
    tty.setraw(far)
    with subprocess.Popen([sys.executable, "-S", "-c", ECHO], stdin=far) as echo:
        os.write(near, b"x")
        os.read(near, 64)
        busy, began = time.process_time() + processor_s(echo.pid), time.monotonic()
        for _ in range(trips):
            os.write(near, b"x")
            os.read(near, 64)
        taken = time.process_time() + processor_s(echo.pid) - busy, time.monotonic() - began
        echo.kill()
    os.close(near)
    os.close(far)
    return taken[0] / trips, taken[1] / trips


def loop_alone(scenario, folder):
    """Processor seconds of the ground, which records, and of the board; and the board's peak memory."""
    with (
        closing(process_for(scenario, "lockstep", log=folder / "log")) as process,
        closing(Recorder(process, folder / "loop.bin", "", 0)) as line,
    ):
        process.start()
        flight = Flight(scenario, 0, Station(line))
        flight.start()
        (pid,) = process.pids
        ground_s, board_s = time.process_time(), processor_s(pid)
        flight.run()
        return time.process_time() - ground_s, processor_s(pid) - board_s, peak_mb(pid)


def last_estimate(path):
    estimates = (packet for packet in Recording(path).packets() if isinstance(packet, Navigation))
    return max(estimates)


def main():
    rows, trips = [], []
    with tempfile.TemporaryDirectory() as scratch:
        tenth = Path(scratch, "prisma-a, a tenth.toml")
        tenth.write_text(scenario_path("prisma-a").read_text().replace("time_s = 70107", "time_s = 7010.7"))
        measure(scratch, HIL, "run", "atv", "--out", f"{scratch}/warm-up")
        start_up = min(measure(scratch, HIL, "run", "--help") for _ in range(3))
        for name in ("atv", str(tenth), "prisma-a", "debris"):
            scenario, folder = load_scenario(name), Path(tempfile.mkdtemp(dir=scratch))
            trips.append(bare_round_trip_s())
            loop = loop_alone(scenario, folder)
            trips.append(bare_round_trip_s())
            whole = measure(scratch, HIL, "run", name, "--out", folder)
            trips.append(bare_round_trip_s())
            assert last_estimate(folder) == last_estimate(folder / "loop.bin"), "the two flights differ"
            rows.append((Path(name).stem, scenario.goal.end_s + scenario.sensors.warm_up_s, loop, whole))
    # One sample of a trip can be twice another, so all the rows share the median.
    trip_s, wall_trip_s = map(statistics.median, zip(*trips, strict=True))
    print(f"A bare trip: {trip_s * 1e6:.1f} µs of processor time, {wall_trip_s * 1e6:.1f} µs on the wall.")
    print("                              ground  board  trips a second         whole  memory, MB")
    print("flight               seconds    µs/s   µs/s  loop  whole  on wall       s  ground  board")
    for name, seconds, (ground_s, board_s, board_mb), (whole_s, wall_s, ground_mb) in rows:
        print(
            f"{name:<20}{seconds:8,.0f}{ground_s / seconds * 1e6:8.0f}{board_s / seconds * 1e6:7.0f}"
            f"{(ground_s + board_s) / seconds / trip_s:6.1f}{whole_s / seconds / trip_s:7.1f}"
            f"{wall_s / seconds / wall_trip_s:9.1f}{whole_s:8.2f}{ground_mb:8.0f}{board_mb:7.1f}"
        )
    print("'whole' is homing-hil run from start to exit, with its recording and report.")
    print(f"Of that, {start_up.processor_s:.2f} s is Python and its imports (`run --help`).")
    ratio = rows[2][3].processor_s / rows[1][3].processor_s
    print(f"Ten times the flight takes {ratio:.1f} times the processor time.")
    print("Targets: at most 10 trips a second in the loop, and 10 times the time; the board under 40 MB.")
