"""How a positive quantity (k, L∞ or age) varies among animals."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.quadrature import along_nodes, normalise
from bayesgrowth.growth.tensor import Tensor

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Gamma:
    """A gamma distribution, by its mean and coefficient of variation."""

    mean: Tensor
    cv: Tensor

    def logpdf(self, x: Tensor) -> Tensor:
        shape = 1 / pt.sqr(self.cv)
        rate = shape / self.mean
        return (shape * pt.log(rate) - pt.gammaln(shape)) + (shape - 1) * pt.log(x) - rate * x

    def log_below(self, bound: float) -> Tensor:
        """The log chance of being below `bound`, accurate far into the lower tail.

        By quadrature, since the shape gradient of `gammainc` is wrong in older PyTensor and slow in
        newer. The variable is a root of x that is nearly normal, and has no pole at zero.
        """
        power = 3 + 3 * pt.sqr(self.cv)
        reach = 8 * self.cv / power
        top = pt.minimum((bound / self.mean) ** (1 / power), 1 + reach)
        half_width = (top - pt.maximum(pt.minimum(top, 1) - reach, 0)) / 2
        root = top - half_width * along_nodes(1 - _NODES, top)
        x = self.mean * root**power
        widths = half_width * along_nodes(_WEIGHTS, top) * power * x / root
        return normalise(self.logpdf(x) + pt.log(widths))[1]
