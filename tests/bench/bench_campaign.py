"""A campaign on two workers against one, from start to exit. This needs two idle cores."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HIL = Path(sys.executable).with_name("homing-hil")


def campaign(runs, workers, folder):
    """Wall seconds, processor seconds, the largest process's peak memory, and the runs."""
    options = ["--runs", str(runs), "--workers", str(workers), "--out", folder, "--json"]
    began = time.monotonic()
    run = subprocess.Popen([HIL, "campaign", "atv", *options], stdout=subprocess.PIPE)
    assert json.load(run.stdout)["runs"] == runs
    _, status, usage = os.wait4(run.pid, 0)
    run.returncode = os.waitstatus_to_exitcode(status)
    wall_s = time.monotonic() - began
    flown = Path(folder, "runs.jsonl").read_bytes()
    return wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, flown


def main(runs=200):
    with tempfile.TemporaryDirectory() as scratch:
        one, two = (campaign(runs, workers, f"{scratch}/{workers}") for workers in (1, 2))
    assert one[3] == two[3], "the results depend on the number of workers"
    for workers, (wall_s, processor_s, peak_mb, _) in enumerate((one, two), start=1):
        print(
            f"{runs} atv flights, --workers {workers}: {wall_s:.1f} s, "
            f"{processor_s / wall_s:.2f} cores busy, {peak_mb:.0f} MB in the largest process"
        )
    print(f"Two workers are {one[0] / two[0]:.2f} times as fast as one (target 1.8), with identical results.")
