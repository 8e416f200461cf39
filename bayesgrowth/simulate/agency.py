"""Tagging programmes as agencies run them, with what such a programme does to its tags.

Animals are released in one season of each of three years, and are out for nine months on average.
Each effect has a strength, from 0 (none) to 3. Sizes are in mm, and times in years.
"""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import expit

SITES = {"north": -1.0, "east": -0.3, "south": 0.3, "west": 1.0}  # in multiples of `_SITES`
FIRST_YEAR = 2015
_AMPLITUDE = 0, 0.3, 0.6, 0.9  # of the yearly wave in a fish's growth rate
_UNDERSIZED = 0, 0.25, 0.45, 0.65  # the share of the releases that is below the legal size
_WEEKS = 0, 2.5, 5, 10  # of the pause
_SEXES = 0, 0.08, 0.15, 0.25  # by which males' L∞, or their increments, pass those of females
_SITES = 0, 0.04, 0.08, 0.12  # likewise, between the middling site and the best
_YEARS = 0, 0.15, 0.3, 0.45  # by which the best of each four years' growth rates passes their mean
_REPEATS = 1, 2, 4, 8  # recaptures of each animal
# A lobster's two moults: the time of year, the size at which half moult, and the logistic's scale.
_MOULTS = (0.29, 72, 5), (0.79, 112, 8)
_POOL, _SPAN = 20_000, 40  # animals at a time, and years that have a rate
Strength = Annotated[int, Field(ge=0, le=3)]


class Programme(BaseModel):
    """A stock and the way that it is tagged, with the strength of each effect.

    Fish grow steadily, with their own k and L∞ and some process error. Lobsters moult around
    mid-October, less often when large, and again around mid-April when small.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    animal: Literal["fish", "lobster"] = "fish"
    seasons: Strength = 0
    legal_size: Strength = 0
    pause: Strength = 0
    sexes: Strength = 0
    sites: Strength = 0
    years: Strength = 0
    repeats: Strength = 0

    @property
    def edges(self) -> np.ndarray:
        """Size classes that suit the animal."""
        return np.arange(60.0, 151, 5) if self.animal == "fish" else np.arange(60.0, 125, 4)

    def population(self, count: int, rng: Generator, moment: np.ndarray | float) -> pd.DataFrame:
        """A steady stock at this time of the year."""
        sex, site = rng.choice(["F", "M"], count), rng.choice([*SITES], count)
        scale = 1 + _SEXES[self.sexes] * np.where(sex == "M", 0.5, -0.5)
        scale *= 1 + _SITES[self.sites] * pd.Series(site).map(SITES).to_numpy()
        if self.animal == "fish":
            k, linf = _gamma(0.35, 0.2, count, rng), scale * _gamma(150, 0.08, count, rng)
            own = {"k": k, "linf": linf, "size": 0.0}
        else:
            own = {"pace": scale * _gamma(1, 0.1, count, rng), "size": rng.uniform(40, 55, count)}
        born = pd.DataFrame({"sex": sex, "site": site, **own})
        age = rng.exponential(1 / 0.4, count).clip(0, 25)
        return self.grow(born, moment - age, age, rng)

    def grow(
        self, animals: pd.DataFrame, start: np.ndarray | float, time: np.ndarray | float,
        rng: Generator, rates: np.ndarray | None = None,
    ) -> pd.DataFrame:  # fmt: skip
        """The same animals after `time`.

        `start` counts years from the first. Without their `rates`, all years are average.
        """
        start, end = (np.broadcast_to(x, len(animals)) for x in (start, np.add(start, time)))
        size = animals["size"].to_numpy(copy=True)
        for year in range(int(np.floor(start.min())) - 1, int(end.max()) + 1):
            rate = 1 if rates is None else rates[year]
            if self.animal == "fish":
                first, last = (self._growing(x.clip(year, year + 1)) for x in (start, end))
                spent = rng.gamma(rate * (last - first).clip(0) / 0.15**2, 0.15**2)
                k, linf = animals["k"].to_numpy(), animals["linf"].to_numpy()
                size -= (linf - size) * np.expm1(-k * spent)
            else:
                for day, half, width in _MOULTS:
                    moult = rng.normal(year + day, 0.04, len(size))
                    moults = (start < moult) & (moult <= end)
                    moults &= rng.random(len(size)) < expit((half - size) / width)
                    mean = rate * animals["pace"].to_numpy() * 8 * np.exp((80 - size) / 150)
                    size += moults * _gamma(mean, 0.22, len(size), rng)
        return animals.assign(size=size)

    def _growing(self, moment: np.ndarray) -> np.ndarray:
        """The integral of a wave that peaks in mid-February."""
        return moment + _AMPLITUDE[self.seasons] * np.sin(2 * np.pi * (moment - 0.12)) / (2 * np.pi)

    def tag(self, recaptures: int, rng: Generator) -> pd.DataFrame:
        """One row for each recapture, with the animal's first release."""
        rates = np.resize(1 + _YEARS[self.years] * rng.permutation([-1, -0.3, 0.3, 1]), _SPAN)
        count = max(_POOL, 20 * recaptures)
        released = rng.integers(3, size=count) + rng.uniform(0.35, 0.6, count)
        animals = self.population(count, rng, released)
        error = 1.0 if self.animal == "fish" else 0.5
        first = rng.normal(animals["size"], error).round(1)
        is_tagged = first >= self.edges[0]
        legal = np.quantile(first[is_tagged], _UNDERSIZED[self.legal_size])
        legal = legal if self.legal_size else 0

        now, resumes, rows = released, released + _WEEKS[self.pause] / 52, []
        for _ in range(_REPEATS[self.repeats]):
            start, now = np.maximum(now, resumes), now + rng.gamma(2, 0.375, count).clip(0.02, 4)
            animals = self.grow(animals, start, (now - start).clip(0), rng, rates)
            size = rng.normal(animals["size"], error).round(1)
            row = animals[["sex", "site"]].assign(
                release_date=_dates(released), release_size=first,
                recapture_date=_dates(now), recapture_size=size,
            )  # fmt: skip
            rows.append(row[is_tagged & (size >= legal)])
        table = pd.concat(rows).sort_index(kind="stable").head(recaptures)
        table.insert(0, "tag", [f"T{number}" for number in table.index])
        return table.reset_index(drop=True)


def _gamma(mean: np.ndarray | float, cv: float, count: int, rng: Generator) -> np.ndarray:
    return mean * rng.gamma(1 / cv**2, cv**2, count)


def _dates(years: np.ndarray) -> pd.Index:
    days = pd.to_timedelta(np.floor(365.25 * years), "D")
    return (pd.Timestamp(FIRST_YEAR, 1, 1) + days).strftime("%Y-%m-%d")


def simulate_programme(
    animal: Literal["fish", "lobster"], rng: Generator, *, animals: int = 400, strength: int = 2
) -> pd.DataFrame:
    """Tags with a legal size and sexes, and for fish with seasons and a pause too."""
    effects = ["legal_size", "sexes"]
    if animal == "fish":
        effects += ["seasons", "pause"]
    return Programme(animal=animal, **dict.fromkeys(effects, strength)).tag(animals, rng)
