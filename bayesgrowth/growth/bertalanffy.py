"""Von Bertalanffy growth, l = L∞(1 − e^(−ka)), in animals that each keep their own k or L∞."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.distribution import UNREACHED, GrowthDistribution, Increments
from bayesgrowth.growth.variation import Variation
from bayesgrowth.numerics.quadrature import histogram, spread_bins
from bayesgrowth.numerics.tensor import Tensor


def increment(size: Tensor, time: Tensor, k: Tensor, linf: Tensor) -> Tensor:
    """The growth from this size in this time: Punt et al. 2009, equation 1."""
    return (linf - size) * -pt.expm1(-k * time)


@dataclass(frozen=True)
class Population:
    """Independent k, L∞ and age at release. Each is a distribution, or a number common to all."""

    k: Any
    linf: Any
    age: Any = None  # None: an animal's size says nothing of its k or L∞
    max_age: float | None = None

    @property
    def mortality(self) -> Tensor:
        """The mortality of a steady stock with the same mean age."""
        return 1 / self.age.mean


@dataclass(frozen=True)
class OneVaries:
    """The distribution of growth where k or L∞ varies, but not both."""

    population: Population

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        k, linf = self.population.k, self.population.linf
        varying, k_varies = (k, True) if isinstance(k, Variation) else (linf, False)

        def grown(size: Tensor, own: Tensor) -> Tensor:
            return increment(size, time, own, linf) if k_varies else increment(size, time, k, own)

        f_age = self.population.age
        if f_age is None:
            guess = pt.atleast_Nd(pt.log(varying.mean), n=size.ndim)
            borders, mass, _ = histogram(lambda x: varying.logpdf(pt.exp(x)) + x, guess, varying.cv)
            # Above a common L∞, the faster an animal the smaller it ends.
            borders = grown(size, pt.exp(borders))
            shrinks = borders[-1] < borders[0]
            borders, mass = (pt.switch(shrinks, x[::-1], x) for x in (borders, mass))
            return Increments(borders, mass, pt.zeros_like(borders[0]))

        # Integrate over age: at a given size, the younger animal is the faster.
        reached = size < linf if k_varies else pt.ones_like(size, dtype=bool)
        size = pt.switch(reached, size, linf / 2) if k_varies else size

        def animal(youth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            """An age, the k or L∞ that gives this size then, and its derivative by size."""
            age = 1 / (pt.exp(youth) + 1 / (self.population.max_age or float("inf")))
            if k_varies:
                return age, -pt.log1p(-size / linf) / age, 1 / (age * (linf - size))
            return age, size / -pt.expm1(-k * age), 1 / -pt.expm1(-k * age)

        def log_density(youth: Tensor) -> Tensor:
            age, own, slope = animal(youth)
            return f_age.logpdf(age) + youth + 2 * pt.log(age) + varying.logpdf(own) + pt.log(slope)

        guess = pt.zeros_like(size) - pt.log(f_age.whole.mean)
        borders, mass, log_abundance = histogram(log_density, guess, 1.0)
        borders = grown(size, animal(borders)[1]) * reached
        return Increments(borders, mass, pt.switch(reached, log_abundance, UNREACHED))


# Process error: noise in an animal's growth, on top of its own curve

_REACH = 6.0  # in sds of the noise


def process_variance(noise: Tensor, k: Tensor, time: Tensor) -> Tensor:
    """The variance that process error adds in this time. Takes arrays or tensors.

    It fades at the rate k, as the animal regains its curve.
    """
    return noise**2 * -np.expm1(-2 * k * time) / (2 * k)


@dataclass(frozen=True)
class WithProcessError:
    """A `steady` distribution of growth, with normal process error added."""

    steady: GrowthDistribution
    noise: Tensor  # the sd that one unit of time would add, if none faded
    k: Tensor

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        variance = process_variance(self.noise, self.k, time)
        return with_normal_error(self.steady.increments(size, time), variance)


def with_normal_error(steady: Increments, variance: Tensor) -> Increments:
    """The increments plus a normal error. `steady` must have a fixed number of bins."""
    variance += pt.zeros_like(steady.borders[0])
    bins = steady.borders.type.shape[0] - 1
    borders = steady.borders + pt.sqrt(variance) * spread_bins(0, 1, bins, _REACH, variance)[0]
    # Each bin becomes a normal, with its own variance and that of the noise.
    scale = pt.sqrt(2 * (variance + pt.sqr(steady.widths) / 12) + 1e-200)
    below = (steady.probability * pt.erfc((steady.middles - borders[:, None]) / scale)).sum(1)
    probability = (below[1:] - below[:-1]) / (below[-1] - below[0])
    return Increments(borders, probability, steady.log_abundance)
