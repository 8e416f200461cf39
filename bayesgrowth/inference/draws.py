"""One group's posterior draws, pushed through its law of growth."""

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
from bayesgrowth.model.contract import Values
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.tags import Tags


@dataclass(frozen=True, eq=False)
class Group:
    """`label` is None in a fit without groups."""

    spec: Specification
    label: str | None
    rows: np.ndarray  # the positions of its recaptures
    draws: dict[str, np.ndarray]  # every parameter, fixed ones too, with draws on the first axis

    @property
    def tags(self) -> Tags:
        return self.spec.tags.rows(self.rows)

    @property
    def count(self) -> int:
        return len(next(iter(self.draws.values())))

    def at_draws(self, which: slice | np.ndarray) -> Self:
        return replace(self, draws={name: x[which] for name, x in self.draws.items()})

    def matrices(
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool = False, at: Tensor = 0,
        given_moult: bool = False,
    ) -> np.ndarray:  # fmt: skip
        """(draw, from, to), at the standardised covariates `at`."""
        # A law with classes of its own jumps at their edges, so it is integrated between them.
        fine = refined(edges, self.spec.estimator.own_edges or ())

        def build(law: GrowthDistribution, time: Tensor) -> Tensor:
            law = GivenMoult(self._moulting(law)) if given_moult else law
            return build_matrix(law, fine, time, keep_shrinkage=keep_shrinkage)

        cells, key = (len(fine) - 1) * cells_per_class(fine), (*fine, keep_shrinkage, given_moult)
        built = self._finite(self.through_law(build, period, cells, at, key))
        return built if len(fine) == len(edges) else merged(built, fine, edges)

    def moult_probability(self, edges: np.ndarray, period: Period, at: Tensor = 0) -> np.ndarray:
        """(draw, class): the chance of at least one moult, for animals spread over the class."""
        nodes, weights = np.polynomial.legendre.leggauss(5)
        sizes = edges[:-1] + np.diff(edges) * (1 + nodes[:, None]) / 2

        def build(law: GrowthDistribution, time: Tensor) -> Tensor:
            return self._moulting(law).chance(pt.constant(sizes[..., None]), time).T

        return self._finite(self.through_law(build, period, sizes.size, at)) @ weights / 2

    def _finite(self, chances: np.ndarray) -> np.ndarray:
        if not np.isfinite(chances).all():
            raise InputError(
                f"Some draws of model {self.spec.estimator.name} give no finite matrix for these "
                "classes and this step. Try a shorter --step, or --edges nearer the tagged sizes."
            )
        return chances

    def _moulting(self, law: GrowthDistribution) -> MoultingGrowth:
        if not isinstance(law, MoultingGrowth):
            raise InputError(
                f"Model {self.spec.estimator.name} does not tell moults from growth, so it has no "
                "--given-moult. Fit a model of moults, such as intermoult or seasonal-moult."
            )
        return law

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray:
        """(draw, mean or sd, size) of the true increment. NaN at a size that no animal reaches."""
        return self.at_sizes(_moments, sizes, period)

    def mean_increments(self, size: float, times: np.ndarray) -> np.ndarray:
        """(draw, time), for a law that holds over any time."""
        each_time = self.at_draws(np.repeat(np.arange(self.count), len(times)))
        lengths: Tensor = np.tile(times, self.count)
        period = self.spec.whole_period()._replace(length=lengths)
        means = each_time.at_sizes(_mean, np.array([size]), period)
        return means.reshape(self.count, -1)

    def at_sizes(
        self, summarise: Callable[[Increments], Tensor], sizes: np.ndarray, period: Period
    ) -> np.ndarray:
        """(draw, ..., size), where `summarise` gives (..., size, draw)."""

        def build(law: GrowthDistribution, time: Tensor) -> Tensor:
            return pt.moveaxis(summarise(law.increments(pt.constant(sizes[:, None]), time)), -1, 0)

        return self.through_law(build, period, len(sizes), key=(summarise, *sizes))

    def through_law(
        self, build: Callable[[GrowthDistribution, Tensor], Tensor], period: Period, sizes: int,
        at: Tensor = 0, key: Hashable = None,
    ) -> np.ndarray:  # fmt: skip
        """`build(law, time)`, with draws on its first axis. It asks the law about `sizes` sizes."""
        given = {"start": np.full(self.count, float(period.start)), "covariates": at}
        time = self._growth_time(self.draws, np.zeros(self.count) + period.length, given)
        span, estimator = {"start": given["start"], "time": time}, self.spec.estimator
        # A law that goes season by season needs these as numbers, where all draws share them.
        shared = {name: x[0] for name, x in span.items() if not np.ptp(x)}

        def of_draws(values: dict[str, Tensor]) -> Tensor:
            shape = values["time"].shape
            values = values | {name: pt.broadcast_to(x, shape) for name, x in shared.items()}
            return build(estimator.law(values), values["time"])

        if key is not None:
            key = key, estimator.name, estimator.model_dump_json(), *shared.items()
        return in_batches(of_draws, self.draws | span, HISTOGRAMS_AT_ONCE // sizes, key)

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): a new recapture measurement for each release measurement."""
        return self.spec.estimator.predict(self.draws, tags, self._time_for(tags), rng)

    def simulate(self, like: Tags, rng: np.random.Generator) -> Tags:
        """New data from a study like `like`, at the first draw."""
        values = {name: x[0] for name, x in self.draws.items()}
        stretched = like.measured_as(like.table.assign(time_at_liberty=self._time_for(like)[0]))
        new = self.spec.estimator.simulate(values, stretched, rng)
        return like.measured_as(new.table.assign(time_at_liberty=like.time_at_liberty))

    def _time_for(self, tags: Tags) -> np.ndarray:
        """(draw, row): the times at liberty, stretched by seasons and covariates."""
        by_row = {name: values[:, None] for name, values in self.draws.items()}
        time = np.tile(tags.time_at_liberty, (self.count, 1))
        return self._growth_time(by_row, time, self.spec.structure.conditions(tags))

    def _growth_time(self, values: Values, time: np.ndarray, given: Values) -> np.ndarray:
        return self.spec.structure.growth_time(values, time, self.spec.tags.time_unit, given)


def _mean(outcomes: Increments) -> Tensor:
    return outcomes.mean


def _moments(outcomes: Increments) -> Tensor:
    return pt.switch(outcomes.reached, pt.stack([outcomes.mean, outcomes.sd]), np.nan)
