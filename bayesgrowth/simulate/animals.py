"""Animals that each keep their own von Bertalanffy parameters for life."""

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

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Animals' `k`, `linf`, `age` and present `size`."""
        k = _draw(self.family, self.k, self.k_cv, count, rng)
        linf = _draw(self.family, self.linf, self.linf_cv, count, rng)
        age = _draw(self.family, self.age_mean, self.age_cv, count, rng, self.max_age)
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
