"""Settling how a scenario is to be run, by trying it on a few draws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesgrowth.inference.conditions import At, tagged_areas
from bayesgrowth.inference.draws import Group
from bayesgrowth.inference.platoons import parse_bands, refuse_unless_lasting
from bayesgrowth.inference.specification import Specification
from bayesgrowth.model.contract import Estimator
from bayesgrowth.risk.assembly import Animals, Layout, MeanStock, stocks_of
from bayesgrowth.risk.calendar import plan_calendar
from bayesgrowth.risk.figures import Questions
from bayesgrowth.risk.resolution import PLATOONS, POINTS, REACHES, Gap, Resolution, Results, settle
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.risk.sizes import Classes, plan_classes
from bayesgrowth.risk.stock import Stock
from bayesgrowth.units import DAYS

_PILOT = 2  # draws of each estimator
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
        return any(each.traits.lasting for each in self.estimators)

    @cached_property
    def classes(self) -> Classes:
        return plan_classes(self.spec, self.scenario)

    @cached_property
    def platoons(self) -> int | None:
        """As many as the scenario asks for."""
        if self.scenario.platoons is None:
            return None
        bands = parse_bands(self.scenario.platoons, "platoons")
        refuse_unless_lasting(self.groups, bands)
        return math.prod(bands)

    @cached_property
    def areas(self) -> At:
        """The recaptures' weights, if every estimator has areas and the scenario gives none."""
        members = (member.spec.estimator for _, member in self.groups[0].every_member())
        known = tagged_areas(self.spec) if all(x.traits.areas.levels for x in members) else {}
        return {name: x for name, x in known.items() if name not in self.scenario.at}

    @cached_property
    def own_step(self) -> float | None:
        members = (member for group in self.groups for _, member in group.by_member())
        steps = (x.spec.estimator.own_step(x.draws, x.spec.tags) for x in members)
        return max(filter(None, steps), default=None)

    @cached_property
    def settled(self) -> tuple[Resolution, dict[str, Gap]]:
        traits = [each.traits for each in self.estimators]
        on_points = not (self.platoons == 1 or all(x.edges for x in traits))
        free = {
            "step": self.layout(Resolution()).calendar.is_free,
            "reach": on_points,
            "points": on_points,
            "platoons": not self.platoons and self.has_platoons,
        }
        return settle(lambda x: self.pilot(self.layout(x)), [x for x in free if free[x]])

    def layout(self, resolution: Resolution) -> Layout:
        spec, scenario, unit = self.spec, self.scenario, self.scenario.time_unit
        return Layout(
            scenario,
            self.classes,
            plan_calendar(spec, scenario, self.own_step, 1 / self.natural, resolution.step),
            self.areas,
            DAYS[unit] / DAYS[spec.tags.time_unit or unit],
            self.platoons or PLATOONS[resolution.platoons],
            POINTS[resolution.points],
            REACHES[resolution.reach] * self.classes.edges[-2:].mean(),
        )

    def in_detail(self, layout: Layout) -> Layout:
        """For the size structure, in which each platoon would show as a bump near its own L∞."""
        if self.platoons or not self.has_platoons:
            return layout
        return replace(layout, platoons=max(layout.platoons, 34), points=max(layout.points, 50))

    def questions(self, layout: Layout) -> Questions:
        return Questions(self.scenario, layout.calendar, self.classes.edges, self.natural)

    def pilot(self, layout: Layout) -> Results:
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
        mean, single = MeanStock(), replace(layout, platoons=1)
        count = max(_SINGLE // len(layout.calendar.growths), _SINGLE // 8)
        for number, places in enumerate(self.members):
            if len(some := places[places < count]):
                mean.add(number, single.stock(animals, some, np.array([self.natural])))
        return mean.merged(natural, len(animals))
