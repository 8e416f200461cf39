"""Four years of known rates, and the recoveries that they give."""

import numpy as np

from bayesgrowth.simulate.rock_lobsters import simulate_recoveries

F, M = np.array([0.4, 1.1, 0.7, 0.9]), np.array([0.1, 0.3, 0.05, 0.2])
RECOVERY = np.array([0.08, 0.13, 0.1, 0.16])


def simulated(years=4, **truth):
    return simulate_recoveries(np.random.default_rng(0), fishing=F[:years], **truth)


def papers_probabilities(g):
    """Equation A1, cell by cell, which is equation 2 when g is 1."""
    probabilities = np.zeros((4, 2, 4))
    for i in range(4):
        for j in range(i, 4):
            probabilities[i, 0, j] = np.exp(-F[i:j].sum() - M[i:j].sum()) * RECOVERY[j]
            early = g * np.exp(-F[i + 1 : j].sum()) * (j > i)
            late = (1 - g) * np.exp(-F[i + 2 : j].sum()) * (j > i + 1)
            probabilities[i, 1, j] = (early + late) * np.exp(-M[i:j].sum()) * RECOVERY[j]
    return probabilities.reshape(8, 4)
