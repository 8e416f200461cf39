"""`moult-increment`: sizes before and after one moult, with no time at liberty.

From the true size z, the mean increment m(z) is g_alpha at α and g_beta at β. Between and beyond:

    linear:       m is a straight line
    power:        z + m = A (z / α)^c,  where A = α + g_alpha and A (β / α)^c = β + g_beta
    broken-line:  m is two straight lines, whose slope changes by `slope_change` at `break_size`

    gamma:        increment ~ Gamma(shape m / scale, scale)
    lognormal:    increment ~ LogNormal with mean m and CV cv
    normal:       increment ~ Normal(m, sd)

Both sizes are measured with normal error, which is integrated out, and gross errors are as in
`estimators/measurement.py`. A matrix G is growth given a moult. With the user's probability p of a
moult in a step, it is (1 − p) I + p G.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.hermite_e import hermegauss
from numpy.random import Generator
from pydantic import Field
from scipy import optimize

from bayesgrowth.errors import InputError, listed
from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.classes.size_classes import Shares, one_for_each
from bayesgrowth.estimators.increments.normal import CONSTANT_SD
from bayesgrowth.estimators.measurement import Measured, log_normal
from bayesgrowth.estimators.reference_sizes import (
    Alpha,
    Beta,
    reference_sizes,
    size_labels,
    with_reference_sizes,
)
from bayesgrowth.growth.class_steps import class_of
from bayesgrowth.growth.distribution import Increments, from_quantiles
from bayesgrowth.growth.variation import FAMILIES
from bayesgrowth.growth.yearly_moults import OneMoult
from bayesgrowth.matrix.grid import parse_edges
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import Timing, graph_key
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table, across_releases
from bayesgrowth.model.parameters import REAL, ChosenPriors, around, fixed_values, lognormal
from bayesgrowth.numerics.guesses import Guess, above, blend
from bayesgrowth.numerics.quadrature import along_nodes, histogram, normalise
from bayesgrowth.numerics.tensor import as_column, in_batches, softplus
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import distribution_of
from bayesgrowth.tags import Tags
from bayesgrowth.tags.doubts import as_single_moults
from bayesgrowth.units import MOULT

_SCORES, _WEIGHTS = hermegauss(11)
_SPREADS = {
    "gamma": Parameter(
        "scale", "variance of an increment ÷ its mean", around("increment", 1.2, 0.03), "size"
    ),
    "lognormal": Parameter("cv", "CV of an increment", Prior.parse("LogNormal(-1.8, 0.8)")),
    "normal": Parameter("sd", "sd of an increment", CONSTANT_SD, "size"),
}
_MIDDLE = lognormal("the median size", 0.4, lambda tags: float(np.median(tags.release_size)))
_BREAK = (
    Parameter(
        "break_size", "size at which the slope changes", _MIDDLE, "size", differs=True,
        incidental=True,
        narrowed=lambda tags, _: tuple(np.quantile(tags.release_size, [0.05, 0.95]).tolist()),
    ),
    Parameter(
        "slope_change", "in the mean increment against size", Prior.parse("Normal(0, 0.2)"), None,
        REAL, differs=True,
    ),
)  # fmt: skip


class MoultIncrement(Estimator):
    """The increment of one moult, around a curve in the size before it."""

    name, alias = "moult-increment", "single-moult"
    title = "the increment of one moult, against the size before it"
    citation = "as in crab assessments made with GMACS"
    account = (
        "The increment of one moult had a {distribution} distribution, and the mean size after "
        "the moult was a {curve} function of the size before it."
    )
    needs_times, usual_time_unit = False, "year"

    curve: Literal["power", "linear", "broken-line"] = Field(
        "power",
        description="of mean size after the moult: power, linear or broken-line. "
        "Unless it is given, a clear bend in the data gets the broken line",
    )
    distribution: Literal["gamma", "lognormal", "normal"] = Field(
        "gamma", description="of the increment: gamma, lognormal or normal"
    )
    alpha: Alpha = None
    beta: Beta = None
    outliers: measurement.Outliers = True
    moult_probability: Shares | None = Field(
        None, description="of a moult in a year, or in `step`: one, or one for each class"
    )
    edges: Any = None  # the fit's own, as is `step`
    step: float = 1

    @property
    def timing(self) -> Timing:
        given_moult = self.moult_probability is None
        return Timing(moults=True, step=self.step, given_moult=given_moult, stretches=False)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        found = []
        for name, size in size_labels(self).items():
            meaning, prior = f"mean increment of a moult from size {size}", around("increment", 1)
            found.append(Parameter(f"g_{name}", meaning, prior, "size", differs=True))
        if self.curve == "broken-line":
            found += _BREAK
        # Little but the prior tells the error from growth, and nothing does if its sd is constant.
        is_constant = self.distribution == "normal"
        small = Prior.parse(0) if is_constant else around("large size", 0.7, 0.002)
        sd = measurement.MEASUREMENT_SD._replace(default=small, incidental=True)
        return *found, _SPREADS[self.distribution], *measurement.error_parameters(self.outliers, sd)

    def mean(self, p: Values, size: Tensor) -> Tensor:
        """m(z), which stays above zero where its curve would not."""
        alpha, beta = reference_sizes(self)

        def line(first: Tensor, second: Tensor) -> Tensor:
            return first + (second - first) * (size - alpha) / (beta - alpha)

        def beyond_break(size: Tensor) -> Tensor:
            width = (beta - alpha) / 100
            return width * softplus((size - p.break_size) / width)

        if self.curve == "power":
            power = pt.log((beta + p.g_beta) / (alpha + p.g_alpha)) / np.log(beta / alpha)
            mean = (alpha + p.g_alpha) * pt.exp(power * pt.log(size / alpha)) - size
        else:
            mean = line(p.g_alpha, p.g_beta)
        if self.curve == "broken-line":
            mean += p.slope_change * (beyond_break(size) - line(*map(beyond_break, (alpha, beta))))
        least = (p.g_alpha + p.g_beta) / 500
        return least * (1 + softplus(mean / least - 1))

    def sd(self, p: Values, mean: Tensor) -> Tensor:
        """The sd of an increment that has this mean. Takes arrays or tensors."""
        if self.distribution == "gamma":
            return (p.scale * mean) ** 0.5
        return p.cv * mean if self.distribution == "lognormal" else p.sd

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own = data.own(p)
        if data.fixed.get("measurement_sd") == 0:
            mean = self.mean(own, data.release)
            logp = self._exact(data.recapture - data.release, mean, self.sd(own, mean))
        else:
            logp = self._with_error(own, Measured.in_model(p, data), data.recapture)
        return measurement.allowing_for_gross_errors(logp, own, data)

    def _exact(self, increment: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
        if self.distribution == "normal":
            return log_normal(increment, mean, sd)
        f = FAMILIES[self.distribution](mean, sd / mean)
        logp = f.logpdf(pt.maximum(increment, 1e-9 * mean))
        return pt.switch(increment > 0, logp, -1000)

    def _with_error(self, p: Values, measured: Measured, recapture: Tensor) -> Tensor:
        """An error in the size before the moult also moves the increment that is expected."""
        size, nudge = measured.release, 1e-3 * measured.release
        mean = self.mean(p, size)
        slope, sd = (self.mean(p, size + nudge) - mean) / nudge, self.sd(p, mean)
        variance = measured.release_variance * pt.sqr(1 + slope) + measured.recapture_variance
        if self.distribution == "normal":
            return log_normal(recapture - size, mean, pt.sqrt(pt.sqr(sd) + variance))
        likely = blend(Guess(mean, 1 / pt.sqr(sd)), Guess(recapture - size, 1 / variance))
        true, log_slope = above(0, likely, along_nodes(_SCORES, size))
        logp = self._exact(true, mean, sd) + log_normal(recapture - size, true, pt.sqrt(variance))
        return normalise(logp + log_slope + along_nodes(np.log(_WEIGHTS) + _SCORES**2 / 2, size))[1]

    def growth(self, p: Values) -> OneMoult:
        def increment(size: Tensor) -> Increments:
            mean = self.mean(p, size)
            sd = self.sd(p, mean)
            if self.distribution == "normal":
                return from_quantiles(lambda score: mean + sd * score, like=mean)
            f = FAMILIES[self.distribution](mean, sd / mean)
            logs, mass, _ = histogram(
                lambda x: f.logpdf(pt.exp(x), x) + x, pt.log(mean), pt.minimum(f.cv, 2)
            )
            return Increments(pt.exp(logs), mass, pt.zeros_like(mean))

        def moults(size: Tensor) -> Tensor:
            shares = np.array(self.moult_probability or [1.0])
            if len(shares) == 1:
                return shares[0] + pt.zeros_like(size)
            return pt.constant(shares)[class_of(size, parse_edges(self.edges or ()))]

        return OneMoult(increment, moults, self.step)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        measured = Measured.in_draws(p, tags)
        size = np.abs(measured.true_release(rng))
        mean = self._means(p, size)
        sd = self.sd(p.map(as_column), mean)
        if self.distribution == "normal":
            grown = rng.normal(mean, sd)
        else:
            grown = distribution_of(self.distribution, mean, sd / mean).rvs(random_state=rng)
        after = measured.remeasure(size + grown, rng)
        return measurement.with_gross_errors(after, tags.release_size, p, rng)

    def _means(self, p: Values, sizes: np.ndarray) -> np.ndarray:
        """m(z), as an array (draw, size)."""
        given = p.map(as_column) | {"size": sizes + 0 * p.g_alpha[:, None]}
        at_once = 100_000 // sizes.shape[-1]
        return in_batches(lambda x: self.mean(x, x.size), given, at_once, graph_key(self))

    def usable(self, tags: Tags) -> Tags:
        tags = as_single_moults(tags)
        # Two moults of one animal are taken as independent.
        table = tags.table.drop(columns="tag", errors="ignore")
        return replace(
            tags,
            table=table.assign(time_at_liberty=float(self.step) if self.moult_probability else 1.0),
            time_unit=tags.time_unit if self.moult_probability else MOULT,
            of_moults=True,
        )

    def for_data(self, tags: Tags) -> Self:
        if self.moult_probability is None and self.step != 1:
            raise InputError(f"A {option('step')} needs the {option('moult_probability')} in it.")
        edges = None if self.edges is None else tuple(parse_edges(self.edges).tolist())
        if len(self.moult_probability or ()) > 1:
            one_for_each("moult_probability", self.moult_probability, edges)
        is_open = "curve" not in self.model_fields_set
        curve = "broken-line" if is_open and shows_a_bend(tags) else self.curve
        return with_reference_sizes(self, tags, edges=edges, curve=curve)

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        is_exact = fixed_values(priors).get("measurement_sd") == 0 and not self.outliers
        lines = tags.table.index[tags.increment <= 0]
        if is_exact and self.distribution != "normal" and len(lines):
            raise InputError(
                f"With {option('measurement_sd', 0)} and no outliers, every moult must add to the "
                f"size, and that on line {listed(lines)} does not. Leave out either option."
            )
        return priors

    def checks(self, fit: Fitted) -> list[Check]:
        message = "The probability of a moult is taken as known, so the intervals leave it out."
        return [Check("Moults", "pass", message)] if self.moult_probability else []

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        tags, sizes = fit.tags, across_releases(fit.tags)
        moults = {"moults": np.array([[tags.release_size], [tags.increment]])}
        axes = Axis("Size before the moult", "size"), Axis("Increment", "size")
        panel = Panel(*axes, sizes, {"mean": self._means(fit.p, sizes)}, data=moults)
        caption = "The measured moults, and the mean increment with its 90% interval."
        return [Chart("growth", "One moult", caption, [panel])]


# The choice of a curve: increments may bend at one size, as at maturity.

_CLEAR = 10  # in BIC
_MATTERS = 0.25  # of the increment: the two curves' difference, at one size in twenty
_FEWEST = 30


def shows_a_bend(tags: Tags) -> bool:
    """Whether, in either sex, a broken line beats the power curve clearly and differs much.

    The sexes are taken apart, since two curves over different sizes pass for one that bends.
    """
    sexes = tags.table.get("sex", np.zeros(len(tags)))
    groups = (tags.rows(np.asarray(sexes == sex)) for sex in set(sexes))
    return any(_bends(x.release_size, x.increment) for x in groups if len(x) >= _FEWEST)


def _bends(size: np.ndarray, increment: np.ndarray) -> bool:
    typical, x = np.median(np.abs(increment)), size / np.median(size)
    if typical == 0 or len(np.unique(size)) < 6:
        return False

    def power(p: np.ndarray) -> np.ndarray:
        return p[0] * np.median(size) * x ** p[1] - size

    def broken(p: np.ndarray) -> np.ndarray:
        return typical * (p[0] + p[1] * (x - 1) + p[2] * np.maximum(x - p[3], 0))

    def fitted(curve: Callable[[np.ndarray], np.ndarray], start: list[float]) -> np.ndarray:
        """Gross errors pull on it only a little."""
        best = optimize.least_squares(
            lambda p: curve(p) - increment, start, loss="soft_l1", f_scale=0.1 * typical
        )
        return curve(best.x)

    def misfit(mean: np.ndarray) -> float:
        return float(np.abs(increment - mean).mean() + 1e-3 * typical)

    smooth = fitted(power, [1.2, 1])
    bent = min(
        (fitted(broken, [1, 0, 0, at]) for at in np.quantile(x, [0.25, 0.5, 0.75])), key=misfit
    )
    gain = 2 * len(size) * np.log(misfit(smooth) / misfit(bent)) - 2 * np.log(len(size))
    difference = np.abs(bent - smooth) / np.maximum(bent, 0.2 * typical)
    return bool(gain > _CLEAR and np.quantile(difference, 0.95) > _MATTERS)
