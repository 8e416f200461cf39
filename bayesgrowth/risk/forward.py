"""A stock carried forward, step by step, with variable recruitment."""

from typing import NamedTuple

import numpy as np

from bayesgrowth.risk.stock import Stock


class Paths(NamedTuple):
    """The first two are (draw, path, year), and year 0 is the equilibrium before the start."""

    depletion: np.ndarray  # the year's mean spawning biomass, relative to unfished
    landed: np.ndarray  # the year's yield, for each recruit of an unfished year
    numbers: np.ndarray  # (draw, path, class) at the end


def deviations(
    rng: np.random.Generator, shape: tuple[int, ...], cv: float, autocorrelation: float
) -> np.ndarray:
    """Lognormal multipliers with mean 1, whose logs are a stationary AR(1) along the last axis."""
    logs, variance = rng.normal(size=shape), np.log1p(cv**2)
    for year in range(1, shape[-1]):
        new = np.sqrt(1 - autocorrelation**2) * logs[..., year]
        logs[..., year] = autocorrelation * logs[..., year - 1] + new
    return np.exp(np.sqrt(variance) * logs - variance / 2)


def run_forward(
    stock: Stock, initial: float, fishing: float, multipliers: np.ndarray, cycles: int
) -> Paths:
    """From equilibrium at the fishing mortality `initial`, with `cycles` of seasons in a year.

    `multipliers` (draw, path, year) scale the recruitment that last year's spawners would give.
    """
    unfished, start = stock.per_recruit(0).spawning[:, None], stock.per_recruit(initial)
    ratio = start.spawning[:, None] / unfished
    level = stock.steady_recruitment(ratio) * np.ones(multipliers.shape[:2])
    depletion, landed = [level * ratio], [level * start.landed[:, None]]
    numbers = level[..., None] * (start.numbers[:, :1] - stock.recruits[0])

    rates, mature = stock.rates(fishing), stock.weight * stock.maturity
    for multiplier in np.moveaxis(multipliers, -1, 0):
        level = stock.recruitment(depletion[-1]) * multiplier
        spawning, catch = np.zeros_like(level), np.zeros_like(level)
        for season in [*range(len(stock.lengths))] * cycles:
            numbers = numbers + level[..., None] * stock.recruits[season]
            spawning += numbers @ mature * stock.lengths[season]
            numbers = numbers @ stock.matrices[:, season]
            catch += (numbers @ rates.landed[:, season, :, None])[..., 0]
            numbers *= rates.survival[:, season, None]
        depletion.append(spawning / cycles / unfished)
        landed.append(catch / cycles)
    return Paths(np.stack(depletion, -1), np.stack(landed, -1), numbers)
