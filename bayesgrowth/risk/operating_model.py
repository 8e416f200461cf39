"""From posterior draws of growth and a scenario to the stocks that are projected."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bayesgrowth.derived.platoons import parse_bands, refuse_unless_persistent
from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.conditions import At, strata, tagged_areas
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.stocks import merged_groups
from bayesgrowth.model.contract import Estimator
from bayesgrowth.model.memory import StateSpace, Transitions
from bayesgrowth.model.seasons import Period
from bayesgrowth.risk.outcomes import Evaluator
from bayesgrowth.risk.scenario import Scenario, Sex
from bayesgrowth.risk.sizes import SizeGrid, StockClasses, classes_of
from bayesgrowth.risk.steps import Schedule, schedule_of
from bayesgrowth.risk.stock import YEAR_SCORES, Biology, MeanStock, Stock, Substock, merged
from bayesgrowth.units import DAYS

# The shortest time of growth, as a share of a mean life, where the step is ours to choose.
_ON_CLASSES, _ON_POINTS = 1 / 25, 1 / 500
_SINGLE = 200  # matrices behind the single one, of all seasons together
_STAY_PUT = "Weights in at cannot change by season, since animals stay put."


class Resolution(NamedTuple):
    """How finely a stock is followed, wherever the scenario and the estimator leave that open."""

    steps: int = 200  # at least, in a mean life of 1 / natural mortality
    points: int = 34  # sizes, from below the recruits to the last class
    platoons: int = 8
    largest: float = 0  # more points follow at the same spacing, up to this size

    def doubled(self) -> Self:
        return self._replace(
            steps=2 * self.steps, points=2 * self.points, platoons=2 * self.platoons
        )


class Component(NamedTuple):
    """One sex of a stock, or all of it."""

    groups: list[tuple[Group, float]]  # each with its share of the stock's recruits
    sex: Sex
    spawns: bool


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """A scenario with draws of growth, from which it builds stocks at any of those draws."""

    scenario: Scenario
    groups: list[Group]  # at the draws that are used
    natural: float  # the median natural mortality, in the scenario's time unit
    resolution: Resolution = field(default_factory=Resolution)

    def at_resolution(self, resolution: Resolution) -> Self:
        return replace(self, resolution=resolution)

    def without(self, key: str) -> Self:
        """The model with this key left out of its scenario."""
        return replace(self, scenario=self.scenario.model_copy(update={key: None}))

    # What the fit and the scenario settle

    @property
    def spec(self) -> Specification:
        return self.groups[0].spec

    @cached_property
    def stocks(self) -> dict[str | None, list[Component]]:
        return _stocks(self.groups, self.scenario)

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The positions of each estimator's draws."""
        return [places for places, _ in self.groups[0].by_member()]

    @cached_property
    def estimators(self) -> list[Estimator]:
        return [member.spec.estimator for _, member in self.groups[0].by_member()]

    @property
    def has_platoons(self) -> bool:
        return any(each.memory.persistent_traits for each in self.estimators)

    @cached_property
    def platoons(self) -> int:
        """Their number. With 1, each draw is a single matrix on the classes."""
        if self.scenario.platoons is None:
            return self.resolution.platoons
        bands = parse_bands(self.scenario.platoons, "platoons")
        refuse_unless_persistent(self.groups, bands)
        return math.prod(bands)

    @cached_property
    def classes(self) -> StockClasses:
        return classes_of(self.spec, self.scenario)

    @property
    def top(self) -> float:
        """The size up to which `Resolution.points` are counted."""
        return self.scenario.max_size or float(self.classes.edges[-2:].mean())

    @cached_property
    def schedule(self) -> Schedule:
        return schedule_of(self.spec, self.scenario, self.natural * self.resolution.steps)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.scenario, self.schedule, self.classes.edges, self.natural)

    @cached_property
    def areas(self) -> At:
        """The recaptures' weights, if every estimator has areas and the scenario gives none."""
        if not all(each.effects.areas.levels for each in self.groups[0].estimators):
            return {}
        return {x: y for x, y in tagged_areas(self.spec).items() if x not in self.scenario.at}

    @cached_property
    def own_steps(self) -> dict[str, float]:
        """The step of each estimator that has its own, if ours is to be shorter."""
        if self.scenario.step is not None:
            return {}
        steps = {}
        for group in self.groups:
            for _, member in group.by_member():
                estimator = member.spec.estimator
                if step := estimator.memory.own_step(member.draws, member.spec.tags):
                    steps[estimator.name] = step
        return steps

    def is_on_points(self, estimator: Estimator) -> bool:
        """Whether its animals are followed at points, and not in classes."""
        keeps_own_classes = estimator.classes and estimator.name not in self.own_steps
        return not (self.platoons == 1 or keeps_own_classes)

    @cached_property
    def ceilings(self) -> dict[str | None, np.ndarray]:
        """For each group that has any, the sizes at which its draws' growth is made to end."""
        components = [each for stock in self.stocks.values() for each in stock]
        found = {}
        for group in (group for each in components for group, _ in each.groups):
            members = [x for _, x in group.by_member() if self.is_on_points(x.spec.estimator)]
            sizes = np.concatenate([[], *(x.ceiling().sizes for x in members)])
            if np.isfinite(sizes).any():
                found[group.label] = sizes[np.isfinite(sizes)].clip(0, self.scenario.max_size)
        return found

    # Stocks

    def stock(self, components: list[Component], draws: np.ndarray, natural: np.ndarray) -> Stock:
        """The stock at `draws`, which are all of one estimator. `natural` is for each, or all."""
        parts = []
        for component in components:
            for group, share in component.groups:
                for weight, by_period in self._strata(group.at_draws(draws)):
                    parts.append(self._substock(component, share * weight, by_period, natural))
        return Stock(parts, natural)

    def single_matrix(self, components: list[Component], natural: np.ndarray) -> Stock:
        """The stock with one mean matrix for each sex, on the scenario's classes."""
        single = replace(self, scenario=self.scenario.model_copy(update={"platoons": 1}))
        count, parts = max(_SINGLE // len(self.schedule.growths), _SINGLE // 8), []
        for component in components:
            mean = MeanStock()
            for number, places in enumerate(self.members):
                draws = places[places < count]
                if len(draws):
                    mean.add(number, single.stock([component], draws, np.array([self.natural])))
            parts.append(merged(mean.stock(natural).parts))
        return Stock(parts, natural)

    def _strata(self, group: Group) -> Iterator[tuple[float, list[Group]]]:
        """Each area or level: its share, and the draws under each growth period's conditions."""
        by_period = [strata(group.spec, {**self.areas, **x.at}) for x in self.schedule.growths]
        if len({tuple(x.share for x in each) for each in by_period}) > 1:
            raise InputError(_STAY_PUT)
        for stratum in zip(*by_period, strict=True):
            yield stratum[0].share, [group.under(x.conditions).by_member()[0][1] for x in stratum]

    def _substock(
        self, component: Component, share: float, by_period: list[Group], natural: np.ndarray
    ) -> Substock:
        schedule, estimator = self.schedule, by_period[0].spec.estimator
        periods = [each.period for each in schedule.growths]
        times = [x.growth_time(period) for x, period in zip(by_period, periods, strict=True)]
        # The mean speed of growth through the year, which also turns the unit into the fit's.
        pace = np.bincount(schedule.growth_of_step) @ times / schedule.lengths.sum()
        by_period = [each.in_stock(natural, pace) for each in by_period]

        grid, states = self._states(estimator)
        transitions = estimator.memory.transitions(by_period[0], states)
        by_year = []
        for score in YEAR_SCORES if by_period[0].spec.years else [0]:
            in_year = [each.under(each.conditions._replace(year=score)) for each in by_period]
            steps = [self._step(transitions, *x) for x in zip(in_year, periods, strict=True)]
            by_year.append(_stacked(steps))
        matrices = _stacked(by_year)

        ceiling = None if states.in_classes else by_period[0].ceiling()
        if ceiling and np.isfinite(ceiling.sizes).any():
            # Towards the ceiling, animals take their step less and less often.
            fading = np.tile(ceiling.pace(grid.middles), transitions.stages.shape[1])
            matrices = _sometimes(matrices, fading[:, None, :, None])
        recruits = share / matrices.shape[3] * np.kron(transitions.stages, grid.recruits)[:, None]
        biology = _biology(self.scenario, component, grid)
        return Substock(matrices, recruits, biology, estimator.timing.grows_last)

    def _states(self, estimator: Estimator) -> tuple[SizeGrid, StateSpace]:
        classes, on_points = self.classes, self.is_on_points(estimator)
        if on_points:
            points, largest = self.resolution.points, self.resolution.largest
            grid = SizeGrid.of_points(classes.recruits, points, self.top, largest)
        else:
            edges = classes.edges if self.platoons == 1 else np.array(estimator.classes)
            grid = SizeGrid.of_classes(edges, classes.recruits)
        return grid, StateSpace(
            sizes=grid.middles if on_points else grid.edges,
            in_classes=not on_points,
            platoons=self.platoons,
            entry=classes.entry,
            own_step=self.own_steps.get(estimator.name),
            own_classes=estimator.classes,
        )

    def _step(self, transitions: Transitions, draws: Group, period: Period) -> np.ndarray:
        """(draw, platoon, from, to). A very short step is a probability of taking a longer one.

        On any grid, ever smaller random moves would spread animals ever faster.
        """
        unit = self.scenario.time_unit
        life = DAYS[unit] / DAYS[self.spec.tags.time_unit or unit] / self.natural
        shortest = life * (_ON_CLASSES if self.platoons == 1 else _ON_POINTS)
        if period.length >= shortest or not self.schedule.is_free:
            return transitions.matrices(draws, period)
        longer = period._replace(length=shortest)
        share = draws.growth_time(period) / draws.growth_time(longer)
        return _sometimes(transitions.matrices(draws, longer), share[:, None, None, None])


def _stocks(groups: list[Group], scenario: Scenario) -> dict[str | None, list[Component]]:
    """Each group is a stock of its own, unless the scenario has sexes or `at` weights groups."""
    weights = {x: y for x, y in scenario.at.items() if x in groups[0].spec.structure.by}
    if any(isinstance(each, list) for each in weights.values()):
        raise InputError(_STAY_PUT)
    by_label = merged_groups(groups, weights)

    def named(label: str | None, key: str, share: float = 1) -> list[tuple[Group, float]]:
        if label in by_label:
            return [(group, share * weight) for group, weight in by_label[label]]
        if None in by_label:
            raise InputError("The scenario names a group, and this fit has none.")
        if label is None:
            raise InputError(f"{key} is missing. Give one of: {', '.join(map(str, by_label))}.")
        raise unknown("group", label, map(str, by_label))

    if sexes := scenario.sexes:
        females = named(sexes.females.group, "sexes.females.group", sexes.female_share)
        males = named(sexes.males.group, "sexes.males.group", 1 - sexes.female_share)
        both = [
            Component(females, sexes.females, spawns=True),
            Component(males, sexes.males, spawns=False),
        ]
        return {None: both}
    labels = list(by_label) if scenario.group is None else [scenario.group]
    return {x: [Component(named(x, "group"), Sex(), spawns=True)] for x in labels}


def _biology(scenario: Scenario, component: Component, grid: SizeGrid) -> Biology:
    sex = component.sex
    weight = (sex.weight or scenario.weight).at(grid.middles)
    mature = scenario.maturity.at(grid.sizes).mean(1) if component.spawns else 0
    gear = sex.selectivity or scenario.selectivity
    selectivity = gear.at(grid.sizes).mean(1) if gear else np.ones_like(weight)
    return Biology(grid, weight, weight * mature, selectivity, sex.minimum_size)


def _sometimes(matrices: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Animals move by `matrices` with this probability, and else stay as they are."""
    stay = np.eye(matrices.shape[-1])
    return stay + probability * (matrices - stay)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """On a new first axis. There is usually only one, which is too large to copy for nothing."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
