"""Method B of Punt et al. 2009: L∞ varies among animals.

    L∞ ~ Gamma(linf, linf_cv)        l₂ = l₁ + (L∞ − l₁) g,  where g = 1 − exp(−k Δt)

Each gamma is given by its mean and CV. For measurement error, see `base.py`.
"""

import pytensor.tensor as pt

from bayesgrowth.estimators.latent import exact
from bayesgrowth.estimators.latent.base import LINF, LINF_CV, K, LatentAnimals, LatentEstimator
from bayesgrowth.estimators.latent.noncentred import sizes_with_own_linf
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.model import Parameter, Recaptures, Values


class MethodB(LatentEstimator):
    """Each animal has its own L∞, and all share one k."""

    name, alias = "B", "varying-linf"
    title = "L∞ varies among animals"
    citation = "Punt et al. 2009, equation 3b"
    shrinks = True
    account = (
        "Each animal was taken to follow its own von Bertalanffy curve, with one k, and L∞ "
        "varying among animals as a {distribution} distribution (method B of Punt et al. 2009)."
    )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return K._replace(narrowed=exact.k_range), LINF, self.cv(LINF_CV), *self.error_parameters

    def population(self, p: Values) -> Population:
        return Population(p.k, self.family(p.linf, p.linf_cv))

    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        """Equation 3b: the density of l₂, given l₁."""
        f = data.own(self.population(p))
        sizes = sizes_with_own_linf(f, data, data.own(p.measurement_sd))
        l1, increment, dt = sizes.release, sizes.increment, sizes.time
        g = -pt.expm1(-f.k * dt)
        linf = l1 + increment / g
        return LatentAnimals(sizes, f.linf.logpdf(linf) - pt.log(g), {"linf": linf})
