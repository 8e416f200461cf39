"""What methods A to D of Punt et al. 2009 share: each animal keeps its own k or L∞."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.estimators import coordinates, exact
from bayesgrowth.estimators.age_bound import age_bound_check
from bayesgrowth.estimators.base import Estimator, Values
from bayesgrowth.estimators.coordinates import Animals, Measurements
from bayesgrowth.estimators.parameters import Parameter, Typical, declare
from bayesgrowth.growth.bertalanffy import Ages, Bertalanffy
from bayesgrowth.growth.tensor import Tensor
from bayesgrowth.growth.variation import Gamma
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import Population, grow, measure
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED

K = Parameter("k", "growth rate, population mean", Typical("growth rate", 1.0), "rate")
LINF = Parameter("linf", "asymptotic size, population mean", Typical("large size", 0.4), "size")
# The priors on CVs vanish at zero, which keeps the sampler out of a funnel.
K_CV = Parameter("k_cv", "CV of k among animals", Prior.parse("Gamma(2, 4)"))
LINF_CV = Parameter("linf_cv", "CV of L∞ among animals", Prior.parse("Gamma(2, 10)"))
AGE_MEAN = Parameter(
    "age_mean", "mean age at release, before any cut at max_age", Typical("age", 1.0), "time"
)
AGE_CV = Parameter(
    "age_cv", "CV of age at release, before any cut at max_age", Prior.parse("Gamma(2, 3)")
)
MEASUREMENT_SD = Parameter(
    "measurement_sd",
    "sd of the error in one measurement",
    Typical("large size", 1.0, 0.01),
    "size",
    shapes_growth=False,
)


class VaryingGrowth(Estimator):
    """Von Bertalanffy growth in which one parameter is gamma-distributed among animals."""

    varies: ClassVar[Literal["k", "linf"]]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return K, LINF, K_CV if self.varies == "k" else LINF_CV, MEASUREMENT_SD

    def law(self, values: Values) -> Bertalanffy:
        varying = Gamma(values[self.varies], values[f"{self.varies}_cv"])
        return Bertalanffy(**{"k": values["k"], "linf": values["linf"], self.varies: varying})

    def model(self, tags: Tags, priors: Mapping[str, Prior]) -> pm.Model:
        is_exact = priors["measurement_sd"].fixed == 0
        limits = {parameter.name: parameter.limits for parameter in self.parameters}
        if is_exact:
            del limits["measurement_sd"]
            may_shrink = self.varies == "linf" and not self.aged
            limits |= exact.limits(tags, self.varies, may_shrink=may_shrink, max_age=self.oldest)

        with pm.Model(coords={"animal": np.arange(len(tags))}) as model:
            seen = Measurements(*(pm.Data(x, tags.table[x], dims="animal") for x in MEASURED))
            values = {name: declare(name, priors[name], span) for name, span in limits.items()}
            law = self.law(values)
            if is_exact:
                animals, logp = coordinates.exact(law, seen), 0
            else:
                animals, logp = _measured(law, seen, values["measurement_sd"], tags)

            own = getattr(animals, self.varies)
            pm.Deterministic(f"animal_{self.varies}", own, dims="animal")
            logp += law.varying.logpdf(own) + animals.log_jacobian
            if law.ages is not None:
                age = pt.log1p(animals.release / animals.room) / animals.k
                pm.Deterministic("animal_age", age, dims="animal")
                logp += law.ages.logpdf(age) - pt.log(animals.k * animals.room)
            pm.Potential("animals", logp, dims="animal")
        return model

    @property
    def aged(self) -> bool:
        return False

    @property
    def oldest(self) -> float | None:
        return None

    def simulate(
        self, values: Mapping[str, float], like: Tags, rng: np.random.Generator
    ) -> tuple[Tags, dict[str, np.ndarray]]:
        growth = {name: values[name] for name in Population._fields if name in values}
        animals = Population(**growth, max_age=self.oldest).draw(len(like), rng)
        latent = [self.varies, "age"] if self.aged else [self.varies]
        if not self.aged:
            animals["size"] = like.release_size
        time, error = like.time_at_liberty, values["measurement_sd"]
        table = measure(animals["size"].to_numpy(), grow(animals, time), time, error, rng)
        return replace(like, table=table), {f"animal_{x}": animals[x].to_numpy() for x in latent}


class VaryingGrowthAndAge(VaryingGrowth):
    """The same, with a gamma-distributed age at release that explains the release size."""

    max_age: float | None = Field(None, gt=0, description="the greatest possible age at release")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        *growth, error = super().parameters
        return *growth, AGE_MEAN, AGE_CV, error

    @property
    def aged(self) -> bool:
        return True

    @property
    def oldest(self) -> float | None:
        return self.max_age

    def law(self, values: Values) -> Bertalanffy:
        ages = Ages(Gamma(values["age_mean"], values["age_cv"]), self.max_age)
        return replace(super().law(values), ages=ages)

    def checks(self, posterior: xr.Dataset, tags: Tags) -> list[Check]:
        if self.max_age is None:
            return []
        advice = " Method C does this when L∞ varies between animals: compare with --model D."
        ages = posterior["animal_age"].to_numpy()
        return [age_bound_check(ages, self.max_age, tags.time_unit, advice * (self.varies == "k"))]


def _measured(
    law: Bertalanffy, seen: Measurements, error: Tensor, tags: Tags
) -> tuple[Animals, Tensor]:
    """Latent animals, and the log density of their two measurements."""
    offsets = pm.Flat("size_offset", dims="animal"), pm.Flat("growth_offset", dims="animal")
    animals = coordinates.latent(law, seen, error, offsets)
    logp = _normal(seen.release, animals.release, error)
    logp += _normal(seen.recapture, animals.recapture, error)
    if law.ages is None:
        # Without ages nothing explains the release sizes. A flat law for them would take
        # regression to the mean for slower growth in large animals.
        centre = pm.Data("release_mean", tags.release_size.mean())
        variance = pm.Data("release_variance", tags.release_size.var())
        logp += _normal(animals.release, centre, pt.sqrt(variance + pt.sqr(error)))
    return animals, logp


def _normal(x: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return -0.5 * pt.sqr((x - mean) / sd) - pt.log(sd * np.sqrt(2 * np.pi))
