"""Weighing models by their predictions, and mixing their draws by those weights."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

_MOST_STEPS = 50_000
_BOOTSTRAPS = 4000


def stacking_weights(pointwise: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """The mixture that predicts best (Yao et al. 2018), from log densities (fit, animal).

    Each animal `counts` for 1 by default. ArviZ's `compare` takes no counts.
    """
    densities = special.softmax(pointwise, axis=0)  # scaled by animal, which moves no optimum
    weights = np.full(len(densities), 1 / len(densities))
    counts = np.ones(densities.shape[1]) if counts is None else counts
    # Expectation-maximisation. A general optimiser can stall where a weight nears zero.
    for _ in range(_MOST_STEPS):
        gains = densities @ (counts / (weights @ densities)) / counts.sum()
        weights *= gains
        if gains.max() < 1 + 1e-9:  # which bounds how much better any mixture could be
            break
    return weights


def cautious_weights(pointwise: np.ndarray, counts: np.ndarray | float = 1) -> np.ndarray:
    """Stacking, with one more animal for each fit that it alone predicts.

    That is the posterior mode of the weights' log odds, under a uniform prior. Plain stacking, like
    pseudo-BMA+, gives all to a fit that is a little ahead, though its matrix may be far out.
    """
    own = np.where(np.eye(len(pointwise)), 0, -np.inf)
    counts = np.append(np.broadcast_to(counts, pointwise.shape[1]), np.ones(len(own)))
    return stacking_weights(np.hstack([pointwise, own]), counts)


def pseudo_bma_weights(
    pointwise: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Pseudo-BMA+ (Yao et al. 2018): Akaike-type weights, under a Bayesian bootstrap of animals.

    For when the question is which model is true. Stacking leaves some weight on a simpler model
    even when the data plainly reject it, so it can seldom show that a rate has changed.
    """
    resampled = rng.gamma(counts, size=(_BOOTSTRAPS, len(counts)))
    resampled *= counts.sum() / resampled.sum(1, keepdims=True)
    return special.softmax(resampled @ pointwise.T, axis=1).mean(0)


def allot(weights: ArrayLike, count: int, seed: int | None = 0) -> np.ndarray:
    """The model that each of `count` draws comes from: in the weights' proportions, shuffled."""
    in_order = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + 0.5) / count)
    return np.random.default_rng(seed).permutation(in_order)
