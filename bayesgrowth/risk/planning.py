"""Settling how a scenario is to be run, by trying it on a few draws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesgrowth.derived.platoons import parse_bands, refuse_unless_persistent
from bayesgrowth.fitting.conditions import At, tagged_areas
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.model.contract import Estimator
from bayesgrowth.risk.assembly import Animals, Layout, stocks_of
from bayesgrowth.risk.calendar import plan_calendar
from bayesgrowth.risk.figures import Questions
from bayesgrowth.risk.growing import Fineness
from bayesgrowth.risk.mean_stock import MeanStock, merged
from bayesgrowth.risk.resolution import (
    PLATOONS,
    POINTS,
    REACHES,
    Gap,
    OutputFolder,
    Resolution,
    settle,
)
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.risk.sizes import Classes, plan_classes
from bayesgrowth.risk.stock import Stock
from bayesgrowth.units import DAYS

_PILOT = 4  # draws of each estimator
# Where the ceiling is far off, its doubt dwarfs the grid's error, and a finer grid is very slow.
_TOLERANCE, _LOOSE, _LONG_REACH = 0.005, 0.02, 1.5
_SINGLE = 200  # matrices behind the single one, of all seasons together


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    groups: list[Group]  # at the draws that are used
    natural: float  # the median

    @property
    def spec(self) -> Specification:
        return self.groups[0].spec

    @cached_property
    def stocks(self) -> dict[str | None, list[Animals]]:
        return stocks_of(self.groups, self.scenario)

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
    def classes(self) -> Classes:
        return plan_classes(self.spec, self.scenario)

    @cached_property
    def platoons(self) -> int | None:
        """As many as the scenario asks for."""
        if self.scenario.platoons is None:
            return None
        bands = parse_bands(self.scenario.platoons, "platoons")
        refuse_unless_persistent(self.groups, bands)
        return math.prod(bands)

    @cached_property
    def areas(self) -> At:
        """The recaptures' weights, if every estimator has areas and the scenario gives none."""
        members = self.groups[0].estimators
        known = tagged_areas(self.spec) if all(x.effects.areas.levels for x in members) else {}
        return {name: x for name, x in known.items() if name not in self.scenario.at}

    @cached_property
    def own_steps(self) -> dict[str, float]:
        """Of the estimators that have one, if we are to choose a shorter step."""
        members = [member for group in self.groups for _, member in group.by_member()]
        steps = [
            (x.spec.estimator.name, x.spec.estimator.memory.own_step(x.draws, x.spec.tags))
            for x in members
        ]
        return {name: step for name, step in steps if step and self.scenario.step is None}

    @cached_property
    def ceilings(self) -> dict[str | None, np.ndarray]:
        """Of each group that has any: the sizes at which those draws' growth is made to end."""
        found = {}
        for group in (each.group for animals in self.stocks.values() for each in animals):
            members = (x for _, x in group.by_member() if self._is_on_points(x.spec.estimator))
            sizes = np.concatenate([[], *(x.ceiling().sizes for x in members)])
            if np.isfinite(sizes).any():
                found[group.label] = sizes[np.isfinite(sizes)].clip(0, self.scenario.max_size)
        return found

    def _is_on_points(self, estimator: Estimator) -> bool:
        in_classes = estimator.classes and estimator.name not in self.own_steps
        return not (self.platoons == 1 or in_classes)

    @cached_property
    def settled(self) -> tuple[Resolution, dict[str, list[Gap]]]:
        on_points = any(map(self._is_on_points, self.estimators))
        free = {
            "step": self.layout(Resolution()).calendar.is_free,
            "reach": on_points and self.scenario.max_size is None,
            "points": on_points,
            "platoons": not self.platoons and self.has_platoons,
        }
        is_long = self.layout(Resolution()).fineness.reach > _LONG_REACH
        names, tolerance = [x for x in free if free[x]], _LOOSE if is_long else _TOLERANCE
        return settle(lambda x: self.pilot(self.layout(x)), names, tolerance)

    def layout(self, resolution: Resolution) -> Layout:
        calendar = plan_calendar(self.spec, self.scenario, 1 / self.natural, resolution.step)
        top = self.scenario.max_size or self.classes.edges[-2:].mean()
        highest = max([top, *(np.quantile(x, 0.9) for x in self.ceilings.values())])
        fineness = Fineness(
            self.platoons or PLATOONS[resolution.platoons],
            POINTS[resolution.points],
            top,
            1 if self.scenario.max_size else REACHES[resolution.reach] * highest / top,
        )
        unit = self.scenario.time_unit
        life = DAYS[unit] / DAYS[self.spec.tags.time_unit or unit] / self.natural
        return Layout(
            self.scenario, self.classes, calendar, self.areas, self.own_steps, fineness, life
        )

    def in_detail(self, layout: Layout) -> Layout:
        """For the size structure, in which each platoon would show as a bump near its own L∞."""
        if self.platoons or not self.has_platoons:
            return layout
        platoons, points, *extent = layout.fineness
        return replace(layout, fineness=Fineness(max(platoons, 34), max(points, 50), *extent))

    def questions(self, layout: Layout) -> Questions:
        return Questions(self.scenario, layout.calendar, self.classes.edges, self.natural)

    def pilot(self, layout: Layout) -> OutputFolder:
        """Reference points (stock, minimum size), as their mean over a few draws."""
        asked, natural, found = self.questions(layout), np.array([self.natural]), []
        weights = np.concatenate([np.full(len(x[:_PILOT]), len(x)) for x in self.members])
        for animals in self.stocks.values():
            stocks = [layout.stock(animals, x[:_PILOT], natural) for x in self.members]
            found += [[asked.references(x, size)[1] for x in stocks] for size in asked.sizes]
        return {
            name: np.array(
                [np.average(np.hstack([x[name] for x in row]), weights=weights) for row in found]
            )
            for name in found[0][0]
        }

    def changed(self, **keys: object) -> "Plan":
        return replace(self, scenario=self.scenario.model_copy(update=keys))

    def single_matrix(self, layout: Layout, animals: list[Animals], natural: np.ndarray) -> Stock:
        """The mean matrix of the steady stock on the scenario's classes, with no platoons."""
        single = replace(layout, fineness=layout.fineness._replace(platoons=1))
        count, parts = max(_SINGLE // len(layout.calendar.growths), _SINGLE // 8), []
        for sex in animals:
            mean = MeanStock()
            for number, places in enumerate(self.members):
                if len(some := places[places < count]):
                    mean.add(number, single.stock([sex], some, np.array([self.natural])))
            parts.append(merged(mean.stock(natural).parts))
        return Stock(parts, natural)
