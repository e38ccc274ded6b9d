"""The faults of a fault campaign: every kind in turn, at times and of sizes that the seed draws."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from ground.errors import InputError
from ground.scenario.faults import Fault, Kind
from ground.scenario.model import MAX_FAULTS, Scenario, Sensors
from ground.sim.chance import random_stream

__all__: list[str] = []

_EFFICIENCY = 0.3, 0.9
_BIAS_SIGMAS = 1.0, 100.0
_SHORTEST_OUTAGE_S = 10.0
_SHARE_TO_THE_END = 0.25  # of outages; the others' lengths are even in the logarithm
_DOWN_S = 1.0, 120.0  # of a process that is killed or paused
_STUCK_SHARE = 0.3, 1.0  # of full thrust
# For a chaser with no thrust_n, and for an accelerometer with no declared noise or bias.
_STUCK_M_S2, _ACCELEROMETER_M_S2 = 0.01, 1e-5


class Case(NamedTuple):
    """A row of the matrix: a kind of fault, and the sensor, axes or direction that it is of."""

    kind: Kind
    subject: str = ""

    def __str__(self) -> str:
        return f"{self.kind} ({self.subject})" if self.subject else self.kind


def every_case(scenario: Scenario) -> list[Case]:
    first, *others = scenario.relative_sensors
    sensors = [first, "absolute_gnss", "accelerometer", *others]
    sensors += ["gyro", "star_tracker"] * bool(scenario.vehicle) + ["docking_sensor"] * bool(scenario.docking)
    spoilers: tuple[Kind, ...] = "sensor_outage", "sensor_frozen", "sensor_biased", "sensor_non_finite"
    return [
        *(Case(kind, sensor) for kind in spoilers for sensor in sensors),
        Case("sensor_outage", "all"),
        Case("thruster_weak"),
        Case("thruster_dead", "one thruster" if scenario.vehicle else "one axis"),
        Case("thruster_dead", "all"),
        Case("thruster_stuck"),
        *(Case("link_outage", way) for way in ("up", "down", "both")),
        Case("link_unplugged"),
        Case("process_kill"),
        Case("process_pause"),
    ]


@dataclass(frozen=True)
class FaultDraw:
    """Which faults a seed gets. Seeds take the cases in turn, and a pair's second case at random."""

    cases: tuple[Case, ...]
    pairs: bool = False

    @staticmethod
    def of(scenario: Scenario, only: list[str], pairs: bool) -> "FaultDraw":
        """`only` keeps the cases whose names hold one of these words."""
        if len(scenario.faults) + 1 + pairs > MAX_FAULTS:
            raise InputError(f"{scenario.name} has too many faults of its own; a flight takes {MAX_FAULTS}")
        cases, words = every_case(scenario), [word.lower() for word in only]
        for word in words:
            if not any(word in str(case) for case in cases):
                raise InputError(f"--only is {word!r}, which is in none of: {', '.join(map(str, cases))}")
        chosen = [case for case in cases if not words or any(word in str(case) for word in words)]
        return FaultDraw(tuple(chosen), pairs)

    def cases_of(self, seed: int) -> list[Case]:
        first = self.cases[seed % len(self.cases)]
        if not self.pairs:
            return [first]
        others = [case for case in self.cases if case != first] or [first]
        return [first, others[random_stream(seed, "second_fault").randint(len(others))]]

    def scenario_of(self, scenario: Scenario, seed: int) -> Scenario:
        """With this seed's faults after the scenario's own."""
        drawn = (
            _fault(case, scenario, random_stream(seed, f"drawn_fault_{index}"))
            for index, case in enumerate(self.cases_of(seed))
        )
        return structs.replace(scenario, faults=(*scenario.faults, *drawn))


def _fault(case: Case, scenario: Scenario, chance: np.random.RandomState) -> Fault:
    (kind, subject), end_s = case, math.floor(scenario.goal.end_s)
    time_s = math.floor(chance.uniform(0, end_s))
    axis, sign = chance.randint(3), (-1, 1)[chance.randint(2)]
    keys: dict[str, Any] = {}
    if kind.startswith("thruster") and scenario.vehicle and subject != "all":
        keys["thruster"] = int(chance.randint(len(scenario.vehicle.thrusters))) + 1
    elif kind.startswith("thruster"):
        keys["axis"] = "all" if subject == "all" else "xyz"[axis]
    if kind == "thruster_weak":
        keys["efficiency"] = _rounded(chance.uniform(*_EFFICIENCY))
    elif kind == "thruster_stuck" and scenario.vehicle:
        pass  # its valve gives full thrust, until the board isolates it
    elif kind == "thruster_stuck":
        chaser = scenario.chaser
        full_m_s2 = chaser.thrust_n / chaser.mass_kg if chaser.thrust_n and chaser.mass_kg else _STUCK_M_S2
        keys["acceleration_m_s2"] = _rounded(sign * min(full_m_s2, 100) * chance.uniform(*_STUCK_SHARE))
    elif kind == "sensor_biased":
        sigmas = _sigmas(scenario, subject, axis)
        key = list(sigmas)[chance.randint(len(sigmas))]
        size = min(sigmas[key] * _log_uniform(chance, *_BIAS_SIGMAS), 180 if key == "bias_deg" else 1e6)
        keys = {key: _rounded(sign * size), "axis": None if "bias_deg" in sigmas else "xyz"[axis]}
    elif kind.startswith("process"):
        # It is back before the end, or the flight could not be judged.
        keys["duration_s"] = float(max(min(round(_log_uniform(chance, *_DOWN_S)), end_s - time_s), 1))
    elif kind != "thruster_dead" and chance.uniform() >= _SHARE_TO_THE_END:
        longest_s = max(end_s - time_s, _SHORTEST_OUTAGE_S)
        keys["duration_s"] = float(round(_log_uniform(chance, _SHORTEST_OUTAGE_S, longest_s)))
    if kind.startswith("sensor"):
        keys["sensor"] = subject
    elif kind == "link_outage":
        keys["direction"] = subject
    return Fault(kind=kind, time_s=float(time_s), **keys)


def _sigmas(scenario: Scenario, sensor: str, axis: int) -> dict[str, float]:
    """One sigma of a reading, for each key that can bias it. A perfect sensor takes the default's."""
    sensors = scenario.sensors

    def sigma(key: str) -> float:
        declared = (getattr(table, key) for table in (sensors, Sensors()))
        return next((float(sigmas[axis]) for sigmas in declared if sigmas and sigmas[axis]), 0.0)

    if sensor == "camera" and scenario.camera:
        return {"bias_deg": scenario.camera.noise_arcsec / 3600}
    if sensor == "docking_sensor" and scenario.docking:
        return {"bias_m": scenario.docking.range_noise_m, "bias_deg": scenario.docking.bearing_noise_deg}
    if sensor == "gyro" and scenario.vehicle:
        return {"bias_deg": scenario.vehicle.gyro_walk_deg_sqrt_h / 60}
    if sensor == "star_tracker" and scenario.vehicle:
        return {"bias_deg": scenario.vehicle.star_tracker_arcsec / 3600}
    if sensor == "range_bearing":
        return {"bias_m": sensors.range_m or 0.0, "bias_deg": sensors.bearing_deg or 0.0}
    if sensor == "accelerometer":
        declared = math.hypot(sigma("accelerometer_noise_m_s2"), sigma("accelerometer_bias_m_s2"))
        return {"bias_m_s": declared or _ACCELEROMETER_M_S2}
    which = sensor.removesuffix("_gnss")
    return {"bias_m": sigma(f"{which}_position_m"), "bias_m_s": sigma(f"{which}_velocity_m_s")}


def _log_uniform(chance: np.random.RandomState, least: float, most: float) -> float:
    return math.exp(chance.uniform(math.log(least), math.log(most)))


def _rounded(value: float) -> float:
    """To three figures, for the person who reads the flight's file."""
    return float(f"{value:.3g}")
