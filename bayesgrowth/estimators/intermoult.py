"""The two models of Zhang & Yao 2018 that have an intermoult period."""

from abc import abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from numpy.polynomial.chebyshev import chebpts1, chebvander
from pydantic import Field

from bayesgrowth.checks import Check
from bayesgrowth.estimators.latent import MEASUREMENT_SD
from bayesgrowth.estimators.moult_error import Measured
from bayesgrowth.estimators.moult_factors import (
    WithFactors,
    as_columns,
    increment_parameter,
    noise,
    released_sizes,
    rough_moult,
)
from bayesgrowth.growth.moult_cycle import Course, MoultCycle, no_moult
from bayesgrowth.growth.moults import MAX_MOULTS
from bayesgrowth.growth.skewed import Cumulants, Skewed
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.model.figures import Axis, Chart, Panel
from bayesgrowth.model.parameters import REAL, FromData, Parameter
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.moulting import moult_in_cycles
from bayesgrowth.tags import Tags

_KNOTS = chebpts1(5)


class Cyclic(WithFactors):
    """The period is exponential in size, and increments are lognormal."""

    smallest_moult: float | None = Field(
        None, gt=0, description="bounds the number of moults in an increment; else from the data"
    )

    @property
    @abstractmethod
    def increment_parameters(self) -> tuple[Parameter, ...]: ...

    @abstractmethod
    def increment(self, values: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """The mean of one moult's increment, and the sd of its log. Takes arrays or tensors."""

    def period(self, values: Values, size: Tensor) -> Tensor:
        """Equations 1 and 8."""
        return values["period"] * np.exp(values["period_slope"] * self.beyond(size))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def rough_period(tags: Tags) -> float:
            growing = tags.time_at_liberty > 0
            return rough_moult(tags) * tags.time_at_liberty.sum() / tags.increment[growing].sum()

        period = FromData.lognormal("the time to grow by one rough increment", 1, rough_period)
        meaning = "mean intermoult period at the reference size"
        return (
            Parameter("period", meaning, period, "time", differs=True),
            self.slope("period_slope", "log period", 2),
            Parameter("period_cv", "CV of the period", Prior.parse("Gamma(3, 10)"), None, (0, 1)),
            *self.effect("period_effect", "log period", 0.5),
            *self.increment_parameters,
            *self.effect("increment_effect", "log increment", 0.3),
            MEASUREMENT_SD,
        )

    def for_data(self, tags: Tags) -> Self:
        smallest = self.smallest_moult or float(f"{0.4 * rough_moult(tags):.2g}")
        return super().for_data(tags).model_copy(update={"smallest_moult": smallest})

    def at_levels(self, values: Values, design: Tensor) -> dict[str, Tensor]:
        """The parameters, with the effects of the factors taken into the others."""
        return {name: x for name, x in values.items() if not name.endswith("effect")} | {
            name: values[name] * np.exp(self.shift(values, f"{name}_effect", design))
            for name in ("period", "increment")
        }

    def cycle(self, values: Values) -> MoultCycle:
        return MoultCycle(
            lambda size: self.period(values, size),
            values["period_slope"],
            values["period_cv"],
            lambda size: Cumulants.lognormal(*self.increment(values, size)),
        )

    def law(self, values: Values) -> MoultCycle:
        return self.cycle(self.at_levels(values, self.mix))

    def most_moults(self, increment: np.ndarray, tags: Tags) -> np.ndarray:
        """As many as could add up to the increment. Most animals have none, which saves time."""
        return ((increment + 2.5 * noise(tags)) // self.smallest_moult).clip(0, MAX_MOULTS)

    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        """A sum over the number of moults, with one term for each number that a row could hold."""
        measured = Measured.in_model(values, seen)
        growth = seen.recapture - measured.release
        own = self.at_levels(seen.own(values), pm.Data("design", self.design(seen.tags)))
        period, cv = self.period(own, seen.release), own["period_cv"] + pt.zeros_like(growth)

        most = self.most_moults(seen.tags.increment, seen.tags).astype("int64")
        rows, earlier = np.nonzero(np.arange(MAX_MOULTS) < most[:, None])
        course = self._courses(values, seen, measured, rows, earlier)
        row = pm.Data("term_row", rows)
        terms = course.increment.pdf(growth[row])
        terms *= course.chance(growth[row], seen.time[row], period[row], cv[row])
        moulted = pt.inc_subtensor(pt.zeros_like(growth)[row], terms)
        return measured.log_density(growth, no_moult(seen.time, period, cv), moulted)

    def _courses(
        self, values: Values, seen: Recaptures, measured: Measured, rows: np.ndarray,
        earlier: np.ndarray,
    ) -> Course:  # fmt: skip
        """For `earlier` + 1 moults of these rows. It is smooth in size, so a few sizes serve."""
        kinds, first, kind = np.unique(
            np.column_stack([seen.group_index, self.design(seen.tags)]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        sample = pm.Data("kind_row", first)
        own = replace(seen, group=seen.group[sample]).own(values)
        cycle = self.cycle(self.at_levels(own, pm.Data("kind_design", kinds[:, 1:])))

        sizes = seen.tags.release_size
        middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2 + 1e-9
        knots = pm.Data("knots", np.tile(middle + half * _KNOTS, (len(kinds), 1)).T)
        count = pm.Data("most_moults", np.array(earlier.max(initial=0) + 1))
        (mean, scale, shape), *waits = cycle.course(knots, count, measured.variance[sample])
        # What must stay above zero is interpolated by its log.
        sizes_part = pt.stack([mean, pt.log(abs(scale)), pt.log(abs(shape))])
        table = pt.concatenate([sizes_part, waits[0], waits[1], pt.log(waits[2])])
        table = table.transpose(1, 3, 0, 2).reshape((-1, 9, len(_KNOTS)))

        basis = [chebvander(x, len(_KNOTS) - 1) for x in ((sizes[rows] - middle) / half, _KNOTS)]
        weights = pm.Data("term_weights", basis[0] @ np.linalg.inv(basis[1]))
        entry = pm.Data("term_entry", earlier * len(kinds) + kind.ravel()[rows])
        found = (table[entry] * weights[:, None]).sum(2).T
        increment = Skewed(found[0], pt.exp(found[1]), pt.exp(found[2]))
        return Course(increment, found[3:5], found[5:7], pt.exp(found[7:]))

    def _moult(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """(draw, row): new recapture measurements, and the numbers of moults."""
        measured = Measured.in_draws(draws, tags)
        own = self.at_levels(as_columns(draws), self.design(tags))
        size, moults = moult_in_cycles(
            measured.true_release(rng), time, own, self.period, self.increment, rng
        )
        return measured.remeasure(size, rng), moults

    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return self._moult(draws, tags, time, rng)[0]

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        few = {name: values[:: max(len(values) // 25, 1)] for name, values in draws.items()}
        size, moults = self._moult(few, tags, tags.time_at_liberty, np.random.default_rng(0))
        missed = (moults > self.most_moults(size - tags.release_size, tags)).sum()
        share, single = missed / max(int((moults > 0).sum()), 1), (moults <= 1).mean()
        findings = {
            f"The fit takes no moult to be much under {self.smallest_moult:g}, but {share:.0%} of "
            "the animals that moult under the fitted model break that bound. Refit with a lower "
            "--set smallest_moult=X.": share > 0.01,
            f"Only {single:.0%} of the animals moulted once or not at all, so the data can hardly "
            "tell many small moults from a few large ones. The period and the increment are less "
            "sure than the growth that they give together.": single < 0.2,
        }
        return [Check("Moults", "warn", text) for text, applies in findings.items() if applies]

    def charts(self, draws: Draws, tags: Tags) -> list[Chart]:
        sizes, size = released_sizes(tags), Axis("Size before the moult", "size")
        levels = {x: self.at_levels(as_columns(draws), y) for x, y in self.by_level().items()}
        periods = {label: self.period(own, sizes) for label, own in levels.items()}
        gains = {label: self.increment(own, sizes)[0] for label, own in levels.items()}
        panels = [
            Panel(size, Axis("Mean intermoult period", "time"), sizes, periods),
            Panel(size, Axis("Mean increment of one moult", "size"), sizes, gains),
        ]
        caption = "Medians and 90% intervals, over the sizes released."
        return [Chart("growth", "The intermoult period and the moult increment", caption, panels)]


class Intermoult(Cyclic):
    name, alias = "intermoult", "moult-likelihood"
    title = "an intermoult period, and a moult increment that is log-linear in size"
    citation = "Zhang & Yao 2018, equations 1 to 5"

    @property
    def increment_parameters(self) -> tuple[Parameter, ...]:
        spread = "sd of the log increment at the reference size"
        return (
            increment_parameter("median increment of one moult at the reference size"),
            self.slope("increment_slope", "log increment", 1),
            Parameter("spread", spread, Prior.parse("Gamma(3, 8)"), limits=(0, 1.5), differs=True),
            self.slope("spread_slope", "log spread", 0.5),
        )

    def increment(self, values: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 3 and 5."""
        median = values["increment"] * np.exp(values["increment_slope"] * self.beyond(size))
        log_sd = values["spread"] * np.exp(values["spread_slope"] * self.beyond(size))
        log_sd = log_sd.clip(0, 1.5)
        return median * np.exp(log_sd**2 / 2), log_sd


class DoubleRegression(Cyclic):
    name, alias = "double-regression", "munro"
    title = "an intermoult period, and a size after the moult that is linear in that before"
    citation = "Zhang & Yao 2018, equations 8 and 9"

    @property
    def increment_parameters(self) -> tuple[Parameter, ...]:
        slope, cv = Prior.parse("Normal(0, 0.15)"), Prior.parse("Gamma(3, 8)")
        change = "change in the mean increment for one unit of size"
        return (
            increment_parameter("mean increment of one moult at the reference size"),
            Parameter("increment_slope", change, slope, None, REAL, differs=True),
            Parameter("increment_cv", "CV of the increment", cv, limits=(0, 1.5), differs=True),
        )

    def increment(self, values: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """Equation 9, whose line is kept just above zero."""
        line = values["increment"] + values["increment_slope"] * self.beyond(size)
        log_sd = np.sqrt(np.log1p(values["increment_cv"] ** 2))
        return line.clip(0.01 * values["increment"], np.inf), log_sd
