"""Summaries of matrices: how far apart two are, and the size structure at equilibrium.

They take plain arrays (..., from, to), whose leading axes broadcast.
"""

import numpy as np


def matrix_error(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Punt et al. 2009, equation 9: the percentage of an average row that is in another class."""
    return 100 * np.abs(first - second).sum(-1).mean(-1) / 2


def row_spread(draws: np.ndarray) -> np.ndarray:
    """For each row, the `matrix_error` of a typical draw (the first axis) against their mean."""
    mean = draws.mean(0)[..., None, :]
    return np.mean([matrix_error(x[..., None, :], mean) for x in draws], 0)


def frobenius(difference: np.ndarray) -> np.ndarray:
    """The Frobenius norm of a difference between matrices."""
    return np.sqrt(np.square(difference).sum((-2, -1)))


def frobenius_by_class(difference: np.ndarray) -> np.ndarray:
    """The Euclidean norm of each row of a difference between matrices."""
    return np.sqrt(np.square(difference).sum(-1))


def equilibrium(
    matrix: np.ndarray, survival: np.ndarray | float, recruits: np.ndarray
) -> np.ndarray:
    """N = (I − S Xᵀ)⁻¹ R, for X (..., from, to), and S and R by class.

    Punt et al. 1997, equation 13. In each step animals grow, then die, and then recruits enter.
    """
    step = np.atleast_1d(survival)[..., None] * matrix.mT
    return np.linalg.solve(np.eye(step.shape[-1]) - step, recruits[..., None])[..., 0]
