"""An estimator's own size classes."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.estimators.classes.size_classes import SizeClasses, edges_for

CLASSES = SizeClasses((60, 70, 80, 90))
SIZES = {"release_size": [65.0, 75, 85], "recapture_size": [85.0, 65, 85]}
TAGS = bg.Tags(pd.DataFrame(SIZES | {"time_at_liberty": 1.0}))


def test_an_animal_that_shrank_stays_in_its_class():
    np.testing.assert_array_equal(CLASSES.moves(TAGS), [[0, 1, 2], [2, 1, 2]])


def test_midpoints_are_given_their_classes():
    assert edges_for(TAGS) == (60, 70, 80, 90)


@pytest.mark.parametrize(
    ("edges", "doubts"), [([60, 80, 90], 0), ([60, 75, 90], 1), ([60, 80, 100], 1)]
)
def test_a_matrix_is_doubted_unless_it_joins_whole_classes(edges, doubts):
    assert len(CLASSES.cautions(np.array(edges))) == doubts
