"""Animals that each keep their own von Bertalanffy parameters for life."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats


class Population(NamedTuple):
    """Independent k, L∞ and age. A CV of zero means no variation."""

    k: float
    linf: float
    k_cv: float = 0
    linf_cv: float = 0
    age_mean: float = 1
    age_cv: float = 0
    max_age: float | None = None
    family: str = "gamma"
    age_family: str | None = None  # if it is not `family`

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Animals' `k`, `linf`, `age` and present `size`."""
        k = _draw(self.family, self.k, self.k_cv, count, rng)
        linf = _draw(self.family, self.linf, self.linf_cv, count, rng)
        age_family = self.age_family or self.family
        age = _draw(age_family, self.age_mean, self.age_cv, count, rng, self.max_age)
        return pd.DataFrame({"k": k, "linf": linf, "age": age, "size": linf * -np.expm1(-k * age)})

    def of_sizes(
        self,
        sizes: np.ndarray,
        time: np.ndarray,
        selectivity: Callable[[np.ndarray], np.ndarray] | None,
        rng: np.random.Generator,
    ) -> pd.DataFrame:
        """An animal of each size: one of nearly that size from a large pool, scaled to fit.

        `selectivity` chooses among its neighbours, by their sizes after `time`.
        """
        pool = self.draw(int(np.clip(100 * len(sizes), 20_000, 1_000_000)), rng)
        pool = pool.sort_values("size")
        window = 1 if selectivity is None else 32
        first = np.clip(np.searchsorted(pool["size"], sizes) - window // 2, 0, len(pool) - window)
        near = pool.iloc[(first[:, None] + np.arange(window)).ravel()].reset_index(drop=True)
        wanted = np.repeat(sizes, window)
        near = near.assign(linf=near["linf"] * wanted / near["size"], size=wanted)
        if selectivity is None:
            return near
        waits = rng.exponential(size=len(near)) / selectivity(grow(near, np.repeat(time, window)))
        chosen = waits.reshape(-1, window).argmin(1) + window * np.arange(len(sizes))
        return near.iloc[chosen].reset_index(drop=True)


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


def distribution_of(family: str, mean: Any, cv: Any) -> Any:
    """The frozen SciPy distribution that has this mean and CV."""
    if family == "gamma":
        return stats.gamma(cv**-2, scale=mean * cv**2)
    if family == "lognormal":
        return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))

    def moments(cut: Any) -> tuple[Any, Any]:
        """Of the distance above `cut` of a standard normal that is cut there."""
        lift = np.exp(stats.norm.logpdf(cut) - stats.norm.logsf(cut))
        return lift - cut, np.sqrt(1 - lift * (lift - cut))

    cut = optimize.newton(lambda cut: np.divide(*moments(cut)) - 1 / cv, -1 / cv, tol=1e-9)
    scale = mean / moments(cut)[0]
    return stats.truncnorm(cut, np.inf, loc=-cut * scale, scale=scale)


def _draw(
    family: str, mean: float, cv: float, count: int, rng: np.random.Generator,
    below: float | None = None,
) -> np.ndarray:  # fmt: skip
    if cv == 0:
        return np.full(count, float(mean))
    law = distribution_of(family, mean, cv)
    if below is None:
        return law.rvs(count, random_state=rng)
    return law.ppf(law.cdf(below) * rng.random(count))
