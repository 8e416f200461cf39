"""The error of the posterior mean matrix, for `individual` and D, on the three prawn scenarios."""

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.inference.run import draw
from bayesgrowth.inference.specification import specify
from bayesgrowth.matrix.distance import matrix_error
from bayesgrowth.simulate.animals import Population, grow
from bayesgrowth.simulate.prawns import SCENARIOS, simulate_prawns

EDGES = np.arange(25.0, 56)
REPLICATES = 12
# A posterior mean needs far fewer draws than an interval does. The priors are the defaults.
SHORT_RUN = {"chains": 2, "tune": 150, "draws": 300, "target_accept": 0.8}


def true_matrix(population: Population) -> np.ndarray:
    """For one week, by simulating the whole population, unselected."""
    rng, counts = np.random.default_rng(0), np.zeros((len(EDGES) - 1,) * 2)
    for _ in range(10):
        animals = population.draw(2_000_000, rng)
        counts += np.histogram2d(animals["size"], grow(animals, 1), [EDGES, [*EDGES[:-1], 1e9]])[0]
    return counts / counts.sum(1, keepdims=True)


def main() -> None:
    truths, rows = {name: true_matrix(each) for name, each in SCENARIOS.items()}, []
    for seed in range(1, REPLICATES + 1):
        for scenario, truth in truths.items():
            tags = bg.read_tags(simulate_prawns(scenario, np.random.default_rng(seed)))
            for model in ("individual", "D"):
                result, _ = draw(
                    specify(tags, model, None, SHORT_RUN | {"seed": seed}), progress=False
                )
                mean = result.matrices(EDGES, 1, 100).mean("draw").to_numpy()
                rows.append((scenario, model, matrix_error(mean, truth)))
                print(scenario, seed, model, f"{rows[-1][-1]:.2f}", result.diagnostics, flush=True)
    errors = pd.DataFrame(rows, columns=["scenario", "model", "error"])
    print(errors.groupby(["scenario", "model"])["error"].agg(["median", "min", "max"]).round(1))
