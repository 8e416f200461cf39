"""Methods F, G and H of Punt et al. 2009: equation 5, with an sd that follows the increment."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators.curve import Curved
from bayesgrowth.estimators.latent import MEASUREMENT_SD
from bayesgrowth.estimators.normal_increments import (
    CONSTANT_SD,
    EXPONENT,
    INCREMENT_CV,
    POWER_FACTOR,
    NormalIncrements,
    constant_sd_caution,
)
from bayesgrowth.model.contract import Values
from bayesgrowth.model.parameters import Parameter, Range
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

_ERROR = MEASUREMENT_SD._replace(meaning="sd of the normal error in one measurement")


class SpecifiedSd(Curved, NormalIncrements):
    citation = "Punt et al. 2009, equations 5 and 6"
    sd_parameters: ClassVar[tuple[Parameter, ...]]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.mean_parameters, *self.sd_parameters

    def error(self, values: Values) -> tuple[Tensor, Tensor]:
        return 0, math.sqrt(2) * values["measurement_sd"]


class VanishingSd(SpecifiedSd):
    """Without measurement error, the sd is zero wherever the expected increment is."""

    def refuse(self, tags: Tags, priors: Mapping[str, Prior], plain: bool) -> None:
        lines = tags.table.index[tags.time_at_liberty == 0]
        if priors["measurement_sd"].fixed == 0 and len(lines):
            raise InputError(
                f"With --measurement-sd 0, model {self.name} cannot take a zero time at liberty "
                f"(line {listed(lines)}). Remove such rows, or leave the error to be estimated."
            )

    def limits(self, tags: Tags, priors: Mapping[str, Prior]) -> dict[str, Range]:
        # The exact likelihood falls to zero as L∞ passes each release size.
        exact = priors["measurement_sd"].fixed == 0
        return {"linf": (float(tags.release_size.max()), math.inf)} if exact else {}


class MethodF(VanishingSd):
    name, alias = "F", "proportional-sd"
    title = "normal increments, with an sd proportional to their mean"
    sd_parameters = Parameter("phi", "CV of the increment", INCREMENT_CV), _ERROR

    def spread(self, values: Values, mean: Tensor) -> Tensor:
        return values["phi"] * mean


class MethodG(VanishingSd):
    name, alias = "G", "power-sd"
    title = "normal increments, with an sd that is a power of their mean"
    sd_parameters = (
        Parameter("phi", "sd of an increment whose mean is 1", POWER_FACTOR),
        Parameter("psi", "power of the mean increment in its sd", EXPONENT),
        _ERROR,
    )

    def spread(self, values: Values, mean: Tensor) -> Tensor:
        return values["phi"] * mean ** values["psi"]


class MethodH(SpecifiedSd):
    name, alias = "H", "two-part-sd"
    title = "normal increments, with a constant and a proportional part to their sd"
    sd_parameters = (
        Parameter("phi", "CV of a large increment", INCREMENT_CV, may_be_zero=True),
        Parameter("lambda", "sd of an increment whose mean is 0", CONSTANT_SD, "size"),
        _ERROR._replace(default=Prior.parse(0)),  # the data cannot tell it from lambda
    )

    def spread(self, values: Values, mean: Tensor) -> Tensor:
        return pt.sqrt(pt.sqr(values["phi"] * mean) + pt.sqr(values["lambda"]))

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return constant_sd_caution("lambda", tags, step)
