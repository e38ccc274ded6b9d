"""Fixed allocation: from the first packet on, the real process asks for no memory and makes no garbage."""

import shlex
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from fsw.link.authentication import read_key
from fsw.link.codec import Encoder
from fsw.link.packets import Abort, EnterSafe, Hold, Reset, Resume, Trace
from ground.flight import Flight
from ground.scenario.faults import Fault
from ground.scenario.load import load
from ground.station.link import Station
from hil.faults import LinkOutage, SensorBiased, SensorNonFinite, ThrusterDead, ThrusterStuck
from hil.launcher import FlightProcess
from tests.fsw.flights.flown import Flown
from tests.hil.flights import wait_for
from tests.variations import varied
from tests.vehicles import from_gap, shipped

HERE = Path(__file__).parent
FAULTS = [
    ThrusterDead(duration_s=60).at(5),
    SensorNonFinite("all", duration_s=20).at(300),
    ThrusterStuck("x").at(400),
    LinkOutage("up", duration_s=70).at(500),
    SensorBiased("relative_gnss", bias_m_s=0.05, duration_s=6).at(700),
]
VALVE_FAULTS = [
    Fault(kind="thruster_dead", thruster=1, time_s=0),
    Fault(kind="thruster_stuck", thruster=7, time_s=100),
]
# Each scenario, how long to fly it, its faults, and the commands to end with.
FLIGHTS = [
    (
        varied("atv", sensors={"latency_s": 1.5, "range_m": 0.1, "bearing_deg": 0.01}),
        2696,
        FAULTS,
        [EnterSafe()],
    ),
    (varied("atv", guidance={"cost": "energy"}), 300, [], [Hold(), Resume()]),
    (varied("atv", guidance={"max_burn_m_s": 0.12}), 100, [], []),
    (varied("atv", guidance={"cost": "l2", "nodes": "free", "no_burn_s": ((50.0, 90.0),)}), 200, [], []),
    (varied("atv", guidance={"nodes": 2000}), 50, [], []),
    (varied("prisma-a", guidance={"max_burns": 3}), 100, [], []),
    (varied("tube"), 400, [], []),
    (varied("hover", goal={"time_s": 700.0, "hold_s": 900.0}, guidance={"max_burn_m_s": None}), 1000, [], []),
    (varied("approach"), 300, [], [Hold(), Resume(), Abort(), Resume()]),
    (varied("inspection"), 50, [], []),
    (load(from_gap(shipped("docking"), 8)), 150, VALVE_FAULTS, [Hold(), Resume(), Abort()]),
    (load(from_gap(shipped("docking"), 3)), 200, [], []),
    (varied("cubesat"), 300, [], []),
    (
        varied("debris", guidance={"no_burn_s": ()}, sensors={"range_m": 1.0, "bearing_deg": 0.05}),
        200,
        [],
        [],
    ),
]


def counted_process(tmp_path, clock):
    """Returns the process, its key and the file of its counts."""
    shim, counts, key = tmp_path / "shim.so", tmp_path / "counts", tmp_path / "key"
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", HERE / "count_allocations.c", "-o", shim], check=True)
    counts.write_bytes(bytes(24))
    key.write_bytes(bytes(range(128, 160)))
    command = shlex.join(
        [
            "env",
            f"LD_PRELOAD={shim}",
            f"ALLOCATION_COUNT={counts}",
            sys.executable,
            str(HERE / "counted.py"),
            "--key",
            str(key),
        ]
    )
    shell = f"exec {command} --port {{port}} --state {{state}} --clock {clock}"
    return FlightProcess(shell, tmp_path / "log"), key, counts


def test_on_the_wall_clock_the_trace_and_the_thread_that_saves_allocate_nothing(tmp_path):
    process, key, counts = counted_process(tmp_path, "wall")
    with closing(process):
        process.start()
        station = Station(process, encoder=Encoder(read_key(key)))
        station.greet()
        wait_for(lambda: station.command(Reset()) or any((process.state / "slot-0").read_bytes()))
        before = counts.read_bytes()[:8]
        flight = Flight(varied("atv"), 0, station)
        flight.start()
        flight.step(), flight.step()
        for _ in range(300):
            station.command(Reset())
        assert station.latest(Trace) and counts.read_bytes()[:8] == before


def test_100000_frames_allocate_nothing(tmp_path):
    process, key, counts = counted_process(tmp_path, "lockstep")
    with closing(process):
        process.start()
        encoder, frames, events = Encoder(read_key(key)), 0, set()

        def measure():
            station = Station(process, encoder=encoder)
            station.greet()
            station.command(Reset())
            station.greet()
            return struct.unpack("qqq", counts.read_bytes())

        Station(process, encoder=encoder).greet()
        measured = [struct.unpack("qqq", counts.read_bytes())]
        for _ in range(3):
            for scenario, until_s, faults, commands in FLIGHTS:
                flown = Flown(Flight(scenario, 0, Station(process, encoder=encoder)))
                flown.flight.start()
                for fault in faults:
                    flown.flight.inject(fault)
                flown.until(until_s)
                for packet in commands:
                    flown.command(packet)
                    flown.until(flown.flight.time_s + 40)
                frames += 10 * (flown.flight.time_s + scenario.sensors.warm_up_s)
                events |= set(flown.counts)
            measured.append(measure())

    allocations, blocks, garbage = zip(*measured, strict=True)
    assert frames > 150_000 and allocations[0] > 1000  # the shim saw the start-up
    assert events >= {"goal_unreachable", "thruster_stuck", "link_lost", "aborted", "arrived", "docked"}
    assert "task_failed" not in events
    assert allocations[1:] == allocations[:1] * 3
    assert garbage == (0,) * 4
    # A counter takes one block once it passes 256. Anything kept for each flight would take ten a round.
    assert blocks[3] - blocks[2] < len(FLIGHTS) / 2
