"""The generalised gamma distribution (Stacy 1962): (x / scale)^power is Gamma(shape, 1).

A power of 1 is the gamma. Towards 0 it is the lognormal, and near 3 it is symmetric.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pytensor.gradient import disconnected_grad
from scipy.special import gammaln

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.numerics.guesses import Guess, positive_mode
from bayesgrowth.numerics.quadrature import along_nodes, normalise, two_panels
from bayesgrowth.numerics.tensor import Tensor, log_gamma

_BINS, _NODES = 48, 16


def _skewed_nodes(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Borders, nodes and log weights for log x, in sds. A high CV has a very long lower tail."""
    borders, spacing = np.linspace(-8, 4.8, count + 1, retstep=True)
    nodes = borders[:-1] + spacing / 2
    stretch, at_borders = np.exp(-2.6 - nodes), np.exp(-2.6 - borders)
    return borders - at_borders, nodes - stretch, np.log(spacing * (1 + stretch))


@dataclass(frozen=True)
class GeneralisedGamma:
    """The distribution, by its mean, CV and power."""

    mean: Tensor
    cv: Tensor  # exactly so if the power is 1, and nearly so otherwise
    power: Tensor

    @cached_property
    def shape(self) -> Tensor:
        """The shape of the gamma that (x / scale)^power follows."""
        return 1 / pt.sqr(self.power * self.cv)

    def _log_moment(self, order: int) -> Tensor:
        """The log of this moment of x / scale."""
        return log_gamma(self.shape + order / self.power) - log_gamma(self.shape)

    @cached_property
    def log_scale(self) -> Tensor:
        """The log of the scale that gives this mean."""
        return pt.log(self.mean) - self._log_moment(1)

    @property
    def variance(self) -> Tensor:
        """The exact variance, which `cv` gives only if the power is 1."""
        return self.mean**2 * pt.expm1(self._log_moment(2) - 2 * self._log_moment(1))

    def log_density_with_error(self, y: Tensor, variance: Tensor) -> Tensor:
        """The log density of y = x + a normal error, by quadrature around the peak in log x."""
        centre, sd = map(disconnected_grad, self._peak(y, variance))
        _, nodes, log_weights = (along_nodes(x, centre) for x in _skewed_nodes(_NODES))

        def log_integrand(log_x: Tensor) -> Tensor:
            error = pt.sqr(y - pt.exp(log_x)) * (-0.5 / variance)
            u = self.power * (log_x - self.log_scale)
            return self.shape * u - pt.exp(u) + error

        height = disconnected_grad(log_integrand(centre))
        terms = pt.exp(pt.minimum(log_integrand(centre + sd * nodes) - height + log_weights, 500))
        factor = self.power * sd / pt.sqrt(2 * np.pi * variance)
        return height + pt.log(factor * (terms.sum(0) + 1e-300)) - log_gamma(self.shape)

    def _peak(self, y: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        """log x and its sd at the peak of x × that integrand, which stays near the steep side."""
        rise, tangent = self.shape * self.power + 1, pt.maximum(self.power, 1)
        x, fall = pt.exp(self.log_scale + pt.log(rise / self.power) / self.power), rise
        for _ in range(3):  # with x^power taken as straight, the peak solves a quadratic
            guess = Guess(y - variance * tangent * fall / x, 1 / variance)
            x, _ = positive_mode(guess, rise + (tangent - 1) * fall)
            fall = self.power * pt.exp(self.power * (pt.log(x) - self.log_scale))
        curvature = pt.maximum(rise + (self.power - 1) * fall, self.power * rise / 2)
        return pt.log(x), 1 / pt.sqrt(curvature + pt.sqr(x) / variance)

    def expectation(self, rising: Callable[[Tensor], Tensor], pivot: Tensor) -> Tensor:
        """E[rising(x)], however sharply it rises at x = `pivot`, and however far out that lies."""
        # With rising(0) taken off, the long lower tail of log x falls as if the shape were this.
        shape = self.shape + 1 / self.power
        middle, sd = pt.log1p(shape), 1 / pt.sqrt(shape)
        split = self.power * (pt.log(pt.maximum(pivot, 1e-9 * self.mean)) - self.log_scale)
        split = pt.clip(split, middle - sd * (2.5 + 0.7 * sd), pt.log(shape + 20 / sd + 200))
        upper = pt.log(pt.maximum(pt.exp(split), shape) + 4 / sd + 10)
        u, weights = two_panels(middle - sd * (4.5 + 4 * sd), split, upper)
        weights *= pt.exp(self.shape * u - pt.exp(u) - log_gamma(self.shape))
        least = rising(0)
        return least + (weights * (rising(pt.exp(self.log_scale + u / self.power)) - least)).sum(0)

    def nodes(self, count: int = _NODES) -> tuple[Tensor, Tensor]:
        """Quadrature nodes and their weights, on a new first axis."""
        _, nodes, log_weights = (along_nodes(x, self.log_scale) for x in _skewed_nodes(count))
        u = self._log_gamma_variate(nodes)
        weights, _ = normalise(self.shape * u - pt.exp(u) + log_weights)
        return pt.exp(self.log_scale + u / self.power), weights

    def histogram(self) -> Increments:
        """The distribution as one of increments."""
        u = self._log_gamma_variate(along_nodes(_skewed_nodes(_BINS)[0], self.log_scale))
        borders = pt.exp(self.log_scale + u / self.power)
        return Increments(borders, self.nodes(_BINS)[1], pt.zeros_like(self.log_scale))

    def _log_gamma_variate(self, score: Tensor) -> Tensor:
        """So many sds from the centre of log Gamma(shape + 1, 1)."""
        return pt.log1p(self.shape) + score / pt.sqrt(self.shape + 1)


def draw(mean: np.ndarray, cv: np.ndarray, power: np.ndarray, rng: Generator) -> np.ndarray:
    """Random values from the distribution, in NumPy."""
    shape = 1 / (power * cv) ** 2
    # A small shape would underflow, so this draws Gamma(shape + 1) and steps down.
    u = np.log(rng.standard_gamma(shape + 1)) - rng.exponential(1 / shape)
    return mean * np.exp(u / power + gammaln(shape) - gammaln(shape + 1 / power))
