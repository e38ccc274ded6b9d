"""What is believed of a target that does not cooperate, and whether a flight can safely start from that."""

import logging
import math

import numpy as np

from ground.astro.orbit import Array
from ground.astro.relative_elements import position_maps
from ground.errors import InputError
from ground.scenario.goals import Safety
from ground.scenario.keep_out import distance_to_ellipsoid
from ground.scenario.model import Scenario
from ground.scenario.tables import MAX_SEPARATION_M
from ground.scenario.terms import elements_in, require_elements, start_elements

__all__: list[str] = []

# Of a TLE in low orbit: δa, δλ, and each part of δe and δi.
TLE_SIGMAS_M = (20.0, 3000.0, 100.0, 100.0, 100.0, 100.0)
CUT_SIGMAS = 3.0
# With a larger share of the range, the filter can be overconfident until the first burn.
_NOTED_RANGE_SHARE = 0.2
_SAMPLES_AN_ORBIT, _MOST_SAMPLES = 360, 20_000

_log = logging.getLogger("homing")


def start_sigmas(scenario: Scenario) -> tuple[float, float, float, float, float, float]:
    return scenario.start.elements_sigma_m or TLE_SIGMAS_M


def check_sensors(scenario: Scenario) -> None:
    """The board must have some way to find the target."""
    sensors, start = scenario.sensors, scenario.start
    if scenario.camera:
        _check_camera(scenario)
        return
    for key in ("elements_sigma_m", "true_offset_m"):
        if getattr(start, key):
            raise InputError(
                f"start.{key} is given without [camera]; other sensors find the start themselves"
            )
    if sensors.relative_gnss:
        return
    if sensors.range_m is None:
        raise InputError(
            "sensors.relative_gnss is false, which leaves no relative sensor to start from; "
            "add [camera], or sensors.range_m and bearing_deg"
        )
    if (range_m := math.hypot(*start.position_m)) > (sensors.max_range_m or math.inf):
        raise InputError(
            f"the start is {range_m:,.0f} m from the target, beyond sensors.max_range_m of the only relative "
            "sensor; start nearer, or add [camera]"
        )


def _check_camera(scenario: Scenario) -> None:
    if scenario.sensors.relative_gnss:
        raise InputError("[camera] is for a target that sends no GNSS; set sensors.relative_gnss = false")
    if scenario.guidance.law == "tube":
        raise InputError('guidance.law is "tube", which needs a relative sensor that measures range')
    require_elements(scenario, "[camera]")
    believed, sigmas = start_elements(scenario), np.array(start_sigmas(scenario))
    farthest = abs(believed) + CUT_SIGMAS * sigmas
    if scenario.start.true_offset_m:
        farthest = believed + scenario.start.true_offset_m
    # The linear map's widest reach along-track, which is never below the other two axes'.
    if abs(farthest[1]) + 2 * math.hypot(*farthest[2:]) + abs(farthest[0]) > 0.9 * MAX_SEPARATION_M:
        key = "true_offset_m" if scenario.start.true_offset_m else "elements_sigma_m"
        raise InputError(f"with start.{key}, the true start could be over 900 km from the target")
    _check_safe_start(scenario, believed, sigmas)
    range_m = math.hypot(*scenario.start.position_m)
    if sigmas[1] > _NOTED_RANGE_SHARE * range_m:
        _log.warning(
            "The start's error along-track, %.0f m, is over %.0f%% of its range, %.0f m. "
            "The filter may then be overconfident until the first burn.",
            sigmas[1],
            100 * _NOTED_RANGE_SHARE,
            range_m,
        )


def _check_safe_start(scenario: Scenario, believed: Array, sigmas: Array) -> None:
    safety = scenario.all_legs[0].safety or Safety()
    room, time_s = sigmas_from_zone(scenario, safety, believed, sigmas)
    if room < CUT_SIGMAS:
        zone, shown = safety.drift_zone, math.floor(10 * max(room, 0)) / 10
        harm = (
            "drift too near the along-track axis" if zone and zone.along_axis else "be in the keep-out zone"
        )
        raise InputError(
            f"the start is unsafe under its own errors: with an error of {shown:g} sigma of "
            f"start.elements_sigma_m, the chaser would {harm} at t = {time_s:,.0f} s. It must bear "
            f"{CUT_SIGMAS:g} sigma: start with larger, parallel δe and δi, or with a better estimate"
        )


def sigmas_from_zone(
    scenario: Scenario, safety: Safety, believed: Array, sigmas: Array
) -> tuple[float, float]:
    """The least error, as a Mahalanobis distance, that takes the start's drift into the zone; and when."""
    zone = safety.drift_zone or safety.zone
    if zone is None:
        return math.inf, 0.0
    orbit = elements_in(scenario).mean_orbit(scenario.target_eci).elements
    count = min(math.ceil(_SAMPLES_AN_ORBIT * safety.followed_orbits), _MOST_SAMPLES) + 1
    turned = np.linspace(0, math.tau * safety.followed_orbits, count)
    maps = position_maps(orbit.argp + orbit.mean_anomaly + turned, turned)
    # In these units the zone is a unit ball. Whitening the error's own axes then makes it an ellipsoid.
    maps = (maps / np.array(zone.semi_axes_m)[:, None])[:, zone.first_axis :]
    axes, spreads, _ = np.linalg.svd(maps * sigmas, full_matrices=False)
    spreads = np.maximum(spreads, 1e-9)
    centres = np.einsum("tij,ti->tj", axes, maps @ believed)
    rooms = distance_to_ellipsoid(centres / spreads, 1 / spreads)
    return float(rooms.min()), float(turned[rooms.argmin()] / orbit.mean_motion)
