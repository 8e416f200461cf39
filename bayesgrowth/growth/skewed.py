"""A distribution with any mean, variance and skew: a lognormal, moved sideways.

It is exact for a lognormal and for a normal, and close for sums of them.
"""

from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)


class Cumulants(NamedTuple):
    """The first three cumulants of a distribution."""

    mean: Tensor
    variance: Tensor
    third: Tensor

    @classmethod
    def lognormal(cls, mean: Tensor, log_sd: Tensor) -> Self:
        """The cumulants of a lognormal with this mean, and this sd of its log."""
        squared_cv = pt.expm1(log_sd**2)
        return cls(mean, mean**2 * squared_cv, mean**3 * squared_cv**2 * (squared_cv + 3))

    @classmethod
    def from_sums(cls, sums: Tensor) -> Self:
        """The cumulants of a quantity, from the weighted sums of its powers 0 to 3."""
        mean, square, cube = (sums[power] / (sums[0] + 1e-200) for power in (1, 2, 3))
        variance = pt.maximum(square - mean**2, 1e-10 * square + 1e-30)
        return cls(mean, variance, cube - 3 * mean * variance - mean**3)

    def powers(self) -> list[Tensor]:
        """The expected powers, 0 to 3."""
        mean, variance, third = self
        return [1, mean, mean**2 + variance, mean**3 + 3 * mean * variance + third]


class ShiftedLognormal(NamedTuple):
    """mean + scale · (exp(shape · z − shape²/2) − 1), for a standard normal z."""

    mean: Tensor
    scale: Tensor
    shape: Tensor

    @classmethod
    def matching(cls, wanted: Cumulants) -> Self:
        """The distribution that has these cumulants."""
        sd = pt.sqrt(wanted.variance)
        cv = 2 * pt.sinh(pt.arcsinh(wanted.third / sd**3 / 2) / 3)  # solves cv³ + 3 cv = skew
        cv = pt.switch(abs(cv) < 1e-4, 1e-4, cv)  # as good as normal
        return cls(wanted.mean, sd / cv, pt.sign(cv) * pt.sqrt(pt.log1p(cv**2)))

    def at(self, score: Tensor) -> Tensor:
        """The quantile at this standard normal score."""
        return self.mean + self.scale * pt.expm1(self.shape * (score - self.shape / 2))

    def nodes(self) -> tuple[Tensor, Tensor]:
        """Quadrature nodes and their weights, on a new first axis."""
        weights = along_nodes(_WEIGHTS / _WEIGHTS.sum(), self.scale)
        return self.at(along_nodes(_SCORES, self.scale)), weights

    def cdf(self, x: Tensor) -> Tensor:
        """The probability of a value below x."""
        return pt.erfc(-self._score(x) / np.sqrt(2)) / 2

    def pdf(self, x: Tensor) -> Tensor:
        """The density at x."""
        z = self._score(x)
        slope = np.sqrt(2 * np.pi) * self.scale * self.shape
        return pt.exp(-(z**2) / 2 - self.shape * (z - self.shape / 2)) / slope

    def _score(self, x: Tensor) -> Tensor:
        ratio = pt.maximum(1 + (x - self.mean) / self.scale, 1e-30)
        return pt.log(ratio) / self.shape + self.shape / 2
