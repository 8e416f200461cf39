"""The shifted lognormal, against the two distributions for which it is exact."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.numerics.tensor import numpy_function


@pytest.mark.parametrize("theirs", [stats.lognorm(0.5, -2, 4), stats.norm(3, 2)])
def test_it_is_the_distribution_whose_cumulants_it_matches(theirs):
    mean, variance, skew = theirs.stats("mvs")
    wanted = pt.constant([mean, variance, skew * variance**1.5], dtype="float64")
    ours, x = ShiftedLognormal.matching(Cumulants(*wanted)), theirs.ppf([0.01, 0.4, 0.95])
    found = numpy_function([], [ours.pdf(x), ours.cdf(x)])()
    np.testing.assert_allclose(found, [theirs.pdf(x), theirs.cdf(x)], atol=1e-4)
