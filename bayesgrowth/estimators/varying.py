"""What methods A to D of Punt et al. 2009 share: each animal keeps its own k or L∞."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError
from bayesgrowth.estimators import coordinates, exact
from bayesgrowth.estimators.age_bound import age_bound_check
from bayesgrowth.estimators.latent import AGE_CV, K_CV, LINF, LINF_CV, K, LatentAnimals
from bayesgrowth.estimators.measurement import Solved, is_exact, measured_animals, measurements
from bayesgrowth.growth.bertalanffy import Ages, Bertalanffy
from bayesgrowth.growth.variation import Cut
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.parameters import Parameter, Range, Typical
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import Population, distribution_of
from bayesgrowth.tags import Tags

AGE_MEAN = Parameter(
    "age_mean",
    "mean age at release, before any cut at max_age",
    Typical("age", 1.0),
    "time",
    differs=True,
)


class VaryingGrowth(LatentAnimals):
    """Von Bertalanffy growth in which one parameter varies among animals."""

    varies: ClassVar[Literal["k", "linf"]]

    @property
    def growth(self) -> tuple[Parameter, ...]:
        return K, LINF, self.cv(K_CV if self.varies == "k" else LINF_CV)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.growth, *self.observation

    @property
    def oldest(self) -> float | None:
        return None

    @property
    def may_shrink(self) -> bool:
        return self.varies == "linf" and not self.explains_release

    def law(self, values: Values) -> Bertalanffy:
        varying = self.variation(values[self.varies], values[f"{self.varies}_cv"])
        return Bertalanffy(**{"k": values["k"], "linf": values["linf"], self.varies: varying})

    def refuse(self, tags: Tags, priors: Mapping[str, Prior], plain: bool) -> None:
        simple = plain and not self.outliers and tags.animal_count == len(tags)
        if priors["measurement_sd"].fixed == 0 and not simple:
            raise InputError(
                "--measurement-sd 0 is the exact likelihood of Punt et al. 2009, which takes no "
                "groups, covariates, seasons, outliers or repeated recaptures. Set it above 0."
            )

    def limits(self, tags: Tags, priors: Mapping[str, Prior]) -> dict[str, Range]:
        if priors["measurement_sd"].fixed != 0:
            return super().limits(tags, priors)
        return exact.limits(tags, self.varies, may_shrink=self.may_shrink, max_age=self.oldest)

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        def solve(seen: Recaptures, offsets: list[Tensor]) -> Solved:
            law = self.law(seen.own(values))
            if law.ages is not None:
                cut = self.variation(values["age_mean"], values["age_cv"]).below(self.oldest)
                law = replace(law, ages=replace(law.ages, cut=Cut(*map(seen.each, cut))))
            if offsets:
                error = seen.each(values["measurement_sd"])
                animals = coordinates.latent(law, measurements(seen), error, offsets)
            else:
                animals = coordinates.exact(law, measurements(seen))

            own = getattr(animals, self.varies)
            logp = law.varying.logpdf(own) + animals.log_jacobian
            recorded = {f"animal_{self.varies}": own}
            if law.ages is not None:
                age = recorded["animal_age"] = pt.log1p(animals.release / animals.room) / animals.k
                logp += law.ages.logpdf(age) - pt.log(animals.k * animals.room)
            return Solved(animals, logp, recorded)

        names = [] if is_exact(values["measurement_sd"]) else ["size_offset", "growth_offset"]
        return measured_animals(solve, names, values, seen, explains_release=self.explains_release)

    def tagged(
        self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator
    ) -> pd.DataFrame:
        growth = {each.name: values[each.name] for each in self.growth}
        population = Population(**growth, max_age=self.oldest, family=self.distribution)
        animals = population.draw(len(like), rng)
        return animals if self.explains_release else animals.assign(size=like.release_size)


class VaryingGrowthAndAge(VaryingGrowth):
    """The same, with a distribution of age at release that explains the release size."""

    max_age: float | None = Field(None, gt=0, description="the greatest possible age at release")

    @property
    def growth(self) -> tuple[Parameter, ...]:
        return *super().growth, AGE_MEAN, self.cv(AGE_CV)

    @property
    def explains_release(self) -> bool:
        return True

    @property
    def oldest(self) -> float | None:
        return self.max_age

    def law(self, values: Values) -> Bertalanffy:
        uncut = self.variation(values["age_mean"], values["age_cv"])
        ages = Ages(uncut, self.max_age, uncut.below(self.max_age))
        return replace(super().law(values), ages=ages)

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        found = super().checks(latents, draws, tags)
        if self.max_age is None:
            return found
        advice = " Method C does this when L∞ varies between animals: compare with --model D."
        ages = distribution_of(self.distribution, draws["age_mean"], draws["age_cv"])

        def share_older(age: float) -> float:
            return float(np.mean(-np.expm1(ages.logcdf(age) - ages.logcdf(self.max_age))))

        fitted = latents["animal_age"].to_numpy()
        check = age_bound_check(fitted, share_older, self.max_age, tags.time_unit)
        pressed = check.status == "warn" and self.varies == "k"
        return [*found, check._replace(message=check.message + advice * pressed)]
