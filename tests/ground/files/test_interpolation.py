"""Every kind of OEM that a command writes, judged by what other tools compute between its lines."""

import importlib.util
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from msgspec import structs
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator

from ground.analysis.low_thrust import solve
from ground.analysis.low_thrust.file import load_transfer, write_solution
from ground.astro.burn import Burn
from ground.astro.frames import frame_change
from ground.astro.orbit import MU
from ground.astro.timescales import Epoch
from ground.files.orbits.ccsds_out import write_oem
from ground.planning.export import write_ephemerides
from ground.scenario.load import load_scenario
from ground.scenario.tables import Chaser, Environment, Target, TargetBurn
from ground.sim.course import Course
from ground.sim.open_loop import fly_scenario
from tests.ground.files.oem_judges import by_oem_library, by_orekit
from tests.ground.files.orbit_samples import ORBIT

ATV = load_scenario("atv")
LOW_THRUST = Path(__file__).parents[3] / "examples/low-thrust/gto-to-geo.toml"
PULSES = [Burn(100 + 7.3 * k, 0.002 * 3**k, (0.0002 * 3**k, 0, 0)) for k in range(8)]
# A scenario, its burns, and its end.
FLIGHTS = {
    "finite burns": (ATV, [Burn(0, 30, (3, 0, 0)), Burn(10, 10, (0, 1, 0)), Burn(2675, 20, (0, 0, 2))], 2695),
    "impulses at both ends": (ATV, [Burn(0, 0, (30, 2, 0)), Burn(3000, 0, (0, 0, 0.3))], 3000),
    "pulses, and edges that nearly meet": (
        ATV,
        [*PULSES, Burn(500, 1, (1, 0, 0)), Burn(501.00002, 0, (0, 5, 0)), Burn(501.0003, 1e-7, (0, 0, 1))],
        900,
    ),
    "a leap second, and a burn by the target": (
        structs.replace(
            ATV,
            epoch="2016-12-31T23:50:00.1234",
            target=structs.replace(ATV.target, burns=(TargetBurn(time_s=700.5, dv_m_s=(1.6, 0, 0)),)),
        ),
        [],
        1500,
    ),
    "a sail that crosses the shadow at a low perigee": (
        structs.replace(
            ATV,
            target=Target(a_km=26_600, e=0.75, i_deg=20, argp_deg=100, true_anomaly_deg=-120),
            chaser=Chaser(mass_kg=10, sun_area_m2=50),
            environment=Environment(gravity="8x8"),
        ),
        [],
        6000,
    ),
}


class Case(NamedTuple):
    path: Path
    times_s: np.ndarray
    truth: np.ndarray


def times_between(edges_s, end_s, count=40):
    """Anywhere, and on both sides of each edge, where a reader has lines on one side only."""
    near = np.add.outer([0, *edges_s, end_s], [-19, -0.3, -0.0007, 0.0007, 0.3, 19]).ravel()
    times = np.append(np.random.default_rng(1).uniform(0, end_s, count), near)
    return np.sort(times[(times > 0) & (times < end_s)])


def flight_cases(folder, scenario, burns, end_s):
    edges = [burn.time_s + share * burn.duration_s for burn in burns[:4] for share in (0, 1)]
    times = times_between({*edges, *(burn.time_s for burn in scenario.target.burns)}, end_s)
    epoch = scenario.epoch and Epoch.parse(scenario.epoch)
    turn = frame_change("TOD", epoch, "EME2000", epoch) if epoch else np.eye(6)
    paths = write_ephemerides(folder, Course(scenario, burns), end_s, "")
    return [
        Case(path, times, states @ turn.T)
        for path, states in zip(paths, fly_scenario(scenario, burns, times), strict=False)
    ]


def low_thrust_case(folder):
    """The truth is SciPy's flight of the thrust programme, from the sample before each time."""
    file = load_transfer(LOW_THRUST)
    transfer, solution = file.transfer, solve(file.transfer)
    write_solution(folder, file, solution)
    segments, states = solution.replay.segments, solution.replay.states

    def flown(time_s):
        row = np.searchsorted(segments["time"][:, 0], time_s) - 1
        thrust = BarycentricInterpolator(segments["time"][row], segments["thrust"][row] * transfer.thrust_n)

        def rates(now_s, state):
            r, v, force = state[:3], state[3:6], thrust(now_s)
            axes = np.array([r, np.cross(np.cross(r, v), r), np.cross(r, v)])
            push = force @ (axes / np.linalg.norm(axes, axis=1)[:, None]) / state[6]
            flow = np.linalg.norm(force) / transfer.exhaust_speed
            return [*v, *(push - MU * r / np.linalg.norm(r) ** 3), -flow]

        span = segments["time"][row, 0], time_s
        return solve_ivp(rates, span, states[row], "DOP853", rtol=1e-13, atol=1e-9).y[:6, -1]

    times = times_between([arc.start_s for arc in solution.burns[:3]], solution.time_s)
    return Case(folder / "trajectory.oem", times, np.array([flown(time_s) for time_s in times]))


def few_lines_case(folder):
    lines_s, times = [0, 1, 2, 3, 4], np.array([0.5, 3.9])
    write_oem(folder / "few.oem", "A", lines_s, [ORBIT.after(time_s).to_eci() for time_s in lines_s])
    return Case(folder / "few.oem", times, np.array([ORBIT.after(time_s).to_eci() for time_s in times]))


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    found = {name: flight_cases(tmp_path_factory.mktemp("oem"), *flight) for name, flight in FLIGHTS.items()}
    folder = tmp_path_factory.mktemp("oem")
    return found | {"low thrust": [low_thrust_case(folder)], "few lines": [few_lines_case(folder)]}


def assert_follows(name, case, found):
    errors = np.linalg.norm((found - case.truth).reshape(-1, 2, 3), axis=2)
    assert errors[:, 0].max() < 0.01, name
    # Beside an edge, a velocity may be that of the other side, or the slope of rounded positions.
    assert np.median(errors[:, 1]) < 1e-4, name


def test_the_oem_library_interpolates_to_a_centimetre(cases):
    for name, files in cases.items():
        for case in files:
            assert_follows(name, case, by_oem_library(case.path, case.times_s))


@pytest.mark.skipif(
    not (shutil.which("java") and importlib.util.find_spec("orekit_jpype")), reason="needs Java and Orekit"
)
def test_orekits_interpolation_is_within_a_centimetre(cases):
    found = by_orekit({case.path: case.times_s for files in cases.values() for case in files})
    for name, files in cases.items():
        for case in files:
            assert_follows(name, case, found[case.path])
