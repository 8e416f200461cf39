"""Interpolation against polynomials and NumPy."""

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.numerics import interpolation
from bayesgrowth.numerics.tensor import numpy_function

CUBIC = np.polynomial.Polynomial([1, -2, 0.5, 0.25])


def test_a_cubic_is_exact_within_its_table_and_level_beyond():
    at = np.linspace(-2, 9, 40)
    built = interpolation.interpolate(pt.constant(CUBIC(np.arange(8))), pt.constant(at), 8)
    np.testing.assert_allclose(numpy_function([], built)(), CUBIC(at.clip(0, 7)))


def test_chebyshev_weights_give_the_polynomial_through_the_knots():
    at = np.linspace(0, 1, 9)
    weights = numpy_function([], interpolation.chebyshev_weights(pt.constant(at), 5))()
    np.testing.assert_allclose(CUBIC(interpolation.chebyshev_knots(5)) @ weights, CUBIC(at))


def test_each_row_is_numpys_interp():
    rng = np.random.default_rng(0)
    x, knots, values = np.linspace(-1, 12, 30), rng.random((4, 11)).cumsum(1), rng.random((4, 11))
    expected = [np.interp(x, *row) for row in zip(knots, values, strict=True)]
    np.testing.assert_allclose(interpolation.interpolate_rows(x, knots, values), expected)
