"""Files of releases and of aged animals, and the ages of tagged animals."""

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags.side_files import age_column, read_aged, read_releases


def test_releases_keep_their_dates_and_groups(tmp_path):
    path = tmp_path / "releases.csv"
    path.write_text("Date,CL (mm),Gender\n13/01/2020,60,female\n14/01/2020,70,m\n")
    table = read_releases(path).table[["release_size", "release_date", "sex"]]
    assert table.to_numpy().tolist() == [[60, "2020-01-13", "F"], [70, "2020-01-14", "M"]]
    path.write_text("CL,Length\n60,61\n")
    with pytest.raises(InputError, match=r"releases\.csv: Each of 'CL', 'Length' could be size"):
        read_releases(path)


def test_aged_animals_take_the_units_of_the_tags(read_text):
    like = read_text("L1 (mm),L2 (mm),years\n30,34,1")
    table = pd.DataFrame({"Age (months)": [6, -1, 24], "Length (cm)": [2, 3, 5]})
    aged = read_aged(table, "ages", like)
    assert aged.time_at_liberty == pytest.approx([0.5, 2])
    assert list(aged.recapture_size) == [20, 50] and "line 3" in aged.warnings[0]


def test_two_ages_show_their_unit(read_text):
    tags = read_text("L1,L2,years,release_age,recapture_age\n30,34,1,24,36\n31,39,2,,48")
    assert age_column(tags).at_recapture(tags) == pytest.approx([3, 4])
