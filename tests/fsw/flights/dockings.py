"""The final approach from 100 m, sound and with each fault, judged from the truth.

`python -m tests.fsw.flights.dockings CASE SEEDS` prints a case's figures, as docs/performance.md gives them.
"""

import sys
from typing import NamedTuple

import numpy as np

from fsw.link.packets import Abort, EventId
from ground.scenario.faults import Fault
from ground.scenario.load import load
from tests.fsw.flights.flown import flying
from tests.vehicles import from_gap, random_vehicle, shipped

# The l1 integral of the thrust that the default stages themselves need, by Hill's equations.
IDEAL_M_S = {"docking": 0.601, "docking-rbar": 0.854}
START_S = 60
SENSORS = ("relative_gnss", "absolute_gnss", "accelerometer", "gyro", "star_tracker", "docking_sensor")


class Docked(NamedTuple):
    flown: object
    over_ideal: float
    retired: list

    @property
    def contact(self):
        return self.flown.verdict.contact


def gap_m(flown):
    return -flown.flight.world.vehicle.records["port_offset"][-1, 0]


def until_gap(flown, wanted_m):
    flown.until(START_S)
    latest_s = flown.flight.time_s + 3000
    while gap_m(flown) > wanted_m and flown.flight.time_s < latest_s:
        flown.until(flown.flight.time_s + max((gap_m(flown) - wanted_m) / 0.2, 1))


def dock(tables, seed, faults=(), at_gap_m=None, act=None):
    scenario = load(tables)
    with flying(scenario, seed, faults) as flown:
        if act:
            until_gap(flown, at_gap_m)
            act(flown)
        flown.finish()
    starts_s, on_s = flown.flight.world.vehicle.on_times()
    thrusts_n = [thruster.thrust_n for thruster in scenario.vehicle.thrusters]
    spent_m_s = (on_s[starts_s >= START_S] @ thrusts_n).sum() / scenario.chaser.mass_kg
    retired = [round(event.value) for event in flown.events if event.event == EventId.THRUSTER_RETIRED]
    return Docked(flown, spent_m_s / IDEAL_M_S.get(scenario.name, IDEAL_M_S["docking"]), retired)


def sound(seed, name="docking"):
    return dock(from_gap(shipped(name)), seed)


def dead(seed):
    """Each thruster in turn, from a time drawn over the whole approach."""
    time_s = np.random.default_rng(seed).uniform(0, 1500)
    fault = Fault(kind="thruster_dead", thruster=seed % 16 + 1, time_s=time_s)
    return dock(from_gap(shipped("docking")), seed, [fault])


def stuck(seed, at_gap_m=None):
    def stick(flown):
        time_s = flown.flight.time_s + 1 + seed % 10 / 10
        flown.flight.inject(Fault(kind="thruster_stuck", thruster=seed % 16 + 1, time_s=time_s, duration_s=2))

    at_gap_m = at_gap_m or 4.8 * 20 ** np.random.default_rng(seed).random()
    return dock(from_gap(shipped("docking")), seed, (), at_gap_m, stick)


def drawn_timing(seed, most_latency_s=2.0):
    """Each sensor late by up to that, at a rate from 0.5 to 10 Hz, and at any phase."""
    draw = np.random.default_rng([seed, 1])
    periods_s = 0.1 * 20 ** draw.random(len(SENSORS))
    return {
        name: {
            "latency_s": draw.uniform(0, most_latency_s),
            "period_s": period_s,
            "offset_s": draw.uniform(0, 2),
        }
        for name, period_s in zip(SENSORS, periods_s.tolist(), strict=True)
    }


def late(seed, gap_m=100.0):
    return dock(from_gap(shipped("docking", sensors={"timing": drawn_timing(seed)}), gap_m), seed)


def aborted(seed, at_gap_m=None):
    """Returns the flight, and the least range from ten minutes to two orbits after the abort."""
    tables = from_gap(shipped(("docking", "docking-rbar")[seed % 2]))
    tables["docking"]["time_limit_s"] = 14_000
    with flying(load(tables), seed) as flown:
        until_gap(flown, at_gap_m or 1.1 * 90 ** np.random.default_rng(seed).random())
        start_s, least_m = flown.flight.time_s, np.inf
        flown.command(Abort())
        for later_s in range(600, 11_100, 20):
            flown.until(start_s + later_s)
            least_m = min(least_m, np.linalg.norm(flown.flight.world.relative_lvlh[:3]))
    return flown, least_m


CASES = {
    "v-bar": sound,
    "r-bar": lambda seed: sound(seed, "docking-rbar"),
    "late": late,
    "dead": dead,
    "stuck": stuck,
    "random": lambda seed: dock(from_gap(random_vehicle(seed)), seed),
}


def main(case, seeds):
    if case == "abort":
        ends = [
            (bool(flown.flight.world.vehicle.contact), least_m)
            for flown, least_m in map(aborted, range(seeds))
        ]
        print(
            f"abort: {sum(end[0] for end in ends)} contacts; least range {min(end[1] for end in ends):.1f} m"
        )
        return
    rows, passed = [], 0
    for seed in range(seeds):
        run = CASES[case](seed)
        passed += run.flown.verdict.passed
        if not run.flown.verdict.passed or set(run.retired) - {
            seed % 16 + 1 if case in ("dead", "stuck") else 0
        }:
            print(seed, run.flown.verdict.reason, run.retired, dict(run.flown.counts), flush=True)
        if touch := run.contact:
            figures = (
                touch.closing_m_s,
                touch.lateral_m,
                touch.lateral_m_s,
                touch.misalignment_deg,
                touch.rate_deg_s,
            )
            rows.append((*figures, run.over_ideal))
    print(f"{case}: {passed} of {seeds} pass. Least, mean and most of those that touched:")
    for name, values in zip(
        ("closing", "offset", "sideways", "angle", "rate", "fuel"), np.transpose(rows), strict=True
    ):
        print(f"  {name:9}{values.min():9.4f}{values.mean():9.4f}{values.max():9.4f}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
