"""A campaign on two workers against one, from start to exit. This needs two idle cores."""

import tempfile
from pathlib import Path

from tests.bench.installed import HIL, measure


def campaign(scratch, runs, workers):
    folder = Path(tempfile.mkdtemp(dir=scratch))
    usage = measure(scratch, HIL, "campaign", "atv", "--runs", runs, "--workers", workers, "--out", folder)
    flown = (folder / "runs.jsonl").read_bytes()
    assert flown.count(b"\n") == runs
    return usage, flown


def main(runs=200):
    with tempfile.TemporaryDirectory() as scratch:
        campaign(scratch, 1, 1)
        single, _ = campaign(scratch, 1, 1)
        (one, flown), (two, flown_by_two) = (campaign(scratch, runs, workers) for workers in (1, 2))
    assert flown == flown_by_two, "the results depend on the number of workers"
    for workers, (processor_s, wall_s, peak_mb) in enumerate((one, two), start=1):
        print(
            f"{runs} atv flights, --workers {workers}: {wall_s:.1f} s, "
            f"{processor_s / wall_s:.2f} cores busy, {peak_mb:.0f} MB in the largest process"
        )
    flight_s = (one.processor_s - single.processor_s) / (runs - 1)
    print(f"Processor time: {flight_s:.3f} s a flight, and {single.processor_s - flight_s:.2f} s fixed.")
    print(f"Two workers are {one.wall_s / two.wall_s:.2f} times as fast as one (target 1.8); results agree.")
