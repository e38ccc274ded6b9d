"""Write a scenario as a file to edit, with every key explained."""

import json
import math
import re

from msgspec import Struct, inspect

from ground.astro.orbit import rtn_from_lvlh
from ground.files.schema import has_mark, item_table, layout, optional_table
from ground.scenario import camera, docking, faults, timing, vehicle
from ground.scenario.model import Scenario, reframe
from ground.scenario.terms import as_typed

__all__ = ["scenario_text"]

_HEADER = """\
# A Homing scenario. Remove the # before a key to use it.
# LVLH is x along-track, y against the orbit normal, z toward the Earth; RTN is radial, along-track, normal.
# A tolerance or an error is one number, or a list of three: one for each axis of the frame.
"""

_ELEMENTS = "mean relative elements [da, dlambda, dex, dey, dix, diy]"

# Each table's and key's meaning. A key that may be absent has an example after it.
_HELP: dict[str, str | tuple[str, str]] = {
    "format": "version of this file's format",
    "name": "shown in reports",
    "frame": 'of every relative vector, in and out: "lvlh" or "rtn"',
    "epoch": (
        "the date of t = 0; default: the later of the orbit files' epochs",
        '"2026-03-05T12:00:00 UTC"',
    ),
    "target": "the target's osculating elements at t = 0, or its orbit file",
    "target.a_km": "semi-major axis",
    "target.altitude_km": ("in place of a_km: its height above the equator; e is then 0 by default", "500"),
    "target.e": "eccentricity, from 0 to below 1",
    "target.i_deg": "inclination",
    "target.raan_deg": "right ascension of the ascending node",
    "target.argp_deg": "argument of perigee",
    "target.true_anomaly_deg": "angle from perigee",
    "target.ref_frame": ('of the elements, with an epoch: "GCRF", "EME2000", "TEME" or "TOD"', '"EME2000"'),
    "target.file": ("in place of the elements: an orbit file, such as a TLE, OEM or CDM", '"target.tle"'),
    "target.object": ("its name or number in that file, and its name in the files written", '"TARGET"'),
    "target.object_id": ("its designator in the files written", '"2026-001A"'),
    "target.mass_kg": ("needed for drag", "1000"),
    "target.drag_area_m2": ("no area, no drag", "8"),
    "target.drag_coefficient": ("default 2.2", "2.2"),
    "target.sun_area_m2": ("reflectivity times area; no area, no solar pressure", "20"),
    "target.burns": "up to 100 impulses by the target, of which the board is not told",
    "target.burns.time_s": ("from t = 0", "1500"),
    "target.burns.dv_m_s": ("along the target's own axes", "[0.05, 0, 0]"),
    "start": "the chaser at t = 0, relative to the target",
    "start.position_m": ("within 1,000 km", "[-1000, 0, 0]"),
    "start.velocity_m_s": ("as seen in the turning frame", "[0, 0, 0]"),
    "start.elements_m": (f"in place of both: {_ELEMENTS}", "[0, -5000, 0, 300, 0, 300]"),
    "start.elements_sigma_m": (
        "with [camera], the start is only believed: 1 sigma of each element; default: a TLE's",
        "[20, 3000, 100, 100, 100, 100]",
    ),
    "start.true_offset_m": (
        "true less believed elements; default: drawn by the seed",
        "[0, 2000, 0, 0, 0, 0]",
    ),
    "start.file": ("in place of both: an orbit file, such as a TLE, OEM or CDM", '"chaser.opm"'),
    "start.object": ("its name or number in that file, and its name in the files written", '"CHASER"'),
    "start.object_id": ("its designator in the files written", '"2026-002A"'),
    "legs": "up to 7 goals on the way, in order; each takes any key of [goal]",
    "legs.time_s": ("arrival, from t = 0; after the leg before has ended its hold", "1000"),
    "legs.position_m": ("the point", "[-5000, 0, 0]"),
    "legs.name": ("shown in reports", '"waypoint"'),
    "legs.safety": "this leg's own rules, in place of [safety]; an empty table means none",
    "goal": "a point or a relative orbit to reach, or a region to hover in",
    "goal.time_s": ("arrival; with hold_s, at most 200 orbits and 30 days", "6000"),
    "goal.time_orbits": ("in place of time_s: in periods of the target's orbit", "1.5"),
    "goal.position_m": ("the point", "[-100, 0, 0]"),
    "goal.velocity_m_s": ("the velocity there", "[0, 0, 0]"),
    "goal.periodic": "true: the goal is the periodic orbit through that state",
    "goal.tolerance_m": ("half-widths of the arrival box; default 0 in a plan, 2 in flight", "2"),
    "goal.tolerance_m_s": ("the same for velocity; default 0 in a plan, 0.02 in flight", "0.02"),
    "goal.hover_min_m": (
        "in place of a point: a periodic orbit inside the box from here ...",
        "[80, -10, -10]",
    ),
    "goal.hover_max_m": ("... to here", "[120, 10, 10]"),
    "goal.hover_faces": ("with or without the box: [nx, ny, nz, limit] for n.r <= limit", "[[1, 0, 1, 125]]"),
    "goal.safety_ellipse_m": ("in place of a point: its radial and cross-track semi-axes", "[80, 80]"),
    "goal.fly_around_m": ("or an ellipse in the orbit's plane: this radially, twice it along-track", "100"),
    "goal.centre_m": ("of either ellipse, along-track; default 0", "-300"),
    "goal.phase_deg": ("the argument of latitude at which the chaser is lowest on it; default 90", "90"),
    "goal.elements_m": (f"in place of a point: {_ELEMENTS}", "[0, -300, 0, 80, 0, 80]"),
    "goal.elements_tolerance_m": (
        'for each element, or "free"; default 0 in a plan; in flight 1 for da, 10 for dlambda, else 5',
        '["free", 25, 10, 10, 10, 10]',
    ),
    "goal.hold_s": ("in flight, stay this long after time_s", "6000"),
    "goal.hold_orbits": ("in place of hold_s", "1"),
    "guidance": "how burns are chosen",
    "guidance.cost": 'sum of |components| "l1", of magnitudes "l2", or of squares "energy"',
    "guidance.nodes": 'burn times, evenly spread from 0 to time_s: 2 to 2,000, or "free"',
    "guidance.max_burn_m_s": ("largest burn at a node, on each axis (in magnitude for l2)", "5"),
    "guidance.model": '"corrected" arrives in [environment]; "linear" is Yamanaka-Ankersen alone',
    "guidance.min_spacing_s": ("least time between burns", "300"),
    "guidance.max_burns": ("1 to 32; burns at one time count once", "4"),
    "guidance.no_burn_s": ("spans without a burn, each [from, to]", "[[600, 900]]"),
    "guidance.margin_sigmas": "in flight, the safety margins in standard deviations: 0 to 10",
    "guidance.law": '"replan", or "tube" for feedback designed on [uncertainty]',
    "guidance.link_timeout_s": "with no packet for this long, safe mode until the link returns",
    "uncertainty": "semi-axes of the start's error ellipsoid, for a plan or a tube",
    "uncertainty.position_m": ("in position", "0.1"),
    "uncertainty.velocity_m_s": ("in velocity", "0.0001"),
    "uncertainty.sigmas": ("in place of both: this many sigmas of an OPM's covariance", "3"),
    "safety": "rules that hold at every instant",
    "safety.corridor_axis": ("stay in a square pyramid along this axis ...", "[-1, 0, 0]"),
    "safety.corridor_half_angle_deg": ("... whose faces are this far off it", "15"),
    "safety.corridor_apex_m": ("the pyramid's tip; default: the target", "[-10, 0, 0]"),
    "safety.keep_out_m": ("a radius, or three semi-axes: stay outside, even if the thrusters die ...", "50"),
    "safety.drift_orbits": ('... and the chaser then drifts this long; "all" for good', "2"),
    "safety.max_closing_m_s": ("the range never falls faster", "0.3"),
    "chaser": "the vehicle that manoeuvres",
    "chaser.mass_kg": ("at t = 0; needed for drag, thrust_n and isp_s", "150"),
    "chaser.drag_area_m2": ("no area, no drag", "1.3"),
    "chaser.drag_coefficient": ("default 2.2", "2.2"),
    "chaser.sun_area_m2": ("reflectivity times area; no area, no solar pressure", "2"),
    "chaser.thrust_n": ("along each LVLH axis (in magnitude for l2); default: impulses", "4"),
    "chaser.isp_s": ("specific impulse; default: the mass stays the same", "220"),
    "chaser.min_burn_m_s": ("a smaller command delivers nothing", "0.0003"),
    "chaser.thrust_error": ("share of the thrust, 1 sigma, drawn once a flight", "0.01"),
    "chaser.pointing_error_deg": ("about each axis, 1 sigma, drawn once a flight", "0.3"),
    "chaser.fuel_budget_m_s": ("the board goes safe rather than spend more", "20"),
    "chaser.valve_delay_s": ("from an order to the valves' opening or closing: at most 1", "0.01"),
    "chaser.rise_time_s": ("time constant of the thrust's rise and tail-off: at most 1", "0.02"),
    "chaser.min_on_time_s": ("a shorter order delivers nothing; needs thrust_n", "0.02"),
    "chaser.throttle": "false: on/off valves, which give all of thrust_n or none",
    "sensors": "read once a second, unless [sensors.timing] says otherwise; errors are 1 sigma",
    "sensors.warm_up_s": "they start this long before t = 0: 10 to 3,600",
    "sensors.relative_position_m": "noise of the relative GNSS position",
    "sensors.relative_velocity_m_s": "noise of the relative GNSS velocity",
    "sensors.absolute_position_m": "noise of the chaser's own GNSS position",
    "sensors.absolute_velocity_m_s": "noise of the chaser's own GNSS velocity",
    "sensors.accelerometer_scale_error": "share of the reading, drawn once a flight",
    "sensors.latency_s": ("GNSS packets arrive this long after their time tag: at most 5", "1"),
    "sensors.relative_bias_m": ("bias of the relative position, drawn once a flight, fixed in ECI", "0.02"),
    "sensors.absolute_bias_m": ("the same for the chaser's own position", "2"),
    "sensors.range_m": ("add a range-and-bearing sensor with this noise in range ...", "0.1"),
    "sensors.bearing_deg": ("... and this in bearing", "0.05"),
    "sensors.max_range_m": ("that sensor reads nothing beyond this", "1000"),
    "sensors.relative_gnss": "false: the target does not cooperate, and sends no GNSS",
    "sensors.accelerometer_noise_m_s2": ("noise in each second's reading", "1e-5"),
    "sensors.accelerometer_bias_m_s2": ("bias, drawn once a flight", "1e-4"),
    "sensors.relative_correlated_m": ("Gauss-Markov error of the relative GNSS position ...", "0.3"),
    "sensors.relative_correlation_s": ("... and its time constant", "300"),
    "environment": "the forces of the simulated world",
    "environment.gravity": '"j6" (zonals J2 to J6), "j2", "point", or a degree and order like "8x8"',
    "environment.gravity_file": ("an ICGEM file, in place of the built-in 8x8 of EGM96", '"EGM2008.gfc"'),
    "environment.gravity_coefficients": (
        "or its numbers: [n, m, C, S], fully normalised",
        "[[2, 0, -4.8417e-4, 0]]",
    ),
    "environment.sun_and_moon": "true: their gravity acts",
    "environment.density_scale": ("multiplies the air's density: 0 to 100", "1"),
    "environment.drag": "true or false",
    "environment.ut1_minus_utc_s": ("for an orbit file in ITRF, from IERS Bulletin A; default 0", "0.05"),
    "environment.polar_motion_arcsec": ("the same: x and y", "[0.1, 0.4]"),
    **timing.HELP,
    **camera.HELP,
    **faults.HELP,
    **vehicle.HELP,
    **docking.HELP,
    "onboard.target": "what the board is told in place of [target]'s mass, areas and drag coefficient",
    "onboard.chaser": "what the board is told in place of any key of [chaser]",
    "onboard.sensors": "the same for [sensors], but for which there are, their reach and their timing",
    "onboard.camera": "the same for its noise, bias, field and Sun exclusion",
    "onboard.environment": "the same for gravity, drag, sun_and_moon and density_scale",
    "onboard.vehicle": "the same for [vehicle], but for the errors that only the truth has",
}


def scenario_text(scenario: Scenario) -> str:
    """TOML that loads as the same scenario."""
    scenario = as_typed(scenario)
    scenario = reframe(scenario, rtn_from_lvlh) if scenario.frame == "rtn" else scenario
    return "\n".join([_HEADER, *_lines(scenario, ""), ""])


def _help(key: str) -> tuple[str, str]:
    """The key's meaning and example. Those of a leg or of [onboard.*] are explained as their models are."""
    alike = key.replace("legs.safety.", "safety.").replace("legs.", "goal.")
    alike = re.sub(r"^(sensors\.timing)\.\w+", r"\1", alike.removeprefix("onboard."))
    entry = _HELP.get(key) or _HELP.get(alike, "")
    return (entry, "") if isinstance(entry, str) else entry


def _lines(table: Struct, prefix: str) -> list[str]:
    keys, subtables = [], []
    for field in layout(type(table)).fields:
        name, value = field.encode_name, getattr(table, field.name)
        key = prefix + name
        meaning, example = _help(key)
        if key in ("onboard", "monitors"):
            subtables += _lines(value, f"{key}.")
        elif key == "sensors.timing":
            example_table = _examples(layout(timing.SensorTiming), f"{key}.")
            heading = _explained(f"# [{key}.relative_gnss]", meaning)
            subtables += _lines(value, f"{key}.") or ["", heading, *example_table]
        elif value is None and (prefix == "sensors.timing." or prefix.startswith(("onboard.", "monitors."))):
            continue  # another table explains these keys
        elif isinstance(value, Struct):
            subtables += ["", _explained(f"[{key}]", meaning), *_lines(value, f"{key}.")]
        elif key in ("vehicle", "docking"):
            subtables += ["", _explained(f"# [{key}]", f"{meaning}; see docs/vehicles.md")]
        elif key == "onboard.vehicle.thrusters":
            for item in value:
                subtables += ["", f"[[{key}]]", *_lines(item, f"{key}.")]
        elif item_kind := item_table(field.type):
            for item in value:
                subtables += ["", _explained(f"[[{key}]]", meaning), *_lines(item, f"{key}.")]
            if not value:
                subtables += ["", _explained(f"# [[{key}]]", meaning), *_examples(item_kind, f"{key}.")]
        elif key == "legs.safety":
            subtables.append(_explained(f"# [{key}]", meaning))
        elif value is None and (kind := optional_table(field.type)):
            subtables += ["", _explained(f"# [{key}]", meaning), *_examples(kind, f"{key}.")]
        elif _is_absent(table, name):
            keys.append(_explained(f"# {name} = {example}", meaning))
        else:
            is_one = has_mark(field.type, "one_or_three") and len(set(value)) == 1
            keys.append(_explained(f"{name} = {_literal(value[0] if is_one else value)}", meaning))
    return keys + subtables


def _is_absent(table: Struct, key: str) -> bool:
    value = getattr(table, key)
    if key in ("position_m", "velocity_m_s") and getattr(table, "elements_m", None):
        return True
    return value is None or value == () or (isinstance(value, float) and math.isnan(value))


def _examples(kind: inspect.StructType, prefix: str) -> list[str]:
    """An absent table, or an item of an empty array of tables, commented out."""
    helps = {field.encode_name: _HELP.get(prefix + field.encode_name) for field in kind.fields}
    return [
        _explained(f"# {name} = {entry[1]}", entry[0])
        for name, entry in helps.items()
        if isinstance(entry, tuple)
    ]


def _explained(text: str, meaning: str) -> str:
    return f"{text:<34} # {meaning}" if meaning else text


def _literal(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    # JSON's strings are TOML's, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
