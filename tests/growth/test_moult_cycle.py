"""The probability of a moult, against the survival function of the period."""

import numpy as np
from scipy import integrate, stats

from bayesgrowth.growth.moult_cycle import no_moult
from bayesgrowth.numerics.tensor import numpy_function


def test_the_probability_of_a_moult_is_the_integral_of_the_survival_function():
    times, period = np.array([0, 10, 60, 100, 150, 400.0]), stats.lognorm(np.sqrt(np.log1p(0.16)))
    expected = [integrate.quad(period.sf, 0, t / 100 * period.mean())[0] for t in times]
    found = numpy_function([], [1 - no_moult(times, 100.0, cv) for cv in (0.4, 1e-4)])()
    np.testing.assert_allclose(found[0], np.array(expected) / period.mean(), atol=1e-7)
    np.testing.assert_allclose(found[1], np.minimum(times / 100, 1), atol=1e-4)  # equation 2
