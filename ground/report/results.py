"""What a flight leaves in its folder beside the recording: its result as JSON, and its report."""

import json
from pathlib import Path
from typing import Any

from ground import __version__
from ground.files.atomic import write_text
from ground.flight.folder import REPORT_NAME, RESULT_NAME
from ground.flight.loop import Flight
from ground.report.flight import write_flight_report
from ground.sim.world import World
from ground.verdict.judge import Verdict

__all__: list[str] = []


def flight_result(folder: Path, flight: Flight, verdict: Verdict) -> dict[str, Any]:
    return {
        "format": 1,
        "homing": __version__,
        "scenario": flight.scenario.name,
        "seed": flight.seed,
        "dispersion": flight.dispersion.as_json(),
        "clock": flight.clock.name.lower(),
        "plant": "homing" if isinstance(flight.plant, World) else "external",
        "frame": flight.scenario.frame,
        **verdict.as_json(),
        "faults": [episode.as_json() for episode in flight.faults.episodes],
        "wire": {"up": flight.wire.up.counts, "down": flight.wire.down.counts} if flight.wire else None,
        "out": str(folder.resolve()),
    }


def write_results(folder: Path, flight: Flight, verdict: Verdict) -> None:
    write_text(folder / RESULT_NAME, json.dumps(flight_result(folder, flight, verdict), indent=1) + "\n")
    write_flight_report(folder / REPORT_NAME, flight, verdict)
