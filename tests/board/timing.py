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
from tests.ground.planning.hard_cases import FOLDER

# One of each kind of mission, and one that passes the target, whose search is the hardest.
SHIPPED = "atv prisma-a simbol-x geo hover tube inspection approach debris cubesat docking"
SCENARIOS = {name: name for name in SHIPPED.split()} | {"pass-04": FOLDER / "pass-04.toml"}
MOST_S = 12_000  # two low orbits


def record(scenario, path):
    """Returns the time at which it ended."""
    with Rig(Setup(launch=WITHOUT_FMA + flight_command())) as rig:
        rig.fly(SCENARIOS.get(scenario, scenario), until_s=MOST_S)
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
        sys.exit(0 if main(sys.argv[1:] or list(SCENARIOS), Path(scratch)) else 1)
