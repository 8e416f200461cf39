"""Von Bertalanffy growth, l = L∞(1 − e^(−ka)), in animals that each keep their own k or L∞."""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

from bayesgrowth.growth.distribution import UNREACHED, Increments
from bayesgrowth.growth.variation import Variation
from bayesgrowth.numerics.quadrature import histogram
from bayesgrowth.numerics.tensor import Tensor


def increment(size: Tensor, time: Tensor, k: Tensor, linf: Tensor) -> Tensor:
    """Punt et al. 2009, equation 1."""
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
        """That of a steady stock with the same mean age."""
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

        if (f_age := self.population.age) is None:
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
