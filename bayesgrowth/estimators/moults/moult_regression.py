"""`moult-regression`: the generalised regression of Zhang & Yao 2018, after Muller et al. 1997.

With x the size at release, less reference_size, and an effect for each level of a factor:

    log odds of having moulted = odds + odds_slope x + odds_time Δt                    (equation 6)
    log median increment = log increment + increment_slope x + increment_time Δt      (equation 7)

The increment is lognormal, and the likelihood is a mixture of having moulted and not. With its
measurement error, the increment is taken as the shifted lognormal that has the same three moments.
Equation 6 gives the probability of a moult by Δt, and not a daily one. So a step longer than
max_time is cut into equal parts.
"""

import math
from typing import Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field
from scipy.special import expit

from bayesgrowth.estimators.measurement import MEASUREMENT_SD, Measured
from bayesgrowth.estimators.moults import regressions
from bayesgrowth.estimators.moults.regressions import (
    beyond,
    effect_parameters,
    increment_parameter,
    shift,
    slope,
)
from bayesgrowth.growth.moults import MoultOpportunities, Opportunity
from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.columns import Factors, Names
from bayesgrowth.model.contract import Effects, Timing
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table, across_releases
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import REAL, normal
from bayesgrowth.model.recaptures import stored
from bayesgrowth.model.seasons import year_in
from bayesgrowth.numerics.tensor import as_column
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import lognormal
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER
from bayesgrowth.units import describe, duration


class MoultRegression(Estimator):
    """Regressions of having moulted, and of the log increment."""

    name, alias = "moult-regression", "generalised-regression"
    title = "regressions of having moulted, and of the increment, on size and time"
    citation = "Zhang & Yao 2018, equations 6 and 7"
    account = (
        "The log odds of having moulted, and the log of the median increment, were each linear in "
        "size and time at liberty (the generalised regression of Zhang & Yao 2018)."
    )

    by: Names = ()  # the fit's own
    reference_size: regressions.ReferenceSize = None
    factors: regressions.FactorNames = ()
    levels: regressions.Levels = Field({})
    max_time: float | str = Field(
        "120d", description="the longest time at liberty used, and the longest part of a step"
    )

    @property
    def timing(self) -> Timing:
        return Timing(moults=True, stretches=False)

    @property
    def effects(self) -> Effects:
        return Effects(factors=Factors(self.levels))

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=self.own_step)

    @property
    def longest(self) -> float:
        """The settled `max_time`, in the time unit."""
        return duration(self.max_time, None, "max_time")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def per_time(name: str, meaning: str, sd: float) -> Parameter:
            rule = normal(f"mean 0, sd {sd:g} / max_time", lambda _: (0.0, sd / self.longest))
            return Parameter(name, f"change in {meaning} with time at liberty", rule, "rate", REAL)

        odds, origin = "the log odds of having moulted", "at the reference size and no time"
        weak, spread = Prior.parse("Normal(-2, 3)"), Prior.parse("Gamma(3, 8)")
        return (
            Parameter("odds", f"{odds}, {origin}", weak, None, REAL, differs=True),
            slope("odds", odds, 5, differs=False),
            per_time("odds_time", odds, 10),
            *effect_parameters(self.levels, "odds", odds, 1.5),
            increment_parameter(f"median increment {origin}"),
            slope("increment", "log increment", 1, differs=False),
            per_time("increment_time", "log increment", 1),
            *effect_parameters(self.levels, "increment", "log increment", 0.3),
            Parameter("spread", "sd of the log increment", spread, None, (0, 1.5)),
            MEASUREMENT_SD,
        )

    def usable(self, tags: Tags) -> Tags:
        tags = tags.without(is_later(tags), LATER)
        longest = duration(self.max_time, tags.time_unit, "max_time")
        reason = f"it was at liberty for over {describe(longest, tags.time_unit)} (max_time)"
        return tags.without(tags.time_at_liberty > longest * (1 + 1e-9), reason)

    def for_data(self, tags: Tags) -> Self:
        longest = duration(self.max_time, tags.time_unit, "max_time")
        found = regressions.settled(tags, self.reference_size, self.factors, self.by)
        return self.model_copy(update=found | {"max_time": longest})

    def predictors(
        self, p: Values, design: Tensor, size: Tensor, time: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The log odds of a moult, and the mean increment. Takes arrays or tensors."""

        def linear(name: str) -> Tensor:
            by_size = p[f"{name}_slope"] * beyond(size, self.reference_size)
            return by_size + p[f"{name}_time"] * time + shift(p, name, design)

        median = p.increment * np.exp(linear("increment"))  # equation 7
        return p.odds + linear("odds"), median * np.exp(p.spread**2 / 2)

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own, measured = data.own(p), Measured.in_model(p, data)
        design = stored("design", self.effects.factors.design(data.tags))
        odds, mean = self.predictors(own, design, data.release, data.time)
        mean, variance, third = Cumulants.lognormal(mean, own.spread)
        increment = ShiftedLognormal.matching(Cumulants(mean, variance + measured.variance, third))
        growth = data.recapture - measured.release
        moulted = pt.sigmoid(odds) * increment.pdf(growth)
        return measured.log_density(growth, pt.sigmoid(-odds), moulted)

    def parts(self, time: float) -> int:
        """Into how many equal parts a step is cut, so that none passes `max_time`."""
        return max(math.ceil(time / self.longest - 1e-9), 1)

    def growth(self, p: Values) -> MoultOpportunities:
        def opportunities(time: float) -> list[Opportunity]:
            def opportunity(size: Tensor) -> tuple[Tensor, Cumulants]:
                odds, mean = self.predictors(p, p.design, size, time / self.parts(time))
                return (1 + pt.tanh(odds / 2)) / 2, Cumulants.lognormal(mean, p.spread)

            return [opportunity] * self.parts(time)

        return MoultOpportunities(opportunities)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        own, measured = p.map(as_column), Measured.in_draws(p, tags)
        size, parts = measured.true_release(rng), np.vectorize(self.parts)(tags.time_at_liberty)
        for part in range(parts.max()):
            odds, mean = self.predictors(own, self.effects.factors.design(tags), size, time / parts)
            moults = (rng.random(size.shape) < expit(odds)) & (part < parts)
            size = size + moults * lognormal(mean, own.spread, rng)
        return measured.remeasure(size, rng)

    def own_step(self, p: Values, tags: Tags) -> float:
        """The length of one of the parts of a year."""
        year = year_in(tags.time_unit) if tags.time_unit else self.longest
        return year / self.parts(year)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        message = (
            "The regression's probability of a moult does not vanish with the time at liberty, "
            f"so a matrix for {describe(step, tags.time_unit)} overstates growth if it is "
            f"repeated. Give the {option('step')} that the assessment uses."
        )
        return [message] if step < self.longest / 4 else []

    def checks(self, fit: Fitted) -> list[Check]:
        tags = fit.tags
        part, most = self.longest, float(np.quantile(tags.time_at_liberty, 0.99))
        message = (
            f"Few animals were out for over {describe(most, tags.time_unit)}, but a long step "
            f"uses the regressions at up to {describe(part, tags.time_unit)}. Lower max_time."
        )
        return [Check("Moults", "warn", message)] if most < part / 2 else []

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        tags, own, sizes = fit.tags, fit.p.map(as_column), across_releases(fit.tags)
        times = np.linspace(0, self.longest, 201)[:, None, None]
        typical, waits, moulted, gains = float(np.mean(tags.time_at_liberty)), {}, {}, {}
        for label, design in self.effects.factors.by_level().items():
            odds, gains[label] = self.predictors(own, design, sizes, typical)
            moulted[label] = expit(odds)
            early = self.predictors(own, design, sizes, times)[0] < 0
            waits[label] = np.where(early[-1], np.nan, 2 * self.longest * early[1:].mean(0))
        size = Axis("Size before the moult", "size")
        panels = [
            Panel(size, Axis("Intermoult period", "time"), sizes, waits),
            Panel(size, Axis("Probability of having moulted"), sizes, moulted),
            Panel(size, Axis("Mean increment, given a moult", "size"), sizes, gains),
        ]
        caption = (
            "The model has no period of its own. That shown is twice the time by which half of "
            "the animals have moulted, where this is within max_time. The other two are for the "
            f"mean time at liberty, {describe(typical, tags.time_unit)}. Bands are 90% intervals."
        )
        return [Chart("growth", "The intermoult period and the moult increment", caption, panels)]
