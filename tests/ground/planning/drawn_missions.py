"""The keep-out search against the best of all its starts, on missions that they were not chosen for.

Run it with `python -m tests.ground.planning.drawn_missions FOLDER`. The missions are written there.
"""

import math
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

from fsw.guidance.optimiser import keep_out
from ground.astro.orbit import MU
from ground.errors import NoSolutionError
from ground.planning.offline import OfflinePlanner
from ground.scenario.load import load_scenario

KINDS = ("r-bar", "drifting", "passing", "closing")


def mission_text(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    a_km, radius_m, side = rng.uniform(6750, 7300), rng.uniform(30, 250), rng.choice([-1, 1])
    rate = math.sqrt(MU / (1e3 * a_km) ** 3)
    start, velocity = radius_m * np.array([side * rng.uniform(10, 30), rng.normal(0, 0.1), 0]), np.zeros(3)
    goal = radius_m * np.array([rng.uniform(1.5, 4) * (-side if kind == "passing" else side), 0, 0])
    if kind == "r-bar":
        goal = radius_m * np.array([0, 0, rng.choice([-1, 1]) * rng.uniform(1.5, 4)])
    if kind == "drifting":  # on a circular orbit that would take it below or above the target
        start[2] = -side * radius_m * rng.uniform(1.5, 4)
        velocity[0] = 1.5 * rate * start[2]
        goal[0] *= rng.choice([-1, 1])
    return f"""name = "{kind}"
target = {{ a_km = {a_km}, e = {rng.uniform(0, 0.001)}, true_anomaly_deg = {rng.uniform(0, 360)} }}
start = {{ position_m = {start.tolist()}, velocity_m_s = {velocity.tolist()} }}
goal = {{ time_s = {rng.uniform(0.7, 2.5) * math.tau / rate}, position_m = {goal.tolist()} }}
guidance = {{ nodes = 40, model = "linear" }}
safety = {{ keep_out_m = {radius_m}, drift_orbits = {rng.integers(1, 4)} }}
"""


def cost_of(scenario):
    offline = OfflinePlanner(scenario)
    try:
        return offline.plan(next(offline.stages()))[0]
    except NoSolutionError:
        return math.inf


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    every = len(keep_out.STARTS)
    print("seed,kind,search_m_s,all_starts_m_s")
    for seed in range(40):
        path = folder / f"drawn-{seed:02}.toml"
        path.write_text(mission_text(seed))
        scenario = load_scenario(str(path))
        with patch.multiple(keep_out, THOROUGH_STARTS=every):
            best = cost_of(scenario)
        print(f"{seed},{scenario.name},{cost_of(scenario):.5f},{best:.5f}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
