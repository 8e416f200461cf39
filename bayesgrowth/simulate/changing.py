"""Abalone whose growth follows the sea's temperature, differs by year, and pauses after tagging.

Each is followed day by day. Sizes are in mm.
"""

import numpy as np
import pandas as pd

from bayesgrowth.simulate.animals import Stock, grow, measure

ABALONE = Stock(k=0.3, linf=150, k_cv=0.2, linf_cv=0.06, age_mean=3.3, age_cv=1)
YEARS = np.arange(2001, 2011)
YEAR_DEVIATIONS = (0.22, 0.05, 0.18, -0.08, 0.12, -0.15, 0.02, -0.2, 0.04, -0.2)  # of log rate
PER_DEGREE, PAUSE_DAYS = 0.08, 30


def temperatures() -> pd.Series:
    """For each day: a yearly wave, on slower ones. Any seed has the same sea."""
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    turns = 2 * np.pi * np.arange(len(days)) / 365.25
    return pd.Series(15 + 3 * np.cos(turns) + np.sin(turns / 3.3) + 0.7 * np.sin(turns / 0.7), days)


def daily_rates() -> pd.Series:
    """They average 1."""
    sea = temperatures()
    rates = np.exp(PER_DEGREE * sea + np.array(YEAR_DEVIATIONS)[sea.index.year - YEARS[0]])
    return rates / rates.mean()


def changing_growth(
    rng: np.random.Generator, animals: int = 500, measurement_sd: float = 0.5
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tags, and the temperature on every fifth day."""
    rates, pool = daily_rates(), ABALONE.draw(3 * animals + 100, rng)
    tagged = pool[pool["size"] > 40][:animals]
    days = np.minimum(20 + rng.exponential(220, animals).astype(int), 900)
    first = rng.integers(3, len(rates) - days - 5)
    elapsed = np.append(0, rates.cumsum()) / 365.25
    growing = elapsed[first + days] - elapsed[first + np.minimum(PAUSE_DAYS, days)]
    tags = measure(tagged["size"].to_numpy(), grow(tagged, growing), days, measurement_sd, rng)
    dates = rates.index.strftime("%Y-%m-%d")
    tags = tags.assign(release_date=dates[first], recapture_date=dates[first + days])
    sea = pd.DataFrame({"date": dates, "temperature": temperatures().to_numpy()})[::5]
    return tags.drop(columns="time_at_liberty"), sea
