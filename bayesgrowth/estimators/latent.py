"""What the estimators share whose animals each keep their own growth parameters for life."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import listed
from bayesgrowth.estimators.measurement import add_gross_errors
from bayesgrowth.growth.distribution import HISTOGRAMS_AT_ONCE, Increments
from bayesgrowth.growth.variation import FAMILIES, Family, Variation
from bayesgrowth.model.contract import Draws, Estimator
from bayesgrowth.model.parameters import Parameter, Range, Typical
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import grow, measure
from bayesgrowth.tags import Tags

K = Parameter(
    "k", "growth rate, population mean", Typical("growth rate", 1.0), "rate", differs=True
)
LINF = Parameter(
    "linf", "asymptotic size, population mean", Typical("large size", 0.4), "size", differs=True
)
# The priors on CVs vanish at zero, which keeps the sampler out of a funnel.
K_CV = Parameter("k_cv", "CV of k among animals", Prior.parse("Gamma(2, 4)"))
LINF_CV = Parameter("linf_cv", "CV of L∞ among animals", Prior.parse("Gamma(2, 10)"))
AGE_CV = Parameter(
    "age_cv", "CV of age at release, before any cut at max_age", Prior.parse("Gamma(2, 3)")
)
MEASUREMENT_SD = Parameter(
    "measurement_sd",
    "sd of the normal error in one ordinary measurement; gross errors are not part of it",
    Typical("large size", 1.0, 0.01),
    "size",
    shapes_growth=False,
    may_be_zero=True,
)
OUTLIER_RATE = Parameter(
    "outlier_rate",
    "share of animals whose record holds a gross error",
    Prior.parse("Beta(1, 20)"),
    limits=(0, 0.5),
    shapes_growth=False,
)


class LatentAnimals(Estimator):
    distribution: Family = Field(
        "gamma", description="of what varies among animals: gamma, lognormal or truncated-normal"
    )
    outliers: bool = Field(False, description="allow for gross errors in the records")

    @property
    def observation(self) -> tuple[Parameter, ...]:
        return (MEASUREMENT_SD, OUTLIER_RATE) if self.outliers else (MEASUREMENT_SD,)

    @property
    def may_shrink(self) -> bool:
        return False

    def cv(self, parameter: Parameter, least: float = 0) -> Parameter:
        return parameter._replace(limits=(least, FAMILIES[self.distribution].largest_cv))

    def variation(self, mean: Tensor, cv: Tensor) -> Variation:
        return FAMILIES[self.distribution](mean, cv)

    def limits(self, tags: Tags, priors: Mapping[str, Prior]) -> dict[str, Range]:
        """Rounding is itself an error. Without this floor, increments of exactly zero would be
        taken for perfect measurements of animals at their L∞."""
        if priors["measurement_sd"].fixed is not None or not (step := tags.rounding):
            return {}
        return {"measurement_sd": (step / math.sqrt(12), math.inf)}

    def recaptured(self, values: Mapping[str, Tensor], size: Tensor, time: Tensor) -> Increments:
        """The increments of those animals that are caught again."""
        return self.law(values).increments(size, time)

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Through the law, since an animal's size bears on its growth parameters."""
        error = draws["measurement_sd"][:, None]
        size = np.abs(rng.normal(tags.release_size, error, time.shape))
        # Each pair of a draw and a row counts as a draw, so any number of rows fits in memory.
        pairs = {x.name: np.repeat(draws[x.name], len(tags)) for x in self.parameters}
        pairs |= {"size": size.ravel(), "time": time.ravel(), "chance": rng.random(time.size)}

        def grown_size(pair: dict[str, Tensor]) -> Tensor:
            outcomes = self.recaptured(pair, pair["size"], pt.maximum(pair["time"], 0))
            return pair["size"] + outcomes.quantile(pair["chance"])

        grown = in_batches(grown_size, pairs, HISTOGRAMS_AT_ONCE).reshape(time.shape)
        return self.with_outliers(rng.normal(grown, error), tags, draws, rng)

    @abstractmethod
    def tagged(
        self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator
    ) -> pd.DataFrame:
        """The `k`, `linf`, `age` and true `size` of a new animal for each row of `like`."""

    def simulate(self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator) -> Tags:
        animals, time = self.tagged(values, like, rng), like.time_at_liberty
        size, error = animals["size"].to_numpy(), values["measurement_sd"]
        new = like.measured_as(measure(size, grow(animals, time), time, error, rng))
        sizes = self.with_outliers(new.recapture_size, new, values, rng)
        return new.measured_as(new.table.assign(recapture_size=sizes))

    def new_animals(self, draws: Draws, tags: Tags, rng: np.random.Generator) -> Draws:
        by_draw = pd.DataFrame({each.name: draws[each.name] for each in self.parameters})
        samples = [self.tagged(values, tags, rng) for values in by_draw.to_dict("records")]
        return {f"animal_{x}": np.array([each[x] for each in samples]) for x in samples[0]}

    def with_outliers(
        self, sizes: np.ndarray, tags: Tags, values: Mapping[str, Tensor], rng: np.random.Generator
    ) -> np.ndarray:
        if not self.outliers:
            return sizes
        rate = np.asarray(values["outlier_rate"])[..., None]
        return add_gross_errors(sizes, tags.release_size, rate, rng)

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        if not self.outliers:
            return []
        chance = latents["animal_outlier"].mean(("chain", "draw")).to_numpy()
        lines = tags.table.index[chance > 0.5]
        if lines.empty:
            return [Check("Gross errors", "pass", "No record looks like a gross error.")]
        message = (
            f"{len(lines)} of {len(tags)} records look like gross errors, and have little or no "
            f"weight in the fit (line {listed(lines)}). Check them against the field sheets."
        )
        return [Check("Gross errors", "warn", message)]
