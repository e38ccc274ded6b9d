"""Earth-centred frames (IAU 2006/2000A, through ERFA).

Homing's Earth turns about its z axis. So the ECI frame of a dated scenario is the true equator and
equinox (TOD) of its epoch, held still. The slow turning of TOD and TEME is left out of velocities, as is
customary: in low orbit it is below 0.1 mm/s, and two neighbours share it.
"""

import math
import re
from typing import NamedTuple

import erfa
import numpy as np

from ground.astro.orbit import Array
from ground.astro.timescales import Epoch
from ground.errors import InputError

__all__ = ["FRAMES", "EarthOrientation", "frame_change"]

FRAMES = ("GCRF", "EME2000", "TEME", "TOD", "ITRF")

_ALIASES = {"ICRF": "GCRF", "GCRS": "GCRF", "J2000": "EME2000", "EMEJ2000": "EME2000", "ITRS": "ITRF"}
# Realisations of the terrestrial frame differ by centimetres.
_REALISATION = re.compile(r"(ITRF|ICRF|GCRF)[-_ ]?\d{1,4}")
_EARTH_RATE = 7.292115146706979e-5


class EarthOrientation(NamedTuple):
    """What only the IERS bulletins know. It matters to ITRF alone."""

    ut1_minus_utc_s: float = 0.0
    pole_x_rad: float = 0.0
    pole_y_rad: float = 0.0


_NOMINAL = EarthOrientation()


def frame_name(name: str) -> str:
    """The member of FRAMES that a file means by this name."""
    name = name.strip().upper()
    realisation = _REALISATION.fullmatch(name)
    family = realisation[1] if realisation else name
    family = _ALIASES.get(family, family)
    if family not in FRAMES:
        raise InputError(f"the frame {name[:40]!r} is not one of {', '.join(FRAMES)}")
    return family


def frame_change(
    source: str, source_epoch: Epoch, to: str, to_epoch: Epoch, earth: EarthOrientation = _NOMINAL
) -> Array:
    """The 6 × 6 matrix that takes a state from one frame, as it stands at its epoch, to another."""
    return np.linalg.solve(_to_gcrf(to, to_epoch, earth), _to_gcrf(source, source_epoch, earth)).astype(float)


def _to_gcrf(frame: str, epoch: Epoch, earth: EarthOrientation) -> Array:
    tt = epoch.julian_date("TT")
    day, fraction = epoch.julian_date("UTC")
    ut1 = day, fraction + earth.ut1_minus_utc_s / 86_400
    spin = np.zeros(3)
    match frame_name(frame):
        case "GCRF":
            from_gcrf = np.eye(3)
        case "EME2000":
            from_gcrf = erfa.bp06(*tt)[0]
        case "TOD":
            from_gcrf = erfa.pnm06a(*tt)
        case "TEME":
            # TEME is defined by the 1982 sidereal time, which leads from it to the Earth.
            angle = math.remainder(erfa.era00(*ut1) - erfa.gmst82(*ut1), math.tau)
            from_gcrf = erfa.rz(angle, erfa.c2i06a(*tt))
        case _:
            from_gcrf = erfa.c2t06a(*tt, *ut1, earth.pole_x_rad, earth.pole_y_rad)
            spin = _EARTH_RATE * erfa.c2i06a(*tt)[2]
    rotation = from_gcrf.T
    return np.block([[rotation, np.zeros((3, 3))], [np.cross(spin, from_gcrf).T, rotation]])
