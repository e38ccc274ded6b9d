"""`make board-timing`: each task's worst time in each kind of mission, on the emulated board at 500 MIPS.

Each is flown on this machine, rounding as the board does, and the board then flies the same uplink from its
card. Exits 1 if a task is over its budget, or the process over its memory.
"""

import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ground.station.recording import Direction
from hil.commands.replay import WITHOUT_FMA
from hil.launcher import flight_command
from hil.rig import Rig, Setup
from tests.board import timed_flight
from tests.board.emulator import AT_500_MIPS, MOST_MEMORY_MB, installed_board
from tests.board.scenarios import saved_final_approach

# One of each kind of mission, and up to when it is flown.
UNTIL_S = {
    "atv": 300,
    "prisma-a": 300,
    "simbol-x": 300,
    "geo": 300,
    "hover": 300,
    "tube": 300,
    "inspection": 300,
    "approach": 300,
    "debris": 600,
    "docking": None,  # the whole of its final approach
}


def record(scenario, path):
    """Returns the time at which it ended."""
    with Rig(Setup(launch=WITHOUT_FMA + flight_command())) as rig:
        source = saved_final_approach(path.parent) if scenario == "docking" else scenario
        rig.fly(source, until_s=UNTIL_S.get(scenario, 300))
        writes = [record.data for record in rig.recording().records() if record.direction is Direction.UP]
        path.write_bytes(b"".join(timed_flight.SIZE.pack(len(data)) + data for data in writes))
        return rig.time_s


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main(scenarios, folder):
    (files := folder / "files").mkdir()
    shutil.copy(timed_flight.__file__, files)
    flown_s = {name: record(name, files / name) for name in scenarios}
    fits = True
    with installed_board(folder, *AT_500_MIPS, files=files) as board:
        for name in scenarios:
            found = json.loads(
                board.run(f"PYTHONPATH=/usr/lib/homing-fsw python3 /root/timed_flight.py /root/{name}")
            )
            worst_ms, budget_ms = zip(*found["tasks"].values(), strict=True)
            if name == scenarios[0]:
                row("Scenario", "Up to, s", *map(str.capitalize, found["tasks"]), "MB")
                row("---", *["--:"] * (len(worst_ms) + 2))
                row("Budget", "", *(f"{ms:g}" for ms in budget_ms), str(MOST_MEMORY_MB))
            row(
                f"`{name}`",
                f"{flown_s[name]:,}",
                *(f"{ms:.1f}" for ms in worst_ms),
                f"{found['memory_mb']:.0f}",
            )
            fits &= all(map(float.__le__, worst_ms, budget_ms)) and found["memory_mb"] < MOST_MEMORY_MB
    return fits


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(0 if main(sys.argv[1:] or list(UNTIL_S), Path(scratch)) else 1)
