"""What the operating models share: animals that grow, and their measurement."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats
from scipy.special import log_expit

_MOST_AT_ONCE = 3_000_000  # animals tried
_MOST_MOULTS = 30
BySize = Callable[[Any, np.ndarray], Any]  # of animals' own values and their sizes


class SimulatedStock(NamedTuple):
    """Animals that each keep their own von Bertalanffy k and L∞ for life.

    k, L∞ and age are independent, and a CV of zero means no variation. Each number may be an array,
    with one value for each animal asked for.
    """

    k: Any
    linf: Any
    k_cv: Any = 0
    linf_cv: Any = 0
    age_mean: Any = 1
    age_cv: Any = 0
    max_age: float | None = None
    family: str = "gamma"
    age_family: str | None = None  # if it is not `family`
    selectivity_50: Any = None  # of the gear that recaptures, if that is logistic
    selectivity_range: Any = None

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Animals' `k`, `linf`, `age` and present `size`."""
        k = draw_values(self.family, self.k, self.k_cv, count, rng)
        linf = draw_values(self.family, self.linf, self.linf_cv, count, rng)
        age_family = self.age_family or self.family
        age = draw_values(age_family, self.age_mean, self.age_cv, count, rng, self.max_age)
        return pd.DataFrame({"k": k, "linf": linf, "age": age, "size": linf * -np.expm1(-k * age)})

    def of_sizes(
        self, sizes: np.ndarray, time: np.ndarray, rng: np.random.Generator, rounds: int = 10
    ) -> pd.DataFrame:
        """An animal of each size that is recaptured after `time`, by rejection sampling.

        Where none is `found` in these rounds, it is the best of those that were tried.
        """
        best, left = np.full(len(sizes), -np.inf), np.arange(len(sizes))
        chosen = np.full((3, len(sizes)), np.nan)
        for number in range(rounds):
            by_animal = {name: x[left] for name, x in self._asdict().items() if np.ndim(x)}
            own = self._replace(**by_animal)
            shape = math.ceil(min(1.4**number, _MOST_AT_ONCE / len(left))), len(left)
            tried, log_weight = own._proposed(sizes[left], time[left], shape, rng)
            # Above zero is acceptance, and how far above says nothing more of the animal.
            score = log_weight + rng.exponential(size=shape)
            pick = score.argmax(0), np.arange(len(left))
            better = score[pick] > best[left]
            best[left[better]] = score[pick][better]
            chosen[:, left[better]] = tried[:, *pick][:, better]
            left = left[best[left] <= 0]
            if not len(left):
                break
        k, linf, age = chosen
        return pd.DataFrame({"k": k, "linf": linf, "age": age, "size": sizes, "found": best > 0})

    def _proposed(
        self, size: np.ndarray, time: np.ndarray, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Animals' (k, L∞, age), and the log of the probability of accepting each.

        One of k and L∞ is solved from the size. The density of its log is then the weight.
        """
        age = draw_values(self.age_family or self.family, self.age_mean, self.age_cv, shape, rng)
        if not np.any(self.age_cv):  # then size says nothing of the animal
            k = draw_values(self.family, self.k, self.k_cv, shape, rng)
            linf = draw_values(self.family, self.linf, self.linf_cv, shape, rng)
            return np.array([k, linf, age]), np.zeros(shape)
        too_old, age = age > (self.max_age or np.inf), age.clip(1e-300, self.max_age)
        if np.any(self.linf_cv):
            k = draw_values(self.family, self.k, self.k_cv, shape, rng)
            linf = size / -np.expm1(-k * age).clip(1e-15 - 1, -1e-100)
            log_weight = _log_weight(self.family, self.linf, self.linf_cv, linf, size)
        else:
            linf = self.linf + np.zeros(shape)
            k = -np.log((1 - size / linf).clip(1e-300)) / age
            log_weight = _log_weight(self.family, self.k, self.k_cv, k, 0) - 1e9 * (size >= linf)
        if self.selectivity_50 is not None:
            after = linf - (linf - size) * np.exp(-k * time)
            log_weight += log_expit(
                np.log(19) * (after - self.selectivity_50) / self.selectivity_range
            )
        return np.array([k, linf, age]), np.nan_to_num(log_weight, nan=-1e300) - 1e9 * too_old


def _log_weight(family: str, mean: Any, cv: Any, x: np.ndarray, least: Any) -> np.ndarray:
    """The log density of log x, less its greatest where x is above `least`."""
    distribution = distribution_of(family, mean, cv)
    if family == "truncated-normal":
        location, scale = distribution.kwds["loc"], distribution.kwds["scale"]
        peak = location / 2 + np.hypot(location / 2, scale)
    else:
        peak = mean if family == "gamma" else mean / np.sqrt(1 + cv**2)
    peak = np.maximum(peak, least)
    with np.errstate(all="ignore"):
        return distribution.logpdf(x) + np.log(x / peak) - distribution.logpdf(peak)


def grow(animals: pd.DataFrame | Mapping[str, Any], time: np.ndarray | float) -> np.ndarray:
    """The animals' sizes after `time`."""
    size, k, linf = (np.asarray(animals[column]) for column in ("size", "k", "linf"))
    return size + (linf - size) * -np.expm1(-k * time)


def measure(
    release: np.ndarray,
    recapture: np.ndarray,
    time: np.ndarray,
    sd: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A tag table, with normal error in both sizes."""
    columns = {
        "release_size": rng.normal(release, sd),
        "recapture_size": rng.normal(recapture, sd),
        "time_at_liberty": time,
    }
    return numbered(pd.DataFrame(columns))


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    """The table, indexed by the lines that its rows would have in a file."""
    return table.set_axis(pd.RangeIndex(2, len(table) + 2, name="line"))


def logistic_selectivity(size: np.ndarray, size_50: Any, to_95: Any) -> np.ndarray:
    """The share that gear takes: 50% at `size_50`, and 95% at `size_50 + to_95`."""
    return 1 / (1 + 19 ** ((size_50 - size) / to_95))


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

    cvs, which = np.unique(cv, return_inverse=True)
    cuts = optimize.newton(lambda cut: np.divide(*moments(cut)) - 1 / cvs, -1 / cvs, tol=1e-9)
    cut = np.ravel(cuts)[which].reshape(np.shape(cv))
    scale = mean / moments(cut)[0]
    return stats.truncnorm(cut, np.inf, loc=-cut * scale, scale=scale)


def draw_values(
    family: str, mean: Any, cv: Any, count: Any, rng: np.random.Generator,
    below: float | None = None,
) -> np.ndarray:  # fmt: skip
    """Random values with this mean and CV, all of them under `below` if that is given."""
    if not np.any(cv):
        return mean + np.zeros(count)
    distribution = distribution_of(family, mean, cv)
    if below is None:
        return distribution.rvs(count, random_state=rng)
    return distribution.ppf(distribution.cdf(below) * rng.random(count))


# Growth by moults


def lognormal(mean: Any, log_sd: Any, rng: np.random.Generator) -> np.ndarray:
    """Lognormal values with this arithmetic mean."""
    return rng.lognormal(np.log(mean) - log_sd**2 / 2, log_sd)


def moult_in_cycles(
    size: np.ndarray,
    time: np.ndarray | float,
    values: dict[str, Any],
    period: BySize,
    increment: BySize,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each animal's size after `time`, and its number of moults.

    `period` gives the mean period, whose CV is `values["period_cv"]`. `increment` gives the mean
    increment and the sd of its log.
    """
    size, moults = size.copy(), np.zeros(size.shape, dtype=int)
    own = type(values)({name: np.broadcast_to(x, size.shape) for name, x in values.items()})
    log_sd = np.sqrt(np.log1p(own["period_cv"] ** 2))
    # An animal is tagged anywhere in its period, and in a long period more often than a short one.
    tagged_in = lognormal(period(own, size) * np.exp(log_sd**2), log_sd, rng)
    left = time - tagged_in * rng.random(size.shape)
    for _ in range(_MOST_MOULTS):
        due = np.nonzero(left > 0)
        theirs = type(values)({name: x[due] for name, x in own.items()})
        mean, spread = increment(theirs, size[due])
        size[due] += lognormal(mean, spread, rng)
        left[due] -= lognormal(period(theirs, size[due]), log_sd[due], rng)
        moults[due] += 1
        if not (left > 0).any():
            break
    return size, moults
