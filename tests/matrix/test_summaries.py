"""Summaries of matrices."""

import numpy as np
import pytest

from bayesgrowth.matrix.summaries import matrix_error


def test_matrix_error_is_the_percentage_in_another_class():
    assert matrix_error(np.eye(2), np.array([[0.6, 0.4], [0, 1]])) == pytest.approx(20)
