"""Von Bertalanffy growth with process error, against the moments that it must have."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate

from bayesgrowth.growth.bertalanffy import OneVaries, Population, WithProcessError
from bayesgrowth.growth.variation import Gamma
from bayesgrowth.numerics.tensor import numpy_function


def test_process_error_adds_its_variance_and_leaves_the_mean():
    k, linf, cv, noise, size, time = map(pt.constant, np.array([[0.1, 50, 0.1, 0.8, 30, 5]]).T)
    steady = OneVaries(Population(k, Gamma(linf, cv)))
    grown = WithProcessError(steady, noise, k).increments(size, time)
    (mean,), (sd,) = numpy_function([], [grown.mean, grown.sd])()
    share = 1 - np.exp(-0.5)
    added = integrate.quad(lambda ago: (0.8 * np.exp(-0.1 * ago)) ** 2, 0, 5)[0]
    assert mean == pytest.approx(20 * share, rel=0.002)
    assert sd == pytest.approx(np.sqrt((5 * share) ** 2 + added), rel=0.01)
