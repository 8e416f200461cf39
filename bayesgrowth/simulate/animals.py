"""Animals that each keep their own von Bertalanffy parameters for life."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats


class Population(NamedTuple):
    """Gamma-distributed k, L∞ and age. A CV of zero means no variation."""

    k: float
    linf: float
    k_cv: float = 0
    linf_cv: float = 0
    age_mean: float = 1
    age_cv: float = 0
    max_age: float | None = None

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Animals' `k`, `linf`, `age` and present `size`."""
        k = _gamma(self.k, self.k_cv, count, rng)
        linf = _gamma(self.linf, self.linf_cv, count, rng)
        age = _gamma(self.age_mean, self.age_cv, count, rng, self.max_age)
        return pd.DataFrame({"k": k, "linf": linf, "age": age, "size": linf * -np.expm1(-k * age)})


def grow(animals: pd.DataFrame, time: np.ndarray | float) -> np.ndarray:
    """The animals' sizes after `time`."""
    size, k, linf = (animals[column].to_numpy() for column in ("size", "k", "linf"))
    return size + (linf - size) * -np.expm1(-k * time)


def measure(
    release: np.ndarray,
    recapture: np.ndarray,
    time: np.ndarray,
    sd: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A tag table, with normal error in both sizes."""
    return pd.DataFrame(
        {
            "release_size": rng.normal(release, sd),
            "recapture_size": rng.normal(recapture, sd),
            "time_at_liberty": time,
        },
        index=pd.RangeIndex(2, len(time) + 2, name="line"),
    )


def _gamma(
    mean: float, cv: float, count: int, rng: np.random.Generator, below: float | None = None
) -> np.ndarray:
    if cv == 0:
        return np.full(count, float(mean))
    shape, scale = cv**-2, mean * cv**2
    if below is None:
        return rng.gamma(shape, scale, count)
    kept = stats.gamma.cdf(below, shape, scale=scale)
    return stats.gamma.ppf(kept * rng.random(count), shape, scale=scale)
