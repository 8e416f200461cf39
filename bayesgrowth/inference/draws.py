"""Pushing posterior draws through a law of growth: matrices, increments and predictions."""

from collections.abc import Callable, Mapping

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.estimators import Estimator
from bayesgrowth.growth.law import GrowthLaw
from bayesgrowth.growth.tensor import Tensor, numpy_function
from bayesgrowth.matrix.builder import build_matrix, cells_per_class

Draws = Mapping[str, np.ndarray]  # every parameter, as vectors of equal length

_HISTOGRAMS_AT_ONCE = 600  # enough to hide Python's overhead, few enough to stay in cache


def matrices(
    estimator: Estimator, draws: Draws, edges: np.ndarray, step: float, keep_shrinkage: bool
) -> np.ndarray:
    """(draw, from, to)"""
    return _over_draws(
        lambda law: build_matrix(law, edges, step, keep_shrinkage=keep_shrinkage),
        estimator,
        draws,
        histograms=(len(edges) - 1) * cells_per_class(edges),
    )


def increment_moments(
    estimator: Estimator, draws: Draws, sizes: np.ndarray, time: float
) -> np.ndarray:
    """(draw, mean or sd, size) of the true increment. NaN at a size that no animal reaches."""

    def moments(law: GrowthLaw) -> Tensor:
        outcomes = law.outcomes(pt.constant(sizes[:, None]), time)
        both = pt.stack([outcomes.mean, outcomes.sd])
        return pt.switch(outcomes.reached, both, np.nan).transpose(2, 0, 1)

    return _over_draws(moments, estimator, draws, histograms=len(sizes))


def predict_recaptures(
    estimator: Estimator, draws: Draws, release: np.ndarray, time: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:  # fmt: skip
    """(draw, animal): a new recapture measurement for each release measurement."""
    error = draws["measurement_sd"][:, None]
    shape = len(error), len(release)
    true_release = np.abs(rng.normal(release, error, shape))
    # Each pair of a draw and an animal counts as a draw, so any number of animals fits in memory.
    pairs = {name: np.repeat(values, len(release)) for name, values in draws.items()}
    extra = true_release.ravel(), np.tile(time, len(error)), rng.random(shape).ravel()

    def grow(law: GrowthLaw, size: Tensor, time: Tensor, chance: Tensor) -> Tensor:
        return size + law.outcomes(size, time).quantile(chance)

    return rng.normal(_over_draws(grow, estimator, pairs, *extra).reshape(shape), error)


def _over_draws(
    build: Callable[..., Tensor],
    estimator: Estimator,
    draws: Draws,
    *extra: np.ndarray,
    histograms: int = 1,
) -> np.ndarray:
    """`build(law, *extra)` for a few draws at a time. Its result has the draws on its first axis."""
    values = {name: pt.dvector(name) for name in draws}
    others = [pt.dvector() for _ in extra]
    function = numpy_function([*values.values(), *others], build(estimator.law(values), *others))
    arrays = [*draws.values(), *extra]
    count, batch = len(arrays[0]), max(_HISTOGRAMS_AT_ONCE // histograms, 1)
    result = np.empty(0)
    for start in range(0, count, batch):
        part = function(*(array[start : start + batch] for array in arrays))
        if start == 0:
            result = np.empty((count, *part.shape[1:]))
        result[start : start + batch] = part
    return result
