"""The generalised gamma distribution, against SciPy."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayesgrowth.growth.generalised_gamma import GeneralisedGamma
from bayesgrowth.numerics.tensor import numpy_function
from support.grown import scipy_gamma


@pytest.mark.parametrize(("mean", "cv", "power"), [(3, 0.1, 1), (3, 0.6, 0.5), (0.3, 1.2, 2.5)])
@pytest.mark.parametrize("error", [0.03, 1.0])
def test_the_error_is_added_exactly(mean, cv, power, error):
    theirs = scipy_gamma(mean, cv, power)
    measured = theirs.ppf([0.02, 0.3, 0.7, 0.99]) + error * np.array([-1.5, 0, 0.5, 1])
    y = pt.dvector()
    ours = GeneralisedGamma(*(pt.constant([float(x)], dtype="float64") for x in (mean, cv, power)))
    found = numpy_function([y], ours.log_density_with_error(y, pt.constant(error**2)))(measured)
    grown = theirs.ppf((np.arange(100_000) + 0.5) / 100_000)
    expected = np.log(stats.norm.pdf(measured[:, None], grown, error).mean(1))
    np.testing.assert_allclose(found, expected, atol=0.02)
