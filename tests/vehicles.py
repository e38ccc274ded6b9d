"""Vehicles for tests: the shipped ones cut short, a flawless one, and ones drawn at random."""

import math
import tomllib

import numpy as np
from scipy.spatial.transform import Rotation

from c_kernels._flight import ffi, lib
from fsw.link.packets import Pulses
from fsw.table.records import MAX_THRUSTERS
from ground.scenario.docking import Docking
from ground.scenario.load import load, scenario_path
from ground.scenario.vehicle import Vehicle

X = np.array([1.0, 0, 0])
# Of the shipped tug: those that push it forward, and those that push it back.
FORWARD, BACKWARD = (1, 5, 9, 13), (2, 6, 10, 14)


def shipped(name, **changes):
    """A shipped scenario as a dict, with these keys of its tables replaced. None removes a table."""
    tables = tomllib.loads(scenario_path(name).read_text("utf-8"))
    for table, keys in changes.items():
        tables[table] = {**tables.get(table, {}), **keys} if isinstance(keys, dict) else keys
    return {table: keys for table, keys in tables.items() if keys is not None}


def from_gap(tables, gap_m=100.0, goal_s=60):
    """The final approach alone: it starts at its goal, on the axis, with no rules but the corridor."""
    docking = tables["docking"]
    frame = Docking(approach=docking.get("approach", "v-bar"))
    arm = np.subtract(tables["vehicle"]["port_m"], tables["vehicle"]["centre_of_mass_m"])
    place = ((docking.get("port_m", frame.port_m) - gap_m * X - arm) @ frame.axes_lvlh).tolist()
    stages = [stage for stage in docking.get("stages", ()) if stage["until_m"] < gap_m]
    return tables | {
        "start": {"position_m": place},
        "goal": {"time_s": goal_s, "position_m": place, "tolerance_m": 5, "tolerance_m_s": 0.05},
        "safety": {},
        "docking": docking | {"stages": stages},
    }


def flawless(name="docking", **changes):
    """With a balanced body, no error of any kind, and the Earth a point. `changes` then apply."""
    tables = shipped(name)
    kinds = "error", "noise", "bias", "walk", "arcsec", "mounting", "swing_deg", "disturbance"
    for table, struct in (("vehicle", Vehicle), ("docking", Docking)):
        if table in tables:
            tables[table] |= {
                key: 0 for key in struct.__struct_fields__ if any(kind in key for kind in kinds)
            }
    tables["vehicle"]["centre_of_mass_m"] = [0, 0, 0]
    tables["target"] = {"a_km": 6763, "e": 0, "i_deg": 51.6}
    tables["chaser"] = {"mass_kg": tables["chaser"]["mass_kg"]}
    tables["sensors"] = {"warm_up_s": 10, "accelerometer_scale_error": 0}
    tables["environment"] = {"gravity": "point"}
    return tables | {table: {**tables.get(table, {}), **keys} for table, keys in changes.items()}


def pulses(time_s, on_ms, torque=(0.0, 0.0, 0.0)):
    """`on_ms` is by thruster number. The order's own number is made from its time."""
    on_times = (on_ms.get(number, 0) for number in range(1, MAX_THRUSTERS + 1))
    return Pulses(round(time_s) + 10_000, float(time_s), *torque, *on_times)


def push(time_s, thrusters, seconds):
    """The orders that hold these valves open for so long."""
    lengths_ms = np.diff([*range(0, round(seconds * 1000), 1000), round(seconds * 1000)]).tolist()
    return [pulses(time_s + at, dict.fromkeys(thrusters, on_ms)) for at, on_ms in enumerate(lengths_ms)]


def random_vehicle(seed, name="docking"):
    """A shipped docking, as a dict, with a chaser of 100 to 15,000 kg and 12 to 24 thrusters.

    Each thruster gives 4 to 20 mm/s², and its least pulse 0.1 to 0.4 mm/s. The errors are the tug's, in
    proportion. Every layout can give every force and torque, but not always with a thruster out.
    """
    chance, tables = np.random.default_rng(seed), shipped(name)
    mass_kg, acceleration = _log_uniform(chance, 100, 15_000), _log_uniform(chance, 0.004, 0.02)
    scale = (mass_kg / 500) ** (1 / 3)
    radius_m = 0.65 * scale * chance.uniform(0.8, 1.3)
    half_length_m = radius_m * chance.uniform(0.8, 2)
    # A box, with its principal axes a few degrees off the body's.
    squares = np.square([half_length_m, *(radius_m * chance.uniform(0.7, 1, 2))])
    tilt = Rotation.from_rotvec(chance.normal(0, 3, 3), degrees=True).as_matrix()
    inertia = tilt @ np.diag(mass_kg * (squares.sum() - squares) / 3) @ tilt.T
    count = chance.integers(12, MAX_THRUSTERS + 1)
    layout = (_quads if count >= 16 and chance.random() < 0.6 else _pairs)(chance, radius_m, half_length_m)
    while len(layout) < count:
        place, direction = Rotation.random(2, rng=chance).apply(X)
        layout.append((place * (half_length_m, radius_m, radius_m), direction))
    port_m = [half_length_m + 0.2, *(chance.uniform(-0.15, 0.15, 2) * radius_m)]
    for key in ("drag_area_m2", "sun_area_m2"):
        tables["chaser"][key] *= mass_kg / 500
    least_on_s = max(round(chance.uniform(1e-4, 4e-4) / acceleration, 3), 0.005)
    tables["chaser"] |= {"mass_kg": mass_kg, "min_on_time_s": least_on_s}
    del tables["vehicle"]["docking_sensor_m"]
    tables["vehicle"] |= {
        "inertia_kg_m2": ((inertia + inertia.T) / 2).tolist(),
        "centre_of_mass_m": (chance.uniform(-0.06, 0.06, 3) * radius_m).tolist(),
        "port_m": port_m,
        "centre_of_mass_error_m": 0.005 * scale,
        "disturbance_torque_n_m": 1e-4 * scale**3,
        "thrusters": [
            {
                "position_m": (place + chance.normal(0, 0.02 * radius_m, 3)).tolist(),
                "direction": (direction + chance.normal(0, 0.03, 3)).tolist(),
                "thrust_n": mass_kg * acceleration * chance.uniform(0.9, 1.1),
            }
            for place, direction in layout
        ],
    }
    tables["goal"]["position_m"] = from_gap(tables)["goal"]["position_m"]
    tables["name"] = f"random-{seed}"
    load(tables)
    return tables


def allocation_of(tables):
    """An hm_allocation of the vehicle, and its columns: a force and a torque for each thruster."""
    vehicle, columns = tables["vehicle"], []
    for thruster in vehicle["thrusters"]:
        force = np.multiply(thruster["direction"], thruster["thrust_n"] / math.hypot(*thruster["direction"]))
        arm = np.subtract(thruster["position_m"], vehicle["centre_of_mass_m"])
        columns.append([*force, *np.cross(arm, force)])
    allocation = ffi.new("hm_allocation *", {"count": len(columns), "column": columns})
    lib.hm_allocation_start(allocation)
    return allocation, np.transpose(columns)


def random_demands(columns, seed, count):
    """Impulses of about a thruster's second. A third of their parts are zero, for a degenerate LP."""
    chance = np.random.default_rng(seed)
    kept = (chance.random((count, 6)) > 1 / 3) | np.eye(6, dtype=bool)[chance.integers(6, size=count)]
    return chance.normal(size=(count, 6)) * kept * np.abs(columns).max(axis=1)


def _log_uniform(chance, least, most):
    return math.exp(chance.uniform(math.log(least), math.log(most)))


def _quads(chance, radius_m, half_length_m):
    """Sixteen in four clusters round the waist, as on the tug and on Apollo."""
    cant, clocking = np.radians(chance.uniform(8, 20)), chance.uniform(0, math.pi / 2)
    waist = chance.uniform(-0.1, 0.1) * half_length_m * X
    layout = []
    for angle in clocking + np.arange(4) * math.pi / 2:
        out = np.array([0, math.cos(angle), math.sin(angle)])
        for sign in (1, -1):
            layout.append((waist + radius_m * out, sign * math.cos(cant) * X - math.sin(cant) * out))
            layout.append((waist + radius_m * out, sign * np.cross(X, out)))
    return layout


def _pairs(chance, radius_m, half_length_m):
    """Twelve, the fewest in common use: two for each way along each axis, set apart along the next axis."""
    arms = np.diag([half_length_m, radius_m, radius_m]) * chance.uniform(0.7, 1)
    return [
        (side * arms[(axis + 1) % 3] - sign * arms[axis], sign * np.eye(3)[axis])
        for axis in range(3)
        for sign in (1, -1)
        for side in (1, -1)
    ]
