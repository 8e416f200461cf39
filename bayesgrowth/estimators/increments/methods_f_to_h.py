"""Methods F, G and H of Punt et al. 2009: normal increments, whose sd follows their mean.

    y₂ − y₁ ~ Normal(μ, √(σ² + 2 measurement_sd²))        μ = (L∞ − y₁)(1 − exp(−k Δt))

    F: σ = φ |μ|        G: σ = φ |μ|^ψ        H: σ = √((φμ)² + λ²)

This is equation 5, with measurement error added, and with |μ| since μ is negative above L∞. `curve`
gives μ other shapes. Equation 6, for the matrix, is printed as an integral from a class's midpoint.
It is taken here between the class edges. The paper also starts each animal at its class's midpoint,
where our matrices spread them over the class.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator

from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators.increments import normal
from bayesgrowth.estimators.increments.normal import (
    LINF,
    Curve,
    K,
    from_birth,
    mean_on,
    shape_parameters,
)
from bayesgrowth.estimators.measurement import MEASUREMENT_SD
from bayesgrowth.model import Estimator, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import SizeAtAge, graph_key
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import ChosenPriors, Range, fixed_values
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags


class SpecifiedSd(Estimator):
    """Equation 5, for any rule that gives the sd of an increment from its mean."""

    citation = "Punt et al. 2009, equations 5 and 6"
    sd_parameters: ClassVar[tuple[Parameter, ...]]
    sd_vanishes: ClassVar[bool] = True  # wherever the mean does

    curve: Curve = "von-bertalanffy"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        linf = LINF._replace(narrowed=_above_releases if self.sd_vanishes else None)
        return K, linf, *shape_parameters(self.curve), *self.sd_parameters

    @abstractmethod
    def sd(self, p: Values, mean: Tensor) -> Tensor:
        """σ, from |μ|."""

    def true_increment(self, p: Values, size: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        mean = mean_on(self.curve)(p, size, time)
        return mean, self.sd(p, normal.magnitude(mean))

    def measured_increment(self, p: Values, size: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        mean, sd = self.true_increment(p, size, time)
        return mean, pt.sqrt(pt.sqr(sd) + 2 * pt.sqr(p.measurement_sd))

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        return normal.log_density(self.measured_increment, p, data)

    def growth(self, p: Values) -> normal.NormalGrowth:
        return normal.NormalGrowth(self.true_increment, p)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        return normal.new_recaptures(self.measured_increment, p, tags, time, rng, graph_key(self))

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge:
        return from_birth(mean_on(self.curve), p, ages, tags, self.curve)

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        lines = tags.table.index[tags.time_at_liberty == 0]
        if self.sd_vanishes and fixed_values(priors).get("measurement_sd") == 0 and len(lines):
            raise InputError(
                f"With {option('measurement_sd', 0)}, model {self.name} cannot take a zero time at "
                f"liberty (line {listed(lines)}). Remove such rows, or let the error be estimated."
            )
        return priors


class MethodF(SpecifiedSd):
    """σ = φ |μ|"""

    name, alias = "F", "proportional-sd"
    title = "normal increments, with an sd proportional to their mean"
    account = (
        "Increments were normal, with a mean on a {curve} curve, and a standard deviation that "
        "was proportional to that mean (method F of Punt et al. 2009)."
    )
    sd_parameters = Parameter("phi", "CV of the increment", normal.INCREMENT_CV), MEASUREMENT_SD

    def sd(self, p: Values, mean: Tensor) -> Tensor:
        return p.phi * mean


class MethodG(SpecifiedSd):
    """σ = φ |μ|^ψ"""

    name, alias = "G", "power-sd"
    title = "normal increments, with an sd that is a power of their mean"
    account = (
        "Increments were normal, with a mean on a {curve} curve, and a standard deviation that "
        "was a power of that mean (method G of Punt et al. 2009)."
    )
    sd_parameters = (
        Parameter("phi", "sd of an increment whose mean is 1", normal.POWER_FACTOR),
        Parameter("psi", "power of the mean increment in its sd", normal.EXPONENT),
        MEASUREMENT_SD,
    )

    def sd(self, p: Values, mean: Tensor) -> Tensor:
        return p.phi * mean**p.psi

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=lambda p, tags: normal.own_step(p.psi, tags))


class MethodH(SpecifiedSd):
    """σ = √((φμ)² + λ²)"""

    name, alias = "H", "two-part-sd"
    title = "normal increments, with a constant and a proportional part to their sd"
    account = (
        "Increments were normal, with a mean on a {curve} curve, and a standard deviation that "
        "had a constant part and a part proportional to that mean (method H of Punt et al. 2009)."
    )
    sd_vanishes = False
    sd_parameters = (
        Parameter("phi", "CV of a large increment", normal.INCREMENT_CV, may_be_zero=True),
        Parameter("lambda", "sd of an increment whose mean is 0", normal.CONSTANT_SD, "size"),
        MEASUREMENT_SD._replace(default=Prior.parse(0)),  # the data cannot tell it from lambda
    )

    def sd(self, p: Values, mean: Tensor) -> Tensor:
        return pt.sqrt(pt.sqr(p.phi * mean) + pt.sqr(p["lambda"]))

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=lambda p, tags: normal.own_step(0, tags))

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return normal.constant_sd_cautions("lambda", tags, step)


def _above_releases(tags: Tags, fixed: Mapping[str, float]) -> Range | None:
    """With no measurement error, the likelihood falls to zero as L∞ passes each release size."""
    return (float(tags.release_size.max()), math.inf) if fixed.get("measurement_sd") == 0 else None
