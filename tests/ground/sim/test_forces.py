import gc
import importlib.util
import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from c_kernels._ground import ffi, lib
from ground.analysis.handover import _continued
from ground.analysis.relative.models import predict
from ground.astro import sky
from ground.astro.burn import Burn
from ground.astro.forces import Forces
from ground.astro.gravity import rescaled
from ground.astro.orbit import EARTH_RADIUS, lvlh_axes
from ground.astro.propagator import Vehicle, propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.orbits.ccsds_out import write_opm
from ground.files.orbits.orbit_file import OrbitFile
from ground.planning.export import write_ephemerides
from ground.planning.rendezvous import plan
from ground.scenario.physics import drifting_truth, forces, sun_and_moon_eci, vehicles
from ground.scenario.text import scenario_text
from ground.sim.course import Course
from ground.sim.open_loop import fly_open_loop, fly_scenario
from ground.sim.world import World
from tests.ground.hand_flown import scenario_of
from tests.ground.sim.gravity_files import made_up_field
from tests.ground.sim.orekit_forces import AREA_M2, CASES, EPOCH, GEO, LOW, MASS_KG, MOLNIYA

# How far each force moves a body in one period, in ECI, from Orekit 13.1.
OREKIT = {
    "8x8, low": [14.601598, -158.009557, -146.32455],
    "8x8, geo": [-126.666597, 98.621003, 0.123193],
    "8x8, Molniya": [-249.820368, -80.712026, 34.746072],
    "sun and moon, low": [0.061313, -2.765352, -3.986387],
    "sun and moon, geo": [14236.381083, -8909.491232, -119.830523],
    "sun and moon, Molniya": [3453.295325, -440.685932, -756.488279],
    "sunlight, low": [0.145233, -3.389904, -4.115942],
    "sunlight, geo": [583.740483, -859.173332, -1.018648],
    "sunlight, Molniya": [73.452121, -34.803719, -77.421533],
    "5x3, low": [-68.300678, 103.193543, 81.807342],
    "70x70, low": [-0.903773, -99.99704, -97.478674],
    "thick air, low": [441.281354, -673.067647, -976.038853],
}
SAIL = Vehicle(MASS_KG, sun_area_m2=AREA_M2)
EVERY_FORCE = """
start = { position_m = [-500, 20, 10] }
goal = { time_s = 3000, position_m = [-100, 0, 0] }
chaser = { mass_kg = 150, drag_area_m2 = 1.3, drag_coefficient = 2.6, sun_area_m2 = 9, isp_s = 220 }
sensors = { warm_up_s = 10 }
environment = { gravity = "8x8", sun_and_moon = true, density_scale = 3 }
[target]
a_km = 6800
e = 0.002
i_deg = 51.6
mass_kg = 1000
drag_area_m2 = 8
sun_area_m2 = 10
"""


def burning(*times_s):
    burns = (f"[[target.burns]]\ntime_s = {time_s}\ndv_m_s = [0.05, -0.02, 0.01]\n" for time_s in times_s)
    return EVERY_FORCE + "".join(burns)


def effect(orbit, force):
    acting, vehicle, without = Forces("point", epoch=EPOCH), Vehicle(), "point"
    if force == "sun and moon":
        acting = acting._replace(sun_and_moon=True)
    elif force == "sunlight":
        vehicle = SAIL
    elif force == "thick air":
        acting, vehicle = acting._replace(density_scale=3), Vehicle(MASS_KG, AREA_M2, drag_coefficient=1.5)
    else:
        rows = made_up_field(70) if force == "70x70" else ()
        own = tuple(rescaled(row, 3.986004415e14, 6378136.3) for row in rows)
        acting, without = acting._replace(gravity=force, coefficients=own), "j6"
    start, end_s = orbit.to_eci(), orbit.period
    moved = propagate(start, end_s, gravity=acting, vehicle=vehicle) - propagate(
        start, end_s, gravity=without
    )
    return moved[0, :3]


@pytest.mark.parametrize("name", CASES)
def test_each_force_agrees_with_orekit_to_a_small_share_of_its_effect(name):
    # Orekit's own Sun is good to about 1e-3 rad. Everything else is the same model.
    share = 5e-3 if "sun" in name else 1e-4
    assert math.dist(effect(*CASES[name]), OREKIT[name]) < share * math.hypot(*OREKIT[name])


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("java") and importlib.util.find_spec("orekit_jpype")), reason="needs Java and Orekit"
)
def test_the_stored_effects_are_orekits():
    command = [sys.executable, "-m", "tests.ground.sim.orekit_forces"]
    live = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[3]))
    for name in CASES:
        assert live[name] == pytest.approx(OREKIT[name], abs=1e-3)


@pytest.mark.parametrize(
    ("body", "epoch", "right_ascension_deg", "declination_deg", "distance_m"),
    [
        # Meeus, Astronomical Algorithms, examples 25.b and 47.a. Its Sun has 0.006° of aberration.
        (0, "1992-10-13T00:00:00 TT", 198.378178, -7.783871, 0.99760775 * 149_597_870_700),
        (1, "1992-04-12T00:00:00 TT", 134.688470, 13.768368, 368_409_700),
    ],
)
def test_the_sun_and_moon_are_where_meeus_has_them(
    body, epoch, right_ascension_deg, declination_deg, distance_m
):
    state = sun_and_moon_eci(scenario_of(f'epoch = "{epoch}"' + EVERY_FORCE))[body]
    x, y, z = state[:3]
    assert math.degrees(math.atan2(y, x)) % 360 == pytest.approx(right_ascension_deg, abs=0.007)
    assert math.degrees(math.atan2(z, math.hypot(x, y))) == pytest.approx(declination_deg, abs=0.003)
    assert math.hypot(x, y, z) == pytest.approx(distance_m, rel=1e-5)
    before, after = sky.sun_and_moon(epoch, [-10, 10])[:, body, :3]
    assert state[3:] == pytest.approx((after - before) / 20, abs=0.01)


def test_the_kernel_follows_the_ephemeris_between_its_knots():
    scenario = scenario_of(EVERY_FORCE)
    truth = drifting_truth(scenario, 0, scenario.target_eci, scenario.chaser_eci)
    sun, moon, times = ffi.new("double[3]"), ffi.new("double[3]"), np.linspace(-10, 30 * 86_400, 97)
    for time_s, exact in zip(times, sky.sun_and_moon(forces(scenario).epoch, times), strict=True):
        lib.hm_sky_at(ffi.addressof(truth, "sky"), time_s, sun, moon)
        assert max(math.dist(sun, exact[0, :3]), math.dist(moon, exact[1, :3])) < 1000
    assert lib.hm_truth_advance(truth, 1e8) == lib.HM_TRUTH_PAST_SKY


@pytest.mark.parametrize("behind_m", [3e6, 42e6, 1.45e9])
def test_the_sunlit_share_is_that_of_rays_which_miss_the_earth(behind_m):
    sun, sun_radius = np.array([1.496e11, 0, 0]), 6.957e8
    u, v = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, 201)] * 2))
    disc = sun + sun_radius * np.column_stack([0 * u, u, v])[np.hypot(u, v) <= 1]
    for across in np.linspace(-1.2, 1.2, 13):
        body = np.array([-behind_m, EARTH_RADIUS + across * behind_m * sun_radius / sun[0], 0])
        rays = (disc - body) / np.linalg.norm(disc - body, axis=1, keepdims=True)
        lit = np.linalg.norm(np.cross(rays, body), axis=1) > EARTH_RADIUS
        assert lib.hm_sunlit_share(body.tolist(), sun.tolist()) == pytest.approx(lit.mean(), abs=0.005)


@pytest.mark.parametrize(
    "orbit",
    # The last three graze the shadow, ever more lightly.
    [LOW, GEO, MOLNIYA, *(GEO._replace(i=i, raan=math.pi / 2) for i in (0.162, 0.168, 0.1725))],
)
@pytest.mark.parametrize("way", [1, -1])
def test_long_steps_miss_no_shadow(orbit, way):
    def ends(times, vehicle=SAIL):
        return propagate(orbit.to_eci(), times, gravity=Forces("point", epoch=EPOCH), vehicle=vehicle)[-1, :3]

    fine, end_s = ends(way * np.linspace(0, orbit.period, 20_000)), way * orbit.period
    assert math.dist(ends(end_s), fine) < 2e-5 * math.dist(ends(end_s, Vehicle()), fine)


@pytest.mark.parametrize("times_s", [(), (0,), (1500, 700.25, 1500)])
def test_the_world_and_both_open_loop_truths_fly_alike(times_s):
    scenario = scenario_of(burning(*times_s))
    world = World(scenario, seed=1)
    gc.collect()  # the tables that the kernel points to must outlive their makers
    while world.time_s < 3001:
        world.step()
    assert world.arrival_lvlh == pytest.approx(fly_open_loop(scenario, [], [3000])[0], abs=1e-4)
    # The equinoctial integrator does not look for a shadow's edge, which costs it millimetres.
    shaded = scenario_of(re.sub(r"sun_area_m2 = \d+", "sun_area_m2 = 0", burning(*times_s)))
    times = [0, 700.25, 1000, 1500, 3000]
    for case, within_m in ((shaded, 1e-4), (scenario, 1e-2)):
        expected = predict(case, "truth", times)
        assert predict(case, "truth-equinoctial", times) == pytest.approx(expected, abs=within_m)


def test_a_target_burn_moves_the_target_along_its_own_axes_and_not_the_chaser():
    times = [699, 700, 2000]
    quiet, burnt = (fly_scenario(scenario_of(text), [], times) for text in (EVERY_FORCE, burning(700)))
    assert burnt.chaser_eci == pytest.approx(quiet.chaser_eci, abs=1e-4)
    change = burnt.target_eci - quiet.target_eci
    assert not change[0].any()
    assert lvlh_axes(quiet.target_eci[1]) @ change[1, 3:] == pytest.approx([0.05, -0.02, 0.01], abs=1e-9)


@pytest.mark.parametrize("stop_s", [0, 600, 1500, 2000])
def test_a_failure_drift_is_the_flight_that_would_have_followed(stop_s):
    scenario, times = scenario_of(burning(0, 1500)), np.linspace(stop_s, stop_s + 6000, 7)
    burns = [Burn(100, 0, (0.1, 0, 0)), Burn(1800, 20, (0, 0.1, 0.1))]
    flown = fly_open_loop(scenario, [burn for burn in burns if burn.time_s < stop_s], times)
    assert Course(scenario, burns).drift(stop_s, times) == pytest.approx(flown, abs=1e-4)


def test_a_drift_from_the_worlds_state_makes_the_burn_of_that_second():
    scenario = scenario_of(burning(0))
    truth = drifting_truth(scenario, 0, scenario.target_eci, scenario.chaser_eci, before_impulses=True)
    lib.hm_truth_advance(truth, 1000)
    assert list(truth.state.target_eci) == pytest.approx(
        fly_scenario(scenario, [], 1000).target_eci[0], abs=1e-4
    )


def test_a_plan_arrives_under_every_force_and_knows_no_target_burn():
    quiet = scenario_of(EVERY_FORCE)
    burns = plan(quiet).burns
    assert fly_open_loop(quiet, burns, 3000)[0, :3] == pytest.approx([-100, 0, 0], abs=0.01)
    assert plan(scenario_of(burning(1500))).burns == burns


def test_an_opm_is_carried_to_the_epoch_by_the_same_forces(tmp_path):
    dated = scenario_of(f'epoch = "{EPOCH}"' + EVERY_FORCE)
    earlier = propagate(dated.target_eci, -5000, gravity=forces(dated), vehicle=vehicles(dated)[0])[0]
    write_opm(tmp_path / "a.opm", "A", earlier, epoch=Epoch.parse(EPOCH))
    text = (tmp_path / "a.opm").read_text().replace(EPOCH, Epoch.parse(EPOCH).after(-5000).text()[:19])
    (tmp_path / "a.opm").write_text(text)
    typed = EVERY_FORCE.replace("a_km = 6800\ne = 0.002\ni_deg = 51.6", f"file = '{tmp_path / 'a.opm'}'")
    assert scenario_of(f'epoch = "{EPOCH}"' + typed).target_eci == pytest.approx(dated.target_eci, abs=0.01)


def test_the_targets_ephemeris_breaks_at_its_burn(tmp_path):
    scenario = scenario_of(f'epoch = "{EPOCH}"' + burning(700))
    target, _ = write_ephemerides(tmp_path, Course(scenario, [Burn(300, 0, (0.1, 0, 0))]), 1500, "")
    assert target.read_text().count("META_START") == 3  # it shares the break at the chaser's burn
    for time_s in (695, 705):
        read = OrbitFile(target).state(Epoch.parse(EPOCH).after(time_s), "EME2000")
        flown = fly_scenario(scenario, [], time_s).target_eci[0]
        assert math.hypot(*read[3:]) == pytest.approx(math.hypot(*flown[3:]), abs=1e-3)


def test_the_scenario_after_a_handover_keeps_the_sky_and_the_earth_where_they_got_to():
    scenario = scenario_of(EVERY_FORCE)
    flight = fly_scenario(scenario, [], [20_000, 23_000])
    later = _continued(scenario, 20_000, flight.target_eci[0], np.array([-500.0, 0, 0, 0, 0, 0]), None)
    reloaded = scenario_of(scenario_text(later))
    assert fly_scenario(reloaded, [], 3000).target_eci[0] == pytest.approx(flight.target_eci[1], abs=0.01)


def test_no_air_is_no_drag_and_the_keys_survive_being_written():
    scenario = scenario_of(burning(5))
    assert scenario_of(scenario_text(scenario)) == scenario
    thin, off = (
        fly_open_loop(
            structs.replace(scenario, environment=structs.replace(scenario.environment, **key)), [], 3000
        )
        for key in ({"density_scale": 0.0}, {"drag": False})
    )
    assert (thin == off).all()
    assert math.dist(off[0, :3], fly_open_loop(scenario, [], 3000)[0, :3]) > 1


@pytest.mark.parametrize(
    ("gravity", "cause"),
    [("9x9", "ends at degree 8"), ("4x5", "order no higher"), ("1x1", "from 2 to 70"), ("egm", 'like "8x8"')],
)
def test_a_field_that_does_not_exist_is_refused(gravity, cause):
    with pytest.raises(InputError, match=f"environment.gravity is .*{cause}"):
        scenario_of(EVERY_FORCE.replace("8x8", gravity))
    with pytest.raises(InputError, match=cause):
        propagate(LOW.to_eci(), 1, gravity=gravity)


@pytest.mark.parametrize(("typed", "meant"), [("8X8", "8x8"), (" 8 × 4", "8x4"), ("J2", "j2")])
def test_a_fields_name_is_read_as_people_type_it(typed, meant):
    assert scenario_of(EVERY_FORCE.replace("8x8", typed)).environment.gravity == meant
