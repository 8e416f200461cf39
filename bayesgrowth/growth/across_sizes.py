"""Growth at many sizes, by Chebyshev interpolation from a few. It checks its own error."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev

from bayesgrowth.growth.distribution import GrowthDistribution, Increments
from bayesgrowth.numerics.tensor import Tensor

TOLERANCE = 1e-6  # for the last terms of the series, which show the error


@dataclass(frozen=True)
class AcrossSizes:
    """For growth that is smooth in size. A draw for which it is not smooth enough gets NaN."""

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
