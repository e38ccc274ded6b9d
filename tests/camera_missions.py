"""Variations of `debris`: random missions, and the cases that its filter is tried on."""

import copy
import math
import tomllib

import numpy as np

import homing
from ground.astro.atmosphere import density
from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.scenario.load import scenario_path

_DEBRIS = tomllib.loads(scenario_path("debris").read_text())


def debris_document():
    """A copy to change, and hand to `homing.load`."""
    return copy.deepcopy(_DEBRIS)


def random_mission(number):
    """At 500 to 900 km, 45° to 100°, any Sun angle and season, and from 10 to 50 km behind or ahead."""
    draw, document = np.random.RandomState(number), debris_document()
    altitude_m, range_m = draw.uniform(500e3, 900e3), draw.uniform(10e3, 50e3)
    document["name"] = f"camera-{number}"
    document["epoch"] = f"2026-{draw.randint(1, 13):02}-15T00:00:00 UTC"
    document["target"].update(
        a_km=(EARTH_RADIUS + altitude_m) / 1e3,
        e=draw.uniform(0, 0.003),
        i_deg=draw.uniform(45, 100),
        ref_frame="TOD",
        **{key: draw.uniform(0, 360) for key in ("raan_deg", "argp_deg", "true_anomaly_deg")},
    )
    side, last = draw.choice([-1, 1]), document["goal"]["elements_m"].copy()
    # Safety for all time caps the closing speed in proportion to δe, so a longer way needs a larger one.
    along, up = range_m / 30e3, max(range_m / 30e3, 1)
    for place in (document["start"], *document["legs"], document["goal"]):
        old = place["elements_m"]
        along_m, up_m = last[1] + along * (old[1] - last[1]), last[3] + up * (old[3] - last[3])
        place["elements_m"] = [0, side * along_m, 0, up_m, 0, old[5]]
        if "name" in place:
            _scale_tolerance(place, old)
            del place["name"]
    # The start's error does not shrink with its range, and the first leg ends before it is measured well.
    first = document["legs"][0]["elements_tolerance_m"]
    first[1] = max(first[1], _DEBRIS["legs"][0]["elements_tolerance_m"][1])
    document["guidance"]["no_burn_s"] = [[0, 2 * Elements(EARTH_RADIUS + altitude_m, 0).period]]
    document["camera"]["drag_sigma_m_s2"] *= max(density(altitude_m) / density(600e3), 1)
    return homing.load(document)


def _scale_tolerance(leg, old):
    """Each stays the same share of its element, but no tighter than the goal's."""
    tolerance, least = leg["elements_tolerance_m"], _DEBRIS["goal"]["elements_tolerance_m"]
    for index, scaled_by in ((1, 1), (2, 3), (3, 3)):
        share = math.fabs(leg["elements_m"][scaled_by] / old[scaled_by])
        tolerance[index] = max(tolerance[index] * share, least[index])


def watching(elements_m, orbits, sigma_m=None, **tables):
    """`debris` with no legs, no safety rule and no burn: the goal is wherever the chaser drifts to."""
    document = debris_document()
    del document["legs"], document["safety"]
    document["start"] = {"elements_m": elements_m, "elements_sigma_m": sigma_m}
    document["goal"] = {"time_orbits": orbits, "elements_m": elements_m, "elements_tolerance_m": ["free"] * 6}
    document["guidance"] = {}
    for name, keys in tables.items():
        document[name] = {**document.get(name, {}), **keys}
    return homing.load(document)
