"""Platoons: recruits that differ for life in how they grow. All of this is plain NumPy."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

NORMAL_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NORMAL_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Moves(NamedTuple):
    """The sizes that an animal may have after a step. Both are (draw, platoon, size, outcome)."""

    after: np.ndarray
    probability: np.ndarray


class Platoons(Protocol):
    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        """From each of `sizes`, in each draw's `time`."""


class Recruits(NamedTuple):
    """What an estimator needs to know of a steady stock, to split it into platoons."""

    size: float
    largest: float  # the size to which they will be followed
    mortality: np.ndarray  # (draw,)
    scores: np.ndarray  # (platoon, trait), from `normal_scores`


def normal_scores(count: int) -> np.ndarray:
    """(platoon, trait): equal shares of two independent normal traits, sorted by the first.

    They lie on a golden-ratio lattice, so that no two platoons have the same value of either trait.
    The scores are then stretched to have exactly the normal's covariance.
    """
    place = np.arange(count)
    scattered = ((place - place.mean()) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    if count == 3:  # on the lattice they would lie in a line
        scattered = np.array([0, 2, 1])
    scores = ndtri((np.array([place, scattered.argsort().argsort()]) + 0.5) / count)
    covariance = scores @ scores.T / count + 1e-12 * np.eye(2)  # two platoons span only one trait
    return np.linalg.solve(np.linalg.cholesky(covariance), scores).T
