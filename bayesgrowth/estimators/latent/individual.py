"""`individual`, our own estimator: k, L∞ and age all vary, given the size at release.

    k ~ Gamma(k, k_cv)             L∞ ~ Gamma(linf, linf_cv)
    a ~ Exponential(Z), below max_age,  where Z = z_over_k × the mean k
    l₁ = L∞ (1 − exp(−k a))        l₂ = l₁ + (L∞ − l₁) g,  where g = 1 − exp(−k Δt)

With p the density of animals in that population, and N(l₁) its density of size,

    p(l₂ | l₁) = ∫ p(l₁, l₂, log k) d log k / N(l₁)

This holds however the gear chose among sizes at release. A selectivity at recapture multiplies
it by s(l₂) / E[s(l₂) | l₁, Δt], where s is its mean over the error of measuring l₂.
With `ages`, a is gamma with the same mean. For one cohort, that mean is instead the age at which
the mean k and L∞ give the `cohort_size`.
Process error adds a normal to l₂, with variance growth_noise² (1 − exp(−2k Δt)) / 2k at the mean k.
The integrals are done by quadrature, in `integrals.py` and `both_vary.py`.

Each gamma is given by its mean and CV. For measurement error, see `base.py`,
and for ages that were read, `ages.py`.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import pytensor.tensor as pt
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.latent import exact, integrals
from bayesgrowth.estimators.latent.ages import refuse_exact_readings
from bayesgrowth.estimators.latent.base import (
    AGE_CV,
    K_CV,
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
from bayesgrowth.estimators.latent.both_vary import BothVary
from bayesgrowth.estimators.selectivity import SELECTIVITIES, Gear, Selectivity
from bayesgrowth.growth.bertalanffy import Population, WithProcessError, process_variance
from bayesgrowth.growth.distribution import GrowthDistribution, Increments
from bayesgrowth.growth.variation import Exponential, Gamma
from bayesgrowth.model import Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.memory import Ages, Persistent
from bayesgrowth.model.parameters import (
    ChosenPriors,
    Range,
    empirical_increment,
    fixed_values,
    lognormal,
)
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import SimulatedStock
from bayesgrowth.tags import Tags

Z_OVER_K = Parameter(
    "z_over_k",
    "total mortality, which sets the ages, as a multiple of k",
    Prior.parse("LogNormal(0, 0.6)"),
    limits=(0, 12),  # one cohort can drive it higher, where the normaliser would fail
)
# Given their sizes, the tagged animals could as well be the fastest few of a young, slow cohort.
# This prior says that they are not: gear seldom moves a cohort's mean size by over a sixth.
COHORT_SIZE = Parameter(
    "cohort_size",
    "size of the cohort at release, at the mean k, L∞ and age",
    lognormal("the median size at release", 0.08, lambda tags: np.median(tags.release_size)),
    "size",
    differs=True,
    incidental=True,
)
_PROCESS_SD = lognormal(
    "0.2 × the empirical increment ÷ √(mean time at liberty)",
    1.5,
    lambda tags: 0.2 * empirical_increment(tags) / math.sqrt(tags.time_at_liberty.mean()),
)
_NOISE = "sd that process error adds to size in one unit of time"
GROWTH_NOISE = Parameter("growth_noise", _NOISE, _PROCESS_SD, "size")
# Below these the normaliser's quadrature would lose accuracy, and the matrix hardly changes.
LEAST_K_CV, LEAST_LINF_CV, LEAST_AGE_CV, LEAST_COHORT_CV = 0.05, 0.015, 0.1, 0.03


def density(f: Population, l1: Tensor, increment: Tensor, dt: Tensor, log_k: Tensor) -> tuple:
    """log p(l₁, l₂, log k), and that animal. The Jacobian from (k, L∞, a) is the increment."""
    k = pt.exp(log_k)
    remaining = increment / -pt.expm1(-k * dt)  # L∞ − l₁
    linf, age = l1 + remaining, pt.log1p(l1 / remaining) / k
    logp = f.k.logpdf(k, log_k) + f.linf.logpdf(linf) + f.age.logpdf(age) - pt.log(increment)
    return logp, {"k": k, "linf": linf, "age": age}


class Individual(LatentEstimator):
    """Each animal has its own k, L∞ and age, and its size at release is taken as given."""

    name, alias = "individual", "varying-k-linf-and-age"
    title = "k, L∞ and age vary among animals, given size at release"
    citation = "our own, after Punt et al. 2009"
    account = (
        "Each animal was taken to follow its own von Bertalanffy curve, with k and L∞ varying "
        "among animals as {distribution} distributions. This extends methods C and D of Punt et "
        "al. 2009. Ages at release were {ages} (exponential ages are those of a steady stock), and "
        "the likelihood was that of the size at recapture, given the size at release."
    )

    outliers: measurement.Outliers = True
    max_age: MaxAge = None
    mortality: float | None = Field(
        None, gt=0, description="total mortality Z per time unit, if known; replaces z_over_k"
    )
    selectivity: Selectivity = "uniform"
    ages: Literal["exponential", "gamma", "cohort"] = Field(
        "exponential", description="exponential, as in a steady stock; gamma; or one cohort"
    )
    noise: bool = Field(False, description="growth has process error, which fades")
    aged: Aged = None
    known_ages: KnownAges = True

    @property
    def memory(self) -> Persistent:
        ages: Ages = "cohort"
        if self.ages == "exponential":
            ages = "steady" if self.max_age is None else "tagged"
        return replace(super().memory, persistent_traits=2, ages=ages)

    @property
    def age_options(self) -> AgeOptions:
        return AgeOptions(self.distribution, self.max_age, self.aged, self.known_ages)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        alike = "Animals may not differ in that at all, which would hardly change the matrix."
        k_cv = self.cv(K_CV, LEAST_K_CV)._replace(root_above=0.02, if_low=alike)
        linf_cv = self.cv(LINF_CV, LEAST_LINF_CV)._replace(root_above=0.008, if_low=alike)
        found = [K, LINF, k_cv, linf_cv._replace(narrowed=self._resolved)]
        if self.mortality is None:
            found.append(self._mean_age_parameter())
        if self.ages != "exponential":
            limits = LEAST_COHORT_CV if self.ages == "cohort" else LEAST_AGE_CV, 1.3
            found.append(AGE_CV._replace(limits=limits, if_low="The animals are of one age."))
        if self.noise:
            found.append(GROWTH_NOISE)
        return (
            *found,
            *self.error_parameters,
            *self.reading_parameters,
            *SELECTIVITIES[self.selectivity],
        )

    def _mean_age_parameter(self) -> Parameter:
        if self.ages == "cohort":
            return COHORT_SIZE
        if self.ages == "gamma":
            return Z_OVER_K
        advice = f"That is the mark of a single cohort. Refit with {option('ages', 'cohort')}."
        return Z_OVER_K._replace(if_high=advice)

    def mean_age(self, p: Values) -> Tensor:
        """The population's mean age, before any cut at max_age. Takes arrays or tensors."""
        if self.mortality or self.ages != "cohort":
            return 1 / (self.mortality or p.z_over_k * p.k)
        left = 1 - p.cohort_size / p.linf  # of its growth; eased, to stay above zero
        return -np.log((left + (left**2 + 0.002) ** 0.5) / 2.001) / p.k

    def population(self, p: Values) -> Population:
        mean_age = self.mean_age(p)
        age = Exponential(mean_age, 1) if self.ages == "exponential" else Gamma(mean_age, p.age_cv)
        return Population(
            self.family(p.k, p.k_cv), self.family(p.linf, p.linf_cv), age, self.max_age
        )

    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        own, joint = data.own(p), BothVary(self.tagged(p, data), density)
        process = self.process_variance(own, data.time)
        sizes, logp, animal = joint.sample(data, own.measurement_sd, process)
        return LatentAnimals(sizes, logp + self.log_conditioning(p, data, *sizes[:2]), animal)

    def log_conditioning(
        self, p: Values, data: Recaptures, l1: Tensor, increment: Tensor
    ) -> Tensor:
        """The log factor that turns the population's density into that of recaptures from l₁."""
        f, error = self.population(p), p.measurement_sd
        logp = -integrals.log_size_density(f, data, l1, error)
        if self.selectivity == "uniform":
            return logp

        own = data.own(p)
        gear, variance = Gear.of(own), own.measurement_sd**2
        caught = integrals.mean_selectivity(BothVary(f, density), gear, variance, data, l1, error)
        return logp + pt.log(gear.at(l1 + increment, variance) / caught)

    def process_variance(self, p: Values, time: Tensor) -> Tensor:
        return process_variance(p.growth_noise, p.k, time) if self.noise else 0

    def growth(self, p: Values) -> GrowthDistribution:
        curves = BothVary(self.growing(p), density)
        return WithProcessError(curves, p.growth_noise, p.k) if self.noise else curves

    def recaptured(self, p: Values, size: Tensor, time: Tensor) -> Increments:
        grown = super().recaptured(p, size, time)
        if self.selectivity == "uniform":
            return grown
        caught = grown.probability * Gear.of(p).at(size + grown.middles, p.measurement_sd**2)
        return grown._replace(probability=caught / caught.sum(0))

    def stock(self, p: Values) -> SimulatedStock:
        ages = {"age_mean": self.mean_age(p), "age_cv": p.get("age_cv", 1)}
        return super().stock(p | ages)._replace(age_family="gamma")

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        # Each of these changes how a recapture bears on its animal.
        given = {
            option("recaptures", "all"): tags.animal_count < len(tags),
            "noise": self.noise,
            "recapture selectivity": self.selectivity != "uniform",
            option("measurement_sd", 0): fixed_values(priors).get("measurement_sd") == 0,
        }
        used = [name for name, applies in given.items() if applies]
        if len(used) > 1 and used[0] != "recapture selectivity":  # which can take exact sizes
            raise InputError(f"{used[0]} cannot be combined with {used[1]}.")
        exact.refuse(priors, tags, shrinks=False, is_simple=True)
        refuse_exact_readings(self.age_column, priors)
        return priors

    def _resolved(self, tags: Tags, _: object) -> Range:
        """The CVs of L∞ that the normaliser's nodes resolve, over these sizes."""
        log_range = math.log(tags.release_size.max() / tags.release_size.min())
        least = max(LEAST_LINF_CV, math.ceil(200 * log_range / integrals.EVEN_NODES) / 200)
        return self.cv(LINF_CV, least).limits
