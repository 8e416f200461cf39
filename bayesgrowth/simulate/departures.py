"""Stocks that each depart in one way from steady von Bertalanffy growth. Sizes are in mm.

All but the last two are prawns like those of Punt et al. 2009, with time in weeks.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special, stats

from bayesgrowth.simulate import prawns
from bayesgrowth.simulate.animals import distribution_of, grow, measure, numbered

_BATCH = 20_000


@dataclass(frozen=True)
class Departure:
    """A steady stock of von Bertalanffy prawns, from which each subclass departs.

    `strength` is 1, 2 or 3, and picks one of the subclass's `levels`.
    """

    strength: int = 2

    levels: ClassVar[tuple[float, float, float]]
    time_unit: ClassVar[str] = "week"
    step: ClassVar[float] = 1
    edges: ClassVar[np.ndarray] = np.arange(25.0, 56)
    measurement_sd: ClassVar[float] = 0.2
    mortality: ClassVar[float] = prawns.MORTALITY

    @property
    def level(self) -> float:
        """How far the stock departs, in the terms of its subclass."""
        return self.levels[self.strength - 1]

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        """The same animals after `time`."""
        return animals.assign(size=grow(animals, time))

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        """Animals of age zero, with the values that they keep for life."""
        k = distribution_of("gamma", 0.05, 0.2).rvs(count, rng)
        linf = distribution_of("gamma", 48, 0.08).rvs(count, rng)
        return pd.DataFrame({"k": k, "linf": linf, "size": 0.0})

    def ages(self, count: int, rng: Generator) -> np.ndarray:
        """Ages in a steady stock."""
        return rng.exponential(1 / self.mortality, count)

    def population(self, count: int, rng: Generator, *, steady: bool = False) -> pd.DataFrame:
        """Animals as they are in the sea. `steady` changes only a stock of cohorts."""
        return self.grow(self.born(count, rng), self.ages(count, rng), rng)

    def times(self, count: int, rng: Generator) -> np.ndarray:
        """Times at liberty."""
        return prawns.times(count, rng)

    def selectivity(self, size: np.ndarray) -> np.ndarray:
        """The prawns' gear, stretched over this stock's classes."""
        return prawns.selectivity(25 + 30 * (size - self.edges[0]) / np.ptp(self.edges))

    def tag(
        self, animals: int, measurement_sd: float | None, selective: bool, rng: Generator
    ) -> pd.DataFrame:
        """A table of recaptures. `selective` gear acts at release and at recapture."""
        error = self.measurement_sd if measurement_sd is None else measurement_sd
        batches: list[pd.DataFrame] = []
        while sum(map(len, batches)) < animals:
            pool, time = self.population(_BATCH, rng), self.times(_BATCH, rng)
            release, recapture = (x["size"].to_numpy() for x in (pool, self.grow(pool, time, rng)))
            caught = self.selectivity(release) * self.selectivity(recapture) if selective else 1
            kept = (release > self.edges[0]) & (rng.random(_BATCH) < caught)
            batches.append(measure(release, recapture, time, error, rng)[kept])
        return numbered(pd.concat(batches).iloc[:animals])


class NoisyGrowth(Departure):
    """Each week's growth rate is multiplied by a gamma factor, whose CV is the level."""

    levels = 0.3, 0.6, 1.0

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        return animals.assign(size=grow(animals, rng.gamma(time / self.level**2, self.level**2)))


class OneCohort(Departure):
    """Ages are gamma around 25 weeks, and their CV is the level."""

    levels = 0.3, 0.15, 0.05

    def ages(self, count: int, rng: Generator) -> np.ndarray:
        return distribution_of("gamma", 25, self.level).rvs(count, rng)

    def population(self, count: int, rng: Generator, *, steady: bool = False) -> pd.DataFrame:
        """`steady` gives the same animals the ages of a steady stock."""
        ages = Departure.ages(self, count, rng) if steady else self.ages(count, rng)
        return self.grow(self.born(count, rng), ages, rng)


class TwoCohorts(OneCohort):
    """A quarter of the animals are of the cohort that was born half a year earlier."""

    def ages(self, count: int, rng: Generator) -> np.ndarray:
        return super().ages(count, rng) + 26 * (rng.random(count) < 0.25)


class Gompertz(Departure):
    """Schnute's curve from 2 mm, whose b is the level. Gompertz's own is 0."""

    levels = 0.5, 0, -0.5

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        """A higher k makes up for the slow start."""
        animals = super().born(count, rng)
        return animals.assign(size=2.0, k=animals["k"] * (2 - self.level))

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        straight = special.boxcox(animals["size"] / animals["linf"], self.level)
        ratio = special.inv_boxcox(straight * np.exp(-animals["k"] * time), self.level)
        return animals.assign(size=animals["linf"] * ratio)


class Maturity(Departure):
    """Above 35 mm, k is multiplied by the level."""

    levels = 0.7, 0.5, 0.3
    size = 35.0

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        remaining = animals["linf"] - animals["size"].clip(upper=self.size)
        until = np.log(remaining / (animals["linf"] - self.size).clip(1e-300)) / animals["k"]
        immature = np.minimum(time, until.to_numpy())
        return animals.assign(size=grow(animals, immature + self.level * (time - immature)))


class Correlated(Departure):
    """The normal scores of k and L∞ have the level as their correlation. k has a CV of 0.4."""

    levels = -0.4, -0.7, -0.9

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        scores = rng.multivariate_normal([0, 0], [[1, self.level], [self.level, 1]], count).T
        k = distribution_of("gamma", 0.05, 0.4).ppf(stats.norm.cdf(scores[0]))
        linf = distribution_of("gamma", 48, 0.1).ppf(stats.norm.cdf(scores[1]))
        return pd.DataFrame({"k": k, "linf": linf, "size": 0.0})


class Abalone(Departure):
    """Steady growth that fades: an inverse logistic, from 50% to 5% over the level in mm.

    Animals differ for life in their pace and in where it fades, and years differ too.
    """

    levels = 50, 35, 20
    time_unit = "year"
    edges = np.arange(60.0, 181, 4)
    measurement_sd = 1.0
    mortality = 0.25

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        pace = distribution_of("gamma", 21, 0.15).rvs(count, rng)
        l50 = distribution_of("gamma", 120, 0.06).rvs(count, rng)
        return pd.DataFrame({"pace": pace, "l50": l50, "size": 0.0})

    def times(self, count: int, rng: Generator) -> np.ndarray:
        return rng.uniform(0.7, 2, count)

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        """With u the logit of the slowing, u + eᵘ rises in step with time."""
        steepness, time = np.log(19) / self.level, rng.gamma(time / 0.15**2, 0.15**2)
        u = steepness * (animals["size"] - animals["l50"])
        total = (u + np.exp(u) + steepness * animals["pace"] * time).to_numpy()
        return animals.assign(
            size=animals["l50"] + (total - special.wrightomega(total)) / steepness
        )


class Crab(Departure):
    """Crabs that moult from 30 mm on. The level is the mean time between moults at 80 mm.

    That time is gamma and in proportion to size, and so is not that of any estimator here.
    """

    levels = 0.25, 0.5, 1.0
    time_unit = "year"
    step = 0.5
    edges = np.arange(50.0, 131, 4)
    measurement_sd = 0.3
    mortality = 0.35

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        pace = distribution_of("gamma", 1, 0.1).rvs(count, rng)
        animals = pd.DataFrame({"pace": pace, "size": rng.uniform(20, 40, count)})
        return animals.assign(wait=self._period(animals["size"].to_numpy(), rng))

    def times(self, count: int, rng: Generator) -> np.ndarray:
        return rng.uniform(0.1, 1.2, count)

    def _period(self, size: np.ndarray, rng: Generator) -> np.ndarray:
        return self.level * size / 80 * rng.gamma(9, 1 / 9, len(size))

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        size, pace = (animals[x].to_numpy(copy=True) for x in ("size", "pace"))
        wait = animals["wait"].to_numpy() - time
        while (wait < 0).any():
            due = np.flatnonzero(wait < 0)
            mean = self.level**0.5 * 12 * pace[due] * np.exp(-size[due] / 150)
            size[due] += mean * rng.gamma(25, 1 / 25, len(due))
            wait[due] += self._period(size[due], rng)
        return animals.assign(size=size, wait=wait)


DEPARTURES: dict[str, type[Departure]] = {
    "prawn-process-error": NoisyGrowth,
    "prawn-one-cohort": OneCohort,
    "prawn-two-cohorts": TwoCohorts,
    "prawn-gompertz": Gompertz,
    "prawn-maturity": Maturity,
    "prawn-correlated": Correlated,
    "abalone": Abalone,
    "crab": Crab,
}


def simulate_departure(
    name: str, rng: Generator, *, animals: int = 350, measurement_sd: float | None = None,
    selective: bool = False, strength: int = 2,
) -> pd.DataFrame:  # fmt: skip
    """A tag table from one of the `DEPARTURES`."""
    return DEPARTURES[name](strength).tag(animals, measurement_sd, selective, rng)
