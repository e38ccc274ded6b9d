"""A short scenario, and ways to fly it, for the tests of the flight loop and the rig."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from ground.flight import Flight
from ground.scenario.load import parse_scenario
from ground.station.link import Station
from hil.in_process import in_process_board

BIN = Path(sys.executable).parent
EXAMPLES = Path(__file__).parents[2] / "examples" / "rig"

SHORT = """
name = "short"
[target]
a_km = 7000
e = 0.001
i_deg = 51.6
[start]
position_m = [-200, 0, 0]
[goal]
time_s = 200
position_m = [-150, 10, 0]
[guidance]
nodes = 20
[chaser]
mass_kg = 500
thrust_n = 25
[sensors]
warm_up_s = 20
"""
# Half a minute, for the wall clock.
BRIEF = (
    SHORT.replace("time_s = 200", "time_s = 20")
    .replace("[-150, 10, 0]", "[-194, 0, 0]")
    .replace("warm_up_s = 20", "warm_up_s = 12")
    .replace("nodes = 20", "nodes = 5")
    .replace("thrust_n = 25", "thrust_n = 250")
    .replace("[guidance]", "tolerance_m_s = 0.05\n[guidance]")
)


def fault(kind, time_s, **keys):
    return "".join(
        [
            "[[faults]]\n",
            *(f"{k} = {json.dumps(v)}\n" for k, v in {"kind": kind, "time_s": time_s, **keys}.items()),
        ]
    )


def short(more="", text=SHORT):
    """`more` goes on from the [sensors] table."""
    return parse_scenario(text + more, Path("short.toml"))


def saved(folder, more="", text=SHORT):
    (folder / "short.toml").write_text(text + more)
    return folder / "short.toml"


@contextmanager
def started(scenario, seed=0):
    """A flight with the board in this process."""
    with in_process_board() as line:
        flight = Flight(scenario, seed, Station(line))
        flight.start()
        yield flight


def flown(scenario, seed=0):
    with started(scenario, seed) as flight:
        flight.run()
    return flight


def run(program, *arguments, status=0, **options):
    done = subprocess.run([BIN / program, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr + done.stdout
    return done


def hil_json(*arguments, status=0):
    return json.loads(run("homing-hil", *arguments, "--json", status=status).stdout)


def wait_for(condition, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@contextmanager
def background(program, *arguments, **options):
    with subprocess.Popen([program, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def descendants(pid):
    children = [
        int(child)
        for task in Path(f"/proc/{pid}/task").glob("*/children")
        for child in task.read_text().split()
    ]
    return children + [lower for child in children for lower in descendants(child)]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
