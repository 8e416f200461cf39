"""One group's posterior draws, pushed through its law of growth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.base import Values
from bayesgrowth.estimators.seasons import Period
from bayesgrowth.growth.law import HISTOGRAMS_AT_ONCE, GrowthLaw, Outcomes
from bayesgrowth.growth.moults import GivenMoult, MoultingLaw
from bayesgrowth.growth.tensor import Tensor, in_batches
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import build_matrix, cells_per_class
from bayesgrowth.matrix.grid import merged, refined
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
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool = False, at: Tensor = 0,
        given_moult: bool = False,
    ) -> np.ndarray:  # fmt: skip
        """(draw, from, to), at the standardised covariates `at`."""
        # A law with classes of its own jumps at their edges, so it is integrated between them.
        fine = refined(edges, self.spec.estimator.own_edges or ())

        def build(law: GrowthLaw, time: Tensor) -> Tensor:
            law = GivenMoult(self._moulting(law)) if given_moult else law
            return build_matrix(law, fine, time, keep_shrinkage=keep_shrinkage)

        built = self.through_law(build, period, (len(fine) - 1) * cells_per_class(fine), at)
        return built if len(fine) == len(edges) else merged(built, fine, edges)

    def moult_probability(self, edges: np.ndarray, period: Period, at: Tensor = 0) -> np.ndarray:
        """(draw, class): the chance of at least one moult, for animals spread over the class."""
        nodes, weights = np.polynomial.legendre.leggauss(5)
        sizes = edges[:-1] + np.diff(edges) * (1 + nodes[:, None]) / 2

        def build(law: GrowthLaw, time: Tensor) -> Tensor:
            return self._moulting(law).chance(pt.constant(sizes[..., None]), time).T

        return self.through_law(build, period, sizes.size, at) @ weights / 2

    def _moulting(self, law: GrowthLaw) -> MoultingLaw:
        if not isinstance(law, MoultingLaw):
            raise InputError(
                f"Model {self.spec.estimator.name} does not tell moults from growth, so it has no "
                "--given-moult. Fit a model of moults, such as intermoult or seasonal-moult."
            )
        return law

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
        span = {"start": given["start"], "time": time}

        def of_draws(values: dict[str, Tensor]) -> Tensor:
            # A law that goes season by season needs these as numbers, where all draws share them.
            shape = values["time"].shape
            known = {key: pt.broadcast_to(x[0], shape) for key, x in span.items() if not np.ptp(x)}
            values = values | known
            return build(self.spec.estimator.law(values), values["time"])

        return in_batches(of_draws, self.draws | span, HISTOGRAMS_AT_ONCE // sizes)

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): a new recapture measurement for each release measurement."""
        by_row = {name: values[:, None] for name, values in self.draws.items()}
        time = np.tile(tags.time_at_liberty, (self.count, 1))
        time = self._growth_time(by_row, time, self.spec.structure.conditions(tags))
        return self.spec.estimator.predict(self.draws, tags, time, rng)

    def _growth_time(self, values: Values, time: np.ndarray, given: Values) -> np.ndarray:
        return self.spec.structure.growth_time(values, time, self.spec.tags.time_unit, given)
