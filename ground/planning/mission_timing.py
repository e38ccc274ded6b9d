"""Longer limits for the monitors of sensors that report too rarely for the board's own."""

from fsw.safety.responses import RESPONSES
from fsw.table.records import Monitor
from ground.scenario.model import Scenario

__all__: list[str] = []

# The monitors of a silence, and the sensors of which any one ends it.
_ENDED_BY = {
    Monitor.NAVIGATION_STALE: ("relative_gnss", "range_bearing"),
    Monitor.RELATIVE_GNSS: ("relative_gnss",),
    Monitor.ABSOLUTE_GNSS: ("absolute_gnss",),
    Monitor.ACCELEROMETER: ("accelerometer",),
    Monitor.RANGE_BEARING: ("range_bearing",),
    Monitor.GYRO: ("gyro",),
    Monitor.STAR_TRACKER: ("star_tracker",),
    Monitor.ATTITUDE_LOST: ("gyro", "star_tracker"),
    Monitor.DOCKING_SENSOR: ("docking_sensor",),
    Monitor.POSE_LOST: ("docking_sensor",),
}
_READINGS = 3  # a filter starts from one, and is valid after two more; in flight, two may be lost in a row


def limits_for_timing(scenario: Scenario) -> dict[Monitor, float]:
    """Each allows for the slowest of its sensors, since the others may have failed."""
    limits = {}
    for monitor, names in _ENDED_BY.items():
        timings = (scenario.sensor_timing(name) for name in names if name in scenario.fitted_sensors)
        needed_s = max((each.latency_s + _READINGS * each.period_s + 1 for each in timings), default=0.0)
        if needed_s > RESPONSES[monitor].limit:
            limits[monitor] = needed_s
    return limits
