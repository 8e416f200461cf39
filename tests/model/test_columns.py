"""Columns that options name, and factors."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.model.columns import Factors, columns_named, labels_in

TAGS = bg.read_tags(
    pd.DataFrame(
        {
            "release_size": np.arange(30.0, 38),
            "recapture_size": np.arange(35.0, 43),
            "time_at_liberty": 1.0,
            "Zone": list("aaaabbcc"),
            "first": ["x:y", "x"] * 4,
            "second": ["z", "y:z"] * 4,
        }
    )
)


def test_a_column_is_found_in_any_case_or_the_nearest_is_suggested():
    assert columns_named(TAGS, "ZONE", "zone") == ("Zone",)
    with pytest.raises(bg.InputError, match="Did you mean 'Zone'"):
        columns_named(TAGS, "zones")


def test_two_groups_never_share_a_label():
    with pytest.raises(bg.InputError, match="same name"):
        labels_in(TAGS, "first", "second")


def test_a_matrix_has_the_mean_design_of_the_tags_or_that_of_one_level():
    factors = Factors.among(TAGS, ("zone",), ())
    np.testing.assert_array_equal(
        factors.design(TAGS), pd.get_dummies(list("aaaabbcc")).iloc[:, 1:]
    )
    np.testing.assert_allclose(factors.weights, [0.25, 0.25])
    np.testing.assert_array_equal(factors.at({"Zone": "c"}).weights, [0, 1])
