"""One group's posterior draws, pushed through its law of growth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.estimators.base import Values
from bayesgrowth.estimators.seasons import Period
from bayesgrowth.growth.law import HISTOGRAMS_AT_ONCE, GrowthLaw, Outcomes
from bayesgrowth.growth.tensor import Tensor, in_batches
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import build_matrix, cells_per_class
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

    def matrices(
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool = False, at: Tensor = 0
    ) -> np.ndarray:
        """(draw, from, to), at the standardised covariates `at`."""

        def build(law: GrowthLaw, time: Tensor) -> Tensor:
            return build_matrix(law, edges, time, keep_shrinkage=keep_shrinkage)

        return self.through_law(build, period, (len(edges) - 1) * cells_per_class(edges), at)

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray:
        """(draw, mean or sd, size) of the true increment. NaN at a size that no animal reaches."""

        def moments(outcomes: Outcomes) -> Tensor:
            return pt.switch(outcomes.reached, pt.stack([outcomes.mean, outcomes.sd]), np.nan)

        return self.at_sizes(moments, sizes, period)

    def at_sizes(
        self, summarise: Callable[[Outcomes], Tensor], sizes: np.ndarray, period: Period
    ) -> np.ndarray:
        """(draw, ..., size), where `summarise` gives (..., size, draw)."""

        def build(law: GrowthLaw, time: Tensor) -> Tensor:
            return pt.moveaxis(summarise(law.outcomes(pt.constant(sizes[:, None]), time)), -1, 0)

        return self.through_law(build, period, len(sizes))

    def through_law(
        self, build: Callable[[GrowthLaw, Tensor], Tensor], period: Period, sizes: int,
        at: Tensor = 0,
    ) -> np.ndarray:  # fmt: skip
        """`build(law, time)`, with draws on its first axis. It asks the law about `sizes` sizes."""
        given = {"start": np.full(self.count, float(period.start)), "covariates": at}
        time = self._growth_time(self.draws, np.full(self.count, float(period.length)), given)
        return in_batches(
            lambda values: build(self.spec.estimator.law(values), values["time"]),
            self.draws | {"start": given["start"], "time": time},
            HISTOGRAMS_AT_ONCE // sizes,
        )

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): a new recapture measurement for each release measurement."""
        by_row = {name: values[:, None] for name, values in self.draws.items()}
        time = np.tile(tags.time_at_liberty, (self.count, 1))
        time = self._growth_time(by_row, time, self.spec.structure.conditions(tags))
        return self.spec.estimator.predict(self.draws, tags, time, rng)

    def _growth_time(self, values: Values, time: np.ndarray, given: Values) -> np.ndarray:
        return self.spec.structure.growth_time(values, time, self.spec.tags.time_unit, given)
