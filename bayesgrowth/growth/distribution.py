"""A distribution of growth: the one thing that matrices need from an estimator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor

# The log abundance of a size that no animal has. Finite, so that gradients stay defined.
UNREACHED = -1e30
MAX_BINS = 511
HISTOGRAMS_AT_ONCE = 1000  # enough to hide Python's overhead, few enough to stay in cache
_SCORES = 2 * np.sinh(np.linspace(-1.9, 1.9, 128))  # to ±6.5 sd, and finest near the mean


class Increments(NamedTuple):
    """The distribution of the increment, as a fine histogram whose bins lie on the first axis."""

    borders: Tensor  # increments, ascending; one more than there are bins
    probability: Tensor  # of each bin, within which the increment is uniform
    log_abundance: Tensor  # the population's density at the starting size; 0 if it has none

    @property
    def reached(self) -> Tensor:
        """Whether any animal has the starting size."""
        return self.log_abundance > UNREACHED / 2

    @property
    def widths(self) -> Tensor:
        """The width of each bin."""
        return self.borders[1:] - self.borders[:-1]

    @property
    def middles(self) -> Tensor:
        """The increment at the middle of each bin."""
        return self.borders[:-1] + self.widths / 2

    @property
    def mean(self) -> Tensor:
        """The mean increment."""
        return (self.probability * self.middles).sum(0)

    @property
    def sd(self) -> Tensor:
        """The sd of the increment, with the spread within each bin."""
        variances = pt.sqr(self.middles - self.mean) + pt.sqr(self.widths) / 12
        return pt.sqrt((self.probability * variances).sum(0))

    def quantile(self, share: Tensor) -> Tensor:
        """The increment below which this share of the animals lie."""
        below = self.probability.cumsum(0) - self.probability
        filled = pt.minimum(pt.maximum(share - below, 0) / (self.probability + 1e-300), 1)
        return self.borders[0] + (self.widths * filled).sum(0)

    def with_moments(self, mean: Tensor, variance: Tensor) -> "Increments":
        """The histogram moved and stretched to known moments, which coarse bins blur a little."""
        stretch = pt.sqrt(variance) / self.sd
        return self._replace(borders=mean + (self.borders - self.mean) * stretch)

    def or_nothing(self, probability: Tensor) -> "Increments":
        """These increments with this probability, and else none. A negative one is none too."""
        zero = pt.zeros_like(self.borders[:1])
        borders = pt.concatenate([zero, zero, pt.maximum(self.borders[1:], 0)])
        shares = pt.concatenate([zero + 1 - probability, probability * self.probability])
        return self._replace(borders=borders, probability=shares)


def from_quantiles(at_score: Callable[[Tensor], Tensor], like: Tensor) -> Increments:
    """The histogram of the distribution that has these increments at standard normal scores."""
    borders, probability = at_score(along_nodes(_SCORES, like)), np.diff(ndtr(_SCORES))
    nothing = pt.zeros_like(borders[0])
    return Increments(
        borders, along_nodes(probability / probability.sum(), like) + nothing, nothing
    )


class GrowthDistribution(Protocol):
    """Anything that says how much animals grow, from any size in any time."""

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        """How much animals of true size `size` grow in `time`.

        `size` has at least as many axes as `time` and the parameters, and all broadcast.
        """


TOLERANCE = 1e-6  # for the last terms of the series, which show the error


@dataclass(frozen=True)
class AcrossSizes:
    """Growth at many sizes, by Chebyshev interpolation from a few.

    It checks its own error: a draw whose growth is not smooth enough in size gets NaN.
    """

    growth: GrowthDistribution
    nodes: int

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        """`size` is a constant, with a last axis of one for the draws."""
        sizes, nodes = size.data[..., 0], chebyshev.chebpts1(self.nodes)
        middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2
        found = self.growth.increments(pt.constant(middle + half * nodes[:, None]), time)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, self.nodes - 1))
        to_sizes = chebyshev.chebvander((sizes.ravel() - middle) / half, self.nodes - 1) @ to_series

        def error(x: Tensor) -> Tensor:
            return abs(_times(to_series[-3:], x)).max(1)

        def spread(x: Tensor) -> Tensor:
            return _times(to_sizes, x).reshape((x.shape[0], *sizes.shape, -1))

        # Widths are taken in logs, so that the borders stay in order.
        log_widths, abundance = pt.log(found.widths), found.log_abundance[None]
        errors = error(found.probability) + found.probability.max(1) * error(log_widths)
        unsure = pt.switch(errors.sum(0) + error(abundance)[0] < TOLERANCE, 0, np.nan)
        steps = pt.concatenate([spread(found.borders[:1]), pt.exp(spread(log_widths))])
        borders = pt.specify_shape(
            steps.cumsum(0), (found.borders.type.shape[0], *[None] * size.ndim)
        )
        return Increments(borders, spread(found.probability) + unsure, spread(abundance)[0])


def _times(matrix: np.ndarray, x: Tensor) -> Tensor:
    """Along the middle axis of `x` (bin, size, draw)."""
    return pt.moveaxis(pt.moveaxis(x, -1, 0) @ matrix.T, 0, -1)
