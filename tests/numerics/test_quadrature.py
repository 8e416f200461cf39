"""Quadrature against integrals that are known."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

from bayesgrowth.numerics.quadrature import histogram, two_panels
from bayesgrowth.numerics.tensor import numpy_function


def test_a_histogram_finds_a_skewed_density_from_a_rough_guess():
    """That of the log of a Gamma(5) variable, without its constant."""
    built = histogram(lambda x: 5 * x - pt.exp(x), pt.constant(0.0), 2.0)
    borders, probabilities, log_total = numpy_function([], built)()
    assert log_total == pytest.approx(special.gammaln(5), abs=1e-6)
    expected = special.gammainc(5, np.exp(borders[1:]))
    np.testing.assert_allclose(probabilities.cumsum(), expected, atol=1e-3)


def test_two_panels_integrate_across_a_step():
    nodes, weights = numpy_function([], two_panels(-1.0, pt.constant(0.5), 2.0))()
    expected = (0.5**3 + 1) / 3 + np.exp(2) - np.exp(0.5)
    assert weights @ np.where(nodes < 0.5, nodes**2, np.exp(nodes)) == pytest.approx(expected)
