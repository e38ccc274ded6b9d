"""What two outside libraries compute between the lines of an OEM, in m and m/s, at times from its start.

Run as a module, it asks Orekit: it reads {path: times} as JSON, and prints {path: states}.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np


def by_oem_library(path, times_s):
    from astropy.time import TimeDelta
    from astropy.utils import iers
    from oem import OrbitEphemerisMessage

    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        message = OrbitEphemerisMessage.open(path)
        dates = message.span[0] + TimeDelta(times_s, format="sec")
        return 1e3 * np.array([message(date).vector for date in dates])


def by_orekit(times_by_path):
    """In its own process, because a Java machine takes over signals and cannot be stopped."""
    asked = json.dumps({str(path): list(times_s) for path, times_s in times_by_path.items()})
    command = [sys.executable, "-m", __spec__.name]
    found = json.loads(subprocess.check_output(command, input=asked.encode(), cwd=Path(__file__).parents[3]))
    return {path: np.array(found[str(path)]) for path in times_by_path}


def _ask_orekit(times_by_path):
    import erfa
    import orekit_jpype

    orekit_jpype.initVM()
    from java.util import ArrayList
    from jpype import JImplements, JOverride, JProxy
    from org.orekit.data import DataContext, DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder
    from org.orekit.time import DateComponents, OffsetModel

    # Orekit comes with no data, so it is lent ERFA's leap seconds.
    @JImplements("org.orekit.time.UTCTAIOffsetsLoader")
    class LeapSeconds:
        @JOverride
        def loadOffsets(self):
            leaps = [leap for leap in erfa.leap_seconds.get().tolist() if leap[0] >= 1972]
            return ArrayList([OffsetModel(DateComponents(y, month, 1), int(s)) for y, month, s in leaps])

    DataContext.getDefault().getTimeScales().addUTCTAIOffsetsLoader(LeapSeconds())
    # The parser also asks for the central body, but only for its name and mass.
    earth = JProxy("org.orekit.bodies.CelestialBody", {"getName": lambda: "Earth", "getGM": lambda: 3.986e14})
    loader = JProxy("org.orekit.bodies.CelestialBodyLoader", {"loadCelestialBody": lambda _: earth})
    DataContext.getDefault().getCelestialBodies().addCelestialBodyLoader("Earth", loader)
    for path, times_s in times_by_path.items():
        message = ParserBuilder().buildOemParser().parseMessage(DataSource(path))
        (satellite,) = message.getSatellites().values()
        propagator, frame = satellite.getPropagator(), satellite.getSegments()[0].getFrame()
        start = satellite.getStart()
        states = (propagator.getPVCoordinates(start.shiftedBy(float(time_s)), frame) for time_s in times_s)
        yield path, [[*each.getPosition().toArray(), *each.getVelocity().toArray()] for each in states]


if __name__ == "__main__":
    print(json.dumps(dict(_ask_orekit(json.load(sys.stdin)))))
