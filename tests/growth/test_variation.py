"""The distributions of k, L∞ and age, against SciPy."""

import numpy as np
import pytensor.tensor as pt
import pytest

from bayesgrowth.growth.variation import FAMILIES
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import distribution_of


@pytest.mark.parametrize("family", ["gamma", "lognormal", "truncated-normal"])
def test_scipy_distributions_have_the_stated_mean_and_cv(family):
    distribution = distribution_of(family, 3.0, 0.7)
    np.testing.assert_allclose([distribution.mean(), distribution.std()], [3, 2.1], rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("bound", [None, 1.0, 4.0])
def test_the_density_below_a_bound_is_scipys(family, bound):
    theirs, x = distribution_of(family, 3.0, 0.5), np.array([0.2, 0.6, 0.95])
    ours = FAMILIES[family](*pt.constant([3.0, 0.5], dtype="float64")).below(bound)
    logpdf, mean = numpy_function([], [ours.logpdf(pt.constant(x)), ours.mean])()
    np.testing.assert_allclose(logpdf, theirs.logpdf(x) - theirs.logcdf(bound or np.inf), atol=1e-4)
    assert mean == pytest.approx(theirs.expect(ub=bound, conditional=True), rel=1e-4)
