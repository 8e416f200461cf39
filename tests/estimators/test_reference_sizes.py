"""The sizes alpha and beta."""

import numpy as np
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.increments.francis_1988 import Francis
from bayesgrowth.estimators.reference_sizes import reference_sizes, with_reference_sizes
from support.examples import prawn_study

TAGS = prawn_study(100)


def test_only_a_size_that_is_not_given_comes_from_the_releases():
    alpha, beta = reference_sizes(with_reference_sizes(Francis(beta=70), TAGS))
    assert np.mean(TAGS.release_size < alpha) == pytest.approx(0.1, abs=0.02)
    assert beta == 70


def test_sizes_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="must be below beta"):
        with_reference_sizes(Francis(alpha=90), TAGS)
