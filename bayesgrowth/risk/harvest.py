"""What fishing does to a stock: per recruit at equilibrium, and over the years under a rule.

Results are smooth in fishing mortality, so they are worked out at a few knots and interpolated.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from bayesgrowth.risk.scenario import Recruitment
from bayesgrowth.risk.stock import (
    LANDED,
    NUMBER,
    RECRUITMENT,
    SIZE,
    SPAWNING,
    TOTALS,
    YEAR_PROBABILITIES,
    Fishery,
    Stock,
    Substock,
    steady_state,
)


class Knots(NamedTuple):
    """Chebyshev points in log total mortality, in which the curves are nearly polynomials.

    A position runs from 0 at no fishing to 1 at the `most`.
    """

    natural: np.ndarray  # (draw,), or one for all
    most: float
    number: int

    @property
    def span(self) -> np.ndarray:
        return np.log1p(self.most / self.natural)

    @property
    def rates(self) -> np.ndarray:
        """(knot, draw)"""
        return self.fishing((1 + chebpts2(self.number)[:, None]) / 2)

    def fishing(self, position: np.ndarray) -> np.ndarray:
        return self.natural * np.expm1(self.span * position)

    def position(self, fishing: np.ndarray) -> np.ndarray:
        return np.log1p(fishing / self.natural) / self.span

    def weights(self, position: np.ndarray) -> np.ndarray:
        """(..., knot): they give a curve at these positions."""
        at_knots = chebvander(chebpts2(self.number), self.number - 1)
        return chebvander(2 * position - 1, self.number - 1) @ np.linalg.inv(at_knots)


def first_zero(curves: np.ndarray) -> np.ndarray:
    """The position, along the first axis, at which each first falls through zero. Else infinity."""
    falls = (curves[:-1] > 0) & (curves[1:] <= 0)
    row = falls.argmax(0)
    before, after = (np.take_along_axis(curves, row[None] + x, 0)[0] for x in (0, 1))
    share = np.divide(before, before - after, np.full(row.shape, np.inf), where=falls.any(0))
    return (row + share) / (len(curves) - 1)


# Yield and spawning per recruit, and the fishing mortalities that meet the usual targets

SPAWNING_PERCENTS = (40, 30, 20)
SEARCH_LIMIT = 100  # times the median natural mortality
CURVES = ("yield_per_recruit", "spawning_per_recruit", "spawning_ratio")
REFERENCES = {
    "F_0.1": "F at which yield per recruit rises a tenth as fast as at first",
    "F_max": "F at the peak of yield per recruit",
    "F_msy": "F at the peak of sustainable yield",
    **{f"F_{x}%": f"F that leaves {x}% of spawning biomass per recruit" for x in SPAWNING_PERCENTS},
    "yield_per_recruit": "Yield per recruit at the scenario's F",
    "spawning_ratio": "Spawning biomass per recruit at the scenario's F, relative to unfished",
    "mean_size_fished": "Mean size at the scenario's F",
    "mean_size_unfished": "Mean size with no fishing",
    "spawning_per_recruit": "Spawning biomass per recruit at the scenario's F",
    "spawning_unfished": "Spawning biomass per recruit with no fishing",
}
_KNOTS, _FINE = 15, np.linspace(0, 1, 1001)
References = dict[str, np.ndarray]  # the values of each reference point


class PerRecruit(NamedTuple):
    """Per-recruit curves and reference points, for each draw."""

    curves: np.ndarray  # (draw, rate, curve)
    references: References  # one is infinite in a draw that does not reach it


def per_recruit(
    stock: Stock, fishery: Fishery, fishing: float, rates: list[float], most: float,
    recruitment: Recruitment,
) -> PerRecruit:  # fmt: skip
    """Curves at `rates`, which include the scenario's `fishing` and are at most `most`."""
    knots = Knots(stock.natural_mortality, most, _KNOTS)
    at_knots = np.array([stock.per_recruit(fishery, x) for x in knots.rates])
    unfished, fished = at_knots[0], stock.per_recruit(fishery, fishing)
    weights = knots.weights(knots.position(np.array(rates)[:, None]))
    totals = (weights.swapaxes(0, 1) @ at_knots.swapaxes(0, 1)).clip(0)
    totals[:, np.equal(rates, 0)], totals[:, rates.index(fishing)] = unfished[:, None], fished
    ratio = totals[..., SPAWNING] / unfished[:, None, SPAWNING]
    references = _targets(knots, at_knots, recruitment) | {
        "yield_per_recruit": fished[:, LANDED],
        "spawning_per_recruit": fished[:, SPAWNING],
        "spawning_unfished": unfished[:, SPAWNING],
        "spawning_ratio": fished[:, SPAWNING] / unfished[:, SPAWNING],
        "mean_size_fished": fished[:, SIZE] / fished[:, NUMBER],  # Punt et al. 2009, equation 12
        "mean_size_unfished": unfished[:, SIZE] / unfished[:, NUMBER],
    }
    return PerRecruit(np.stack([totals[..., LANDED], totals[..., SPAWNING], ratio], -1), references)


def _targets(knots: Knots, at_knots: np.ndarray, recruitment: Recruitment) -> References:
    landed, spawning = (knots.weights(_FINE) @ at_knots[..., x] for x in (LANDED, SPAWNING))
    ratio = spawning / spawning[0]

    def slope(curve: np.ndarray) -> np.ndarray:
        """Against fishing mortality, but for a constant factor."""
        return np.gradient(curve, axis=0, edge_order=2) * np.exp(-knots.span * _FINE[:, None])

    gain = slope(landed)
    excesses = {"F_0.1": gain - 0.1 * gain[0], "F_max": gain}
    if recruitment.steepness < 1:
        excesses["F_msy"] = slope(landed * recruitment.at_equilibrium(ratio))
    excesses |= {f"F_{percent}%": ratio - percent / 100 for percent in SPAWNING_PERCENTS}
    return {name: knots.fishing(first_zero(excess)) for name, excess in excesses.items()}


# A stock carried forward under a harvest rule, as recruitment and growth vary by year

_CATCH_POSITIONS = np.linspace(0, 1, 201)  # at which the F that takes a catch is sought


class Rule(NamedTuple):
    """A fishing mortality, or a catch with the most fishing mortality that may be used to take it.

    Either falls in a straight line from a depletion of `trigger`, to nothing at `cutoff`.
    """

    fishery: Fishery
    mortality: float
    catch: float | None = None  # for each recruit of an unfished year
    trigger: float | None = None
    cutoff: float = 0

    def share(self, depletion: np.ndarray) -> np.ndarray:
        """The share of the full F or catch that is allowed at this depletion."""
        if self.trigger is None:
            return np.ones_like(depletion)
        return ((depletion - self.cutoff) / (self.trigger - self.cutoff)).clip(0, 1)


class AnnualVariation(NamedTuple):
    """The random part of each year, as arrays (draw, path, year)."""

    recruitment: np.ndarray  # scales what last year's spawners would give
    growth: np.ndarray  # the kind of year

    @classmethod
    def drawn(
        cls, rng: np.random.Generator, shape: tuple[int, ...], given: Recruitment
    ) -> "AnnualVariation":
        """Recruitment is lognormal with mean 1, and its log a stationary AR(1)."""
        logs, variance, rho = rng.normal(size=shape), np.log1p(given.cv**2), given.autocorrelation
        for year in range(1, shape[-1]):
            logs[..., year] = rho * logs[..., year - 1] + np.sqrt(1 - rho**2) * logs[..., year]
        kinds = rng.choice(len(YEAR_PROBABILITIES), shape, p=YEAR_PROBABILITIES)
        return cls(np.exp(np.sqrt(variance) * logs - variance / 2), kinds)

    def at_draws(self, which: slice | np.ndarray) -> "AnnualVariation":
        return AnnualVariation(self.recruitment[which], self.growth[which])


class Paths(NamedTuple):
    """Trajectories as arrays (draw, path, year). Year 0 is the equilibrium before the start."""

    depletion: np.ndarray  # the year's mean spawning biomass, relative to unfished
    landed: np.ndarray  # the year's yield, for each recruit of an unfished year
    fishing: np.ndarray
    short: np.ndarray  # whether the catch could not be taken


def run_forward(
    stock: Stock, before: Rule, rule: Rule, variation: AnnualVariation, recruitment: Recruitment
) -> Paths:
    """The stock's paths under `rule`, from equilibrium with the fishing mortality of `before`."""
    usual, natural = stock.in_year(None), stock.natural_mortality
    unfished = usual.per_recruit(before.fishery, 0)[:, None, SPAWNING]
    cycles = [x.cycle(before.fishery, natural, np.array(before.mortality)) for x in usual.parts]
    states = [steady_state(cycle) for cycle in cycles]
    in_a_cycle = [(x @ y[..., TOTALS]).sum(1) for x, y in zip(states, cycles, strict=True)]
    start = before.fishery.timetable.cycles * reduce(np.add, in_a_cycle)  # per recruit
    ratio, everywhere = start[..., SPAWNING] / unfished, np.ones(variation.growth.shape[:2])
    level = recruitment.at_equilibrium(ratio) * everywhere
    found = [(level * ratio, level * start[..., LANDED], before.mortality * everywhere, 0 * level)]
    states = [level[:, None, :, None] * x for x in states]  # (draw, platoon, path, state)

    knots = _knots(rule, natural)
    years = _years(stock, rule.fishery, [rule.mortality] if knots is None else knots.rates[:, 0])
    kinds = np.eye(len(years[0]))
    for multiplier, kind in zip(*(np.moveaxis(x, -1, 0) for x in variation), strict=True):
        share, level = rule.share(found[-1][0]), recruitment.of(found[-1][0]) * multiplier
        for state in states:
            state[..., RECRUITMENT], state[..., TOTALS] = level[:, None], 0
        of_kind = kinds[kind % len(kinds)]  # (draw, path, kind)
        fishing, short, weights = rule.mortality * share, 0 * share, everywhere[..., None]
        if knots is not None:
            position = knots.position(fishing)
            if rule.catch is not None:
                catches = sum(x @ y[..., LANDED, None] for x, y in zip(states, years, strict=True))
                catches = np.einsum("ykdnpi,dpy->kdp", catches, of_kind)
                catches = np.tensordot(knots.weights(_CATCH_POSITIONS), catches, 1)
                lacking = rule.catch * share - catches
                position = np.where(lacking[0] > 0, first_zero(lacking), 0)
                short, position = position > 1, position.clip(0, 1)
            fishing, weights = knots.fishing(position), knots.weights(position)
        states = [
            np.einsum("ykdnps,dpy,dpk->dnps", x @ y, of_kind, weights)
            for x, y in zip(states, years, strict=True)
        ]
        totals = np.sum([x[..., TOTALS].sum(1) for x in states], 0).clip(0)
        found.append((totals[..., SPAWNING] / unfished, totals[..., LANDED], fishing, short))
    return Paths(*np.moveaxis(np.array(found), 0, -1))


def _knots(rule: Rule, natural: np.ndarray) -> Knots | None:
    """A rule's fishing mortality differs from path to path, so its years are interpolated."""
    if not rule.mortality or (rule.catch is None and rule.trigger is None):
        return None
    typical = np.median(natural)[None]
    return Knots(
        typical, rule.mortality, math.ceil(3 + 2.5 * np.log1p(rule.mortality / typical[0]))
    )


def _years(stock: Stock, fishery: Fishery, rates: list[float] | np.ndarray) -> list[np.ndarray]:
    """For each part: (kind of year, rate, draw, platoon, state, state)."""
    kinds, natural = max(len(x.matrices) for x in stock.parts), stock.natural_mortality

    def year(part: Substock, rate: float) -> np.ndarray:
        cycle = part.cycle(fishery, natural, np.array(rate))
        return np.linalg.matrix_power(cycle, fishery.timetable.cycles)

    years = []
    for part in stock.parts:
        by_kind = [part.in_year(kind) for kind in range(kinds)]
        years.append(np.array([[year(each, rate) for rate in rates] for each in by_kind]))
    return years
