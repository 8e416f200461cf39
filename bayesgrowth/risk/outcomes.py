"""The outcomes of a stock for each of its draws, and their tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from bayesgrowth.risk.harvest import (
    CURVES,
    REFERENCES,
    SEARCH_LIMIT,
    AnnualVariation,
    Paths,
    PerRecruit,
    Rule,
    per_recruit,
    run_forward,
)
from bayesgrowth.risk.scenario import BASELINE, Option, Scenario
from bayesgrowth.risk.steps import Schedule
from bayesgrowth.risk.stock import Fishery, Stock
from bayesgrowth.threads import in_threads

_ENTRIES_AT_ONCE = 150_000  # of one operator, to stay in the processor's cache
_MOST_FOR_A_CATCH = 10, 3  # times natural mortality, or times the scenario's F


class Outcomes(NamedTuple):
    """All that is reported of a stock. Each array has draws on a further, first axis."""

    structure: np.ndarray  # (unfished or fished, season, class): shares
    curves: np.ndarray  # (minimum size, rate, curve)
    references: np.ndarray  # (minimum size, quantity)
    paths: np.ndarray  # (path, option, field of `Paths`, year)

    @classmethod
    def joined(cls, pieces: list["Outcomes"]) -> "Outcomes":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def of_paths(self, field: str) -> np.ndarray:
        """(draw, path, option, year)"""
        return self.paths[..., Paths._fields.index(field), :]


@dataclass(frozen=True, eq=False)
class Evaluator:
    """The fisheries and harvest rules of a scenario, to be tried on any stock."""

    scenario: Scenario
    schedule: Schedule
    edges: np.ndarray
    natural: float  # the median

    @cached_property
    def sizes(self) -> list[float]:
        """The minimum sizes to try."""
        spread = self.edges[(len(self.edges) - 1) * np.arange(1, 4) // 5].tolist()
        given = self.scenario.per_recruit.minimum_sizes or spread
        of_options = [x.minimum_size for x in self.scenario.options if x.minimum_size is not None]
        return sorted({self.scenario.fishing.minimum_size, *of_options, *given})

    @cached_property
    def rates(self) -> list[float]:
        """The fishing mortalities to try."""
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
        """The harvest rule of each option, with the baseline first."""
        rules = {BASELINE: Rule(self.fishery, self.scenario.fishing.mortality)}
        return rules | {each.name: self._rule(each) for each in self.scenario.options}

    def per_recruit(self, stock: Stock, size: float) -> PerRecruit:
        """The curves and reference points with this minimum size."""
        return per_recruit(
            stock.in_year(None),
            self.fishery._replace(minimum_size=size),
            self.scenario.fishing.mortality,
            self.rates,
            max(SEARCH_LIMIT * self.natural, *self.rates),
            self.scenario.recruitment,
        )

    def outcomes(self, stock: Stock, detailed: Stock, variation: AnnualVariation) -> Outcomes:
        """Those of `stock`, with the structure of `detailed`. One draw gets all of the paths."""
        count = max(len(stock.natural_mortality), *(x.matrices.shape[2] for x in stock.parts))
        variation = AnnualVariation(*(x.reshape(count, -1, x.shape[-1]) for x in variation))
        at_once = max(_ENTRIES_AT_ONCE // max(x.matrices[0, 0, 0].size for x in stock.parts), 1)

        def work(some: slice) -> Outcomes:
            own = variation.at_draws(some)
            return self._outcomes(stock.at_draws(some), detailed.at_draws(some).in_year(None), own)

        pieces = [slice(x, x + at_once) for x in range(0, count, at_once)]
        return Outcomes.joined(in_threads(work, pieces))

    def _outcomes(self, stock: Stock, detailed: Stock, variation: AnnualVariation) -> Outcomes:
        scenario, usual = self.scenario, stock.in_year(None)
        timetable = self.schedule.timetable(scenario.fishing.seasons, by_season=True)
        by_season, fishing = self.fishery._replace(timetable=timetable), scenario.fishing.mortality
        numbers = np.stack([detailed.structure(by_season, x, self.edges) for x in (0, fishing)], 1)
        curves, found = zip(*(self.per_recruit(usual, x) for x in self.sizes), strict=True)
        initial = scenario.projection.initial_fishing_mortality
        before = Rule(self.fishery, fishing if initial is None else initial)
        paths = [
            run_forward(stock, before, x, variation, scenario.recruitment)
            for x in self.rules.values()
        ]
        return Outcomes(
            numbers / np.maximum(numbers.sum(-1, keepdims=True), 1e-300),
            np.stack(curves, 1),
            np.stack([np.column_stack([x[name] for name in self.quantities]) for x in found], 1),
            np.array(paths).transpose(2, 3, 0, 1, 4),
        )

    def _fishery(self, seasons: list[float] | None, minimum_size: float) -> Fishery:
        discards = self.scenario.fishing.discard_mortality
        return Fishery(self.schedule.timetable(seasons), minimum_size, discards)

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


# Tables of medians and 90% intervals

_QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def summaries(found: Outcomes, evaluator: Evaluator) -> dict[str, pd.DataFrame]:
    """Every table but that of the variance, under its name."""
    cells = {"state": ["unfished", "fished"], "season": evaluator.schedule.labels}
    cells = {name: x for name, x in cells.items() if x is not None}
    by_size, options = {"minimum_size": evaluator.sizes}, {"option": list(evaluator.rules)}
    depletion, landed, fishing = (_by_path(found, x) for x in ("depletion", "landed", "fishing"))
    courses = np.stack([depletion, landed * evaluator.scenario.recruitment.number, fishing], 2)
    years = range(depletion.shape[-1])
    below = depletion[..., 1:] < evaluator.scenario.projection.limit
    risk = {"chance_below": below, "chance_ever_below": np.logical_or.accumulate(below, -1)}
    last = {name: x[..., -1] for name, x in risk.items()}
    last["chance_short"] = _by_path(found, "short").any(-1)
    decisions = [
        _summary(x.reshape(-1, len(evaluator.rules)), options).add_prefix(f"{name}_")
        for name, x in _performance(found, evaluator).items()
    ]
    tables = {
        "decisions": pd.concat([*decisions, _probabilities(last, options)], axis=1),
        "equilibrium": _summary(found.structure, cells | {"size": evaluator.edges[:-1]}),
        "per_recruit": _summary(
            found.curves, by_size | {"fishing_mortality": evaluator.rates, "quantity": CURVES}
        ),
        "reference_points": _summary(
            found.references, by_size | {"quantity": evaluator.quantities}
        ),
        "trajectory": _summary(
            courses,
            options | {"quantity": ["depletion", "yield", "fishing_mortality"], "year": years},
        ),
        "risk": _probabilities(risk, options | {"year": years[1:]}),
    }
    if not evaluator.scenario.options:  # then F is as the scenario gives it
        tables["trajectory"] = tables["trajectory"].drop("fishing_mortality", level="quantity")
        tables |= {name: tables[name].droplevel("option") for name in ("trajectory", "risk")}
    return tables


def variance_table(
    runs: list[Outcomes], evaluator: Evaluator, members: np.ndarray, natural: np.ndarray
) -> pd.DataFrame:
    """The shares of each result's variance, from the three runs that `split_variance` takes."""
    place, count, rows = (
        evaluator.sizes.index(evaluator.scenario.fishing.minimum_size),
        len(members),
        {},
    )
    first, *_ = evaluator.rules
    for number, name in enumerate(evaluator.quantities):
        values = [np.resize(x.references[:, place, number], (count, 1)) for x in runs]
        rows[first, name] = split_variance(values, members, natural)
    for number, option in enumerate(evaluator.rules):
        outcomes = [_performance(x, evaluator) for x in runs]
        for name in outcomes[0]:
            values = [x[name][..., number].reshape(count, -1) for x in outcomes]
            rows[option, name] = split_variance(values, members, natural)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["option", "quantity"])


def _performance(found: Outcomes, evaluator: Evaluator) -> dict[str, np.ndarray]:
    """(draw, path, option): the mean yield of a year, and the depletion in the last."""
    return {
        "yield": found.of_paths("landed")[..., 1:].mean(-1) * evaluator.scenario.recruitment.number,
        "depletion": found.of_paths("depletion")[..., -1],
    }


def _by_path(found: Outcomes, field: str) -> np.ndarray:
    """(draw and path, option, year)"""
    return np.concatenate(found.of_paths(field))


def _probabilities(events: dict[str, np.ndarray], labels: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: x.mean(0).ravel() for name, x in events.items()}, _index(labels))


def _summary(draws: np.ndarray, labels: Mapping[str, Any]) -> pd.DataFrame:
    # With no interpolation, so that a reference point may be infinite.
    found = np.quantile(draws, list(_QUANTILES.values()), axis=0, method="inverted_cdf")
    return pd.DataFrame(found.reshape(len(_QUANTILES), -1).T, _index(labels), list(_QUANTILES))


def _index(labels: Mapping[str, Any]) -> pd.MultiIndex:
    return pd.MultiIndex.from_product(list(labels.values()), names=list(labels))


# Where the variance of a result comes from

SOURCES = ("growth", "growth_model", "growth_years", "natural_mortality", "recruitment")


def split_variance(
    runs: list[np.ndarray], members: np.ndarray, natural: np.ndarray
) -> dict[str, float]:
    """The sd, and each source's share of the variance.

    The three `runs` are (draw, path), with the same natural mortality and annual variation: in
    full, with the mean matrices, and with those in years that are all alike. Their differences are
    the effects of growth and of its years, so any interaction counts with them.
    """
    full, mean, steady = runs
    if not np.isfinite(runs).all():
        return dict.fromkeys(("sd", *SOURCES), np.nan)
    # What natural mortality explains is a smooth curve through the draws.
    logs = np.log(np.resize(natural, len(full)))
    terms = legvander((logs - logs.mean()) / (logs.std() or 1) / 3, min(len(natural) // 10, 4))

    def by_mortality(values: np.ndarray) -> np.ndarray:
        return terms @ np.linalg.lstsq(terms, values.mean(1, keepdims=True))[0]

    growth = full - mean - by_mortality(full - mean)
    by_model = np.array([growth[members == x].mean() for x in members])[:, None]
    # A result at equilibrium has one path, and no recruitment in it.
    by_recruitment = steady - by_mortality(steady) if full.shape[1] > 1 else np.zeros(1)
    effects = (
        growth - by_model,
        by_model,
        mean - steady,
        by_mortality(full),
        by_recruitment,
    )
    variances = np.array([x.var() for x in effects])
    variances[variances < 1e-20 * np.mean(full**2)] = 0  # rounding
    shares = variances / (variances.sum() or np.nan)
    return {"sd": full.std(), **dict(zip(SOURCES, shares, strict=True))}
