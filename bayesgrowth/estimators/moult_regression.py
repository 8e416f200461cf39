"""The generalised regression of Zhang & Yao 2018, after Muller et al. 1997."""

import math
from typing import Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field
from scipy.special import expit

from bayesgrowth.checks import Check
from bayesgrowth.estimators.latent import MEASUREMENT_SD
from bayesgrowth.estimators.moult_error import Measured
from bayesgrowth.estimators.moult_factors import (
    WithFactors,
    as_columns,
    increment_parameter,
    released_sizes,
)
from bayesgrowth.growth.moult_turns import MoultTurns, Turn
from bayesgrowth.growth.skewed import Cumulants, Skewed
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.figures import Axis, Chart, Panel
from bayesgrowth.model.parameters import REAL, FromData, Parameter
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.moulting import lognormal
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe, duration


class MoultRegression(WithFactors):
    name, alias = "moult-regression", "generalised-regression"
    title = "regressions of having moulted, and of the increment, on size and time"
    citation = "Zhang & Yao 2018, equations 6 and 7"
    refuses = ("seasonal", "covariates")

    max_time: float | str = Field(
        "120d", description="the longest time at liberty used, and the longest part of a step"
    )

    @property
    def longest(self) -> float:
        return duration(self.max_time, None, "max_time")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def per_time(name: str, meaning: str, sd: float) -> Parameter:
            def prior(_: Tags) -> Prior:
                return Prior("Normal", {"mu": 0.0, "sigma": sd / self.longest})

            rule = FromData(f"normal, mean 0, sd {sd:g} / max_time", prior)
            return Parameter(name, f"change in {meaning} with time at liberty", rule, "rate", REAL)

        odds, origin = "the log odds of having moulted", "at the reference size and no time"
        return (
            Parameter(
                "odds", f"{odds}, {origin}", Prior.parse("Normal(-2, 3)"), None, REAL, differs=True
            ),
            self.slope("odds_slope", odds, 5, differs=False),
            per_time("odds_time", odds, 10),
            *self.effect("odds_effect", odds, 1.5),
            increment_parameter(f"median increment {origin}"),
            self.slope("increment_slope", "log increment", 1, differs=False),
            per_time("increment_time", "log increment", 1),
            *self.effect("increment_effect", "log increment", 0.3),
            Parameter(
                "spread", "sd of the log increment", Prior.parse("Gamma(3, 8)"), None, (0, 1.5)
            ),
            MEASUREMENT_SD,
        )

    def usable(self, tags: Tags) -> Tags:
        tags, longest = super().usable(tags), duration(self.max_time, tags.time_unit, "max_time")
        reason = f"it was at liberty for over {describe(longest, tags.time_unit)} (max_time)"
        return tags.without(tags.time_at_liberty > longest * (1 + 1e-9), reason)

    def for_data(self, tags: Tags) -> Self:
        longest = duration(self.max_time, tags.time_unit, "max_time")
        return super().for_data(tags).model_copy(update={"max_time": longest})

    def regressions(
        self, values: Values, design: Tensor, size: Tensor, time: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The log odds of a moult, and the mean increment. Takes arrays or tensors."""

        def linear(name: str) -> Tensor:
            by_size = values[f"{name}_slope"] * self.beyond(size)
            by_level = self.shift(values, f"{name}_effect", design)
            return by_size + values[f"{name}_time"] * time + by_level

        median = values["increment"] * np.exp(linear("increment"))  # equation 7
        return values["odds"] + linear("odds"), median * np.exp(values["spread"] ** 2 / 2)

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        own, measured = seen.own(values), Measured.in_model(values, seen)
        design = pm.Data("design", self.design(seen.tags))
        odds, mean = self.regressions(own, design, seen.release, seen.time)
        mean, variance, third = Cumulants.lognormal(mean, own["spread"])
        increment = Skewed.matching(Cumulants(mean, variance + measured.variance, third))
        growth = seen.recapture - measured.release
        moulted = pt.sigmoid(odds) * increment.pdf(growth)
        return measured.log_density(growth, pt.sigmoid(-odds), moulted)

    def parts(self, time: float) -> int:
        return max(math.ceil(time / self.longest - 1e-9), 1)

    def law(self, values: Values) -> MoultTurns:
        def turns(time: float) -> list[Turn]:
            def turn(size: Tensor) -> tuple[Tensor, Cumulants]:
                odds, mean = self.regressions(values, self.mix, size, time / self.parts(time))
                return (1 + pt.tanh(odds / 2)) / 2, Cumulants.lognormal(mean, values["spread"])

            return [turn] * self.parts(time)

        return MoultTurns(turns)

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        own, measured = as_columns(draws), Measured.in_draws(draws, tags)
        size, parts = measured.true_release(rng), np.vectorize(self.parts)(tags.time_at_liberty)
        for part in range(parts.max()):
            odds, mean = self.regressions(own, self.design(tags), size, time / parts)
            moults = (rng.random(size.shape) < expit(odds)) & (part < parts)
            size = size + moults * lognormal(mean, own["spread"], rng)
        return measured.remeasure(size, rng)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        message = (
            "The regression's chance of moulting does not fall to zero with the time at liberty, "
            f"so a matrix for {describe(step, tags.time_unit)} overstates growth if it is "
            "repeated. Give the step that the assessment uses, with --step."
        )
        return [message] if step < self.longest / 4 else []

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        part, seen = self.longest, float(np.quantile(tags.time_at_liberty, 0.99))
        message = (
            f"Few animals were out for over {describe(seen, tags.time_unit)}, but a long step "
            f"uses the regressions at up to {describe(part, tags.time_unit)}. Lower max_time."
        )
        return [Check("Moults", "warn", message)] if seen < part / 2 else []

    def charts(self, draws: Draws, tags: Tags) -> list[Chart]:
        own, sizes = as_columns(draws), released_sizes(tags)
        times = np.linspace(0, self.longest, 201)[:, None, None]
        typical, waits, chances, gains = float(np.mean(tags.time_at_liberty)), {}, {}, {}
        for label, design in self.by_level().items():
            odds, gains[label] = self.regressions(own, design, sizes, typical)
            chances[label] = expit(odds)
            early = self.regressions(own, design, sizes, times)[0] < 0
            waits[label] = np.where(early[-1], np.nan, 2 * self.longest * early[1:].mean(0))
        size = Axis("Size before the moult", "size")
        panels = [
            Panel(size, Axis("Intermoult period", "time"), sizes, waits),
            Panel(size, Axis("Chance of having moulted"), sizes, chances),
            Panel(size, Axis("Mean increment, given a moult", "size"), sizes, gains),
        ]
        caption = (
            "The model has no period of its own. That shown is twice the time by which half of "
            "the animals have moulted, where this is within max_time. The other two are for the "
            f"mean time at liberty, {describe(typical, tags.time_unit)}. Bands are 90% intervals."
        )
        return [Chart("growth", "The intermoult period and the moult increment", caption, panels)]
