"""Matrices by counting simulated animals, as an oracle for the builder."""

import numpy as np
from scipy import stats
from scipy.stats import qmc


def counted_matrix(grow, edges, random_numbers=1, keep_shrinkage=False):
    """`grow(size, *uniforms)` gives final sizes. Sobol points keep the noise near 0.0001."""
    edges, classes = np.asarray(edges, dtype=float), len(edges) - 1
    place, *uniforms = qmc.Sobol(1 + random_numbers, seed=0).random(2**16).T
    rows = []
    for start in range(classes):
        size = edges[start] + place * (edges[start + 1] - edges[start])
        end = np.digitize(grow(size, *uniforms), edges[1:-1])
        rows.append(np.bincount(end if keep_shrinkage else np.maximum(end, start), None, classes))
    return np.array(rows) / len(place)


def scipy_gamma(mean, cv, power):
    shape = 1 / (power * cv) ** 2
    return stats.gengamma(shape, power, scale=mean / stats.gengamma(shape, power).mean())
