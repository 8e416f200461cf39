"""A size-structured stock for each posterior draw, and what one recruit yields in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgrowth.risk.equilibrium import seasonal_equilibrium


class Rates(NamedTuple):
    """For each (draw, season, class)."""

    survival: np.ndarray
    landed: np.ndarray  # the weight landed for each animal that has grown into the class


class PerRecruit(NamedTuple):
    numbers: np.ndarray  # (draw, season, class), when one recruit enters in each cycle of seasons
    landed: np.ndarray  # (draw,): weight
    spawning: np.ndarray  # (draw,): mature weight × the time for which it lives


@dataclass(frozen=True, eq=False)
class Stock:
    """With no seasons there is one, of one step. Either axis of draws may have length 1."""

    matrices: np.ndarray  # (draw, season, from, to)
    natural_mortality: np.ndarray  # (draw,)
    edges: np.ndarray
    lengths: np.ndarray  # (season,), in the time unit of the rates
    effort: np.ndarray  # (season,): fishing mortality, relative to its mean over time
    recruits: np.ndarray  # (season, class), summing to 1
    weight: np.ndarray  # (class,), as are the next two
    maturity: np.ndarray
    selectivity: np.ndarray
    minimum_size: float = 0
    discard_mortality: float = 0
    steepness: float = 1

    def rates(self, fishing: np.ndarray | float) -> Rates:
        """Baranov's equation, for one fishing mortality or one for each draw."""
        legal = np.clip((self.edges[1:] - self.minimum_size) / np.diff(self.edges), 0, 1)
        caught = np.reshape(fishing, (-1, 1, 1)) * self.effort[:, None] * self.selectivity
        killed = caught * (legal + self.discard_mortality * (1 - legal))
        total = self.natural_mortality[:, None, None] + killed
        dying = -np.expm1(-total * self.lengths[:, None])
        return Rates(1 - dying, caught * legal / total * dying * self.weight)

    def per_recruit(self, fishing: np.ndarray | float) -> PerRecruit:
        rates = self.rates(fishing)
        numbers = seasonal_equilibrium(self.matrices, rates.survival, self.recruits)
        grown = (numbers[..., None, :] @ self.matrices)[..., 0, :]
        spawning = numbers @ (self.weight * self.maturity) @ self.lengths
        return PerRecruit(numbers, (grown * rates.landed).sum((1, 2)), spawning)

    def recruitment(self, depletion: np.ndarray) -> np.ndarray:
        """Beverton and Holt: recruitment from spawning biomass, both relative to unfished."""
        h = self.steepness
        if h == 1:
            return np.ones_like(depletion)
        return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    def steady_recruitment(self, spawning_ratio: np.ndarray) -> np.ndarray:
        """The same at equilibrium, from spawning biomass per recruit relative to unfished."""
        h = self.steepness
        if h == 1:
            return np.ones_like(spawning_ratio)
        surplus = np.maximum(4 * h * spawning_ratio - (1 - h), 0)
        return surplus / ((5 * h - 1) * np.maximum(spawning_ratio, 1e-300))
