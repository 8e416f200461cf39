"""Tags that come with ages, or with temperatures. Sizes are in mm, and ages in years."""

import numpy as np
import pandas as pd

from bayesgrowth.simulate.animals import SimulatedStock, grow, measure

# Snappers that were tagged, and others that were aged
SNAPPERS = SimulatedStock(k=0.27, linf=640, k_cv=0.15, linf_cv=0.08, age_mean=3.5, age_cv=1)
T0, AGED_SD, AGEING_CV = -0.3, 15.0, 0.1
_SMALLEST_TAGGED = 200


def tagged_and_aged(
    rng: np.random.Generator, animals: int = 300, measurement_sd: float = 8
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tags, and a table of other fish that were chosen by age and aged exactly."""
    fish = SNAPPERS.draw(max(animals // 2, 10), rng)
    age = np.exp(rng.uniform(np.log(0.5), np.log(25), len(fish)))
    size = rng.normal(fish["linf"] * -np.expm1(-fish["k"] * (age - T0)), AGED_SD)
    tags = known_ages(rng, animals, measurement_sd).drop(columns="recapture_age")
    return tags, pd.DataFrame({"age_years": age, "size": size})


def known_ages(
    rng: np.random.Generator, animals: int = 300, measurement_sd: float = 8
) -> pd.DataFrame:
    """Tags, with each fish's own age as it was read at recapture, with error."""
    fish = SNAPPERS.draw(3 * animals + 100, rng)
    fish = fish[fish["size"] > _SMALLEST_TAGGED][:animals]
    years = 0.2 + rng.exponential(1.5, animals)
    tags = measure(fish["size"].to_numpy(), grow(fish, years), years, measurement_sd, rng)
    read = (fish["age"].to_numpy() + T0 + years) * rng.lognormal(0, AGEING_CV, animals)
    return tags.rename(columns={"time_at_liberty": "years_at_liberty"}).assign(recapture_age=read)


# Abalone that are followed day by day. Their growth follows the sea's temperature, differs by
# year, and pauses after tagging.
ABALONE = SimulatedStock(k=0.3, linf=150, k_cv=0.2, linf_cv=0.06, age_mean=3.3, age_cv=1)
YEARS = np.arange(2001, 2011)
YEAR_DEVIATIONS = (0.22, 0.05, 0.18, -0.08, 0.12, -0.15, 0.02, -0.2, 0.04, -0.2)  # of log rate
PER_DEGREE, PAUSE_DAYS = 0.08, 30


def temperatures() -> pd.Series:
    """Each day's sea temperature: a yearly wave, on slower ones. It is the same for any seed."""
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    turns = 2 * np.pi * np.arange(len(days)) / 365.25
    return pd.Series(15 + 3 * np.cos(turns) + np.sin(turns / 3.3) + 0.7 * np.sin(turns / 0.7), days)


def daily_rates() -> pd.Series:
    """Each day's growth rate, relative to the mean of them all."""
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
