"""How a positive quantity (k, L∞ or age) varies among animals."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pytensor.tensor as pt
from scipy import stats
from scipy.interpolate import CubicSpline

from bayesgrowth.numerics.interpolation import interpolate
from bayesgrowth.numerics.quadrature import along_nodes, normalise
from bayesgrowth.numerics.tensor import Tensor

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Variation(ABC):
    """A distribution, by its mean and coefficient of variation."""

    mean: Tensor
    cv: Tensor
    largest_cv: ClassVar[float] = np.inf

    @abstractmethod
    def logpdf(self, x: Tensor, log_x: Tensor = None) -> Tensor:
        """The log density. Pass `log_x` where it is at hand, to save a logarithm."""

    @property
    def whole(self) -> "Variation":
        """The distribution before any cut, which here is itself."""
        return self

    def below(self, bound: float | None) -> "Truncated":
        """The distribution cut off above `bound`. It is accurate far into the lower tail.

        By quadrature, since the shape gradient of `gammainc` is wrong in older PyTensor and slow in
        newer. The variable is a root of x that is nearly normal, and has no pole at zero.
        """
        if bound is None:
            return Truncated(self, pt.zeros_like(self.mean), self.mean, self.cv)
        power = 3 + 3 * pt.sqr(self.cv)
        reach = 8 * self.cv / power
        top = pt.minimum((bound / self.mean) ** (1 / power), 1 + reach)
        half_width = (top - pt.maximum(pt.minimum(top, 1) - 1.25 * reach, 0)) / 2
        root = top - half_width * along_nodes(1 - _NODES, top)
        x = self.mean * root**power
        widths = half_width * along_nodes(_WEIGHTS, top) * power * x / root
        weights, log_kept = normalise(self.logpdf(x) + pt.log(widths))
        mean = (weights * x).sum(0)
        return Truncated(self, log_kept, mean, pt.sqrt((weights * pt.sqr(x / mean - 1)).sum(0)))


@dataclass(frozen=True)
class Truncated:
    """What is left of a distribution below a bound."""

    whole: Variation
    log_kept: Tensor
    mean: Tensor
    cv: Tensor

    def logpdf(self, x: Tensor) -> Tensor:
        return self.whole.logpdf(x) - self.log_kept


class Exponential(Variation):
    """The exponential distribution, whose CV must be given as 1."""

    def logpdf(self, x: Tensor, log_x: Tensor = None) -> Tensor:
        return -pt.log(self.mean) - (1 / self.mean) * x


class Gamma(Variation):
    """The gamma distribution, with the shape 1 / CV²."""

    def logpdf(self, x: Tensor, log_x: Tensor = None) -> Tensor:
        shape = 1 / pt.sqr(self.cv)
        rate, log_x = shape / self.mean, pt.log(x) if log_x is None else log_x
        return (shape * pt.log(rate) - pt.gammaln(shape)) + (shape - 1) * log_x - rate * x


class LogNormal(Variation):
    """The lognormal distribution, whose log has the variance log(1 + CV²)."""

    def logpdf(self, x: Tensor, log_x: Tensor = None) -> Tensor:
        variance, log_x = pt.log1p(pt.sqr(self.cv)), pt.log(x) if log_x is None else log_x
        deviation = log_x - (pt.log(self.mean) - variance / 2)
        constant = pt.log(variance) / 2 + _LOG_ROOT_TWO_PI
        return -pt.sqr(deviation) / (2 * variance) - log_x - constant


def _location_table(cvs: np.ndarray) -> np.ndarray:
    """cv × μ/σ of the normal that has each of these CVs once it is cut at zero."""
    location = np.linspace(12, -6, 2000)
    lift = np.exp(stats.norm.logpdf(location) - stats.norm.logcdf(location))
    cv = np.sqrt(1 - lift * (location + lift)) / (location + lift)
    return CubicSpline(cv, cv * location)(np.maximum(cvs, cv[0]))


class TruncatedNormal(Variation):
    """A normal cut at zero. `mean` and `cv` are those after the cut, so the CV is below 1."""

    largest_cv = 0.95
    _TABLE = _location_table(np.linspace(0, largest_cv, 200))

    def logpdf(self, x: Tensor, log_x: Tensor = None) -> Tensor:
        count = len(self._TABLE)
        position = self.cv * ((count - 1) / self.largest_cv)
        location = interpolate(pt.constant(self._TABLE), position, count) / self.cv
        log_kept = pt.log(pt.erfc(-location / np.sqrt(2)) / 2)
        sd = self.mean / (location + pt.exp(-pt.sqr(location) / 2 - _LOG_ROOT_TWO_PI - log_kept))
        return -pt.sqr(x / sd - location) / 2 - (pt.log(sd) + _LOG_ROOT_TWO_PI + log_kept)


Family = Literal["gamma", "lognormal", "truncated-normal"]
FAMILIES: dict[Family, type[Gamma | LogNormal | TruncatedNormal]] = {
    "gamma": Gamma,
    "lognormal": LogNormal,
    "truncated-normal": TruncatedNormal,
}
