"""A tagging programme for New Zealand's rock lobsters (Bentley et al. 2002), animal by animal.

The paper gives the growth. The sizes tagged, the gear, the mortality and the catches are our own.
"""

from typing import Literal

import numpy as np
import pandas as pd

from bayesgrowth.simulate.rock_lobsters import (
    NEW_ZEALAND,
    OBSERVATION_SD,
    iso_dates,
    moult_increments,
)

YEARS = 20
LEGAL_SIZES = np.array([60.0, 54.0])  # tail widths of females and males
_SURVIVAL, _CAPTURE = np.exp(-0.12 / 2), 0.15  # in half a year; the second at full selectivity
Selective = Literal["neither", "recapture", "both"]  # the paper's cases A, B and C


def selectivity(size: np.ndarray) -> np.ndarray:
    """Logistic: 50% at 54 mm and 95% at 62 mm."""
    return 1 / (1 + 19 ** ((54 - size) / 8))


def run_programme(
    rng: np.random.Generator,
    tags: int,
    every: int,
    shares: np.ndarray,
    catches: np.ndarray,
    selective: Selective,
    retention: bool,
) -> pd.DataFrame:
    """Each recapture is a row, from the animal's last handling.

    `tags` are released in equal lots, `every` so many years, and in these `shares` of the areas.
    The areas' deviations average zero when weighted by their `catches`.
    """
    by_area = rng.normal(0, NEW_ZEALAND["area_sd"], len(catches))
    by_area -= np.average(by_area, weights=catches)
    by_year = rng.normal(0, NEW_ZEALAND["year_sd"], YEARS)

    pool = rng.normal(56, 8, 20 * tags)
    weights = selectivity(pool) if selective == "both" else np.ones_like(pool)
    size = rng.choice(pool, tags, p=weights / weights.sum())
    male, area = rng.integers(2, size=tags), rng.choice(len(shares), tags, p=shares / shares.sum())
    handled = 2 * np.resize(np.arange(0, YEARS, every), tags)  # in half years
    error = OBSERVATION_SD / np.sqrt(2)
    measured, alive, rows = rng.normal(size, error), np.ones(tags, bool), []
    for season in range(1, 2 * YEARS):
        out = alive & (handled < season)
        size += out * moult_increments(size, male, by_area[area] + by_year[season // 2], rng)
        alive &= ~out | (rng.random(tags) < _SURVIVAL)
        probability = _CAPTURE * (1 if selective == "neither" else selectivity(size))
        caught = np.flatnonzero(out & alive & (rng.random(tags) < probability))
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
