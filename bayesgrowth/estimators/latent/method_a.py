"""Method A of Punt et al. 2009: k varies among animals.

    k ~ Gamma(k, k_cv)        l₂ = l₁ + (L∞ − l₁)(1 − exp(−k Δt))

Each gamma is given by its mean and CV. For measurement error, see `base.py`.
"""

import pytensor.tensor as pt

from bayesgrowth.estimators.latent import exact
from bayesgrowth.estimators.latent.base import K_CV, LINF, K, LatentAnimals, LatentEstimator
from bayesgrowth.estimators.latent.noncentred import sizes_with_own_k
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.model import Parameter, Recaptures, Values


class MethodA(LatentEstimator):
    """Each animal has its own k, and all share one L∞."""

    name, alias = "A", "varying-k"
    title = "k varies among animals"
    citation = "Punt et al. 2009, equation 3a"
    account = (
        "Each animal was taken to follow its own von Bertalanffy curve, with one L∞, and k "
        "varying among animals as a {distribution} distribution (method A of Punt et al. 2009)."
    )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return K, LINF._replace(narrowed=exact.linf_range), self.cv(K_CV), *self.error_parameters

    def population(self, p: Values) -> Population:
        return Population(self.family(p.k, p.k_cv), p.linf)

    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        """Equation 3a: the density of l₂, given l₁."""
        f = data.own(self.population(p))
        sizes = sizes_with_own_k(f, data, data.own(p.measurement_sd))
        increment, dt, remaining = sizes.increment, sizes.time, sizes.remaining  # L∞ − l₂
        k = pt.log1p(increment / remaining) / dt
        return LatentAnimals(sizes, f.k.logpdf(k) - pt.log(dt * remaining), {"k": k})
