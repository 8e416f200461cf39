"""How sizes are measured: normal error, the true size at release, and gross errors."""

from typing import Annotated, NamedTuple, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.model.parameters import Parameter, around
from bayesgrowth.model.recaptures import Recaptures, record, stored
from bayesgrowth.numerics.tensor import Tensor, Values, softplus
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

MEASUREMENT_SD = Parameter(
    "measurement_sd", "sd of the normal error in one measurement", around("large size", 1, 0.01),
    "size", shapes_growth=False, may_be_zero=True,
    if_low="The sizes look exact, as when an animal that has not grown is given its old size.",
)  # fmt: skip
OUTLIER_RATE = Parameter(
    "outlier_rate", "share of records that hold a gross error", Prior.parse("Beta(1, 20)"),
    limits=(0, 0.5), shapes_growth=False,
)  # fmt: skip
Outliers = Annotated[bool, Field(description="allow for gross errors in the records")]
OUTLIER = "outlier"  # each record's probability of a gross error is kept under this name
GROSS_DF, GROSS_SCALE = 3, 0.2  # of Student's t; the scale is a share of the median release


def error_parameters(outliers: bool, sd: Parameter = MEASUREMENT_SD) -> tuple[Parameter, ...]:
    """The sd of a measurement, and the rate of gross errors if those are allowed for."""
    return (sd, OUTLIER_RATE) if outliers else (sd,)


def log_normal(x: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    """The log density of a normal distribution at x."""
    return -0.5 * pt.sqr((x - mean) / sd) - pt.log(sd * np.sqrt(2 * np.pi))


def of_releases(data: Recaptures, statistic: str, **options: int) -> Tensor:
    """The mean, median or var of the measured release sizes in each row's group."""
    found = pd.Series(data.tags.release_size).groupby(data.group_index).agg(statistic, **options)
    return data.own(pt.specify_shape(stored(f"release_{statistic}", found.to_numpy()), len(found)))


def true_release(y1: Tensor, mean: Tensor, variance: Tensor, error: Tensor) -> tuple[Tensor, ...]:
    """The mean and variance of the true size, where measured ones have this mean and variance.

    An animal that measures large was, on average, measured too large. Left out, that would pass
    for slower growth in large animals. Takes arrays or tensors.
    """
    share = (error**2 / variance).clip(0, 1)
    return y1 - share * (y1 - mean), (1 - share) * error**2


def loose_release(data: Recaptures, error: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and sd of a loose normal for the size at release."""
    return of_releases(data, "mean"), pt.sqrt(of_releases(data, "var", ddof=0) + pt.sqr(error))


def latent_release(data: Recaptures, error: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and sd of l₁ given y₁, under that loose normal."""
    mean, sd = loose_release(data, error)
    mean, variance = true_release(data.release, mean, sd**2 + error**2, error)
    return mean, pt.sqrt(variance)


def log_gross_error(data: Recaptures) -> Tensor:
    """Each row's log density of its recapture size, if the record is wrong."""
    scale = GROSS_SCALE * of_releases(data, "median")
    distance = pt.sqr((data.recapture - data.release) / scale) / GROSS_DF
    return pt.log(2 / (np.pi * np.sqrt(3)) / scale) - (GROSS_DF + 1) / 2 * pt.log1p(distance)


def with_gross_errors(y2: np.ndarray, y1: np.ndarray, p: Values, rng: Generator) -> np.ndarray:
    """The recapture sizes `y2` (draw, row), with each draw's `outlier_rate` of them made wrong."""
    wrong = y1 + GROSS_SCALE * np.median(y1) * rng.standard_t(GROSS_DF, y2.shape)
    return np.where(rng.random(y2.shape) < p.get("outlier_rate", np.zeros(1))[:, None], wrong, y2)


def outlier_mixture(sound: Tensor, wrong: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
    """log((1 − rate) e^sound + rate e^wrong), and the probability that the record is wrong."""
    wrong = pt.log(rate) + wrong
    surprise = softplus(pt.log1p(-rate) + sound - wrong)
    return wrong + surprise, pt.exp(-surprise)


def allowing_for_gross_errors(sound: Tensor, own: Values, data: Recaptures) -> Tensor:
    """Each row's log density, if its parameters have an `outlier_rate`."""
    if "outlier_rate" not in own:
        return sound
    logp, probability = outlier_mixture(sound, log_gross_error(data), own.outlier_rate)
    record(OUTLIER, probability)
    return logp


class Measured(NamedTuple):
    """What is known of each animal's true size at release, and the error at its recapture.

    It serves the estimators that sum growth out, and so have no latent animals.
    """

    release: Tensor
    release_variance: Tensor
    recapture_variance: Tensor

    @classmethod
    def among(cls, y1: Tensor, mean: Tensor, variance: Tensor, error: Tensor, step: Tensor) -> Self:
        """For releases of this mean and variance, with an sd of `error`, and rounded to `step`."""
        # Without the rounding, animals that measure the same twice have an infinite density.
        release = true_release(y1, mean, variance + 1e-12 * mean**2, error)
        return cls(release[0], release[1], error**2 + step**2 / 6)

    @classmethod
    def in_model(cls, p: Values, data: Recaptures) -> Self:
        """The errors as tensors, with one value for each row."""
        moments = of_releases(data, "mean"), of_releases(data, "var", ddof=0)
        step = stored("size_rounding", np.array(rounding(data.tags)))
        return cls.among(data.release, *moments, data.own(p.measurement_sd), step)

    @classmethod
    def in_draws(cls, p: Values, tags: Tags) -> Self:
        """The errors as arrays (draw, row)."""
        sizes = tags.release_size
        return cls.among(
            sizes, sizes.mean(), sizes.var(), p.measurement_sd[:, None], rounding(tags)
        )

    @property
    def variance(self) -> Tensor:
        """The variance of the error in the increment."""
        return self.release_variance + self.recapture_variance

    def true_release(self, rng: Generator) -> np.ndarray:
        """Random true sizes at release."""
        return np.asarray(rng.normal(self.release, np.sqrt(self.release_variance)))

    def remeasure(self, size: np.ndarray, rng: Generator) -> np.ndarray:
        """Random measurements at recapture, of these true sizes."""
        return rng.normal(size, np.sqrt(self.recapture_variance))

    def log_density(self, growth: Tensor, unmoulted: Tensor, moulted: Tensor) -> Tensor:
        """The log density of the measured growth, for animals that may not have moulted.

        `unmoulted` is the probability of no moult, and `moulted` the density that moults add.
        """
        error = -(growth**2 / self.variance + pt.log(2 * np.pi * self.variance)) / 2
        first, second = pt.log(unmoulted + 1e-200) + error, pt.log(moulted + 1e-200)
        return pt.maximum(first, second) + pt.log1p(pt.exp(-abs(first - second)))


def rounding(tags: Tags) -> float:
    """The step to which the sizes were rounded, and at least a ten-thousandth of a size."""
    return float(max(tags.rounding, 1e-4 * np.median(tags.release_size)))
