"""Timed faults in flight: when each acts, and what it does to the sensors, thrusters, link and board."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec import structs

from fsw.link.packets import (
    Accelerometer,
    Bearing,
    BodyAccelerometer,
    DockingSensor,
    Gyro,
    RangeBearing,
    StarTracker,
)
from ground.astro.orbit import lvlh_axes
from ground.astro.rotations import turned
from ground.errors import InputError
from ground.scenario.faults import Fault
from ground.scenario.model import Scenario
from ground.sim.chance import random_stream
from ground.sim.hardware.camera import gimbal_axes
from ground.sim.hardware.sensor_packets import SENSOR_NAMES
from ground.sim.plant import Plant

__all__: list[str] = []

# These need the flight software to be a process that the rig started.
PROCESS_FAULTS = ("process_kill", "process_pause")
_FITTED_BY = {
    "relative_gnss": "sensors.relative_gnss = true",
    "range_bearing": "sensors.range_m and bearing_deg",
    "camera": "[camera]",
}
_NOT_FINITE = (math.nan, math.inf, -math.inf)


@dataclass
class Episode:
    """A fault with its times drawn: it acts in the whole seconds from `start_s` until before `end_s`."""

    fault: Fault
    start_s: int
    end_s: float
    held: dict[type, tuple[float, ...]] = field(default_factory=dict)  # what a frozen sensor repeats

    def __str__(self) -> str:
        subject = self.fault.sensor or self.fault.thruster or self.fault.axis or self.fault.direction
        span = f"for {self.end_s - self.start_s:,} s" if self.end_s < math.inf else "to the end"
        return f"{self.fault.kind}{f' ({subject})' if subject else ''} at t = {self.start_s:,} s, {span}"

    def as_json(self) -> dict[str, Any]:
        keys = {key: value for key, value in structs.asdict(self.fault).items() if value is not None}
        del keys["probability"]
        duration_s = self.end_s - self.start_s if self.end_s < math.inf else None
        return {**keys, "time_s": self.start_s, "duration_s": duration_s}


def has_fault(scenario: Scenario, *kinds: str) -> bool:
    return any(fault.kind in kinds for fault in scenario.faults)


def check_faults(scenario: Scenario, hosted: bool) -> None:
    for index, fault in enumerate(scenario.faults):
        check_fault(scenario, fault, hosted, f"{scenario.name}: faults[{index}]")


def check_fault(scenario: Scenario, fault: Fault, hosted: bool, name: str) -> None:
    """Refuse a fault that could not act, since the flight would then pass without being tested."""
    earliest_s = fault.time_s[0] if isinstance(fault.time_s, tuple) else fault.time_s
    first_s, last_s = -scenario.sensors.warm_up_s, math.floor(scenario.end_s)
    if not first_s <= earliest_s <= last_s:
        raise InputError(f"{name}.time_s is {earliest_s:g}; the flight runs from {first_s:,} to {last_s:,} s")
    if fault.sensor in _FITTED_BY and fault.sensor not in scenario.relative_sensors:
        raise InputError(f"{name}.sensor is {fault.sensor}, which needs {_FITTED_BY[fault.sensor]}")
    _check_against_vehicle(scenario, fault, name)
    can_push = fault.acceleration_m_s2 is not None or scenario.chaser.thrust_n or scenario.vehicle
    if fault.kind == "thruster_stuck" and not can_push:
        raise InputError(f"{name}.acceleration_m_s2 is missing; a chaser without thrust_n needs it")
    if fault.kind in PROCESS_FAULTS and not hosted:
        raise InputError(
            f"{name}.kind is {fault.kind}, which cannot be done to a board on a port; "
            "let homing-hil start the flight software"
        )


def _check_against_vehicle(scenario: Scenario, fault: Fault, name: str) -> None:
    vehicle = scenario.vehicle
    if fault.sensor == "docking_sensor" and not scenario.docking:
        raise InputError(f"{name}.sensor is docking_sensor, which needs [docking]")
    if vehicle is None:
        if fault.sensor in ("gyro", "star_tracker"):
            raise InputError(f"{name}.sensor is {fault.sensor}, which needs [vehicle]")
        if fault.thruster:
            raise InputError(f"{name}.thruster is given, which needs [vehicle]; a point has an axis instead")
        return
    if fault.sensor in ("accelerometer", "gyro", "star_tracker") and fault.axis in ("r", "t", "n"):
        raise InputError(f'{name}.axis is "{fault.axis}"; on a vehicle that sensor has the axes x, y and z')
    if not fault.kind.startswith("thruster"):
        return
    if fault.axis not in (None, "all"):
        raise InputError(f"{name}.axis is given, but a vehicle's fault takes thruster, its number, instead")
    if fault.acceleration_m_s2 is not None:
        raise InputError(
            f"{name}.acceleration_m_s2 is given, but on a vehicle a stuck valve gives full thrust"
        )
    if fault.kind == "thruster_stuck" and not fault.thruster:
        raise InputError(f"{name}.thruster is missing, which thruster_stuck needs on a vehicle")
    if (fault.thruster or 0) > len(vehicle.thrusters):
        raise InputError(f"{name}.thruster is {fault.thruster}; the vehicle has {len(vehicle.thrusters)}")


class Faults:
    """The timetable of a flight's faults."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, self._seed = scenario, seed
        self._added = 0
        self.episodes: list[Episode] = []
        self.active: list[Episode] = []
        self.next_change_s = math.inf
        for fault in scenario.faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        chance, when, how_long = random_stream(self._seed, f"fault_{self._added}").random_sample(3)
        self._added += 1
        if chance >= fault.probability:
            return
        start_s = math.ceil(_drawn(fault.time_s, when))
        end_s: float = start_s if fault.kind == "process_kill" else math.inf
        if fault.duration_s is not None:
            end_s = start_s + math.ceil(_drawn(fault.duration_s, how_long))
        self.episodes.append(Episode(fault, start_s, end_s))
        self.next_change_s = min(self.next_change_s, start_s)

    def advance(self, time_s: int) -> list[Episode]:
        """Call when `next_change_s` has come. Returns the faults that begin now, even for no time."""
        self.active = [episode for episode in self.episodes if episode.start_s <= time_s < episode.end_s]
        edges = (edge for episode in self.episodes for edge in (episode.start_s, episode.end_s))
        self.next_change_s = min((edge for edge in edges if edge > time_s), default=math.inf)
        return [episode for episode in self.episodes if episode.start_s == time_s]

    def of_kind(self, *kinds: str) -> list[Fault]:
        return [episode.fault for episode in self.active if episode.fault.kind in kinds]

    def cuts(self, direction: str) -> bool:
        faults = self.of_kind("link_outage", "link_unplugged")
        return any(fault.direction in (direction, "both", None) for fault in faults)

    def set_thrusters(self, plant: Plant) -> None:
        plant.log.set_faults([episode.fault for episode in self.active], self._scenario.chaser)

    def spoil(self, readings: list[Any], plant: Plant) -> list[Any]:
        """The sensors' packets as the active faults leave them."""
        for episode in self.active:
            if sensor := episode.fault.sensor:
                change = _SPOILERS[episode.fault.kind]
                changed = (
                    change(episode, reading, plant) if _is_from(reading, sensor) else reading
                    for reading in readings
                )
                readings = [reading for reading in changed if reading is not None]
        return readings


def _is_from(reading: Any, sensor: str) -> bool:
    return type(reading) in SENSOR_NAMES and sensor in (SENSOR_NAMES[type(reading)], "all")


def _drawn(value: float | tuple[float, ...], share: float) -> float:
    return value[0] + (value[1] - value[0]) * share if isinstance(value, tuple) else value


def _frozen(episode: Episode, reading: Any, plant: Plant) -> Any:
    # The time tag goes on, which is harder to catch than a repeated packet.
    return reading._make((reading.time_s, *episode.held.setdefault(type(reading), reading[1:])))


def _not_finite(episode: Episode, reading: Any, plant: Plant) -> Any:
    value = _NOT_FINITE[(plant.time_s - episode.start_s) % len(_NOT_FINITE)]
    return reading._make((reading.time_s, *[value] * (len(reading) - 1)))


def _biased(episode: Episode, reading: Any, plant: Plant) -> Any:
    fault = episode.fault
    bias_m, bias_m_s = fault.bias_m or 0.0, fault.bias_m_s or 0.0
    bias_rad = math.radians(fault.bias_deg or 0.0)
    if isinstance(reading, Bearing):
        return _turned(reading, bias_rad, plant)
    if isinstance(reading, StarTracker):
        return StarTracker(reading.time_s, *turned(reading[1:], fault.axis_lvlh * bias_rad).tolist())
    if isinstance(reading, RangeBearing | DockingSensor):
        bias = np.array([bias_m, bias_rad, bias_rad, 0, 0, 0])[: len(reading) - 1]
    elif isinstance(reading, Gyro):
        bias = fault.axis_lvlh * bias_rad
    elif isinstance(reading, Accelerometer | BodyAccelerometer):
        bias = fault.axis_lvlh * bias_m_s
    else:
        bias = np.outer((bias_m, bias_m_s), fault.axis_lvlh @ lvlh_axes(plant.target_eci)).ravel()
    return reading._make((reading.time_s, *(bias + reading[1:]).tolist()))


def _turned(reading: Bearing, angle: float, plant: Plant) -> Bearing:
    """By this angle on each axis of the image."""
    axes = gimbal_axes((reading.x, reading.y, reading.z), np.array(plant.target_eci))
    if axes is None:
        return reading
    cos, sin = math.cos(angle), math.sin(angle)
    return Bearing(reading.time_s, *((cos * cos, cos * sin, sin) @ axes).tolist())


_SPOILERS: dict[str, Callable[[Episode, Any, Plant], Any]] = {
    "sensor_outage": lambda *_: None,
    "sensor_frozen": _frozen,
    "sensor_biased": _biased,
    "sensor_non_finite": _not_finite,
}
