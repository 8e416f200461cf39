"""Francis 1988 (GROTAG): normal increments, from the mean growth at two reference sizes.

    L∞ = (β gα − α gβ) / (gα − gβ)        exp(−k) = 1 + (gα − gβ) / (α − β)
    μ = (L∞ − y₁)(1 − exp(−k Δt))         σ = ν |μ|, or another `sd_form`

    y₂ − y₁ ~ (1 − p) Normal(μ + m, √(σ² + s²)) + p / R

R is the range of the measured increments. Only μ and σ enter the matrix. `curve` gives μ other
shapes through the same two points (Francis 1995). With `seasonal`, Δt gains φ(T₂) − φ(T₁) for
release at T₁ and recapture at T₂, where φ(T) = u sin(2π(T − w)) / 2π (`model/clock.py`).
"""

import math
from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.increments import normal
from bayesgrowth.estimators.increments.normal import Curve, from_birth, shape, shape_parameters
from bayesgrowth.estimators.reference_sizes import (
    Alpha,
    Beta,
    reference_sizes,
    size_labels,
    with_reference_sizes,
)
from bayesgrowth.growth.curves import through_two_points
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values, parameters
from bayesgrowth.model.contract import SizeAtAge, graph_key
from bayesgrowth.model.findings import Check
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import (
    REAL,
    ChosenPriors,
    around,
    empirical_figures,
    empirical_increment,
    lognormal,
)
from bayesgrowth.model.recaptures import record, stored
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

SdForm = Annotated[
    Literal["linear", "power", "exponential", "constant"],
    Field(description="of growth's sd against its mean: linear, power, exponential or constant"),
]
_RATE = lognormal("1 / the empirical increment", 1, lambda x: 1 / empirical_increment(x))
_SD_PARAMETERS = {
    "linear": (Parameter("nu", "CV of the increment", normal.INCREMENT_CV, may_be_zero=True),),
    "power": (
        Parameter("nu", "sd of an increment whose mean is 1", normal.POWER_FACTOR),
        Parameter("tau", "power of the mean increment in its sd", normal.EXPONENT),
    ),
    "exponential": (
        Parameter("nu", "rate at which the sd nears tau as the mean increment rises", _RATE),
        Parameter("tau", "sd of a very large increment", around("increment", 1, 0.5), "size"),
    ),
    "constant": (Parameter("sd", "sd of any increment", normal.CONSTANT_SD, "size"),),
}
_ERROR = "error in a measured increment"
_S = Parameter(
    "s", f"sd of the {_ERROR}", around("large size", 1, 0.015), "size", shapes_growth=False
)
_BIAS = parameters.normal(
    "mean 0, sd the empirical increment", lambda x: (0.0, empirical_increment(x))
)
_M = Parameter("m", f"mean {_ERROR}", _BIAS, "size", REAL, shapes_growth=False)


class Grotag(Estimator):
    """Francis's likelihood, around any curve of mean growth."""

    sd_form: SdForm = "linear"
    bias: bool = Field(False, description=f"estimate m, the mean {_ERROR}")
    outliers: bool = Field(False, description="estimate p, the share of records that are outliers")
    increments: tuple[float, float] = (0, 0)  # the least and the greatest in the data

    @property
    def scatter_parameters(self) -> tuple[Parameter, ...]:
        """The parameters of σ, and of the errors."""
        s = _S
        if self.sd_form == "constant":  # which the data cannot tell from measurement error
            s = s._replace(default=Prior.parse(0), may_be_zero=True)
        found = [*_SD_PARAMETERS[self.sd_form], s]
        if self.bias:
            found.append(_M)
        if self.outliers:
            found.append(measurement.OUTLIER_RATE._replace(name="p"))
        return tuple(found)

    @abstractmethod
    def mean(self, p: Values, size: Tensor, time: Tensor) -> Tensor:
        """μ, the mean increment from this size in this time."""

    def true_increment(self, p: Values, size: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        mean = self.mean(p, size, time)
        match self.sd_form:
            case "linear":
                return mean, p.nu * normal.magnitude(mean)
            case "power":
                return mean, p.nu * normal.magnitude(mean) ** p.tau
            case "exponential":
                return mean, p.tau * -pt.expm1(-p.nu * normal.magnitude(mean))
        return mean, p.sd

    def measured_increment(self, p: Values, size: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
        mean, sd = self.true_increment(p, size, time)
        return mean + p.get("m", 0), pt.sqrt(pt.sqr(sd) + pt.sqr(p.s))

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        logp = normal.log_density(self.measured_increment, p, data)
        if self.outliers:
            anywhere = -pt.log(stored("increment_range", np.ptp(self.increments)))
            logp, probability = measurement.outlier_mixture(logp, anywhere, data.own(p.p))
            record(measurement.OUTLIER, probability)
        return logp

    def growth(self, p: Values) -> normal.NormalGrowth:
        return normal.NormalGrowth(self.true_increment, p)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        sizes = normal.new_recaptures(self.measured_increment, p, tags, time, rng, graph_key(self))
        if not self.outliers:
            return sizes
        wrong = tags.release_size + rng.uniform(*self.increments, sizes.shape)
        return np.where(rng.random(sizes.shape) < p.p[:, None], wrong, sizes)

    def for_data(self, tags: Tags) -> Self:
        least, most = float(tags.increment.min()), float(tags.increment.max())
        if self.outliers and least == most:
            raise InputError("Outliers spread over the range of the increments, and all are equal.")
        return self.model_copy(update={"increments": (least, most)})

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        """A fixed measurement_sd fixes s, since an increment holds the errors of two sizes."""
        priors = dict(priors)
        one = priors.pop("measurement_sd", None)
        if one is None:
            return priors
        if one.prior.fixed is None or "s" in priors:
            raise InputError(
                f"Model {self.name} has s, the error of an increment, in place of measurement_sd. "
                f"Either give s a prior, or fix it through {option('measurement_sd')}."
            )
        if one.prior.fixed == 0 and self.sd_form != "constant":
            raise InputError(
                f"Model {self.name} needs some measurement error, since its sd is otherwise zero "
                f"where growth stops. Set {option('measurement_sd')} above 0, or leave it out."
            )
        return priors | {"s": one._replace(prior=Prior.parse(math.sqrt(2) * one.prior.fixed))}

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=lambda p, tags: normal.own_step(self._sd_power(p), tags))

    def _sd_power(self, p: Values) -> np.ndarray | float:
        """σ goes as |μ| to this power, for small increments."""
        if self.sd_form == "power":
            return p.tau
        return 0 if self.sd_form == "constant" else 1

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return normal.constant_sd_cautions("sd", tags, step) if self.sd_form == "constant" else []

    def checks(self, fit: Fitted) -> list[Check]:
        message = (
            "With nu at 0, all scatter counts as measurement error, so in the matrix all animals "
            f"of one size grow alike. For a constant sd, use {option('sd_form', 'constant')}."
        )
        alike = self.sd_form == "linear" and not fit.p.nu.any()
        return [Check("Matrix", "warn", message)] if alike else []


class Francis(Grotag):
    """That likelihood, around the curve through the growth at two reference sizes."""

    name, alias = "francis", "grotag"
    title = "normal increments, from the mean growth at two sizes"
    citation = "Francis 1988"
    account = (
        "Increments were normal, with a mean on a {curve} curve that was described by the growth "
        "at the sizes {alpha:.4g} and {beta:.4g}, and with the {sd_form} form of standard "
        "deviation (Francis 1988)."
    )

    curve: Curve = "von-bertalanffy"
    alpha: Alpha = None
    beta: Beta = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def empirical(tags: Tags) -> tuple[float, float]:
            """Growth in one unit of time, at beta and at alpha."""
            large, rate, *_ = empirical_figures(tags).values()
            remaining = np.maximum(1.1 * large - np.array(reference_sizes(self)), 0.1 * large)
            return tuple((remaining[::-1] * -np.expm1(-rate)).tolist())

        # Growth at beta may be negative, or else the choice of beta would be a lower bound on L∞.
        first = lognormal("the empirical growth at alpha", 1, lambda tags: empirical(tags)[1])
        second = parameters.normal("mean the empirical growth at beta, sd that at alpha", empirical)
        meaning = "mean growth in one unit of time, from size {}"
        alpha, beta = size_labels(self).values()
        return (
            Parameter("g_alpha", meaning.format(alpha), first, "size", differs=True),
            Parameter("g_beta", meaning.format(beta), second, "size", REAL, differs=True),
            *shape_parameters(self.curve),
            *self.scatter_parameters,
        )

    def mean(self, p: Values, size: Tensor, time: Tensor) -> Tensor:
        grown, b = (p.g_alpha, p.g_beta), shape(self.curve, p)
        return through_two_points(size, reference_sizes(self), grown, b, time)

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge:
        return from_birth(self.mean, p, ages, tags, self.curve)

    def for_data(self, tags: Tags) -> Self:
        return with_reference_sizes(super().for_data(tags), tags)

    def checks(self, fit: Fitted) -> list[Check]:
        alpha, beta = reference_sizes(self)
        gap, doubts = fit.p.g_alpha - fit.p.g_beta, []
        overtaking, unbounded = np.mean(gap >= beta - alpha), np.mean(gap <= 0)
        if overtaking > 0.05:
            doubts.append(
                f"In {overtaking:.0%} of draws, animals of size {alpha:g} catch up with those of "
                f"size {beta:g} in one unit of time, so g_alpha and g_beta lose their meaning. The "
                "data may be too few; if growth is truly so fast, use a shorter unit of time."
            )
        if unbounded > 0.05:
            doubts.append(
                f"In {unbounded:.0%} of draws, growth is no slower at size {beta:g} than at "
                f"{alpha:g}. Do not trust the matrix beyond the sizes released."
            )
        return [Check("Curve", "warn", text) for text in doubts] + super().checks(fit)
