"""Random starts, and each model's error from them: what the accuracy tests and the benchmark share."""

import math

import numpy as np

from ground.analysis.relative import drift
from ground.astro.orbit import MU, Elements, chaser_from_relative, relative_from_eci
from ground.astro.propagator import propagate_pair

ORBITS = {"leo": Elements(7011e3, 0.004, math.radians(98)), "heo": Elements(24_000e3, 0.7, math.radians(30))}


def random_starts(orbit, separation_m, count):
    """Random perigee, anomaly and directions; the chaser's speed is then set to give it the same period."""
    random = np.random.default_rng(2010)
    for _ in range(count):
        target = orbit._replace(
            argp=random.uniform(0, math.tau), true_anomaly=random.uniform(0, math.tau)
        ).to_eci()
        position, velocity = (vector / np.linalg.norm(vector) for vector in random.normal(size=(2, 3)))
        relative = separation_m * np.concatenate([position, orbit.mean_motion * velocity])
        chaser = chaser_from_relative(target, relative)
        chaser[3:] *= math.sqrt(MU * (2 / np.linalg.norm(chaser[:3]) - 1 / orbit.a)) / np.linalg.norm(
            chaser[3:]
        )
        yield target, relative_from_eci(target, chaser)


def error_quantiles(models, orbit, starts, gravity="j2", quantiles=0.5):
    """For each model, quantiles of the position error after 1 and 10 orbits; by default the median."""
    times, errors = orbit.period * np.array([1, 10]), {model: [] for model in models}
    for target, relative in starts:
        truth = propagate_pair(
            target, chaser_from_relative(target, relative), times, gravity=gravity
        ).relative_lvlh
        for model in models:
            errors[model].append(
                np.linalg.norm((drift(model, target, relative, times) - truth)[:, :3], axis=1)
            )
    return {model: np.quantile(rows, quantiles, axis=0) for model, rows in errors.items()}
