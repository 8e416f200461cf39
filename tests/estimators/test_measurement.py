"""Measurement error and gross errors, against Bayes's rule."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayesgrowth.estimators.measurement import outlier_mixture, true_release
from bayesgrowth.numerics.tensor import numpy_function


def test_the_true_size_at_release_is_the_posterior_of_a_normal_stock():
    sizes = np.linspace(20, 70, 5001)
    weights = stats.norm.pdf(sizes, 40, 4) * stats.norm.pdf(50, sizes, 3)
    mean, variance = true_release(50, 40, np.array(4.0**2 + 3**2), 3)
    assert mean == pytest.approx(np.average(sizes, weights=weights))
    assert variance == pytest.approx(np.average((sizes - mean) ** 2, weights=weights))


def test_a_record_is_wrong_with_its_share_of_the_mixture():
    sound, wrong = np.array([0.5, 0.01, 1e-30]), 0.02
    mixture = outlier_mixture(pt.log(sound), np.log(wrong), pt.constant(0.1, dtype="float64"))
    logp, probability = numpy_function([], list(mixture))()
    np.testing.assert_allclose(np.exp(logp), 0.9 * sound + 0.1 * wrong)
    np.testing.assert_allclose(probability, 0.1 * wrong / (0.9 * sound + 0.1 * wrong))
