"""Von Bertalanffy growth, l = L∞(1 − e^(−ka)), in animals that each keep their own k or L∞."""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

from bayesgrowth.growth.distribution import UNREACHED, Increments
from bayesgrowth.growth.variation import Cut, Variation
from bayesgrowth.numerics.quadrature import histogram
from bayesgrowth.numerics.tensor import Tensor


def increment(size: Tensor, time: Tensor, k: Tensor, linf: Tensor) -> Tensor:
    """Punt et al. 2009, equation 1."""
    return (linf - size) * -pt.expm1(-k * time)


@dataclass(frozen=True)
class Ages:
    """Ages in the population: a distribution, cut off at `oldest` if that is given."""

    uncut: Variation
    oldest: float | None
    cut: Cut  # uncut.below(oldest), held here so that a group's animals share the quadrature

    def logpdf(self, age: Tensor) -> Tensor:
        return self.uncut.logpdf(age) - self.cut.log_chance

    def at(self, youth: Tensor) -> tuple[Tensor, Tensor]:
        """Ages that fall from `oldest` to 0 as `youth` crosses the real line, and log |slope|."""
        rate = pt.exp(youth)
        age = 1 / (rate + (0 if self.oldest is None else 1 / self.oldest))
        return age, youth + 2 * pt.log(age)


@dataclass(frozen=True)
class Bertalanffy:
    """A population in which one of `k` and `linf` is a `Variation`, and the other a number.

    Without `ages`, an animal's size says nothing of its k or L∞ (methods A and B). With them, the
    large animals tend to be the fast growers (methods C and D).
    """

    k: Any
    linf: Any
    ages: Ages | None = None

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        if self.ages is None:
            return self._regardless_of_size(size, time)
        return self._given_size(size, time, self.ages)

    @property
    def varying(self) -> Variation:
        return self.k if isinstance(self.k, Variation) else self.linf

    def _increment(self, size: Tensor, time: Tensor, own: Tensor) -> Tensor:
        if self.varying is self.k:
            return increment(size, time, own, self.linf)
        return increment(size, time, self.k, own)

    def _regardless_of_size(self, size: Tensor, time: Tensor) -> Increments:
        def log_density(log_own: Tensor) -> Tensor:
            return self.varying.logpdf(pt.exp(log_own)) + log_own

        guess = pt.atleast_Nd(pt.log(self.varying.mean), n=size.ndim)
        borders, probability, _ = histogram(log_density, guess, self.varying.cv)
        grown = self._increment(size, time, pt.exp(borders))
        # Above a common L∞, the faster an animal the smaller it ends.
        shrinks = grown[-1] < grown[0]
        return Increments(
            pt.switch(shrinks, grown[::-1], grown),
            pt.switch(shrinks, probability[::-1], probability),
            pt.zeros_like(grown[0]),
        )

    def _given_size(self, size: Tensor, time: Tensor, ages: Ages) -> Increments:
        """Integrate over age: at a given size, the younger animal is the faster."""
        reached = size < self.linf if self.varying is self.k else pt.ones_like(size, dtype=bool)
        if self.varying is self.k:
            size = pt.switch(reached, size, self.linf / 2)

        def own_and_slope(age: Tensor) -> tuple[Tensor, Tensor]:
            """The k or L∞ that gives this size at this age, and its derivative by size."""
            if self.varying is self.k:
                return -pt.log1p(-size / self.linf) / age, 1 / (age * (self.linf - size))
            fraction = -pt.expm1(-self.k * age)
            return size / fraction, 1 / fraction

        def log_density(youth: Tensor) -> Tensor:
            age, log_slope = ages.at(youth)
            own, slope = own_and_slope(age)
            return ages.logpdf(age) + log_slope + self.varying.logpdf(own) + pt.log(slope)

        guess = pt.zeros_like(size) - pt.log(ages.uncut.mean)
        borders, probability, log_abundance = histogram(log_density, guess, 1.0)
        grown = self._increment(size, time, own_and_slope(ages.at(borders)[0])[0])
        return Increments(
            grown * reached, probability, pt.switch(reached, log_abundance, UNREACHED)
        )
