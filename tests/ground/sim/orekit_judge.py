"""The truth's test flights, and Orekit's answer to them. Run as a module, it prints the answers as JSON."""

import json
import math
import sys
from typing import NamedTuple

import numpy as np

from ground.astro.atmosphere import density
from ground.astro.burn import Burn
from ground.astro.orbit import EARTH_RADIUS, G0, MU, Elements
from ground.astro.propagator import Vehicle

# Fully normalised C(n, 0) of EGM96 from degree 2, so that the truth's own J values are checked too.
EGM96 = (-0.484165371736e-3, 0.957254173792e-6, 0.539873863789e-6, 0.685323475630e-7, -0.149957994714e-6)


class Case(NamedTuple):
    orbit: Elements
    gravity: str = "j6"
    vehicle: Vehicle = Vehicle(1000.0)
    burns: tuple = ()


CASES = {
    "station": Case(Elements(6763e3, 0.0052, 0.9, 0.3, 1.0, 2.0)),
    "polar, J2": Case(Elements(7011e3, 0.004, 1.71, 4.0, 0.5, 0.1), "j2"),
    "equatorial": Case(Elements(7000e3, 0.0)),
    "Molniya": Case(Elements(26560e3, 0.72, 1.107, 1.0, 4.71, 3.0)),
    "e = 0.95": Case(Elements(140000e3, 0.95, 0.5, 2.0, 1.0, 3.0)),
    "drag": Case(Elements(6763e3, 0.0052, 0.9, 0.3, 1.0, 2.0), vehicle=Vehicle(420000.0, 1500.0)),
    "burns": Case(
        Elements(7011e3, 0.02, 1.0, 2.0, 3.0, 4.0),
        vehicle=Vehicle(150.0, None, 220.0),
        burns=(Burn(100.25, 300.0, (6.0, -2.0, 3.0)), Burn(2000.0, 55.5, (0.0, 1.0, -1.0))),
    ),
}


def orekit_state(case):
    """The ECI state after one period. Orekit has no such atmosphere, so it is lent the density table."""
    import jpype
    import orekit_jpype

    if not jpype.isJVMStarted():
        orekit_jpype.initVM()
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.ode.nonstiff import LutherIntegrator
    from org.orekit.attitudes import LofOffset
    from org.orekit.forces.maneuvers import ConstantThrustManeuver
    from org.orekit.frames import FramesFactory, LOFType
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils import PVCoordinates

    frame, epoch = FramesFactory.getGCRF(), AbsoluteDate.ARBITRARY_EPOCH
    state = case.orbit.to_eci().tolist()
    orbit = CartesianOrbit(PVCoordinates(Vector3D(*state[:3]), Vector3D(*state[3:])), frame, epoch, MU)
    propagator = NumericalPropagator(LutherIntegrator(4.0), LofOffset(frame, LOFType.LVLH_CCSDS))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    mass_kg = case.vehicle.mass_kg
    propagator.setInitialState(SpacecraftState(orbit).withMass(mass_kg))
    propagator.addForceModel(_zonal_gravity(frame, {"j2": 2, "j6": 6}[case.gravity]))
    if case.vehicle.drag_area_m2:
        propagator.addForceModel(_drag(frame, case.vehicle.drag_area_m2))
    for burn in case.burns:
        exhaust_m_s = G0 * case.vehicle.isp_s
        propellant_kg = -mass_kg * math.expm1(-math.hypot(*burn.dv_m_s) / exhaust_m_s)
        mass_kg -= propellant_kg
        thrust_n = propellant_kg * exhaust_m_s / burn.duration_s
        start, direction = epoch.shiftedBy(burn.time_s), Vector3D(*burn.dv_m_s)
        propagator.addForceModel(
            ConstantThrustManeuver(start, burn.duration_s, thrust_n, case.vehicle.isp_s, direction)
        )
    end = propagator.propagate(epoch.shiftedBy(case.orbit.period)).getPVCoordinates()
    return np.array([*end.getPosition().toArray(), *end.getVelocity().toArray()])


def _zonal_gravity(frame, degree):
    from jpype import JArray, JDouble
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel
    from org.orekit.forces.gravity.potential import GravityFieldFactory, TideSystem

    cosines = np.array([1.0, 0.0, *EGM96][: degree + 1]).reshape(-1, 1)
    # Homing fixes J2 at nine digits.
    cosines[2] = round(cosines[2, 0] * math.sqrt(5), 11) / math.sqrt(5)
    tables = (JArray(JDouble, 2)(table.tolist()) for table in (cosines, 0 * cosines))
    field = GravityFieldFactory.getNormalizedProvider(EARTH_RADIUS, MU, TideSystem.UNKNOWN, *tables)
    return HolmesFeatherstoneAttractionModel(frame, field)


def _drag(frame, area_m2):
    from jpype import JProxy
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.bodies import OneAxisEllipsoid
    from org.orekit.forces.drag import DragForce, IsotropicDrag
    from org.orekit.models.earth.atmosphere import Atmosphere
    from org.orekit.utils import Constants

    earth = OneAxisEllipsoid(EARTH_RADIUS, Constants.WGS84_EARTH_FLATTENING, frame)
    spin = Vector3D(0.0, 0.0, Constants.WGS84_EARTH_ANGULAR_VELOCITY)
    air = {
        "getFrame": lambda: frame,
        "getDensity": lambda date, position, _: density(earth.transform(position, frame, date).getAltitude()),
        "getVelocity": lambda date, position, _: Vector3D.crossProduct(spin, position),
    }
    return DragForce(JProxy(Atmosphere, dict=air), IsotropicDrag(area_m2, 2.2))


if __name__ == "__main__":
    print(json.dumps({name: orekit_state(CASES[name]).round(8).tolist() for name in sys.argv[1:] or CASES}))
