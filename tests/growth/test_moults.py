"""Numbers of moults, against SciPy."""

import numpy as np
from scipy import stats

from bayesgrowth.growth.moults import moult_counts
from bayesgrowth.numerics.tensor import numpy_function


def test_the_number_of_moults_is_a_sum_of_binomials():
    probabilities = np.array([[0.5, 0.9], [1.0, 0.0]])
    found = numpy_function([], moult_counts(probabilities, np.array([[3.0, 2], [3, 2]]), 5))()
    for row, (first, second) in zip(found, probabilities, strict=True):
        both = np.convolve(
            stats.binom.pmf(range(4), 3, first), stats.binom.pmf(range(3), 2, second)
        )
        np.testing.assert_allclose(row, both, atol=1e-11)
