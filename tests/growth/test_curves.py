"""Schnute's curves through two reference sizes."""

import numpy as np
import pytensor.tensor as pt
import pytest

from bayesgrowth.growth.curves import through_two_points
from bayesgrowth.numerics.tensor import numpy_function


@pytest.mark.parametrize("grown", [(8, 3), (8, -2), (8, 8), (4, 9)])
@pytest.mark.parametrize("b", [1, 0, 0.4, -1.5])
def test_francis_curve_passes_through_its_references_and_steps_add_up(grown, b):
    size, time = pt.dvector(), pt.dscalar()
    increment = numpy_function([size, time], through_two_points(size, (35.0, 55.0), grown, b, time))
    start = np.array([35.0, 55.0])
    half = increment(start, 0.5)
    np.testing.assert_allclose(increment(start, 1), grown, rtol=1e-6)
    np.testing.assert_allclose(half + increment(start + half, 0.5), grown, rtol=1e-6)


@pytest.mark.parametrize("c", [1, 2.5, -1, 0])
def test_the_reference_sizes_reach_their_own_lambdas(c):
    mean = through_two_points(
        pt.as_tensor([80.0, 100, 130]), (80, 100), (6.0, 4.0), pt.as_tensor(float(c))
    )
    found = numpy_function([], mean)()
    np.testing.assert_allclose(found[:2], [6, 4], atol=1e-6)
    if c == 1:
        assert found[2] == pytest.approx(1)
    if c == 0:  # Gompertz growth is linear in log size
        slope = np.log(104 / 86) / np.log(100 / 80)
        assert 130 + found[2] == pytest.approx(86 * (130 / 80) ** slope, rel=1e-6)
