"""All that is asked of a stock, for each of its draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgrowth.risk.calendar import Calendar
from bayesgrowth.risk.forward import Luck, Paths, Rule, run_forward
from bayesgrowth.risk.reference_points import REFERENCES, SEARCH_LIMIT, per_recruit
from bayesgrowth.risk.scenario import BASELINE, Option, Scenario
from bayesgrowth.risk.stock import Fishery, Stock
from bayesgrowth.threads import in_threads

_ENTRIES_AT_ONCE = 150_000  # of one operator, to stay in the processor's cache
_MOST_FOR_A_CATCH = 10, 3  # times natural mortality, or times the scenario's F


class Figures(NamedTuple):
    """Draws are on the first axis of each."""

    structure: np.ndarray  # (unfished or fished, season, class): shares
    curves: np.ndarray  # (minimum size, rate, curve)
    references: np.ndarray  # (minimum size, quantity)
    paths: np.ndarray  # (path, option, field of `Paths`, year)

    @classmethod
    def joined(cls, pieces: list["Figures"]) -> "Figures":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def of_paths(self, field: str) -> np.ndarray:
        """(draw, path, option, year)"""
        return self.paths[..., Paths._fields.index(field), :]


@dataclass(frozen=True, eq=False)
class Questions:
    scenario: Scenario
    calendar: Calendar
    edges: np.ndarray
    natural: float  # the median

    @cached_property
    def sizes(self) -> list[float]:
        """The minimum sizes to try."""
        spread = self.edges[(len(self.edges) - 1) * np.arange(1, 4) // 5].tolist()
        given = self.scenario.per_recruit.minimum_sizes or spread
        return sorted({self.scenario.fishing.minimum_size, *given})

    @cached_property
    def rates(self) -> list[float]:
        fishing = self.scenario.fishing.mortality
        top = float(f"{max(4 * self.natural, 2 * fishing):.2g}")
        spread = np.linspace(0, top, 21).round(12).tolist()
        return sorted({fishing, *(self.scenario.per_recruit.fishing_mortalities or spread)})

    @property
    def quantities(self) -> list[str]:
        """The names of the references."""
        return [x for x in REFERENCES if x != "F_msy" or self.scenario.recruitment.steepness < 1]

    @cached_property
    def fishery(self) -> Fishery:
        return self._fishery(self.scenario.fishing.seasons, self.scenario.fishing.minimum_size)

    @cached_property
    def rules(self) -> dict[str, Rule]:
        rules = {BASELINE: Rule(self.fishery, self.scenario.fishing.mortality)}
        return rules | {each.name: self._rule(each) for each in self.scenario.options}

    def references(self, stock: Stock, size: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        return per_recruit(
            stock.in_year(None),
            self.fishery._replace(minimum_size=size),
            self.scenario.fishing.mortality,
            self.rates,
            max(SEARCH_LIMIT * self.natural, *self.rates),
            self.scenario.recruitment,
        )

    def answer(self, stock: Stock, detailed: Stock, luck: Luck) -> Figures:
        """The structure is that of `detailed`. A stock of one draw gets all of the paths."""
        count = max(len(stock.natural_mortality), *(x.matrices.shape[2] for x in stock.parts))
        luck = Luck(*(x.reshape(count, -1, x.shape[-1]) for x in luck))
        at_once = max(_ENTRIES_AT_ONCE // max(x.matrices[0, 0, 0].size for x in stock.parts), 1)

        def work(some: slice) -> Figures:
            own = Luck(*(x[some] for x in luck))
            return self._answer(stock.at_draws(some), detailed.at_draws(some).in_year(None), own)

        pieces = [slice(x, x + at_once) for x in range(0, count, at_once)]
        return Figures.joined(in_threads(work, pieces))

    def _answer(self, stock: Stock, detailed: Stock, luck: Luck) -> Figures:
        scenario, usual = self.scenario, stock.in_year(None)
        timetable = self.calendar.timetable(scenario.fishing.seasons, by_season=True)
        by_season, fishing = self.fishery._replace(timetable=timetable), scenario.fishing.mortality
        numbers = np.stack([detailed.structure(by_season, x, self.edges) for x in (0, fishing)], 1)
        curves, found = zip(*(self.references(usual, x) for x in self.sizes), strict=True)
        initial = scenario.projection.initial_fishing_mortality
        before = Rule(self.fishery, fishing if initial is None else initial)
        paths = [
            run_forward(stock, before, x, luck, scenario.recruitment) for x in self.rules.values()
        ]
        return Figures(
            numbers / np.maximum(numbers.sum(-1, keepdims=True), 1e-300),
            np.stack(curves, 1),
            np.stack([np.column_stack([x[name] for name in self.quantities]) for x in found], 1),
            np.array(paths).transpose(2, 3, 0, 1, 4),
        )

    def _fishery(self, seasons: list[float] | None, minimum_size: float) -> Fishery:
        discards = self.scenario.fishing.discard_mortality
        return Fishery(self.calendar.timetable(seasons), minimum_size, discards)

    def _rule(self, option: Option) -> Rule:
        fishing, mortality = self.scenario.fishing, option.mortality
        if mortality is None and option.catch is not None:
            mortality = max(np.multiply(_MOST_FOR_A_CATCH, (self.natural, fishing.mortality)))
        size = fishing.minimum_size if option.minimum_size is None else option.minimum_size
        return Rule(
            self._fishery(option.seasons or fishing.seasons, size),
            fishing.mortality if mortality is None else mortality,
            None if option.catch is None else option.catch / self.scenario.recruitment.number,
            option.trigger,
            option.cutoff,
        )
