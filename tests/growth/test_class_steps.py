"""Matrices on classes of equal width, against SciPy and NumPy."""

import numpy as np
import pytensor.tensor as pt
from scipy import stats

from bayesgrowth.growth.class_steps import class_of, gamma_exceeds
from bayesgrowth.numerics.tensor import numpy_function


def test_the_gamma_has_the_right_gradient():
    mean, cv, x = pt.dscalar(), pt.dscalar(), np.array([1.0, 3, 9])
    gradient = numpy_function([mean, cv], pt.grad(gamma_exceeds(x, mean, cv).sum(), [mean, cv]))

    def total(mean, cv):
        return stats.gamma.sf(x, cv**-2, scale=mean * cv**2).sum()

    point, steps = np.array([4, 0.6]), 1e-6 * np.eye(2)
    expected = [(total(*point + h) - total(*point - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(gradient(4, 0.6), expected, rtol=1e-5)


def test_a_class_is_closed_below_and_the_end_classes_take_any_size_beyond():
    sizes = np.array([1, 10, 19.9, 20, 30, 99])
    assert class_of(sizes, np.array([10, 20, 30, 40])).tolist() == [0, 0, 0, 1, 2, 2]
