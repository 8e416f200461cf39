"""Dated series, such as the temperature of the sea."""

import numpy as np
import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags.series import read_series


def test_a_yearly_value_holds_for_its_year_and_a_missing_one_for_none():
    table = pd.DataFrame({"year": range(2000, 2005), "sst": [10, 12, -99, 16, 14]})
    series = read_series(table)["sst"]
    lower, upper = np.array([2000.5, 2001.5]), np.array([2002, 2003.25])
    assert series.integral(lower, upper) == pytest.approx([10 / 2 + 12, 12 / 2 + 16 / 4])
    assert series.covered(lower, upper) == pytest.approx([1.5, 0.75])


def test_a_date_may_not_repeat():
    with pytest.raises(InputError, match="Line 4 repeats a date"):
        read_series(pd.DataFrame({"year": [2000, 2001, 2001], "sst": [10, 12, 11]}))
