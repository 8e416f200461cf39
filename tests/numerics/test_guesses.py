"""A reparameterisation changes no answer only if its log slope is right."""

import numpy as np
import pytensor.tensor as pt
import pytest

from bayesgrowth.numerics.guesses import Guess, above
from bayesgrowth.numerics.tensor import numpy_function


@pytest.mark.parametrize(("mean", "power"), [(5.0, 1.0), (1.0, 0.3), (2.0, 4.0)])
def test_a_value_above_a_bound_comes_with_its_log_slope(mean, power):
    score = pt.dvector()
    mapped = numpy_function([score], above(2, Guess(pt.constant(mean), 4.0), score, power))
    scores = np.linspace(-3, 3, 13)
    values, log_slopes = mapped(scores)
    slopes = (mapped(scores + 1e-4)[0] - mapped(scores - 1e-4)[0]) / 2e-4
    assert (values > 2).all()
    np.testing.assert_allclose(np.exp(log_slopes), slopes, rtol=1e-4)
