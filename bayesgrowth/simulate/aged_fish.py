"""Snappers that were tagged, and others that were aged. Sizes are in mm, and ages in years."""

import numpy as np
import pandas as pd

from bayesgrowth.simulate.animals import Stock, grow, measure

SNAPPERS = Stock(k=0.27, linf=640, k_cv=0.15, linf_cv=0.08, age_mean=3.5, age_cv=1)
T0, AGED_SD, AGEING_CV = -0.3, 15.0, 0.1
_SMALLEST_TAGGED = 200


def tagged_and_aged(
    rng: np.random.Generator, animals: int = 300, measurement_sd: float = 8
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The aged fish were chosen by age, and their ages are exact."""
    fish = SNAPPERS.draw(max(animals // 2, 10), rng)
    age = np.exp(rng.uniform(np.log(0.5), np.log(25), len(fish)))
    size = rng.normal(fish["linf"] * -np.expm1(-fish["k"] * (age - T0)), AGED_SD)
    tags = known_ages(rng, animals, measurement_sd).drop(columns="recapture_age")
    return tags, pd.DataFrame({"age_years": age, "size": size})


def known_ages(
    rng: np.random.Generator, animals: int = 300, measurement_sd: float = 8
) -> pd.DataFrame:
    """Each tagged fish's own age is read when it is recaptured, with error."""
    fish = SNAPPERS.draw(3 * animals + 100, rng)
    fish, years = (
        fish[fish["size"] > _SMALLEST_TAGGED][:animals],
        0.2 + rng.exponential(1.5, animals),
    )
    tags = measure(fish["size"].to_numpy(), grow(fish, years), years, measurement_sd, rng)
    read = (fish["age"].to_numpy() + T0 + years) * rng.lognormal(0, AGEING_CV, animals)
    return tags.rename(columns={"time_at_liberty": "years_at_liberty"}).assign(recapture_age=read)
