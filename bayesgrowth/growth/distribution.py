"""A law of growth: the one thing that matrices and predictions need from an estimator."""

from typing import NamedTuple, Protocol

import pytensor.tensor as pt

from bayesgrowth.numerics.tensor import Tensor

# The log abundance of a size that no animal has. Finite, so that gradients stay defined.
UNREACHED = -1e30
MAX_BINS = 511
HISTOGRAMS_AT_ONCE = 1000  # enough to hide Python's overhead, few enough to stay in cache


class Increments(NamedTuple):
    """The distribution of the increment, as a fine histogram whose bins lie on the first axis."""

    borders: Tensor  # increments, ascending; one more than there are bins
    probability: Tensor  # of each bin, within which the increment is uniform
    log_abundance: Tensor  # the population's density at the starting size; 0 if it has none

    @property
    def reached(self) -> Tensor:
        return self.log_abundance > UNREACHED / 2

    @property
    def widths(self) -> Tensor:
        return self.borders[1:] - self.borders[:-1]

    @property
    def mean(self) -> Tensor:
        return (self.probability * (self.borders[:-1] + self.widths / 2)).sum(0)

    @property
    def sd(self) -> Tensor:
        deviation = self.borders[:-1] + self.widths / 2 - self.mean
        return pt.sqrt((self.probability * (pt.sqr(deviation) + pt.sqr(self.widths) / 12)).sum(0))

    def quantile(self, chance: Tensor) -> Tensor:
        below = self.probability.cumsum(0) - self.probability
        filled = pt.minimum(pt.maximum(chance - below, 0) / (self.probability + 1e-300), 1)
        return self.borders[0] + (self.widths * filled).sum(0)


class GrowthDistribution(Protocol):
    def increments(self, size: Tensor, time: Tensor) -> Increments:
        """How much animals of true size `size` grow in `time`.

        `size` has at least as many axes as `time` and the law's parameters, and all broadcast.
        """
