"""One group's posterior draws, pushed through its distribution of growth."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.growth.distribution import HISTOGRAMS_AT_ONCE, GrowthDistribution, Increments
from bayesgrowth.growth.moults import GivenMoult, MoultingGrowth
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import build_matrix, cells_per_class
from bayesgrowth.matrix.grid import merged, refined
from bayesgrowth.model.contract import graph_key
from bayesgrowth.model.factors import Factors
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.tensor import Tensor, Values, as_column, in_batches
from bayesgrowth.options import option
from bayesgrowth.tags import Tags


@dataclass(frozen=True, eq=False)
class Group:
    """`label` is None in a fit without groups."""

    spec: Specification
    label: str | None
    rows: np.ndarray  # the positions of its recaptures
    draws: Values  # every parameter, fixed ones too, with draws on the first axis
    factors: Factors | None = None  # the levels that its growth is for, if not those of the tags

    @property
    def tags(self) -> Tags:
        return self.spec.tags.rows(self.rows)

    @property
    def count(self) -> int:
        return len(next(iter(self.draws.values())))

    def at_draws(self, which: slice | np.ndarray) -> Self:
        return replace(self, draws=self.draws.map(lambda x: x[which]))

    def matrices(
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool = False, at: Tensor = 0,
        given_moult: bool = False,
    ) -> np.ndarray:  # fmt: skip
        """(draw, from, to), at the standardised covariates `at`."""
        # A model with classes of its own jumps at their edges, so it is integrated between them.
        fine = refined(edges, self.spec.estimator.traits.edges or ())

        def build(growth: GrowthDistribution, time: Tensor) -> Tensor:
            growth = GivenMoult(self._moulting(growth)) if given_moult else growth
            return build_matrix(growth, fine, time, keep_shrinkage=keep_shrinkage)

        cells, key = (len(fine) - 1) * cells_per_class(fine), (*fine, keep_shrinkage, given_moult)
        built = self._finite(self.through_growth(build, period, cells, at, key))
        return built if len(fine) == len(edges) else merged(built, fine, edges)

    def moult_probability(self, edges: np.ndarray, period: Period, at: Tensor = 0) -> np.ndarray:
        """(draw, class): the probability of a moult, for animals spread over the class."""
        nodes, weights = np.polynomial.legendre.leggauss(5)
        sizes = edges[:-1] + np.diff(edges) * (1 + nodes[:, None]) / 2

        def build(growth: GrowthDistribution, time: Tensor) -> Tensor:
            return self._moulting(growth).probability(pt.constant(sizes[..., None]), time).T

        return self._finite(self.through_growth(build, period, sizes.size, at)) @ weights / 2

    def _finite(self, probabilities: np.ndarray) -> np.ndarray:
        if not np.isfinite(probabilities).all():
            raise InputError(
                f"Some draws of model {self.spec.estimator.name} give no finite matrix for these "
                f"classes and this step. Try a shorter {option('step')}, or {option('edges')} "
                "nearer the tagged sizes."
            )
        return probabilities

    def _moulting(self, growth: GrowthDistribution) -> MoultingGrowth:
        if not isinstance(growth, MoultingGrowth):
            raise InputError(
                f"Model {self.spec.estimator.name} does not tell moults from growth, so it has no "
                f"{option('given_moult')}. Fit a model of moults."
            )
        return growth

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray:
        """(draw, mean or sd, size) of the true increment. NaN at a size that no animal reaches."""
        return self.at_sizes(_moments, sizes, period)

    def mean_increments(self, size: float, times: np.ndarray) -> np.ndarray:
        """(draw, time), for a model that holds over any time."""
        each_time = self.at_draws(np.repeat(np.arange(self.count), len(times)))
        lengths: Tensor = np.tile(times, self.count)
        period = self.spec.whole_period()._replace(length=lengths)
        means = each_time.at_sizes(_mean, np.array([size]), period)
        return means.reshape(self.count, -1)

    def at_sizes(
        self, summarise: Callable[[Increments], Tensor], sizes: np.ndarray, period: Period
    ) -> np.ndarray:
        """(draw, ..., size), where `summarise` gives (..., size, draw)."""

        def build(growth: GrowthDistribution, time: Tensor) -> Tensor:
            return pt.moveaxis(
                summarise(growth.increments(pt.constant(sizes[:, None]), time)), -1, 0
            )

        return self.through_growth(build, period, len(sizes), key=(summarise, *sizes))

    def through_growth(
        self, build: Callable[[GrowthDistribution, Tensor], Tensor], period: Period, sizes: int,
        at: Tensor = 0, key: Hashable = None,
    ) -> np.ndarray:  # fmt: skip
        """`build(growth, time)`, with draws on its first axis. It asks about `sizes` sizes."""
        given = {"start": np.full(self.count, float(period.start)), "covariates": at}
        time = self._growth_time(self.draws, np.zeros(self.count) + period.length, given)
        span, estimator = {"start": given["start"], "time": time}, self.spec.estimator
        # A model that goes season by season needs these as numbers, where all draws share them.
        shared = {name: x[0] for name, x in span.items() if not np.ptp(x)}

        design = (self.factors or estimator.traits.factors).weights

        def of_draws(values: Values) -> Tensor:
            shape = values["time"].shape
            values = values | {name: pt.broadcast_to(x, shape) for name, x in shared.items()}
            return build(estimator.growth(values | {"design": design}), values.time)

        if key is not None:
            key = graph_key(estimator, key, *shared.items(), *design)
        return in_batches(of_draws, self.draws | span, HISTOGRAMS_AT_ONCE // sizes, key)

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): a new recapture measurement for each release measurement."""
        return self.spec.estimator.predict(self.draws, tags, self._time_for(tags), rng)

    def simulate(self, like: Tags, rng: np.random.Generator) -> Tags:
        """New data from a study like `like`, at the first draw."""
        stretched = like.measured_as(like.table.assign(time_at_liberty=self._time_for(like)[0]))
        new = self.spec.estimator.simulate(self.at_draws(slice(1)).draws, stretched, rng)
        return like.measured_as(new.table.assign(time_at_liberty=like.time_at_liberty))

    def _time_for(self, tags: Tags) -> np.ndarray:
        """(draw, row): the times at liberty, stretched by seasons and covariates."""
        by_row = self.draws.map(as_column)
        time = np.tile(tags.time_at_liberty, (self.count, 1))
        return self._growth_time(by_row, time, self.spec.structure.conditions(tags))

    def _growth_time(self, values: Values, time: np.ndarray, given: dict) -> np.ndarray:
        return self.spec.structure.growth_time(values, time, self.spec.tags.time_unit, given)


def _mean(increments: Increments) -> Tensor:
    return increments.mean


def _moments(increments: Increments) -> Tensor:
    return pt.switch(increments.reached, pt.stack([increments.mean, increments.sd]), np.nan)
