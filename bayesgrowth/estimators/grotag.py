"""The likelihood of Francis 1988, around any curve: growth variability, error and outliers."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators.normal_increments import (
    CONSTANT_SD,
    EXPONENT,
    INCREMENT_CV,
    POWER_FACTOR,
    NormalIncrements,
    constant_sd_caution,
)
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.parameters import (
    REAL,
    ChosenPrior,
    FromData,
    Parameter,
    Typical,
    typical_increment,
)
from bayesgrowth.numerics.tensor import Tensor, softplus
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

SdForm = Literal["linear", "power", "exponential", "constant"]
SD_FORMS = "of growth's sd against its mean: linear, power, exponential or constant"

_RATE = FromData.lognormal("1 / the typical increment", 1, lambda x: 1 / typical_increment(x))
_CEILING = FromData.lognormal("0.5 × the typical increment", 1, lambda x: typical_increment(x) / 2)
_SPREADS = {
    "linear": (Parameter("nu", "CV of the increment", INCREMENT_CV, may_be_zero=True),),
    "power": (
        Parameter("nu", "sd of an increment whose mean is 1", POWER_FACTOR),
        Parameter("tau", "power of the mean increment in its sd", EXPONENT),
    ),
    "exponential": (
        Parameter("nu", "rate at which the sd nears tau as the mean increment rises", _RATE),
        Parameter("tau", "sd of a very large increment", _CEILING, "size"),
    ),
    "constant": (Parameter("sd", "sd of any increment", CONSTANT_SD, "size"),),
}
_S = Parameter(
    "s",
    "sd of the error in a measured increment",
    Typical("large size", 1.0, 0.015),
    "size",
    shapes_growth=False,
)
_M = Parameter(
    "m",
    "mean error in a measured increment",
    FromData(
        "normal, mean 0, sd the typical increment",
        lambda tags: Prior("Normal", {"mu": 0.0, "sigma": typical_increment(tags)}),
    ),
    "size",
    REAL,
    shapes_growth=False,
)
_P = Parameter(
    "p",
    "share of records that are outliers",
    Prior.parse("Beta(1, 20)"),
    limits=(0, 0.5),
    shapes_growth=False,
)


class Grotag(NormalIncrements):
    sd_form: SdForm = Field("linear", description=SD_FORMS)
    bias: bool = Field(False, description="estimate m, the mean error in a measured increment")
    outliers: bool = Field(False, description="estimate p, the share of records that are outliers")
    increments: tuple[float, float] = (0, 0)  # the least and the greatest in the data

    @property
    @abstractmethod
    def mean_parameters(self) -> tuple[Parameter, ...]:
        """Those of the curve."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        # The data cannot tell a constant sd from measurement error.
        none = _S._replace(default=Prior.parse(0), may_be_zero=True)
        error = none if self.sd_form == "constant" else _S
        asked = [_M] * self.bias + [_P] * self.outliers
        return *self.mean_parameters, *_SPREADS[self.sd_form], error, *asked

    def own_priors(self, given: Mapping[str, ChosenPrior]) -> Mapping[str, ChosenPrior]:
        """An increment holds the errors of two measurements."""
        priors = dict(given)
        if (one := priors.pop("measurement_sd", None)) is None:
            return priors
        if one.prior.fixed is None or "s" in priors:
            raise InputError(
                f"Model {self.name} has s, the error of an increment, in place of measurement_sd. "
                "Either give s a prior, or fix it through --measurement-sd."
            )
        if one.prior.fixed == 0 and self.sd_form != "constant":
            raise InputError(
                f"Model {self.name} needs some measurement error, since its sd is otherwise zero "
                "where growth stops. Set --measurement-sd above 0, or leave it to be estimated."
            )
        return priors | {"s": one._replace(prior=Prior.parse(math.sqrt(2) * one.prior.fixed))}

    def spread(self, values: Values, mean: Tensor) -> Tensor:
        match self.sd_form:
            case "linear":
                return values["nu"] * mean
            case "power":
                return values["nu"] * mean ** values["tau"]
            case "exponential":
                return values["tau"] * -pt.expm1(-values["nu"] * mean)
            case "constant":
                return values["sd"]

    def error(self, values: Values) -> tuple[Tensor, Tensor]:
        return values["m"] if self.bias else 0, values["s"]

    def for_data(self, tags: Tags) -> Self:
        least, most = float(tags.increment.min()), float(tags.increment.max())
        if self.outliers and least == most:
            raise InputError("Outliers spread over the range of the increments, and all are equal.")
        return self.model_copy(update={"increments": (least, most)})

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        ordinary = super().likelihood(values, seen)
        if not self.outliers:
            return ordinary
        p = seen.each(values["p"])
        outlier = pt.log(p / pm.Data("increment_range", np.ptp(self.increments)))
        surprise = softplus(pt.log1p(-p) + ordinary - outlier)
        pm.Deterministic("animal_outlier", pt.exp(-surprise), dims="animal")
        return outlier + surprise

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        sizes = super().predict(draws, tags, time, rng)
        if not self.outliers:
            return sizes
        wild = rng.uniform(*self.increments, sizes.shape)
        is_wild = rng.random(sizes.shape) < draws["p"][:, None]
        return np.where(is_wild, tags.release_size + wild, sizes)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return constant_sd_caution("sd", tags, step) if self.sd_form == "constant" else []

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        found = []
        if self.sd_form == "linear" and not draws["nu"].any():
            message = (
                "With nu at 0, all scatter counts as measurement error, so in the matrix all "
                "animals of one size grow alike. For a constant sd, use --set sd_form=constant."
            )
            found.append(Check("Matrix", "warn", message))
        if "animal_outlier" in latents:
            chance = latents["animal_outlier"].mean(("chain", "draw")).to_numpy()
            if len(lines := tags.table.index[chance > 0.5]):
                message = (
                    f"The fit treats line {listed(lines)} as outlying, with little or no weight. "
                    "Check these records against the field sheets."
                )
                found.append(Check("Gross errors", "warn", message))
        return found
