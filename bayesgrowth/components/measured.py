"""Measurement error in the estimators that sum growth out, and so have no latent animals."""

from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator

from bayesgrowth.components.measurement import of_releases, true_release
from bayesgrowth.model import Recaptures, Tensor, Values
from bayesgrowth.model.recaptures import stored
from bayesgrowth.tags import Tags


class Measured(NamedTuple):
    """What is known of each animal's true size at release, and the error at its recapture."""

    release: Tensor
    release_variance: Tensor
    recapture_variance: Tensor

    @classmethod
    def among(cls, y1: Tensor, mean: Tensor, variance: Tensor, error: Tensor, step: Tensor) -> Self:
        # Without the rounding, animals that measure the same twice have an infinite density.
        release = true_release(y1, mean, variance + 1e-12 * mean**2, error)
        return cls(release[0], release[1], error**2 + step**2 / 6)

    @classmethod
    def in_model(cls, p: Values, data: Recaptures) -> Self:
        moments = of_releases(data, "mean"), of_releases(data, "var", ddof=0)
        step = stored("size_rounding", np.array(rounding(data.tags)))
        return cls.among(data.release, *moments, data.own(p.measurement_sd), step)

    @classmethod
    def in_draws(cls, p: Values, tags: Tags) -> Self:
        """(draw, row)"""
        sizes = tags.release_size
        return cls.among(
            sizes, sizes.mean(), sizes.var(), p.measurement_sd[:, None], rounding(tags)
        )

    @property
    def variance(self) -> Tensor:
        """Of the error in the increment."""
        return self.release_variance + self.recapture_variance

    def true_release(self, rng: Generator) -> np.ndarray:
        return np.asarray(rng.normal(self.release, np.sqrt(self.release_variance)))

    def remeasure(self, size: np.ndarray, rng: Generator) -> np.ndarray:
        return rng.normal(size, np.sqrt(self.recapture_variance))

    def log_density(self, growth: Tensor, unmoulted: Tensor, moulted: Tensor) -> Tensor:
        """Of the growth, from the probability of no moult and the density that moults add."""
        error = -(growth**2 / self.variance + pt.log(2 * np.pi * self.variance)) / 2
        first, second = pt.log(unmoulted + 1e-200) + error, pt.log(moulted + 1e-200)
        return pt.maximum(first, second) + pt.log1p(pt.exp(-abs(first - second)))


def rounding(tags: Tags) -> float:
    """The step to which the sizes were rounded, and at least a ten-thousandth of a size."""
    return float(max(tags.rounding, 1e-4 * np.median(tags.release_size)))
