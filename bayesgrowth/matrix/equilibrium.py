"""The equilibrium size structure. Plain arrays, whose leading axes broadcast."""

import numpy as np


def equilibrium(
    matrix: np.ndarray, survival: np.ndarray | float, recruits: np.ndarray
) -> np.ndarray:
    """N = (I − S Xᵀ)⁻¹ R, for X (..., from, to), and S and R by class.

    Punt et al. 1997, equation 13. In each step animals grow, then die, and then recruits enter.
    """
    step = np.atleast_1d(survival)[..., None] * matrix.mT
    return np.linalg.solve(np.eye(step.shape[-1]) - step, recruits[..., None])[..., 0]
