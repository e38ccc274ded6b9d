"""Whether a flight's readings and orders can cross the scenario's wire in time."""

import math
from collections.abc import Iterable

from fsw.link.authentication import TRAILER_BYTES
from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.packets import Actuators, Attitude, Navigation, Pulses, RetreatReady, Status, Time, Timing
from fsw.platform.executive import FRAMES_A_SECOND
from ground.errors import InputError
from ground.flight.wire import BITS_A_BYTE
from ground.scenario.model import Scenario
from ground.scenario.timing import oldest_usable_s
from ground.sim.hardware.sensor_packets import VEHICLE_SENSORS

__all__: list[str] = []

_FRAMING_BYTES = 6  # the CRC, the COBS overhead and the closing zero
# The rest of the wire is for commands and events, which come at no set rate.
_MOST_LOAD = 0.9
_STANDARD_BAUDS = (2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
# The board sends a second's Pulses this long before it starts, and later sends a copy.
_PULSES_LEAD_S = 0.7
# What a vehicle's board sends, and how many of each in a second at most.
_DOWNLINK = {Navigation: 1, Attitude: 1, Pulses: 2, RetreatReady: 1, Status: 1, Timing: 0.1}
# A Pulses, and what may be waiting for the wire ahead of it.
_UNTIL_PULSES = (Navigation, Attitude, Status, Pulses)


def check_traffic(scenario: Scenario, signed: bool = False) -> None:
    """Raises InputError, naming the key and a value that would do. Signed readings are longer."""
    try:
        if scenario.vehicle:
            _check_pulses(scenario, signed)
        _check_ages(scenario, signed)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None


def uplink_bits_a_second(scenario: Scenario, signed: bool) -> float:
    """Of a vehicle, on the wall clock, while every sensor reads."""
    each_second = _bits((Actuators, Time), signed)
    return each_second + math.fsum(
        _bits([VEHICLE_SENSORS[name]], signed) / scenario.sensor_timing(name).period_s
        for name in scenario.fitted_sensors
    )


def downlink_bits_a_second() -> float:
    """Of a vehicle."""
    return math.fsum(count * _bits([kind]) for kind, count in _DOWNLINK.items())


def _bits(kinds: Iterable[type[Packet]], signed: bool = False) -> int:
    added = _FRAMING_BYTES + signed * TRAILER_BYTES
    return BITS_A_BYTE * sum(BY_TYPE[kind].whole.size + added for kind in kinds)


def _check_pulses(scenario: Scenario, signed: bool) -> None:
    """A vehicle is steered each second, so its wire must keep up and its orders must be on time."""
    baud, latency_s = scenario.wire.baud, scenario.wire.latency_s or 0.0
    if latency_s >= _PULSES_LEAD_S:
        raise InputError(
            f"wire.latency_s is {latency_s:g}; for a vehicle it must be below {_PULSES_LEAD_S:g}, "
            "since the board sends each second's pulses only that long ahead"
        )
    after_latency = f" after wire.latency_s of {latency_s:g}" if latency_s else ""
    needs = {
        f"the sensors' {'signed ' * signed}readings": uplink_bits_a_second(scenario, signed) / _MOST_LOAD,
        "the board's orders and telemetry": downlink_bits_a_second() / _MOST_LOAD,
        f"pulses to arrive in time{after_latency}": _bits(_UNTIL_PULSES) / (_PULSES_LEAD_S - latency_s),
    }
    purpose, needed = max(needs.items(), key=lambda need: need[1])
    if baud and baud < (least := math.ceil(needed)):
        standard = next((f", so {rate:,} would do" for rate in _STANDARD_BAUDS if rate >= least), "")
        raise InputError(f"wire.baud is {baud:,}; for {purpose} it must be at least {least:,}{standard}")


def _check_ages(scenario: Scenario, signed: bool) -> None:
    """At worst every sensor's reading is sent in the same frame."""
    wire, sensors = scenario.wire, scenario.fitted_sensors
    queue_s = _bits((VEHICLE_SENSORS[name] for name in sensors), signed) / wire.baud if wire.baud else 0.0
    latencies_s = {name: scenario.sensor_timing(name).latency_s for name in sensors}
    limits_s = {name: oldest_usable_s(name) for name in sensors}
    # A reading waits for a frame to be sent in.
    spare_s = {name: limits_s[name] - _whole_frames_s(latencies_s[name]) for name in sensors}
    name = min(sensors, key=spare_s.__getitem__)
    if (wire.latency_s or 0.0) + queue_s <= spare_s[name] + 1e-9:
        return
    late = f", which is {latencies_s[name]:g} s late already" if latencies_s[name] else ""
    reason = f"since the board uses no reading over {limits_s[name]:g} s old from {name}{late}"
    if wire.baud and queue_s > spare_s[name] / 2 and (left_s := spare_s[name] - (wire.latency_s or 0.0)) > 0:
        least = math.ceil(wire.baud * queue_s / left_s)
        raise InputError(f"wire.baud is {wire.baud:,}; it must be at least {least:,}, {reason}")
    most_s = max(math.floor(100 * (spare_s[name] - queue_s) + 1e-6) / 100, 0)
    raise InputError(f"wire.latency_s is {wire.latency_s:g}; it must be at most {most_s:g}, {reason}")


def _whole_frames_s(time_s: float) -> float:
    return math.ceil(time_s * FRAMES_A_SECOND - 1e-6) / FRAMES_A_SECOND
