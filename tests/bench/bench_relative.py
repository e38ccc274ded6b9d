"""The error table of docs/models.md, and what each model costs."""

import time

import numpy as np

from ground.analysis.relative import MODELS, drift
from tests.ground.analysis.relative.starts import ORBITS, error_quantiles, random_starts


def _figure(value):
    return f"{float(f'{value:.2g}'):,.10g}"


def _cost_ms(model):
    target, relative = next(random_starts(ORBITS["leo"], 100, 1))
    began = time.process_time()
    for _ in range(20):
        drift(model, target, relative, ORBITS["leo"].period)
    return (time.process_time() - began) / 20 * 1e3


def main():
    models = [model for model in MODELS if not model.startswith("truth")]
    cases = [(orbit, separation_m) for orbit in ORBITS.values() for separation_m in (100, 10_000)]
    columns = [error_quantiles(models, orbit, random_starts(orbit, size_m, 100)) for orbit, size_m in cases]
    for column in columns:
        for twin in ("garrison", "schaub"):
            assert np.allclose(column[twin], column["ya"], rtol=1e-4), twin
    print("| Model | Low, 100 m | Low, 10 km | Eccentric, 100 m | Eccentric, 10 km | CPU, ms |")
    print("|---|--:|--:|--:|--:|--:|")
    for model in models:
        cells = [" / ".join(map(_figure, column[model])) for column in columns]
        print(f"| `{model}` | {' | '.join(cells)} | {_figure(_cost_ms(model))} |")
