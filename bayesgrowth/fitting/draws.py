"""One group's posterior draws, pushed through its distribution of growth."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.conditions import Conditions, site_shares
from bayesgrowth.fitting.long_steps import PLATOONS, REACH, Ceiling, TaggedPlatoons, platoon_weight
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.growth.distribution import (
    HISTOGRAMS_AT_ONCE,
    AcrossSizes,
    GrowthDistribution,
    Increments,
)
from bayesgrowth.growth.moults import GivenMoult, Moulting
from bayesgrowth.growth.platoons import Platoons, RatePlatoons, Recruits, normal_scores
from bayesgrowth.matrix.builder import build_matrix, cells_per_class
from bayesgrowth.matrix.grid import merged, refined
from bayesgrowth.model.clock import ByDraw
from bayesgrowth.model.contract import Estimator, graph_key
from bayesgrowth.model.memory import Persistent
from bayesgrowth.model.parameters import empirical_mortality
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.tensor import Tensor, Values, in_batches
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.threads import in_threads

_NODES = (48, 96)  # sizes at which smooth growth is worked out, for a matrix
_WORTH_INTERPOLATING = 32  # draws
_FOLLOWED_AT_ONCE = 32  # draws


@dataclass(frozen=True, eq=False)
class Group:
    """One group's draws, and the growth that they give. With no groups, `label` is None."""

    spec: Specification
    label: str | None
    rows: np.ndarray  # the positions of its recaptures
    draws: Values  # every parameter, fixed ones too, with draws on the first axis
    conditions: Conditions = field(default_factory=Conditions)  # that its growth is for

    @property
    def tags(self) -> Tags:
        return self.spec.tags.rows(self.rows)

    @property
    def count(self) -> int:
        return len(next(iter(self.draws.values())))

    def at_draws(self, which: slice | np.ndarray) -> Self:
        """The same group, with only some of its draws."""
        return replace(self, draws=self.draws.map(lambda x: x[which]))

    def under(self, conditions: Conditions) -> Self:
        """The same draws, for other conditions."""
        return replace(self, conditions=conditions)

    def every_member(self) -> list[tuple[np.ndarray, "Group"]]:
        """Each estimator's draws, even if it has none here, with their positions among these."""
        return [(np.arange(self.count), self)]

    @property
    def estimators(self) -> list[Estimator]:
        return [member.spec.estimator for _, member in self.every_member()]

    def by_member(self) -> list[tuple[np.ndarray, "Group"]]:
        """As `every_member`, less those that have no draw here."""
        return [(places, member) for places, member in self.every_member() if len(places)]

    def in_stock(self, mortality: np.ndarray | float | None, pace: np.ndarray | float) -> Self:
        """One estimator's animals in a steady stock, whose covariates speed growth by `pace`.

        With no `mortality`, it is that of the tagged animals, or else a guess from their sizes.
        """
        memory = self.spec.estimator.memory
        if not isinstance(memory, Persistent):
            return self
        if mortality is None:
            mortality, pace = memory.tagged_mortality(self.draws), 1
        if mortality is None:
            mortality = empirical_mortality(self.spec.tags)
        own = np.zeros(self.count) + mortality / pace  # in a unit of the time of growth
        return replace(self, draws=self.draws | {"stock_mortality": own})

    def platoons(self, count: int, entry: float, largest: float) -> Platoons:
        """So many platoons of recruits of size `entry`. The group must be `in_stock`."""
        recruits = Recruits(entry, largest, self.draws.stock_mortality, normal_scores(count))
        memory = self.spec.estimator.memory
        assert isinstance(memory, Persistent)
        return memory.platoons(self.values, recruits)

    def ceiling(self) -> Ceiling:
        """The size at which growth ends, in each of one estimator's draws."""
        if self.spec.estimator.memory.own_asymptotes:
            return Ceiling(self.tags.recapture_size.max(), np.full(self.count, np.inf))
        period = self.spec.typical_period()
        if step := self.spec.estimator.memory.own_step(self.draws, self.tags):
            period = period._replace(length=step)
        return Ceiling.of(self.tags, lambda sizes: self.at_sizes(_mean, sizes, period))

    def followed(self) -> TaggedPlatoons:
        """The tagged animals as platoons, for an estimator that needs them over long steps."""
        ceiling, entry = self.ceiling(), self.tags.release_size.min()
        platoons = self.in_stock(None, 1).platoons(PLATOONS, entry, REACH * ceiling.largest)
        assert isinstance(platoons, RatePlatoons)
        return TaggedPlatoons(platoons, ceiling.sizes)

    def over_any_time(
        self, time: float | np.ndarray, fitted: Callable[[Self], np.ndarray],
        followed: Callable[[Self], np.ndarray],
    ) -> np.ndarray:  # fmt: skip
        """One result, from the estimator's own growth or from its platoons, as `time` asks.

        Both give arrays with draws on the first axis, and any axis of times last.
        """
        weight = platoon_weight(time, self.spec.tags)
        if not (self.spec.estimator.memory.needs_platoons_for_long_steps and weight.any()):
            return self.over_sites(fitted)
        starts = range(0, self.count, _FOLLOWED_AT_ONCE)
        pieces = [self.at_draws(slice(x, x + _FOLLOWED_AT_ONCE)) for x in starts]
        in_platoons = np.concatenate(in_threads(lambda some: some.over_sites(followed), pieces))
        if np.all(weight == 1):
            return in_platoons
        return weight * in_platoons + (1 - weight) * self.over_sites(fitted)

    @property
    def values(self) -> Values:
        """The draws, for the site, the area and the year of its conditions."""
        draws, at, sites = self.draws, self.conditions, self.spec.structure.site_effects
        if sites and at.sites is not None:
            draws = sites.at(draws, at.sites)
        return self.spec.estimator.effects.deviated(draws, at.area, at.year)

    def over_sites(self, work: Callable[[Self], np.ndarray]) -> np.ndarray:
        """The mean of `work` at each site by their shares of the tags, unless it is at one."""
        if self.conditions.sites is not None:
            return work(self)
        shares, total = site_shares(self.spec, {}), np.zeros(())
        for levels, share in shares.items():
            total = total + share * work(self.under(self.conditions._replace(sites=levels)))
        return total

    @property
    def design(self) -> np.ndarray:
        return (self.conditions.factors or self.spec.estimator.effects.factors).weights

    def growth_time(self, period: Period) -> np.ndarray:
        """(draw,): the period's length, stretched by the group's conditions."""
        at, unit = self.conditions, self.spec.tags.time_unit
        return self.spec.structure.untagged_time(
            self.draws, period, unit, at.covariates, at.series, at.year
        )

    def matrices(
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool = False,
        given_moult: bool = False,
    ) -> np.ndarray:  # fmt: skip
        """(draw, from, to): the size-transition matrices for one period."""
        return self.over_any_time(
            period.length,
            lambda own: own._matrices(edges, period, keep_shrinkage, given_moult),
            lambda own: own.followed().matrices(edges, own.growth_time(period), keep_shrinkage),
        )

    def _matrices(
        self, edges: np.ndarray, period: Period, keep_shrinkage: bool, given_moult: bool
    ) -> np.ndarray:
        # A model with classes of its own jumps at their edges, so it is integrated between them.
        fine = refined(edges, self.spec.estimator.classes or ())

        cells = (len(fine) - 1) * cells_per_class(fine)

        def build(nodes: int, growth: GrowthDistribution, time: Tensor) -> Tensor:
            growth = GivenMoult(self._moulting(growth)) if given_moult else growth
            growth = AcrossSizes(growth, nodes) if nodes < cells else growth
            return build_matrix(growth, fine, time, keep_shrinkage=keep_shrinkage)

        # In a steady stock, growth is slow to work out, and smooth enough in size to interpolate.
        is_smooth = self.spec.estimator.memory.ages == "steady"
        interpolates = is_smooth and self.count >= _WORTH_INTERPOLATING
        # Each draw gets the fewest nodes that are enough for it, or else every cell.
        built, left = np.empty((self.count, *[len(fine) - 1] * 2)), np.arange(self.count)
        for nodes in (*(x for x in _NODES if interpolates and 2 * x < cells), cells):
            key = *fine, keep_shrinkage, given_moult, nodes
            built[left] = self.at_draws(left).through_growth(
                partial(build, nodes), period, cells, key
            )
            left = np.flatnonzero(np.isnan(built.sum((1, 2))))
            if not len(left):
                break
        self.finite(built)
        return built if len(fine) == len(edges) else merged(built, fine, edges)

    def moult_probability(self, edges: np.ndarray, period: Period) -> np.ndarray:
        """(draw, class): the probability of a moult, for animals spread over the class."""
        nodes, weights = np.polynomial.legendre.leggauss(5)
        sizes = edges[:-1] + np.diff(edges) * (1 + nodes[:, None]) / 2

        def build(growth: GrowthDistribution, time: Tensor) -> Tensor:
            return self._moulting(growth).probability(pt.constant(sizes[..., None]), time).T

        return self.finite(self.through_growth(build, period, sizes.size)) @ weights / 2

    def finite(self, probabilities: np.ndarray) -> np.ndarray:
        """The `probabilities`, or an error for the user if any is not finite."""
        if not np.isfinite(probabilities).all():
            raise InputError(
                f"Some draws of model {self.spec.estimator.name} give no finite matrix for these "
                f"classes and this step. Try a shorter {option('step')}, or {option('edges')} "
                "nearer the tagged sizes."
            )
        return probabilities

    def _moulting(self, growth: GrowthDistribution) -> Moulting:
        if not isinstance(growth, Moulting):
            raise InputError(
                f"Model {self.spec.estimator.name} does not tell moults from growth, so it has no "
                f"{option('given_moult')}. Fit a model of moults."
            )
        return growth

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray:
        """(draw, mean or sd, size) of the true increment. NaN at a size that no animal reaches."""
        mean, square = self.over_any_time(
            period.length,
            lambda own: own.at_sizes(_powers, sizes, period),
            lambda own: own.followed().powers(sizes, own.growth_time(period)),
        ).swapaxes(0, 1)
        return np.stack([mean, np.sqrt(np.maximum(square - mean**2, 0))], 1)

    def mean_increments(self, size: float, times: np.ndarray) -> np.ndarray:
        """(draw, time), for a model that holds over any time."""
        sizes, period = np.array([size]), self.spec.whole_period()

        def fitted(own: Group) -> np.ndarray:
            each_time = own.at_draws(np.repeat(np.arange(own.count), len(times)))
            lengths: Tensor = np.tile(times, own.count)
            means = each_time.at_sizes(_mean, sizes, period._replace(length=lengths))
            return means.reshape(own.count, -1)

        def followed(own: Group) -> np.ndarray:
            animals = own.followed()
            spent = (own.growth_time(period._replace(length=x)) for x in times)
            return np.hstack([animals.powers(sizes, time)[:, 0] for time in spent])

        return self.over_any_time(times, fitted, followed)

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
        key: Hashable = None,
    ) -> np.ndarray:  # fmt: skip
        """`build(growth, time)`, with draws on its first axis. It asks about `sizes` sizes."""
        span = {"start": np.full(self.count, float(period.start)), "time": self.growth_time(period)}
        span["length"] = np.zeros(self.count) + period.length  # before it is stretched
        estimator, design = self.spec.estimator, self.design
        # A model that goes by seasons or steps needs these as numbers, where all draws share them.
        # For the others, one graph serves any period.
        in_steps = estimator.classes or estimator.timing.moults or estimator.timing.seasons
        shared = {name: x[0] for name, x in span.items() if in_steps and not np.ptp(x)}

        def of_draws(values: Values) -> Tensor:
            shape = values["time"].shape
            values = values | {name: pt.broadcast_to(x, shape) for name, x in shared.items()}
            return build(estimator.growth(values | {"design": design}), values.time)

        if key is not None:
            key = graph_key(estimator, key, *shared.items(), *design)
        sizes = max(sizes, len(estimator.classes or ()))  # a model of classes works out all
        return in_batches(of_draws, self.values | span, HISTOGRAMS_AT_ONCE // sizes, key)

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): a new recapture measurement for each release measurement."""
        estimator, time = self.spec.estimator, self.tagged_time(tags)
        predicted = np.empty(time.shape)
        for rows, draws in self._by_site(tags):
            predicted[:, rows] = estimator.predict(draws, tags.rows(rows), time[:, rows], rng)
        return predicted

    def _by_site(self, tags: Tags) -> list[tuple[np.ndarray, Values]]:
        """The rows at each site, and the draws for them."""
        sites = self.spec.structure.site_effects
        if not sites:
            return [(np.arange(len(tags)), self.draws)]
        index = sites.index(tags)
        return [
            (np.flatnonzero((index == levels).all(1)), sites.at(self.draws, levels))
            for levels in np.unique(index, axis=0)
        ]

    def simulate(self, like: Tags, rng: np.random.Generator) -> Tags:
        """New data from a study like `like`, at the first draw."""
        stretched = like.measured_as(like.table.assign(time_at_liberty=self.tagged_time(like)[0]))
        rows, draws = zip(*self.at_draws(slice(1))._by_site(like), strict=True)
        simulate = self.spec.estimator.simulate
        new = [simulate(y, stretched.rows(x), rng).table for x, y in zip(rows, draws, strict=True)]
        table = pd.concat(new).iloc[np.argsort(np.concatenate(rows))]
        return replace(like, table=table.assign(time_at_liberty=like.time_at_liberty))

    def tagged_time(self, tags: Tags) -> np.ndarray:
        """(draw, row): the times at liberty, stretched by their conditions."""
        structure, time = self.spec.structure, np.tile(tags.time_at_liberty, (self.count, 1))
        given = structure.conditions(tags)
        return structure.growth_time(self.draws, ByDraw(), time, self.spec.tags.time_unit, given)


def predict(groups: list[Group], tags: Tags) -> np.ndarray:
    """(draw, row): new recapture measurements for animals released like `tags`."""
    spec, count = groups[0].spec, groups[0].count
    rng, index = np.random.default_rng(spec.sampling.seed), spec.structure.group_index(tags)
    predicted = np.empty((count, len(tags)))
    at_once = np.clip(200_000 // len(tags), 1, 250)  # a draw may hold large matrices
    chunks = [slice(x, x + at_once) for x in range(0, count, at_once)]
    cells = [
        (group, index == number, tags.rows(index == number))
        for number, group in enumerate(groups)
        if number in index
    ]

    def fill(job: tuple[slice, np.random.Generator]) -> None:
        some, own_rng = job
        for group, members, own in cells:
            predicted[some, members] = group.at_draws(some).predict(own, own_rng)

    in_threads(fill, [*zip(chunks, rng.spawn(len(chunks)), strict=True)])
    return predicted


def evenly(count: int | None, total: int) -> np.ndarray:
    """The positions of up to `count` draws, evenly spaced among `total`."""
    count = min(count or total, total)
    return np.arange(count) * total // count


def _mean(increments: Increments) -> Tensor:
    return increments.mean


def _powers(increments: Increments) -> Tensor:
    powers = pt.stack([increments.mean, increments.mean**2 + increments.sd**2])
    return pt.switch(increments.reached, powers, np.nan)
