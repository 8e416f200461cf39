"""From the sizes that animals move to, to matrices. Plain NumPy, for speed with many platoons."""

import numpy as np

from bayesgrowth.growth.platoons import Moves


def on_classes(from_edges: Moves, edges: np.ndarray) -> np.ndarray:
    """Transition matrices (draw, platoon, from, to), for animals spread evenly in their class."""
    after, probability = (
        np.moveaxis(x, -1, 0)[..., None] for x in np.broadcast_arrays(*from_edges)
    )
    below = np.zeros(())
    for ends, shares in zip(after, probability, strict=True):
        lower, width = ends[..., :-1, :], np.maximum(np.diff(ends, axis=-2), 1e-9 * edges[-1])
        share = (shares[..., :-1, :] + shares[..., 1:, :]) / 2
        below = below + share * ((edges[1:-1] - lower) / width).clip(0, 1)
    return np.diff(below, prepend=0, append=1).clip(0)


def on_points(moves: Moves, sizes: np.ndarray) -> np.ndarray:
    """Matrices (..., from, to) between evenly spaced `sizes`, which add no spread of their own.

    Sharing an animal between the two nearest sizes, as classes do, adds variance at every step.
    Cubic interpolation shares it among four, and keeps the first three moments. The outer two
    shares are a little below zero, so these matrices are for sums over animals, and not for export.
    """
    after, probability = np.broadcast_arrays(*moves)
    last, rows = len(sizes) - 1, after[..., :1]
    place = ((after - sizes[0]) / (sizes[1] - sizes[0])).clip(0, last)
    left = np.minimum(place.astype(int), last - 1)
    t = place - left
    bend = t * (t - 1) / 6 * ((left > 0) & (left < last - 1))  # the two ends are linear
    shares = bend * (2 - t), 1 - t + bend * (3 * t - 3), t - bend * 3 * t, bend * (1 + t)
    first = np.arange(rows.size).reshape(rows.shape) * len(sizes)
    cells = first + np.add.outer(np.arange(-1, 3), left).clip(0, last)
    found = np.bincount(cells.ravel(), np.ravel(probability * shares), rows.size * len(sizes))
    return found.reshape(*after.shape[:-1], len(sizes))


def without_shrinkage(matrices: np.ndarray) -> np.ndarray:
    """An animal that would shrink stays in its class."""
    lost = np.tril(matrices, -1).sum(-1)
    return np.triu(matrices) + lost[..., None] * np.eye(matrices.shape[-1])
