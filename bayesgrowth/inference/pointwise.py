"""Each animal's likelihood with its latent values integrated out, for cross-validation.

The sampler's offsets are near standard normal, so Gauss–Hermite quadrature over them converges
fast. It reuses the compiled density, and so needs nothing from any one estimator.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.tags import Tags
from bayesgrowth.threads import in_threads

_NODES = {0: 1, 1: 15, 2: 7, 3: 4}  # along each offset, by the number of offsets
_ADAPTING_DRAWS = 8


class _Placement(NamedTuple):
    """Where each animal's offsets lie: centre + factor · a standard normal."""

    centre: np.ndarray  # (animal, offset)
    factor: np.ndarray  # (animal, offset, offset)


def integrate(density: Density, parameters: np.ndarray, tags: Tags) -> np.ndarray:
    """(draw, animal): log likelihoods at the unconstrained `parameters` (draw, parameter)."""
    count, animals = density.offsets, tags.animal_count
    nodes, log_weights = _gauss_hermite(count)
    identity = np.eye(parameters.shape[1])

    def log_terms(draw: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """(node, animal), for offsets (node, offset, animal)."""
        at, whitened = Whitening(draw.copy(), identity), np.zeros(len(draw))
        rows = [density(np.append(whitened, node), at).rows for node in offsets]
        summed = np.array([np.bincount(tags.animal_index, row, animals) for row in rows])
        return np.nan_to_num(summed, nan=-np.inf, neginf=-np.inf) + log_weights[:, None]

    def offsets_at(placed: _Placement) -> np.ndarray:
        return placed.centre.T + np.einsum("aij,nj->nia", placed.factor, nodes)

    placed = _Placement(np.zeros((animals, count)), np.tile(np.eye(count), (animals, 1, 1)))
    for _ in range(4 if count else 0):
        offsets = offsets_at(placed)
        few = parameters[:: max(len(parameters) // _ADAPTING_DRAWS, 1)]
        terms = np.array([log_terms(draw, offsets) for draw in few])
        placed = _moments(offsets, np.exp(terms - logsumexp(terms, 1, keepdims=True)).mean(0))
    offsets = offsets_at(placed)
    totals = in_threads(lambda draw: logsumexp(log_terms(draw, offsets), 0), list(parameters))
    return np.array(totals) + np.linalg.slogdet(placed.factor)[1]


def release_only(density: Density, tags: Tags) -> Density:
    """The density of a model that explains both sizes, as if no animal had been seen again."""
    return density.with_data(
        recapture_weight=np.array(0.0),
        recapture_size=tags.release_size.copy(),
        time_at_liberty=np.zeros(len(tags)),
    )


def _gauss_hermite(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (node, offset), and log weights for an integral over all of space."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES[count])
    grid = np.array(list(itertools.product(range(len(nodes)), repeat=count)), dtype=int)
    return nodes[grid], (np.log(weights) + nodes**2 / 2)[grid].sum(1)


def _moments(offsets: np.ndarray, weights: np.ndarray) -> _Placement:
    centre = np.einsum("na,nia->ai", weights, offsets)
    deviations = offsets - centre.T
    covariance = np.einsum("na,nia,nja->aij", weights, deviations, deviations)
    # Mass that sits on one node lies somewhere near it, so the nodes must not collapse.
    return _Placement(centre, np.linalg.cholesky(covariance + 0.03 * np.eye(centre.shape[1])))
