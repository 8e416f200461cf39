"""From a growth fit and a scenario to a stock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.platoons import Moves
from bayesgrowth.inference.conditions import At, strata
from bayesgrowth.inference.draws import Group
from bayesgrowth.matrix.binning import on_points
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.risk.calendar import Calendar
from bayesgrowth.risk.scenario import Scenario, Sex
from bayesgrowth.risk.sizes import Classes, Grid
from bayesgrowth.risk.stock import YEAR_SCORES, Biology, Part, Stock

Grow = Callable[[Group, Period], np.ndarray]  # gives (draw, platoon, from, to)


class Animals(NamedTuple):
    """One sex of a stock, or all of it."""

    group: Group
    sex: Sex
    share: float  # of the recruits
    spawns: bool


def stocks_of(groups: list[Group], scenario: Scenario) -> dict[str | None, list[Animals]]:
    """Each group is a stock of its own, unless the scenario has sexes."""
    by_label = {each.label: each for each in groups}

    def named(label: str | None, key: str) -> Group:
        if label not in by_label:
            if None in by_label:
                raise InputError("The scenario names a group, and this fit has none.")
            if label is None:
                raise InputError(f"{key} is missing. Give one of: {', '.join(map(str, by_label))}.")
            raise unknown("group", label, map(str, by_label))
        return by_label[label]

    if sexes := scenario.sexes:
        females, males = (named(getattr(sexes, x).group, f"sexes.{x}.group") for x in _SEXES)
        both = [
            Animals(females, sexes.females, sexes.female_share, spawns=True),
            Animals(males, sexes.males, 1 - sexes.female_share, spawns=False),
        ]
        return {None: both}
    chosen = groups if scenario.group is None else [named(scenario.group, "group")]
    return {each.label: [Animals(each, Sex(), 1, spawns=True)] for each in chosen}


_SEXES = ("females", "males")


@dataclass(frozen=True, eq=False)
class Layout:
    """How finely a stock is followed."""

    scenario: Scenario
    classes: Classes
    calendar: Calendar
    areas: At  # their weights, where the scenario gives none
    to_fit: float  # a time in the fit's unit, over the same in the scenario's
    platoons: int  # 1 is a single matrix on the classes, as an assessment would have it
    points: int  # otherwise, the number of sizes
    top: float  # the largest of them

    def stock(self, animals: list[Animals], draws: np.ndarray, natural: np.ndarray) -> Stock:
        """At these `draws`, which are all of one estimator. `natural` is for each, or for all."""
        some = (each._replace(group=each.group.at_draws(draws)) for each in animals)
        return Stock([part for each in some for part in self._parts(each, natural)], natural)

    def _parts(self, animals: Animals, natural: np.ndarray) -> Iterator[Part]:
        group, growths = animals.group, self.calendar.growths
        periods = [each.period for each in growths]
        for stratum in zip(
            *(strata(group.spec, {**self.areas, **x.at}) for x in growths), strict=True
        ):
            members = [group.under(x.conditions).by_member()[0][1] for x in stratum]
            pace = self._pace(members)
            members = [x.in_stock(natural / self.to_fit, pace) for x in members]
            traits = members[0].spec.estimator.traits
            grid, grow, stages = self._route(members[0])
            matrices = np.array(
                [
                    [
                        grow(member.under(member.conditions._replace(year=year)), period)
                        for member, period in zip(members, periods, strict=True)
                    ]
                    for year in (YEAR_SCORES if traits.years_vary else [0])
                ]
            )
            share = animals.share * stratum[0].share / matrices.shape[3]
            recruits = share * np.kron(stages, grid.recruits)[:, None]
            yield Part(matrices, recruits, self._biology(animals, grid), traits.grows_last)

    def _pace(self, members: list[Group]) -> np.ndarray:
        """Of growth over the year, relative to that at the mean of the covariates."""
        steps = self.calendar.growth_of_step
        counts, periods = np.bincount(steps[steps >= 0]), [x.period for x in self.calendar.growths]
        times = [x.growth_time(y) for x, y in zip(members, periods, strict=True)]
        return counts @ times / (counts @ [x.length for x in periods])

    def _route(self, group: Group) -> tuple[Grid, Grow, np.ndarray]:
        """The grid, the way to grow on it, and (draw, stage): what each recruit brings."""
        estimator, classes, plain = group.spec.estimator, self.classes, np.ones((1, 1))
        if self.platoons == 1 or estimator.traits.edges:
            edges = classes.edges if self.platoons == 1 else np.array(estimator.traits.edges)
            grid = Grid.of_classes(edges, classes.recruits)
            return grid, lambda x, y: x.matrices(grid.edges, y, keep_shrinkage=True)[:, None], plain

        grid = Grid.of_points(classes, self.points, self.top)
        sizes = grid.middles
        if estimator.traits.lasting:
            platoons = group.platoons(self.platoons, classes.entry, self.top)
            return (
                grid,
                lambda x, y: on_points(platoons.moves(sizes, x.growth_time(y)), sizes),
                plain,
            )

        def in_stages(member: Group, period: Period) -> np.ndarray:
            stages = estimator.moult_stages(member.values, member.design, sizes)
            assert stages is not None
            jumps = on_points(stages.moult, sizes)[:, 0]
            return stages.matrices(jumps, member.growth_time(period))[:, None]

        def alike(member: Group, period: Period) -> np.ndarray:
            grown, probability = member.at_sizes(_histogram, sizes, period).transpose(1, 0, 3, 2)
            return on_points(Moves(sizes[:, None] + member.finite(grown), probability), sizes)[
                :, None
            ]

        stages = estimator.moult_stages(group.values, group.design, sizes)
        return (grid, alike, plain) if stages is None else (grid, in_stages, stages.at_random)

    def _biology(self, animals: Animals, grid: Grid) -> Biology:
        scenario, sex = self.scenario, animals.sex
        weight = (sex.weight or scenario.weight).at(grid.middles)
        gear = sex.selectivity or scenario.selectivity
        return Biology(
            grid,
            weight,
            weight * scenario.maturity.at(grid.sizes).mean(1) * animals.spawns,
            gear.at(grid.sizes).mean(1) if gear else np.ones_like(weight),
            sex.minimum_size,
        )


def _histogram(increments: Increments) -> Tensor:
    return pt.stack([increments.middles, increments.probability])


class MeanStock:
    """The mean matrices of the stocks that are added, kept apart by estimator."""

    def __init__(self) -> None:
        self._sums: dict[int, list[Part]] = {}
        self._counts: dict[int, int] = {}

    def add(self, member: int, stock: Stock) -> None:
        count = stock.parts[0].matrices.shape[2]
        sums = [
            replace(
                x,
                matrices=x.matrices.sum(2, keepdims=True),
                recruits=count * x.recruits.mean(0, keepdims=True),
            )
            for x in stock.parts
        ]
        if member in self._sums:
            sums = [_added(*pair) for pair in zip(sums, self._sums[member], strict=True)]
        self._sums[member], self._counts[member] = sums, self._counts.get(member, 0) + count

    def stock(self, natural: np.ndarray) -> Stock:
        """Each estimator has its share of the recruits."""
        total = sum(self._counts.values())
        parts = [
            replace(x, matrices=x.matrices / self._counts[member], recruits=x.recruits / total)
            for member, sums in self._sums.items()
            for x in sums
        ]
        return Stock(parts, natural)

    def merged(self, natural: np.ndarray, sexes: int) -> Stock:
        """One matrix for each sex, over all estimators and areas. All must be on one grid."""
        parts = self.stock(natural).in_year(None).parts
        each_member = np.array(parts).reshape(len(self._sums), sexes, -1)
        merged = []
        for own in each_member.swapaxes(0, 1).reshape(sexes, -1):
            shares = np.array([x.recruits.sum() for x in own])
            matrices = np.tensordot(shares / shares.sum(), [x.matrices for x in own], 1)
            recruits = np.sum([x.recruits for x in own], 0)
            merged.append(replace(own[shares.argmax()], matrices=matrices, recruits=recruits))
        return Stock(merged, natural)


def _added(first: Part, second: Part) -> Part:
    matrices, recruits = first.matrices + second.matrices, first.recruits + second.recruits
    return replace(first, matrices=matrices, recruits=recruits)
