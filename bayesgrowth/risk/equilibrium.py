"""The equilibrium size structure. Plain arrays, whose leading axes broadcast."""

import numpy as np


def equilibrium(
    matrix: np.ndarray, survival: np.ndarray | float, recruits: np.ndarray
) -> np.ndarray:
    """N = (I − S Xᵀ)⁻¹ R, for X (..., from, to), and S and R by class.

    Punt et al. 1997, equation 13. In each step animals grow, then die, and then recruits enter.
    """
    return _steady(_step(matrix, survival), recruits)


def seasonal_equilibrium(
    matrices: np.ndarray, survival: np.ndarray, recruits: np.ndarray
) -> np.ndarray:
    """(..., season, class): the numbers at the start of each season, that season's recruits too.

    `matrices` is (..., season, from, to), `survival` (..., season, class) and `recruits`
    (season, class).
    """
    steps = np.moveaxis(_step(matrices, survival), -3, 0)
    entering = np.roll(recruits, -1, axis=0)  # as each season ends
    year, from_recruits = steps[0], entering[0]
    for step, new in zip(steps[1:], entering[1:], strict=True):
        year, from_recruits = step @ year, _apply(step, from_recruits) + new
    numbers = [_steady(year, from_recruits)]
    for step, new in zip(steps[:-1], entering[:-1], strict=True):
        numbers.append(_apply(step, numbers[-1]) + new)
    return np.stack(numbers, axis=-2)


def extended_below(
    matrices: np.ndarray, edges: np.ndarray, added: int
) -> tuple[np.ndarray, np.ndarray]:
    """Matrices and edges with more classes below, which grow as the smallest class does.

    Punt et al. 1997 carry recruits from settlement to the sizes that were tagged in this way.
    """
    if not added:
        return matrices, edges
    shifts = (edges[1] - edges[0]) * np.arange(added, 0, -1)
    wider = np.concatenate([edges[0] - shifts, edges])
    extended = np.zeros((*matrices.shape[:-2], len(wider) - 1, len(wider) - 1))
    extended[..., added:, added:] = matrices
    for row, shift in enumerate(shifts):
        # The share of each destination, once moved down, that lies in each of the new classes.
        below = np.clip((wider + shift - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
        extended[..., row, :] = matrices[..., 0, :] @ np.diff(below)
    return extended, np.maximum(wider.round(12), 0)


def _step(matrix: np.ndarray, survival: np.ndarray | float) -> np.ndarray:
    return np.atleast_1d(survival)[..., None] * matrix.mT


def _apply(step: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    return (step @ numbers[..., None])[..., 0]


def _steady(step: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    return np.linalg.solve(np.eye(step.shape[-1]) - step, recruits[..., None])[..., 0]
