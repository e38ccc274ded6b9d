"""The parameter table: all that the board is told about its mission."""

from fsw.table.formats import FORMAT, MAGIC, MAX_BYTES, decode, encode  # noqa: F401
from fsw.table.records import *  # noqa: F403  # programs build a Mission from any of its records
from fsw.table.records import Cost, Environment, Face, Leg, Mission, Sensors, Thrusters, Tube, TubeStep

__all__ = [
    "Cost",
    "Environment",
    "Face",
    "Leg",
    "Mission",
    "Sensors",
    "Thrusters",
    "Tube",
    "TubeStep",
    "decode",
    "encode",
]
