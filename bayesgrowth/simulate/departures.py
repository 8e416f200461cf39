"""Stocks that each depart in one way from steady von Bertalanffy growth. Sizes are in mm.

All but the last two are prawns like those of Punt et al. 2009, with time in weeks.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special, stats

from bayesgrowth.simulate import prawns
from bayesgrowth.simulate.animals import distribution_of, grow, measure

_BATCH = 20_000


@dataclass(frozen=True)
class Departure(ABC):
    """`strength` is 1, 2 or 3, and picks one of the `levels`."""

    strength: int = 2

    levels: ClassVar[tuple[float, float, float]]
    time_unit: ClassVar[str] = "week"
    step: ClassVar[float] = 1
    edges: ClassVar[np.ndarray] = np.arange(25.0, 56)
    measurement_sd: ClassVar[float] = 0.2

    @property
    def level(self) -> float:
        return self.levels[self.strength - 1]

    @abstractmethod
    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        """The same animals after `time`."""

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        k, linf = (distribution_of("gamma", *x).rvs(count, rng) for x in ((0.05, 0.2), (48, 0.08)))
        return pd.DataFrame({"k": k, "linf": linf, "size": 0.0})

    def ages(self, count: int, rng: Generator) -> np.ndarray:
        return rng.exponential(1 / prawns.MORTALITY, count)

    def population(self, count: int, rng: Generator, *, steady: bool = False) -> pd.DataFrame:
        return self.grow(self.born(count, rng), self.ages(count, rng), rng)

    def times(self, count: int, rng: Generator) -> np.ndarray:
        return prawns.times(count, rng)

    def selectivity(self, size: np.ndarray) -> np.ndarray:
        """The prawns' gear, stretched over this stock's classes."""
        return prawns.selectivity(25 + 30 * (size - self.edges[0]) / np.ptp(self.edges))

    def tag(
        self, animals: int, measurement_sd: float | None, selective: bool, rng: Generator
    ) -> pd.DataFrame:
        """`selective` gear acts at release and at recapture, and is a second departure."""
        error = self.measurement_sd if measurement_sd is None else measurement_sd
        batches: list[pd.DataFrame] = []
        while sum(map(len, batches)) < animals:
            pool, time = self.population(_BATCH, rng), self.times(_BATCH, rng)
            release, recapture = (x["size"].to_numpy() for x in (pool, self.grow(pool, time, rng)))
            caught = self.selectivity(release) * self.selectivity(recapture) if selective else 1
            kept = (release > self.edges[0]) & (rng.random(_BATCH) < caught)
            batches.append(measure(release, recapture, time, error, rng)[kept])
        lines = pd.RangeIndex(2, animals + 2, name="line")
        return pd.concat(batches).iloc[:animals].set_axis(lines)


class _Bertalanffy(Departure):
    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        return animals.assign(size=grow(animals, time))


class ProcessError(Departure):
    """Each week's growth rate is multiplied by a gamma factor, whose CV is the level."""

    levels = 0.3, 0.6, 1.0

    def grow(self, animals: pd.DataFrame, time: np.ndarray, rng: Generator) -> pd.DataFrame:
        return animals.assign(size=grow(animals, rng.gamma(time / self.level**2, self.level**2)))


class OneCohort(_Bertalanffy):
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


class Correlated(_Bertalanffy):
    """The normal scores of k and L∞ have the level as their correlation. k has a CV of 0.4."""

    levels = -0.4, -0.7, -0.9

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        scores = rng.multivariate_normal([0, 0], [[1, self.level], [self.level, 1]], count).T
        k, linf = (
            distribution_of("gamma", *x).ppf(stats.norm.cdf(z))
            for x, z in zip(((0.05, 0.4), (48, 0.1)), scores, strict=True)
        )
        return pd.DataFrame({"k": k, "linf": linf, "size": 0.0})


class _Yearly(Departure):
    """Long-lived animals."""

    time_unit = "year"
    mortality: ClassVar[float]

    def ages(self, count: int, rng: Generator) -> np.ndarray:
        return rng.exponential(1 / self.mortality, count)


class Abalone(_Yearly):
    """Steady growth that fades: an inverse logistic, from 50% to 5% over the level in mm.

    Animals differ for good in their pace and in where it fades, and years differ too.
    """

    levels = 50, 35, 20
    edges, measurement_sd, mortality = np.arange(60.0, 181, 4), 1.0, 0.25

    def born(self, count: int, rng: Generator) -> pd.DataFrame:
        pace, l50 = (
            distribution_of("gamma", *x).rvs(count, rng) for x in ((21, 0.15), (120, 0.06))
        )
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


class Crab(_Yearly):
    """Crabs that moult from 30 mm on. The level is the mean time between moults at 80 mm.

    That time is gamma and in proportion to size, and so is not that of any estimator here.
    """

    levels = 0.25, 0.5, 1.0
    step, edges, measurement_sd, mortality = 0.5, np.arange(50.0, 131, 4), 0.3, 0.35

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
        while len(due := np.flatnonzero(wait < 0)):
            mean = self.level**0.5 * 12 * pace[due] * np.exp(-size[due] / 150)
            size[due] += mean * rng.gamma(25, 1 / 25, len(due))
            wait[due] += self._period(size[due], rng)
        return animals.assign(size=size, wait=wait)


DEPARTURES: dict[str, type[Departure]] = {
    "prawn-process-error": ProcessError,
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
    return DEPARTURES[name](strength).tag(animals, measurement_sd, selective, rng)
