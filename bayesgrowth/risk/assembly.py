"""From a growth fit and a scenario to a stock."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.conditions import At, strata
from bayesgrowth.fitting.draws import Group
from bayesgrowth.options import option
from bayesgrowth.risk.calendar import Calendar
from bayesgrowth.risk.growing import Fineness, blended, growing
from bayesgrowth.risk.scenario import Scenario, Sex
from bayesgrowth.risk.sizes import Classes, Grid
from bayesgrowth.risk.stock import YEAR_SCORES, Biology, Part, Stock

_ON_CLASSES, _ON_POINTS = 1 / 25, 1 / 500  # of a life: the shortest growth, if we choose the step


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
        females = named(sexes.females.group, "sexes.females.group")
        males = named(sexes.males.group, "sexes.males.group")
        both = [
            Animals(females, sexes.females, sexes.female_share, spawns=True),
            Animals(males, sexes.males, 1 - sexes.female_share, spawns=False),
        ]
        return {None: both}
    chosen = groups if scenario.group is None else [named(scenario.group, "group")]
    return {each.label: [Animals(each, Sex(), 1, spawns=True)] for each in chosen}


@dataclass(frozen=True, eq=False)
class Layout:
    """How a stock is followed."""

    scenario: Scenario
    classes: Classes
    calendar: Calendar
    areas: At  # their weights, where the scenario gives none
    own_steps: dict[str, float]  # of the estimators whose growth is to be subdivided
    fineness: Fineness
    life: float  # 1 / the median natural mortality, in the fit's time unit

    def stock(self, animals: list[Animals], draws: np.ndarray, natural: np.ndarray) -> Stock:
        """At these `draws`, which are all of one estimator. `natural` is for each, or for all."""
        some = (each._replace(group=each.group.at_draws(draws)) for each in animals)
        return Stock([part for each in some for part in self._parts(each, natural)], natural)

    def _parts(self, animals: Animals, natural: np.ndarray) -> Iterator[Part]:
        """One for each area or level."""
        group = animals.group
        for name in {*group.spec.structure.by}.intersection(self.scenario.at):
            raise InputError(
                f"Each {name} is a group, and so a stock of its own. To weight them in at, fit "
                f"with {option('sites', name)} in place of {option('by', name)}."
            )
        by_season = [strata(group.spec, {**self.areas, **x.at}) for x in self.calendar.growths]
        if len({tuple(x.share for x in each) for each in by_season}) > 1:
            raise InputError("Weights in at cannot change by season, since animals stay put.")
        for stratum in zip(*by_season, strict=True):
            members = [group.under(x.conditions).by_member()[0][1] for x in stratum]
            yield self._part(
                animals._replace(share=animals.share * stratum[0].share), members, natural
            )

    def _part(self, animals: Animals, members: list[Group], natural: np.ndarray) -> Part:
        """`members` has the draws under the conditions of each of the calendar's growths."""
        calendar, estimator = self.calendar, members[0].spec.estimator
        periods, counts = [x.period for x in calendar.growths], np.bincount(calendar.growth_of_step)
        times = [x.growth_time(y) for x, y in zip(members, periods, strict=True)]
        pace = counts @ times / calendar.lengths.sum()  # which also turns the unit into the fit's
        members = [x.in_stock(natural, pace) for x in members]
        own_step = self.own_steps.get(estimator.name)
        found = growing(members[0], self.classes, self.fineness, own_step)
        shortest = self.life * (_ON_CLASSES if self.fineness.platoons == 1 else _ON_POINTS)
        grid, grow, stages = blended(found, shortest if calendar.is_free else 0)

        def in_year(score: float) -> list[np.ndarray]:
            then = (x.under(x.conditions._replace(year=score)) for x in members)
            return [*map(grow, then, periods)]

        matrices = np.array([*map(in_year, YEAR_SCORES if members[0].spec.years else [0])])
        recruits = animals.share / matrices.shape[3] * np.kron(stages, grid.recruits)[:, None]
        return Part(matrices, recruits, self._biology(animals, grid), estimator.timing.grows_last)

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
