"""Method D of Punt et al. 2009: L∞ and age at release vary among animals.

    L∞ ~ Gamma(linf, linf_cv)      a ~ Gamma(age_mean, age_cv), below max_age
    l₁ = L∞ (1 − exp(−k a))        l₂ = l₁ + (L∞ − l₁) g,  where g = 1 − exp(−k Δt)

Equation 3d is misprinted, and this is its corrected form: the densities of L∞ and age, over the
Jacobian g k (L∞ − l₁).

Each gamma is given by its mean and CV. For measurement error, see `base.py`,
and for ages that were read, `ages.py`.
"""

from functools import partial

import pytensor.tensor as pt
from pydantic import Field

from bayesgrowth.estimators.latent import exact
from bayesgrowth.estimators.latent.base import (
    AGE_CV,
    AGE_MEAN,
    LINF,
    LINF_CV,
    Aged,
    AgeOptions,
    K,
    KnownAges,
    LatentAnimals,
    LatentEstimator,
    MaxAge,
)
from bayesgrowth.estimators.latent.noncentred import sizes_with_own_linf
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.variation import FAMILIES, Family
from bayesgrowth.model import Parameter, Recaptures, Values


class MethodD(LatentEstimator):
    """Each animal has its own L∞ and age, and both of its sizes are explained."""

    name, alias = "D", "varying-linf-and-age"
    title = "L∞ and age at release vary among animals"
    citation = "Punt et al. 2009, equation 3d"
    explains_release = True
    account = (
        "Each animal was taken to follow its own von Bertalanffy curve, with one k, and L∞ "
        "varying among animals as a {distribution} distribution. Age at release varied too, and "
        "the likelihood was that of both sizes (method D of Punt et al. 2009)."
    )

    max_age: MaxAge = None
    age_distribution: Family | None = Field(None, description="of age, if not `distribution`")
    aged: Aged = None
    known_ages: KnownAges = True

    @property
    def age_options(self) -> AgeOptions:
        family = self.age_distribution or self.distribution
        return AgeOptions(family, self.max_age, self.aged, self.known_ages)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        k = K._replace(narrowed=partial(exact.k_range, max_age=self.max_age))
        age_cv = AGE_CV._replace(limits=(0, FAMILIES[self.age_options.family].largest_cv))
        return (
            k,
            LINF,
            self.cv(LINF_CV),
            AGE_MEAN,
            age_cv,
            *self.error_parameters,
            *self.reading_parameters,
        )

    def population(self, p: Values) -> Population:
        age = FAMILIES[self.age_options.family](p.age_mean, p.age_cv).below(self.max_age)
        return Population(p.k, self.family(p.linf, p.linf_cv), age, self.max_age)

    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        """Equation 3d: the joint density of both true sizes."""
        f = self.tagged(p, data)
        sizes = sizes_with_own_linf(f, data, data.own(p.measurement_sd))
        l1, increment, dt = sizes.release, sizes.increment, sizes.time
        g = -pt.expm1(-f.k * dt)
        remaining = increment / g  # L∞ − l₁
        linf, age = l1 + remaining, pt.log1p(l1 / remaining) / f.k
        logp = f.linf.logpdf(linf) + f.age.logpdf(age) - pt.log(g * f.k * remaining)
        return LatentAnimals(sizes, logp, {"linf": linf, "age": age})
