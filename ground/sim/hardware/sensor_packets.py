"""The packet that each sensor sends, by the name that scenarios give the sensor."""

from typing import Any

from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    Bearing,
    BodyAccelerometer,
    DockingSensor,
    Gyro,
    RangeBearing,
    RelativeGnss,
    StarTracker,
)

__all__: list[str] = []

POINT_SENSORS: dict[str, Any] = {
    "relative_gnss": RelativeGnss,
    "absolute_gnss": AbsoluteGnss,
    "accelerometer": Accelerometer,
    "range_bearing": RangeBearing,
    "camera": Bearing,
}
# A vehicle's accelerometer reads in body axes.
VEHICLE_SENSORS: dict[str, Any] = POINT_SENSORS | {
    "accelerometer": BodyAccelerometer,
    "gyro": Gyro,
    "star_tracker": StarTracker,
    "docking_sensor": DockingSensor,
}
SENSOR_NAMES = {packet: name for name, packet in (*POINT_SENSORS.items(), *VEHICLE_SENSORS.items())}
