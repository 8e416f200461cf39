"""Process error: noise in an animal's growth, on top of its own curve."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.distribution import GrowthDistribution, Increments
from bayesgrowth.numerics.quadrature import spread_bins
from bayesgrowth.numerics.tensor import Tensor

_REACH = 6.0  # in sds of the noise


def process_variance(noise: Tensor, k: Tensor, time: Tensor) -> Tensor:
    """It fades at the rate k, as the animal regains its curve. Takes arrays or tensors."""
    return noise**2 * -np.expm1(-2 * k * time) / (2 * k)


@dataclass(frozen=True)
class WithProcessError:
    steady: GrowthDistribution
    noise: Tensor  # the sd that one unit of time would add, if none faded
    k: Tensor

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        variance = process_variance(self.noise, self.k, time)
        return with_normal_error(self.steady.increments(size, time), variance)


def with_normal_error(steady: Increments, variance: Tensor) -> Increments:
    """`steady` must have a fixed number of bins."""
    variance += pt.zeros_like(steady.borders[0])
    bins = steady.borders.type.shape[0] - 1
    borders = steady.borders + pt.sqrt(variance) * spread_bins(0, 1, bins, _REACH, variance)[0]
    # Each bin becomes a normal, with its own variance and that of the noise.
    scale = pt.sqrt(2 * (variance + pt.sqr(steady.widths) / 12) + 1e-200)
    below = (steady.probability * pt.erfc((steady.middles - borders[:, None]) / scale)).sum(1)
    probability = (below[1:] - below[:-1]) / (below[-1] - below[0])
    return Increments(borders, probability, steady.log_abundance)
