"""`intermoult` and `double-regression`: the models of Zhang & Yao 2018 with an intermoult period.

With x the size before a moult, less reference_size, each period is drawn afresh:

    T ~ Lognormal(mean g, CV period_cv)        g = period × exp(period_slope x)    (equations 1, 8)

Each increment is lognormal too:

    intermoult:  median increment × exp(increment_slope x),  log-sd spread × exp(spread_slope x)
    double-regression:  mean increment + increment_slope x,  CV increment_cv

The likelihood sums over the number of moults n: the density of the measured growth given n, times
the probability of n given that growth (`growth/moult_cycle.py`). As period_cv goes to zero, the
probability of a moult becomes the paper's min(1, Δt / g), whose jump a sampler cannot follow. The
paper classes each animal as moulted or not, and fits the double regression in two stages.

Sums of increments are taken as shifted lognormals with the same three moments. No log-sd passes
1.5, and n stops at the number of times that smallest_moult goes into the growth.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.estimators.measurement import MEASUREMENT_SD, Measured
from bayesgrowth.estimators.moults import regressions
from bayesgrowth.estimators.moults.regressions import (
    beyond,
    effect_parameters,
    empirical_error,
    empirical_moult,
    increment_parameter,
    shift,
    slope,
)
from bayesgrowth.growth.moult_cycle import MoultCycle, MoultSequence, no_moult
from bayesgrowth.growth.moult_stages import MoultStages
from bayesgrowth.growth.moults import MAX_MOULTS
from bayesgrowth.growth.platoons import NORMAL_NODES, NORMAL_WEIGHTS, Moves
from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.columns import Factors, Names
from bayesgrowth.model.contract import Effects, Timing
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table, across_releases
from bayesgrowth.model.memory import MoultStage
from bayesgrowth.model.parameters import REAL, lognormal
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import as_column
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import moult_in_cycles
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER

_KNOTS = chebpts1(5)


class WithPeriods(Estimator):
    """An estimator whose intermoult period is exponential in size, with lognormal increments."""

    by: Names = ()  # the fit's own
    reference_size: regressions.ReferenceSize = None
    factors: regressions.FactorNames = ()
    levels: regressions.Levels = Field({})
    smallest_moult: float | None = Field(
        None, gt=0, description="bounds the number of moults in an increment; else from the data"
    )

    @property
    def timing(self) -> Timing:
        return Timing(moults=True)

    @property
    def effects(self) -> Effects:
        return Effects(factors=Factors(self.levels))

    @property
    def memory(self) -> MoultStage:
        return MoultStage(stages=self.moult_stages)

    @property
    @abstractmethod
    def increment_parameters(self) -> tuple[Parameter, ...]:
        """The parameters that `increment` uses."""

    @abstractmethod
    def increment(self, p: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """The mean of one moult's increment, and the sd of its log. Takes arrays or tensors."""

    def period(self, p: Values, size: Tensor) -> Tensor:
        """g, the mean intermoult period, by equations 1 and 8."""
        return p.period * np.exp(p.period_slope * beyond(size, self.reference_size))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def empirical_period(tags: Tags) -> float:
            grown = tags.increment[tags.time_at_liberty > 0].sum()
            return empirical_moult(tags) * tags.time_at_liberty.sum() / grown

        period = lognormal("the time to grow by one empirical moult", 1, empirical_period)
        meaning = "mean intermoult period at the reference size"
        return (
            Parameter("period", meaning, period, "time", differs=True),
            slope("period", "log period", 2),
            Parameter("period_cv", "CV of the period", Prior.parse("Gamma(3, 10)"), None, (0, 1)),
            *effect_parameters(self.levels, "period", "log period", 0.5),
            *self.increment_parameters,
            *effect_parameters(self.levels, "increment", "log increment", 0.3),
            MEASUREMENT_SD,
        )

    def usable(self, tags: Tags) -> Tags:
        return tags.without(is_later(tags), LATER)

    def for_data(self, tags: Tags) -> Self:
        smallest = self.smallest_moult or float(f"{0.4 * empirical_moult(tags):.2g}")
        found = regressions.settled(tags, self.reference_size, self.factors, self.by)
        return self.model_copy(update=found | {"smallest_moult": smallest})

    def at_levels(self, p: Values, design: Tensor) -> Values:
        """The parameters, with the effects of the factors taken into the others."""
        own = Values({name: x for name, x in p.items() if not name.endswith("effect")})
        return own | {x: p[x] * np.exp(shift(p, x, design)) for x in ("period", "increment")}

    def cycle(self, p: Values) -> MoultCycle:
        """The moult cycle, for parameters that are `at_levels`."""
        return MoultCycle(
            lambda size: self.period(p, size),
            p.period_slope,
            p.period_cv,
            lambda size: Cumulants.lognormal(*self.increment(p, size)),
        )

    def growth(self, p: Values) -> MoultCycle:
        return self.cycle(self.at_levels(p, p.design))

    def moult_stages(self, p: Values, design: np.ndarray, sizes: np.ndarray) -> MoultStages:
        """The periods and moults at these sizes, for following animals from step to step."""
        own = self.at_levels(p.map(as_column), design)
        mean, log_sd = (x[:, None, :, None] for x in self.increment(own, sizes))
        after = sizes[:, None] + mean * np.exp(log_sd * (NORMAL_NODES - log_sd / 2))
        return MoultStages(self.period(own, sizes), p.period_cv, Moves(after, NORMAL_WEIGHTS))

    def most_moults(self, increment: np.ndarray, tags: Tags) -> np.ndarray:
        """As many moults as could add up to the increment. For most that is 0, which saves time."""
        largest = increment + 2.5 * empirical_error(tags)
        return (largest // self.smallest_moult).clip(0, MAX_MOULTS)

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """A sum over the number of moults, with one term for each number that a row could hold."""
        measured, design = Measured.in_model(p, data), self.effects.factors.design(data.tags)
        growth = data.recapture - measured.release
        own = self.at_levels(data.own(p), stored("design", design))
        reference = stored("reference_size", np.float64(self.reference_size))
        general = self.model_copy(update={"reference_size": reference})  # one graph, any file
        period, cv = general.period(own, data.release), own.period_cv + pt.zeros_like(growth)

        def cycle_of(some: Recaptures, design: Tensor) -> MoultCycle:
            return general.cycle(self.at_levels(some.own(p), design))

        most = self.most_moults(data.tags.increment, data.tags)
        row, sequence = _sequences(cycle_of, data, design, measured.variance, most)
        terms = sequence.increment.pdf(growth[row])
        terms *= sequence.probability(growth[row], data.time[row], period[row], cv[row])
        moulted = pt.inc_subtensor(pt.zeros_like(growth)[row], terms)
        return measured.log_density(growth, no_moult(data.time, period, cv), moulted)

    def _moult(
        self, p: Values, tags: Tags, time: np.ndarray, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """(draw, row): new recapture measurements, and the numbers of moults."""
        measured = Measured.in_draws(p, tags)
        own = self.at_levels(p.map(as_column), self.effects.factors.design(tags))
        size, moults = moult_in_cycles(
            measured.true_release(rng), time, own, self.period, self.increment, rng
        )
        return measured.remeasure(size, rng), moults

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        return self._moult(p, tags, time, rng)[0]

    def checks(self, fit: Fitted) -> list[Check]:
        tags, few = fit.tags, fit.p.map(lambda x: x[:: max(len(x) // 25, 1)])
        size, moults = self._moult(few, tags, tags.time_at_liberty, np.random.default_rng(0))
        missed = (moults > self.most_moults(size - tags.release_size, tags)).sum()
        share, single = missed / max(int((moults > 0).sum()), 1), (moults <= 1).mean()
        found = []
        if share > 0.01:
            message = (
                f"The fit takes no moult to be much under {self.smallest_moult:g}, but {share:.0%} "
                "of the animals that moult under the fitted model break that bound. Refit with a "
                f"lower {option('smallest_moult', 'X')}."
            )
            found.append(Check("Moults", "warn", message))
        if single < 0.2:
            message = (
                f"Only {single:.0%} of the animals moulted once or not at all, so the data can "
                "hardly tell many small moults from a few large ones. The period and the increment "
                "are less sure than the growth that they give together."
            )
            found.append(Check("Moults", "pass", message))
        return found

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        sizes, size = across_releases(fit.tags), Axis("Size before the moult", "size")
        designs = self.effects.factors.by_level()
        levels = {x: self.at_levels(fit.p.map(as_column), y) for x, y in designs.items()}
        periods = {label: self.period(own, sizes) for label, own in levels.items()}
        gains = {label: self.increment(own, sizes)[0] for label, own in levels.items()}
        panels = [
            Panel(size, Axis("Mean intermoult period", "time"), sizes, periods),
            Panel(size, Axis("Mean increment of one moult", "size"), sizes, gains),
        ]
        caption = "Medians and 90% intervals, over the sizes released."
        return [Chart("growth", "The intermoult period and the moult increment", caption, panels)]


class Intermoult(WithPeriods):
    """The median increment and its log-sd are both log-linear in size."""

    name, alias = "intermoult", "moult-likelihood"
    title = "an intermoult period, and a moult increment that is log-linear in size"
    citation = "Zhang & Yao 2018, equations 1 to 5"
    account = (
        "Animals moulted after lognormal intermoult periods, with lognormal increments, and both "
        "were log-linear in size (after Zhang & Yao 2018)."
    )

    @property
    def increment_parameters(self) -> tuple[Parameter, ...]:
        spread = "sd of the log increment at the reference size"
        return (
            increment_parameter("median increment of one moult at the reference size"),
            slope("increment", "log increment", 1),
            Parameter("spread", spread, Prior.parse("Gamma(3, 8)"), limits=(0, 1.5), differs=True),
            slope("spread", "log spread", 0.5),
        )

    def increment(self, p: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 3 and 5."""
        median = p.increment * np.exp(p.increment_slope * beyond(size, self.reference_size))
        log_sd = p.spread * np.exp(p.spread_slope * beyond(size, self.reference_size))
        log_sd = log_sd.clip(0, 1.5)
        return median * np.exp(log_sd**2 / 2), log_sd


class DoubleRegression(WithPeriods):
    """The mean increment is linear in size, and its CV is constant."""

    name, alias = "double-regression", "munro"
    title = "an intermoult period, and a size after the moult that is linear in that before"
    citation = "Zhang & Yao 2018, equations 8 and 9"
    account = (
        "Animals moulted after lognormal intermoult periods that were log-linear in size, with "
        "lognormal increments whose mean was linear in size (after the double regression of Zhang "
        "& Yao 2018)."
    )

    @property
    def increment_parameters(self) -> tuple[Parameter, ...]:
        slope, cv = Prior.parse("Normal(0, 0.15)"), Prior.parse("Gamma(3, 8)")
        change = "change in the mean increment for one unit of size"
        return (
            increment_parameter("mean increment of one moult at the reference size"),
            Parameter("increment_slope", change, slope, None, REAL, differs=True),
            Parameter("increment_cv", "CV of the increment", cv, limits=(0, 1.5), differs=True),
        )

    def increment(self, p: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """Equation 9, whose line is kept just above zero."""
        line = p.increment + p.increment_slope * beyond(size, self.reference_size)
        log_sd = np.sqrt(np.log1p(p.increment_cv**2))
        return line.clip(0.01 * p.increment, np.inf), log_sd


def _sequences(
    cycle_of: Callable[[Recaptures, Tensor], MoultCycle], data: Recaptures, design: np.ndarray,
    error_variance: Tensor, most: np.ndarray,
) -> tuple[Tensor, MoultSequence]:  # fmt: skip
    """The row and the sequence of moults, for each row and each number of moults up to its `most`.

    They are interpolated from those of a few sizes, which sets the speed and not the model.
    """
    rows, earlier = np.nonzero(np.arange(MAX_MOULTS) < most[:, None])
    kinds = np.column_stack([data.group_index, design])
    kinds, first, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    sample = stored("kind_row", first)
    cycle = cycle_of(replace(data, group=data.group[sample]), stored("kind_design", kinds[:, 1:]))

    sizes = data.tags.release_size
    middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2 + 1e-9
    knots = stored("knots", np.tile(middle + half * _KNOTS, (len(kinds), 1)).T)
    count = stored("most_moults", np.array(earlier.max(initial=0) + 1))
    error_variance = (error_variance + pt.zeros_like(data.release))[sample]
    (mean, scale, shape), *waits = cycle.sequence(knots, count, error_variance)
    # What must stay above zero is interpolated by its log.
    sizes_part = pt.stack([mean, pt.log(abs(scale)), pt.log(abs(shape))])
    table = pt.concatenate([sizes_part, waits[0], waits[1], pt.log(waits[2])])
    table = table.transpose(1, 3, 0, 2).reshape((-1, 9, len(_KNOTS)))

    basis = [chebvander(x, len(_KNOTS) - 1) for x in ((sizes[rows] - middle) / half, _KNOTS)]
    weights = stored("term_weights", basis[0] @ np.linalg.inv(basis[1]))
    entry = stored("term_entry", earlier * len(kinds) + kind.ravel()[rows])
    found = (table[entry] * weights[:, None]).sum(2).T
    increment = ShiftedLognormal(found[0], pt.exp(found[1]), pt.exp(found[2]))
    return stored("term_row", rows), MoultSequence(
        increment, found[3:5], found[5:7], pt.exp(found[7:])
    )
