"""Cells, and how messages name them and their lines."""

from datetime import datetime, timedelta

import pandas as pd
import pytest

from bayesgrowth.tags.cells import FileLine, as_cell, distinct, on_lines


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("\ufeff K1\u00a0 a\n", "K1 a"),
        (900226000123456789, "900226000123456789"),
        (1.234, 1.234),
        (float("nan"), ""),
        (pd.NaT, ""),
        (datetime(2019, 2, 3, 23, 30), "2019-02-03"),
        (timedelta(hours=36), "1.50000000 days"),
    ],
)
def test_stored_values_as_cells(value, cell):
    assert as_cell(value) == cell


def test_names_that_repeat_or_are_taken_are_numbered():
    assert distinct(["L", "L", "sex"], taken=["sex"]) == ["L", "L (#2)", "sex (#2)"]


def test_lines_name_their_file_once_if_they_share_it():
    first, second, other = (FileLine(0, n, source=x) for n, x in [(2, "a"), (3, "a"), (2, "b")])
    assert on_lines([4]) == "line 4"
    assert on_lines([first, second]) == "lines 2, 3 of a"
    assert on_lines([first, other]) == "lines 2 of a, 2 of b"
