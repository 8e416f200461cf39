"""The traits of platoons."""

import numpy as np
import pytest

from bayesgrowth.growth.platoons import normal_scores


@pytest.mark.parametrize("count", [3, 4, 5, 8, 15, 34])
def test_the_traits_of_platoons_are_standard_and_uncorrelated(count):
    scores = normal_scores(count)
    np.testing.assert_allclose(scores.mean(0), 0, atol=1e-9)
    np.testing.assert_allclose(np.cov(scores.T, bias=True), np.eye(2), atol=1e-9)
