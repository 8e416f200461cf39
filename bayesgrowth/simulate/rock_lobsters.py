"""Southern rock lobsters, in Tasmania (Punt et al. 1997) and New Zealand (Bentley et al. 2002).

Sizes are in mm. Tags have dates.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.simulate.animals import measure

# Females in Area 2. The paper prints no estimates, so these follow its text: legal sizes grow most
# in March and June, and about a third of recaptures hardly grow.
RELEASES, RECAPTURES = 12_069, 2386
EDGES = np.arange(60.0, 201, 2)
TASMANIA = {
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
    """(quarter, from, to), by equations 2, 3a and 5, with a mean that is linear in size."""
    middles = EDGES[:-1] + 1
    names = ("g_alpha", "g_beta", "sigma", "gamma")
    matrices = np.zeros((4, len(middles), len(middles)))
    for quarter, (at_80, at_100, sd, gamma) in enumerate(
        zip(*map(np.array, map(TASMANIA.get, names)), strict=True)
    ):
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

    distance = (EDGES[place] + 1 - TASMANIA["selectivity_50"]) / TASMANIA["selectivity_range"]
    probability = 1 / (1 + 19**-distance) if selective else np.ones(count)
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
    """One moult of each New Zealand lobster."""
    truth = {name: np.array(value) for name, value in NEW_ZEALAND.items()}
    d50, d80 = truth["d50"][male], truth["d80"][male]
    mean = np.maximum(d50 + (d80 - d50) * (size - 50) / 30 + deviation, 0)
    return rng.normal(mean, np.maximum(truth["cv"] * mean, truth["min_sd"]))


def new_zealand(
    rng: np.random.Generator, animals: int = 3000, measurement_sd: float = OBSERVATION_SD / 2**0.5
) -> pd.DataFrame:
    """Both sexes moult on 1 April and 1 October. Areas and years deviate, and average zero."""
    truth = {name: np.array(value) for name, value in NEW_ZEALAND.items()}
    by_area, by_year = (
        (x := rng.normal(0, truth[f"{name}_sd"], count)) - x.mean()
        for name, count in (("area", len(_AREAS)), ("year", _YEARS))
    )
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
