"""Measurement error in the models of moults, which have no latent animals."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesgrowth.model import pm
from bayesgrowth.model.contract import Draws, Recaptures, Values
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.tags import Tags


class Measured(NamedTuple):
    """What is known of each animal's true size at release, and the error at its recapture.

    An animal that measures large was, on average, measured too large. Left out, that would pass
    for slower growth in large animals.
    """

    release: Tensor
    release_variance: Tensor
    recapture_variance: Tensor

    @classmethod
    def among(
        cls, release: Tensor, mean: Tensor, variance: Tensor, error: Tensor, rounding: Tensor
    ) -> Self:
        """`mean` and `variance` are those of the measured releases. Takes arrays or tensors."""
        share = (error**2 / (variance + 1e-12 * mean**2)).clip(0, 1)
        # Without the rounding, animals that measure the same twice have an infinite density.
        return cls(
            release - share * (release - mean), (1 - share) * error**2, error**2 + rounding**2 / 6
        )

    @classmethod
    def in_model(cls, values: Values, seen: Recaptures) -> Self:
        sizes = pd.Series(seen.tags.release_size).groupby(seen.group_index)
        mean = pm.Data("release_mean", sizes.transform("mean").to_numpy())
        variance = pm.Data("release_variance", sizes.transform("var", ddof=0).to_numpy())
        step = pm.Data("size_rounding", np.array(rounding(seen.tags)))
        return cls.among(seen.release, mean, variance, seen.each(values["measurement_sd"]), step)

    @classmethod
    def in_draws(cls, draws: Draws, tags: Tags) -> Self:
        """(draw, row)"""
        sizes, error = tags.release_size, draws["measurement_sd"][:, None]
        return cls.among(sizes, sizes.mean(), sizes.var(), error, rounding(tags))

    @property
    def variance(self) -> Tensor:
        """Of the error in the increment."""
        return self.release_variance + self.recapture_variance

    def true_release(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(self.release, np.sqrt(self.release_variance)))

    def remeasure(self, size: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(size, np.sqrt(self.recapture_variance))

    def log_density(self, growth: Tensor, unmoulted: Tensor, moulted: Tensor) -> Tensor:
        """Of the growth, from the chance of no moult and the density that moults add."""
        error = -(growth**2 / self.variance + pt.log(2 * np.pi * self.variance)) / 2
        first, second = pt.log(unmoulted + 1e-200) + error, pt.log(moulted + 1e-200)
        return pt.maximum(first, second) + pt.log1p(pt.exp(-abs(first - second)))


def rounding(tags: Tags) -> float:
    """The step to which the sizes were rounded, and at least a ten-thousandth of a size."""
    return max(tags.rounding, 1e-4 * float(np.median(tags.release_size)))
