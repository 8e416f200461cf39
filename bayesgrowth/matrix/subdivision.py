"""Short steps for a model that holds only over a long one: a drift and a variance at each size."""

from typing import NamedTuple, Self

import numpy as np

from bayesgrowth.growth.platoons import NORMAL_NODES, NORMAL_WEIGHTS, Moves
from bayesgrowth.matrix.binning import on_points
from bayesgrowth.numerics.interpolation import interpolate_rows

_ROUNDS, _PARTS = 6, 128


class Diffusion(NamedTuple):
    """Growth as a drift and a variance at each size, which can take a step of any length."""

    sizes: np.ndarray  # evenly spaced
    drift: np.ndarray  # (draw, size), in a unit of time, as is `variance`
    variance: np.ndarray

    @classmethod
    def matching(
        cls, sizes: np.ndarray, mean: np.ndarray, sd: np.ndarray, time: np.ndarray
    ) -> Self:
        """The one whose steps add up to this `mean` and `sd` of growth in each draw's `time`."""
        found = cls(sizes, mean / time[:, None], sd**2 / time[:, None])
        # Growth that would run off the sizes cannot be matched, and keeps this first guess.
        inside = (sizes + mean - 2 * sd >= sizes[0]) & (sizes + mean + 2 * sd <= sizes[-1])
        for _ in range(_ROUNDS):
            part = on_points(found.moves(sizes, time / _PARTS), sizes)[:, 0]
            whole = np.linalg.matrix_power(part, _PARTS)
            after = whole @ sizes
            shortfall = (sizes + mean - after) / time[:, None]
            ratio = (sd**2 / np.maximum(whole @ sizes**2 - after**2, 1e-12)).clip(0.7, 1.4)
            found = cls(sizes, found.drift + inside * shortfall, found.variance * ratio**inside)
        return found

    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        """The sizes reached from each of `sizes` in a short `time`, by draw."""
        mean, variance = (interpolate_rows(sizes, self.sizes, x) * time[:, None] for x in self[1:])
        after = (sizes + mean)[..., None] + np.sqrt(variance)[..., None] * NORMAL_NODES
        return Moves(after[:, None], NORMAL_WEIGHTS)
