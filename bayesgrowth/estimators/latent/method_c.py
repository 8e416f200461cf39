"""Method C of Punt et al. 2009: k and age at release vary among animals.

    k ~ Gamma(k, k_cv)             a ~ Gamma(age_mean, age_cv), below max_age
    l₁ = L∞ (1 − exp(−k a))        l₂ = l₁ + (L∞ − l₁)(1 − exp(−k Δt))

Each gamma is given by its mean and CV. For measurement error, see `base.py`.
"""

from functools import partial

import pytensor.tensor as pt

from bayesgrowth.estimators.latent import exact
from bayesgrowth.estimators.latent.base import (
    AGE_CV,
    AGE_MEAN,
    K_CV,
    LINF,
    AgeOptions,
    K,
    LatentAnimals,
    LatentEstimator,
    MaxAge,
)
from bayesgrowth.estimators.latent.noncentred import sizes_with_own_k
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.model import Fitted, Parameter, Recaptures, Values
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option


class MethodC(LatentEstimator):
    """Each animal has its own k and age, and both of its sizes are explained."""

    name, alias = "C", "varying-k-and-age"
    title = "k and age at release vary among animals"
    citation = "Punt et al. 2009, equation 3c"
    explains_release = True
    account = (
        "Each animal was taken to follow its own von Bertalanffy curve, with one L∞, and k "
        "varying among animals as a {distribution} distribution. Age at release varied too, and "
        "the likelihood was that of both sizes (method C of Punt et al. 2009)."
    )

    max_age: MaxAge = None

    @property
    def age_options(self) -> AgeOptions:
        return AgeOptions(self.distribution, max_age=self.max_age)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        linf = LINF._replace(narrowed=partial(exact.linf_range, max_age=self.max_age))
        return K, linf, self.cv(K_CV), AGE_MEAN, self.cv(AGE_CV), *self.error_parameters

    def population(self, p: Values) -> Population:
        age = self.family(p.age_mean, p.age_cv).below(self.max_age)
        return Population(self.family(p.k, p.k_cv), p.linf, age, self.max_age)

    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        """Equation 3c: the joint density of both true sizes."""
        f = data.own(self.population(p))
        sizes = sizes_with_own_k(f, data, data.own(p.measurement_sd))
        l1, increment, dt = sizes.release, sizes.increment, sizes.time
        after, before = sizes.remaining, sizes.remaining + increment  # L∞ − l₂ and L∞ − l₁
        k = pt.log1p(increment / after) / dt
        age = pt.log1p(l1 / before) / k
        logp = f.k.logpdf(k) + f.age.logpdf(age) - pt.log(dt * after) - pt.log(k * before)
        return LatentAnimals(sizes, logp, {"k": k, "age": age})

    def checks(self, fit: Fitted) -> list[Check]:
        advice = f" Method C does this when L∞ varies. Compare with {option('model', 'D')}."
        found = super().checks(fit)
        for place, check in enumerate(found):
            if check.name == "Age bound" and check.status == "warn":
                found[place] = check._replace(message=check.message + advice)
        return found
