"""What each force does to an orbit in one period, by Orekit. Run as a module, it prints that as JSON.

Orekit reads the gravity files, turns the Earth and places the Sun by itself. It has no Moon without a data
file, so it is lent ERFA's, in GCRF.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from ground.astro.orbit import EARTH_RADIUS, MU, Elements
from tests.ground.sim.gravity_files import icgem_text, made_up_field
from tests.ground.sim.orekit_judge import _drag, _zonal_gravity

# Near an equinox, so that a geostationary orbit has an eclipse.
EPOCH = "2026-03-18T05:30:00"
MASS_KG, AREA_M2 = 150.0, 9.0
LOW = Elements(6763e3, 0.0052, 0.9, 0.3, 1.0, 2.0)
GEO = Elements(42164e3, 0.0002, 0.001, 0.0, 0.0, 1.0)
MOLNIYA = Elements(26560e3, 0.72, 1.107, 0.1, 4.71, 3.0)


class Case(NamedTuple):
    """The force is added to a point mass; a gravity field is set against the zonals to J6."""

    orbit: Elements
    force: str


CASES = {
    f"{force}, {name}": Case(orbit, force)
    for force in ("8x8", "sun and moon", "sunlight")
    for name, orbit in (("low", LOW), ("geo", GEO), ("Molniya", MOLNIYA))
} | {f"{force}, low": Case(LOW, force) for force in ("5x3", "70x70", "thick air")}


def orekit_effect(case):
    """The change in ECI position."""
    from org.orekit.bodies import AnalyticalSolarPositionProvider, OneAxisEllipsoid
    from org.orekit.forces.gravity import ThirdBodyAttraction
    from org.orekit.forces.radiation import IsotropicRadiationSingleCoefficient, SolarRadiationPressure
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils import Constants, IERSConventions

    context = _context()
    frames, epoch = context.getFrames(), AbsoluteDate(EPOCH, context.getTimeScales().getUTC())
    eci = frames.getTOD(IERSConventions.IERS_2010, True).getFrozenFrame(frames.getGCRF(), epoch, "ECI")
    sun, without = AnalyticalSolarPositionProvider(context), []
    if case.force == "sun and moon":
        forces = [
            ThirdBodyAttraction(sun, "Sun", Constants.JPL_SSD_SUN_GM),
            ThirdBodyAttraction(_moon(frames.getGCRF()), "Moon", Constants.JPL_SSD_MOON_GM),
        ]
    elif case.force == "sunlight":
        earth, plate = (
            OneAxisEllipsoid(EARTH_RADIUS, 0.0, eci),
            IsotropicRadiationSingleCoefficient(AREA_M2, 1.0),
        )
        forces = [SolarRadiationPressure(sun, earth, plate)]
    elif case.force == "thick air":
        # Three times the density, with a drag coefficient of 1.5 for the judge's 2.2.
        forces = [_drag(eci, AREA_M2 * 3 * 1.5 / 2.2)]
    else:
        forces = [_field(frames.getITRF(IERSConventions.IERS_2010, True), case.force)]
        without = [_zonal_gravity(eci, 6)]
    return _end(case.orbit, eci, epoch, forces) - _end(case.orbit, eci, epoch, without)


def _context():
    """Orekit's frames and time, with today's leap seconds and no Earth orientation data."""
    from java.util import ArrayList
    from jpype import JProxy
    from org.orekit.data import DataContext
    from org.orekit.time import DateComponents, OffsetModel, UTCTAIOffsetsLoader

    offsets = ArrayList([OffsetModel(DateComponents(2017, 1, 1), 37)])
    context = DataContext.getDefault()
    context.getTimeScales().addUTCTAIOffsetsLoader(
        JProxy(UTCTAIOffsetsLoader, dict={"loadOffsets": lambda: offsets})
    )
    return context


def _field(earth_frame, size):
    from java.io import File
    from org.orekit.data import DataProvidersManager, DirectoryCrawler
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel
    from org.orekit.forces.gravity.potential import ICGEMFormatReader, LazyLoadedGravityFields
    from org.orekit.time import TimeScalesFactory

    degree, order = map(int, size.split("x"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "field.gfc").write_text(icgem_text(made_up_field(degree)), "utf-8")
        files = DataProvidersManager()
        files.addProvider(DirectoryCrawler(File(folder)))
        fields = LazyLoadedGravityFields(files, TimeScalesFactory.getTT())
        fields.addPotentialCoefficientsReader(ICGEMFormatReader("field.gfc", False))
        return HolmesFeatherstoneAttractionModel(earth_frame, fields.getNormalizedProvider(degree, order))


def _moon(gcrf):
    from jpype import JProxy
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils import ExtendedPositionProvider

    def position(date, frame):
        days = date.durationFrom(AbsoluteDate.J2000_EPOCH) / 86_400
        in_gcrf = Vector3D(*(erfa.moon98(2_451_545.0, days)["p"] * erfa.DAU).tolist())
        return gcrf.getStaticTransformTo(frame, date).transformPosition(in_gcrf)

    return JProxy(ExtendedPositionProvider, dict={"getPosition": position})


def _end(orbit, frame, epoch, forces):
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.ode.nonstiff import LutherIntegrator
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.utils import PVCoordinates

    state = orbit.to_eci().tolist()
    start = CartesianOrbit(PVCoordinates(Vector3D(*state[:3]), Vector3D(*state[3:])), frame, epoch, MU)
    propagator = NumericalPropagator(LutherIntegrator(orbit.period / 3000))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    propagator.setInitialState(SpacecraftState(start).withMass(MASS_KG))
    for force in forces:
        propagator.addForceModel(force)
    return np.array(propagator.propagate(epoch.shiftedBy(orbit.period)).getPosition().toArray())


if __name__ == "__main__":
    import orekit_jpype

    orekit_jpype.initVM()
    print(json.dumps({name: orekit_effect(CASES[name]).round(6).tolist() for name in sys.argv[1:] or CASES}))
