"""The worst frame of each shipped flight, in instructions under callgrind.

Callgrind is too slow for whole flights. So each is flown natively, and its uplink is then fed to a new board
under callgrind, which counts the frames that took longest, the reading of that second's packets aside.
"""

import heapq
import pickle
import re
import subprocess
import sys
import tempfile
import time
from ctypes import CDLL
from pathlib import Path

from fsw.platform.executive import Executive
from tests.fsw.wired import Wired

COUNTED_FRAMES = 25
SWITCH = """#include <valgrind/callgrind.h>
void on(void) { CALLGRIND_START_INSTRUMENTATION; CALLGRIND_ZERO_STATS; }
void off(void) { CALLGRIND_DUMP_STATS; CALLGRIND_STOP_INSTRUMENTATION; }
"""
run_frame = Executive._run_frame


def uplink_of(name):
    from ground.flight import Flight
    from ground.scenario.load import load_scenario
    from ground.station.link import Station
    from hil.in_process import in_process_board

    with in_process_board() as line:
        write, writes = line.write, []
        line.write = lambda data: writes.append(bytes(data)) or write(data)
        flight = Flight(load_scenario(name), 0, Station(line))
        flight.start()
        assert flight.run().passed
    return writes


def feed(writes, frame, enough=lambda: False):
    Executive._run_frame = frame
    wired = Wired()
    for data in writes:
        wired.cable.up += data
        wired.board.link.service(0.0)
        wired.cable.down.clear()
        if enough():
            break
    Executive._run_frame = run_frame


def slowest_frames(writes):
    """By the quicker of two runs, so that an interruption does not count."""
    taken = {}

    def timed(executive, slots, time_s):
        start = time.perf_counter()
        run_frame(executive, slots, time_s)
        taken[time_s] = min(time.perf_counter() - start, taken.get(time_s, 1.0))

    feed(writes, timed)
    feed(writes, timed)
    return set(heapq.nlargest(COUNTED_FRAMES, taken, key=taken.get))


def count_under_callgrind(folder):
    switch, (writes, chosen) = CDLL(f"{folder}/switch.so"), pickle.loads(Path(folder, "job").read_bytes())

    def counted(executive, slots, time_s):
        if time_s not in chosen:
            return run_frame(executive, slots, time_s)
        chosen.remove(time_s)
        switch.on()
        run_frame(executive, slots, time_s)
        return switch.off()

    feed(writes, counted, lambda: not chosen)


def worst_frame(name):
    writes = uplink_of(name)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["cc", "-shared", "-fPIC", "-xc", "-", "-o", f"{folder}/switch.so"],
            input=SWITCH,
            text=True,
            check=True,
        )
        Path(folder, "job").write_bytes(pickle.dumps((writes, slowest_frames(writes))))
        tool = [
            "valgrind",
            "-q",
            "--tool=callgrind",
            "--instr-atstart=no",
            f"--callgrind-out-file={folder}/out",
        ]
        subprocess.run([*tool, sys.executable, "-m", "tests.bench.bench_frames", folder], check=True)
        return max(
            int(re.search(r"^totals: (\d+)", path.read_text(), re.M)[1])
            for path in Path(folder).glob("out.*")
        )


def main():
    from ground.scenario.load import shipped_names
    from tests.ground.planning.hard_cases import FOLDER

    print("| Flight | Worst frame, million instructions |\n|---|--:|")
    for name in (*shipped_names(), str(FOLDER / "pass-04.toml")):
        print(f"| {Path(name).stem} | {worst_frame(name) / 1e6:.1f} |", flush=True)


if __name__ == "__main__":
    count_under_callgrind(sys.argv[1])
