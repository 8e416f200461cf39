"""Crabs: single moults like a Tanner crab's, and king crabs counted by class. Sizes are in mm."""

import numpy as np
import pandas as pd
from scipy.special import expit

# Mean sizes after a moult from 25 and from 100 mm, on a power curve, and the gamma's scale.
TANNER = {"F": (32.7, 114.2), "M": (32.2, 124.3)}
TANNER_SCALE = 0.37

# Norton Sound red king crab, as its assessment has them.
NORTON_SOUND = {"alpha": 35.06, "beta": 0.2227, "sd": 3.87, "moult_50": 124.98, "moult_cv": 0.1258}
EDGES = np.arange(63.5, 144, 10)
# These are our own.
SELECTIVITY = (0.01, 0.03, 0.1, 0.4, 0.9, 1.0, 1.0, 1.0)
MOULT_SD = 2.5
_RELEASED, _YEARS_OUT = (0.03, 0.13, 0.17, 0.24, 0.2, 0.15, 0.06, 0.02), (0.55, 0.3, 0.15)


def single_moults(
    rng: np.random.Generator, animals: int = 300, measurement_sd: float = 0.2
) -> pd.DataFrame:
    """Tanner crabs of both sexes, each measured before and after one moult."""
    sex = rng.choice([*TANNER], animals)
    small, large = np.array([TANNER[each] for each in sex]).T
    before = rng.uniform(17, np.where(sex == "F", 85, 105))
    mean = small * (before / 25) ** (np.log(large / small) / np.log(100 / 25)) - before
    after = before + rng.gamma(mean / TANNER_SCALE, TANNER_SCALE)
    premoult, postmoult = rng.normal([before, after], measurement_sd)
    return pd.DataFrame({"premoult": premoult, "postmoult": postmoult, "sex": sex})


def king_crabs(
    rng: np.random.Generator, animals: int = 1869, selective: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts of recaptures by class and years, and some single moults.

    As the model has it, each crab starts each year from the middle of its class.
    """
    alpha, beta, sd, moult_50, moult_cv = NORTON_SOUND.values()
    middles, pool = EDGES[:-1] + 5, animals * (10 if selective else 1) + 100
    start = rng.choice(len(middles), pool, p=_RELEASED)
    years = 1 + rng.choice(3, pool, p=_YEARS_OUT)
    now = start
    for year in range(3):
        size = middles[now]
        moults = rng.random(pool) > expit((size - moult_50) / (moult_50 * moult_cv))
        after = np.digitize(rng.normal(size + alpha - beta * size, sd), EDGES[1:-1])
        now = np.where(moults & (year < years), np.maximum(after, now), now)
    caught = rng.random(pool) < (np.array(SELECTIVITY)[now] if selective else 1)
    crabs = {"release_class": start + 1, "recapture_class": now + 1, "years_at_liberty": years}
    counts = pd.DataFrame(crabs)[caught][:animals].value_counts().sort_index()
    before = rng.uniform(70, 130, 80)
    postmoult = rng.normal(before + alpha - beta * before, MOULT_SD)
    single = pd.DataFrame({"premoult": before, "postmoult": postmoult})
    return counts.reset_index(name="count"), single
