"""A simulated second against a bare round trip on a pty, and both processes' memory against the flight's length.

Times are processor time, summed over both processes, so that other load on the machine counts for little.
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

from ground.files.scenario import load_scenario, scenario_path
from ground.flight import Flight
from ground.station.link import Station
from ground.station.recording import Recorder
from hil.launcher import FlightProcess, flight_command

HIL = Path(sys.executable).with_name("homing-hil")
ECHO = "import os\nwhile os.write(0, os.read(0, 64)): pass"


def processor_s(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def peak_mb(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def bare_round_trip_s(trips=20_000):
    """One byte to another process and back, with blocking calls and nothing else."""
    near, far = os.openpty()
    tty.setraw(far)
    with subprocess.Popen([sys.executable, "-S", "-c", ECHO], stdin=far) as echo:
        os.write(near, b"x")
        os.read(near, 64)
        began = time.process_time() + processor_s(echo.pid)
        for _ in range(trips):
            os.write(near, b"x")
            os.read(near, 64)
        taken = time.process_time() + processor_s(echo.pid) - began
        echo.kill()
    os.close(near)
    os.close(far)
    return taken / trips


def whole_command(scenario, folder):
    """Processor seconds of `homing-hil run` from start to exit, and the ground's peak memory."""
    run = subprocess.Popen([HIL, "run", scenario, "--out", folder], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    run.returncode = os.waitstatus_to_exitcode(status)
    assert run.returncode in (0, 1)
    taken = usage.ru_utime + usage.ru_stime
    return taken, usage.ru_maxrss * 1024 / 1e6


def loop_alone(name, folder):
    """Processor seconds of the ground and the board in flight, recording included, and the board's peak memory."""
    command = flight_command().replace("{clock}", "lockstep")
    with (
        closing(FlightProcess(command, folder / "log")) as process,
        closing(Recorder(process, folder / "loop.bin", "", 0)) as line,
    ):
        process.start()
        flight = Flight(load_scenario(name), 0, Station(line))
        flight.start()
        (pid,) = process.pids
        ground_s, board_s = time.process_time(), processor_s(pid)
        flight.run()
        return time.process_time() - ground_s, processor_s(pid) - board_s, peak_mb(pid)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        tenth = Path(scratch, "prisma-a, a tenth.toml")
        tenth.write_text(scenario_path("prisma-a").read_text().replace("time_s = 70107", "time_s = 7010.7"))
        print("flight               seconds  trip   ground  board | trips a second | whole    memory, MB")
        print(f"{'':30}µs     µs/s    µs/s  | loop   whole   | s        ground  board")
        for name in ("atv", str(tenth), "prisma-a"):
            scenario, folder = load_scenario(name), Path(tempfile.mkdtemp(dir=scratch))
            seconds = scenario.goal.end_s + scenario.sensors.warm_up_s
            trips = [bare_round_trip_s()]
            ground_s, board_s, board_mb = loop_alone(name, folder)
            trips.append(bare_round_trip_s())
            whole_s, ground_mb = whole_command(name, folder)
            trip_s = statistics.median([*trips, bare_round_trip_s()])
            print(
                f"{Path(name).stem:<20}{seconds:8,.0f}{trip_s * 1e6:6.1f}{ground_s / seconds * 1e6:8.0f}"
                f"{board_s / seconds * 1e6:7.0f}  |{(ground_s + board_s) / seconds / trip_s:5.1f}"
                f"{whole_s / seconds / trip_s:8.1f}   |{whole_s:6.1f}{ground_mb:10.0f}{board_mb:7.1f}"
            )
    print(
        "Targets: at most 10 trips a second; ten times the flight in at most ten times the time; board under 40 MB."
    )
