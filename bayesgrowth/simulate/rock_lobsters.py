"""Southern rock lobsters, in Tasmania and New Zealand. Sizes are in mm, and tags have dates.

Tasmania's growth is that of Punt et al. 1997, and New Zealand's that of Bentley et al. 2002.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.simulate.animals import logistic_selectivity, measure

# Females in Area 2. The paper prints no estimates, so these follow its text: legal sizes grow most
# in March and June, and about a third of recaptures hardly grow.
RELEASES, RECAPTURES = 12_069, 2386
EDGES = np.arange(60.0, 201, 2)
TASMANIA: dict[str, Any] = {
    "g_alpha": (2.6, 4.2, 1.6, 3.4),  # at 80 mm, by quarter
    "g_beta": (1.6, 1.9, 0.4, 0.5),  # at 100 mm
    "sigma": (2.0, 2.4, 1.6, 2.0),
    "gamma": ((0.7, 1.2, 1.0),) * 4,
    "selectivity_50": 100.0,
    "selectivity_range": 25.0,
}

# Table 5, females then males. The sd of the years puts 97% of them within 1 mm, as in the text.
NEW_ZEALAND: dict[str, Any] = {
    "d50": (2.0, 2.5), "d80": (0.0, 0.5), "cv": 0.4, "min_sd": 1.0,
    "area_sd": 0.617, "year_sd": 0.46,
}  # fmt: skip
OBSERVATION_SD = 1.8  # of an increment, which takes two measurements
_AREAS, _YEARS = ("north", "east", "south", "west"), 10


def tasmanian_matrices() -> np.ndarray:
    """The true matrices (quarter, from, to): equations 2, 3a and 5, with a linear mean."""
    middles = EDGES[:-1] + 1
    matrices = np.zeros((4, len(middles), len(middles)))
    for quarter in range(4):
        at_80, at_100 = TASMANIA["g_alpha"][quarter], TASMANIA["g_beta"][quarter]
        sd, gamma = TASMANIA["sigma"][quarter], np.array(TASMANIA["gamma"][quarter])
        for start, size in enumerate(middles):
            after = size + at_80 + (at_100 - at_80) * (size - 80) / 20
            probabilities = np.diff([0.0, *stats.norm.cdf(EDGES[start + 1 : -1], after, sd), 1])
            probabilities[: len(gamma)] **= gamma[: len(probabilities)]
            matrices[quarter, start, start:] = probabilities / probabilities.sum()
    return matrices


def tasmania(
    rng: np.random.Generator, animals: int = RECAPTURES, selective: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Recaptures, and all releases counted by date and size. Two years of monthly tagging trips."""
    count = round(animals * RELEASES / RECAPTURES)
    size = np.floor(stats.truncnorm.rvs(-2, 4, 88, 14, count, random_state=rng))
    month = rng.integers(24, size=count)
    quarters = np.minimum(rng.geometric(0.5, count), 7)  # to the one occasion of recapture
    first = place = ((size - EDGES[0]) // 2).astype(int)
    below = tasmanian_matrices().cumsum(-1)[..., :-1]
    for passed in range(quarters.max()):
        grown = (below[(month // 3 + passed) % 4, place] < rng.random((count, 1))).sum(1)
        place = np.where(passed < quarters, grown, place)

    gear = TASMANIA["selectivity_50"], TASMANIA["selectivity_range"]
    probability = logistic_selectivity(EDGES[place] + 1, *gear) if selective else np.ones(count)
    caught = np.flatnonzero(_choose(probability, animals, rng))
    later = 3 * (month // 3 + quarters) + rng.integers(3, size=count)
    everyone = pd.DataFrame(
        {
            "release_size": size.astype(int),
            "recapture_size": (size + 2 * (place - first)).astype(int),
            "release_date": iso_dates(month, 15),
            "recapture_date": iso_dates(later, rng.integers(1, 29, count)),
        }
    )
    releases = everyone.groupby(["release_date", "release_size"]).size().reset_index(name="count")
    return everyone.iloc[caught], releases


def _choose(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Exactly `count` animals, each with a probability in proportion to its weight."""
    order = rng.permutation(len(weights))
    marks = np.floor(weights[order].cumsum() * count / weights.sum() + rng.random())
    return (np.diff(marks, prepend=0) > 0)[order.argsort()]


def iso_dates(month: np.ndarray, day: np.ndarray | int) -> np.ndarray:
    """ISO dates, for months counted from January 2001."""
    first = np.datetime64("2001-01") + month.astype("timedelta64[M]")
    return (first + np.array(day - 1).astype("timedelta64[D]")).astype(str)


def moult_increments(
    size: np.ndarray, male: np.ndarray, deviation: np.ndarray | float, rng: np.random.Generator
) -> np.ndarray:
    """What each New Zealand lobster gains in one moult."""
    d50, d80 = np.array(NEW_ZEALAND["d50"])[male], np.array(NEW_ZEALAND["d80"])[male]
    mean = np.maximum(d50 + (d80 - d50) * (size - 50) / 30 + deviation, 0)
    return rng.normal(mean, np.maximum(NEW_ZEALAND["cv"] * mean, NEW_ZEALAND["min_sd"]))


def new_zealand(
    rng: np.random.Generator, animals: int = 3000, measurement_sd: float = OBSERVATION_SD / 2**0.5
) -> pd.DataFrame:
    """Tags of lobsters that moult on 1 April and 1 October, with deviations by area and year."""
    by_area = rng.normal(0, NEW_ZEALAND["area_sd"], len(_AREAS))
    by_year = rng.normal(0, NEW_ZEALAND["year_sd"], _YEARS)
    by_area -= by_area.mean()
    by_year -= by_year.mean()
    male, area = rng.integers(2, size=animals), rng.integers(len(_AREAS), size=animals)
    # In months from April 2001. The paper gives neither these nor the sizes.
    released = rng.integers(12 * _YEARS - 6, size=animals)
    recaptured = np.minimum(released + np.ceil(rng.exponential(12, animals)), 12 * _YEARS - 1)
    size = first = rng.normal(56, 8, animals)
    for month in range(0, 12 * _YEARS, 6):
        gain = moult_increments(size, male, by_area[area] + by_year[month // 12], rng)
        size = size + gain * ((released < month) & (month <= recaptured))
    table = measure(first, size, np.zeros(animals), measurement_sd, rng)
    return table.drop(columns="time_at_liberty").assign(
        release_date=iso_dates(released + 3, rng.integers(1, 29, animals)),
        recapture_date=iso_dates(recaptured.astype(int) + 3, rng.integers(1, 29, animals)),
        sex=np.array(["F", "M"])[male],
        area=np.array(_AREAS)[area],
    )


# A tagging programme in New Zealand (Bentley et al. 2002), animal by animal.
# The paper gives the growth. The sizes tagged, gear, mortality and catches are our own.

PROGRAMME_YEARS = 20
LEGAL_SIZES = np.array([60.0, 54.0])  # tail widths of females and males
_SURVIVAL, _CAPTURE = np.exp(-0.12 / 2), 0.15  # in half a year; the second at full selectivity
_GEAR = 54, 8  # it takes 50% at 54 mm, and 95% at 62 mm
Selective = Literal["neither", "recapture", "both"]  # the paper's cases A, B and C


def run_programme(
    rng: np.random.Generator,
    tags: int,
    every: int,
    shares: np.ndarray,
    catches: np.ndarray,
    selective: Selective,
    retention: bool,
) -> pd.DataFrame:
    """A programme's recaptures, each measured from the animal's last handling.

    `tags` are released in equal lots, `every` so many years, and in these `shares` of the areas.
    The areas' deviations average zero when weighted by their `catches`.
    """
    by_area = rng.normal(0, NEW_ZEALAND["area_sd"], len(catches))
    by_area -= np.average(by_area, weights=catches)
    by_year = rng.normal(0, NEW_ZEALAND["year_sd"], PROGRAMME_YEARS)

    pool = rng.normal(56, 8, 20 * tags)
    weights = logistic_selectivity(pool, *_GEAR) if selective == "both" else np.ones_like(pool)
    size = rng.choice(pool, tags, p=weights / weights.sum())
    male, area = rng.integers(2, size=tags), rng.choice(len(shares), tags, p=shares / shares.sum())
    handled = 2 * np.resize(np.arange(0, PROGRAMME_YEARS, every), tags)  # in half years
    error = OBSERVATION_SD / np.sqrt(2)
    measured, alive, rows = rng.normal(size, error), np.ones(tags, bool), []
    for season in range(1, 2 * PROGRAMME_YEARS):
        out = alive & (handled < season)
        size += out * moult_increments(size, male, by_area[area] + by_year[season // 2], rng)
        alive &= ~out | (rng.random(tags) < _SURVIVAL)
        selected = 1 if selective == "neither" else logistic_selectivity(size, *_GEAR)
        caught = np.flatnonzero(out & alive & (rng.random(tags) < _CAPTURE * selected))
        again = rng.normal(size[caught], error)
        record = {
            "release_size": measured[caught],
            "recapture_size": again,
            "release_date": _middle_of(handled[caught]),
            "recapture_date": _middle_of(np.full(len(caught), season)),
            "sex": np.array(["F", "M"])[male[caught]],
            "area": (1 + area[caught]).astype(str),
        }
        rows.append(pd.DataFrame(record))
        measured[caught], handled[caught] = again, season
        if retention:
            alive[caught] = again < LEGAL_SIZES[male[caught]]
    return pd.concat(rows, ignore_index=True)


def _middle_of(season: np.ndarray) -> np.ndarray:
    """Seasons are counted from April 2001."""
    return iso_dates(6 * season + 6, 1)


# Tag recoveries from a fishery like that of Latour et al. 2003, animal by animal.

STEP_UP = (1.0, 1.0, 1.5, 1.5, 1.5)  # the second case of the paper's Table 2
_FIRST_RELEASE = 2001


def simulate_recoveries(
    rng: np.random.Generator,
    animals: int = 1000,
    fishing: Sequence[float] = STEP_UP,
    natural: float = 0.05,
    reporting: float = 0.21,
    recruited: Sequence[float] = (1.0,),
    sublegal: int | None = None,
) -> pd.DataFrame:
    """A table of recoveries by year, from a continuous fishery.

    `animals` of each size class are released at the start of each year, unless `sublegal` gives
    that class another number. `recruited` is the share of sublegal animals that is legal after one
    year, two years and so on.
    """
    years, rows = _FIRST_RELEASE + np.arange(len(fishing)), []
    for start, release_year in enumerate(years):
        for size_class, count in (("legal", animals), ("sublegal", sublegal or animals)):
            to_recruit = 1 + np.searchsorted(recruited, rng.random(count))  # in years
            delay = 0 if size_class == "legal" else to_recruit
            life, alive = rng.exponential(1 / natural, count), np.ones(count, bool)
            row = {"release_year": release_year, "size_class": size_class, "released": count}
            for age, (year, rate) in enumerate(zip(years[start:], fishing[start:], strict=True)):
                wait = rng.exponential(1 / rate, count)
                caught = alive & (age >= delay) & (wait < 1) & (age + wait < life)
                alive &= ~caught
                row[str(year)] = rng.binomial(int(caught.sum()), reporting)
            rows.append(row)
    return pd.DataFrame(rows).astype(dict.fromkeys(map(str, years), "Int64"))
