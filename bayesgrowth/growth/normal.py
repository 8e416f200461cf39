"""Increments that are normal."""

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtr

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor

_BORDERS = 2 * np.sinh(np.linspace(-1.9, 1.9, 128))  # to ±6.5 sd, and finest near the mean
_CHANCES = np.diff(ndtr(_BORDERS)) / np.ptp(ndtr(_BORDERS))


def normal_outcomes(mean: Tensor, sd: Tensor) -> Increments:
    borders = mean + sd * along_nodes(_BORDERS, mean + sd)
    nothing = pt.zeros_like(borders[0])
    return Increments(borders, along_nodes(_CHANCES, nothing) + nothing, nothing)
