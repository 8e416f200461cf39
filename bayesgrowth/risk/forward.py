"""A stock carried forward under a harvest rule, as recruitment and growth vary by year."""

import math
from typing import NamedTuple

import numpy as np

from bayesgrowth.risk.curves import Knots, first_zero
from bayesgrowth.risk.scenario import Recruitment
from bayesgrowth.risk.stock import (
    LANDED,
    RECRUITMENT,
    SPAWNING,
    TOTALS,
    YEAR_PROBABILITIES,
    Fishery,
    Stock,
    steady_state,
)

_FINE = np.linspace(0, 1, 201)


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
        if self.trigger is None:
            return np.ones_like(depletion)
        return ((depletion - self.cutoff) / (self.trigger - self.cutoff)).clip(0, 1)


class Luck(NamedTuple):
    """Each is (draw, path, year)."""

    recruitment: np.ndarray  # scales what last year's spawners would give
    growth: np.ndarray  # the kind of year

    @classmethod
    def drawn(cls, rng: np.random.Generator, shape: tuple[int, ...], given: Recruitment) -> "Luck":
        """Recruitment is lognormal with mean 1, and its log a stationary AR(1)."""
        logs, variance, rho = rng.normal(size=shape), np.log1p(given.cv**2), given.autocorrelation
        for year in range(1, shape[-1]):
            logs[..., year] = rho * logs[..., year - 1] + np.sqrt(1 - rho**2) * logs[..., year]
        kinds = rng.choice(len(YEAR_PROBABILITIES), shape, p=YEAR_PROBABILITIES)
        return cls(np.exp(np.sqrt(variance) * logs - variance / 2), kinds)


class Paths(NamedTuple):
    """Each is (draw, path, year), and year 0 is the equilibrium before the start."""

    depletion: np.ndarray  # the year's mean spawning biomass, relative to unfished
    landed: np.ndarray  # the year's yield, for each recruit of an unfished year
    fishing: np.ndarray
    short: np.ndarray  # whether the catch could not be taken


def run_forward(
    stock: Stock, before: Rule, rule: Rule, luck: Luck, recruitment: Recruitment
) -> Paths:
    """From equilibrium with the fishing mortality of `before`."""
    usual, natural = stock.in_year(None), stock.natural_mortality
    unfished = usual.per_recruit(before.fishery, 0)[:, None, SPAWNING]
    start = usual.per_recruit(before.fishery, before.mortality)[:, None]
    ratio, everywhere = start[..., SPAWNING] / unfished, np.ones(luck.growth.shape[:2])
    level = recruitment.at_equilibrium(ratio) * everywhere
    found = [(level * ratio, level * start[..., LANDED], before.mortality * everywhere, 0 * level)]
    cycles = (x.cycle(before.fishery, natural, np.array(before.mortality)) for x in usual.parts)
    states = [level[:, None, :, None] * steady_state(x) for x in cycles]  # (draw, platoon, path, …)

    knots = _knots(rule, natural)
    years = _years(stock, rule.fishery, [rule.mortality] if knots is None else knots.rates[:, 0])
    kinds = np.eye(len(years[0]))
    for multiplier, kind in zip(*(np.moveaxis(x, -1, 0) for x in luck), strict=True):
        share, level = rule.share(found[-1][0]), recruitment.of(found[-1][0]) * multiplier
        for state in states:
            state[..., RECRUITMENT], state[..., TOTALS] = level[:, None], 0
        weather = kinds[kind % len(kinds)]  # (draw, path, kind)
        fishing, short, weights = rule.mortality * share, 0 * share, everywhere[..., None]
        if knots is not None:
            position = knots.position(fishing)
            if rule.catch is not None:
                catches = sum(x @ y[..., LANDED, None] for x, y in zip(states, years, strict=True))
                catches = np.einsum("ykdnpi,dpy->kdp", catches, weather)
                lacking = rule.catch * share - np.tensordot(knots.weights(_FINE), catches, 1)
                position = np.where(lacking[0] > 0, first_zero(lacking), 0)
                short, position = position > 1, position.clip(0, 1)
            fishing, weights = knots.fishing(position), knots.weights(position)
        states = [
            np.einsum("ykdnps,dpy,dpk->dnps", x @ y, weather, weights)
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
    return [
        np.linalg.matrix_power(
            [[x.cycle(fishery, natural, np.array(rate)) for rate in rates] for x in by_kind],
            fishery.timetable.cycles,
        )
        for by_kind in ([part.in_year(x) for x in range(kinds)] for part in stock.parts)
    ]
