"""Animals that keep their place in the intermoult period from one step to the next.

A repeated matrix forgets that place, so its animals moult at random. Here each size has three
numbers: its animals, and two running sums of them that delay their moults. The wait for a moult
then has the Laplace transform 1 / (1 + s + a s² + b s³), for s in units of the mean period. a and b
give it the variance and skew of the lognormal period.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from bayesgrowth.growth.platoons import Moves


class MoultStages(NamedTuple):
    """The intermoult period at each size, and the sizes that one moult leads to."""

    period: np.ndarray  # (draw, size)
    period_cv: np.ndarray  # (draw,)
    moult: Moves

    @property
    def at_random(self) -> np.ndarray:
        """(draw, stage): 1, a and b, the numbers for an animal that is anywhere in its period."""
        variance = self.period_cv**2
        a = np.maximum((1 - variance) / 2, 0.01)
        b = np.minimum((1 + variance) ** 3 / 6 - variance, a / 3)  # bounded, to stay stable
        return np.stack([np.ones_like(a), a, b], -1)

    def matrices(self, jumps: np.ndarray, time: np.ndarray) -> np.ndarray:
        """(draw, stage × size, stage × size), from the matrices `jumps` of one moult."""
        _, a, b = self.at_random.T[..., None, None]
        stay, none = np.eye(jumps.shape[-1]) + 0 * jumps, 0 * jumps
        flows = np.block(
            [
                [none, stay, none],
                [none, none, stay],
                [(jumps - stay) / b, -stay / b, -stay * a / b],
            ]
        )
        return expm(flows * np.tile(time[:, None] / self.period, 3)[..., None])
