"""Blocks of growth data from GMACS. Whole files are among the tests of `annual-moult`."""

import pytest

from bayesgrowth.errors import InputError
from support.tag_files import measured

MOULTS = "40 1 8 0.1\n50 2 9.5 0.1\n"
TAGS = "1 1 2 1 1 1 2001 7\n2 1 3 2 1 1 2002 4\n"


def test_single_moults(read_text):
    tags = read_text(f"# premoult sex increment cv\n2\n{MOULTS}", ".dat")
    assert (list(tags.recapture_size), list(tags.table["sex"])) == ([48, 59.5], ["M", "F"])
    assert list(tags.table.index) == [3, 4] and not tags.has_times


def test_tags_come_before_moults_unless_times_are_turned_off(read_text):
    both = f"2\n{MOULTS}2\n{TAGS}"
    assert measured(read_text(both, ".dat")) == [[1, 2, 1], [2, 3, 2]]
    assert list(read_text(both, ".dat", columns={"time_at_liberty": ""}).release_size) == [40, 50]


def test_a_wrong_number_of_rows_is_refused(read_text):
    with pytest.raises(InputError, match="6 good rows in a row, but the file says 7"):
        read_text(f"7\n{MOULTS * 3}", ".dat")
