"""Whole files: the small messy ones, and real data where it is at hand."""

from pathlib import Path

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags

MESSY = Path(__file__).parent / "messy"
REAL = Path(__file__).parents[3] / "shared" / "data"


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "excel-france.csv",
        "us-dates.txt",
        "days-free.csv",
        "one-row-per-capture.csv",
        "bad-rows.csv",
    ],
)
def test_messy_files_hold_the_same_animals(name):
    tags = read_tags(MESSY / name, time_unit="week")
    assert list(tags.release_size) == [31.2, 35.0, 28.7, 41.5, 33.3, 38.0]
    assert list(tags.recapture_size) == [36.8, 38.4, 40.1, 41.1, 35.9, 44.6]
    assert list(tags.time_at_liberty) == [6, 4, 14, 2, 3, 12]
    assert tags.source == name
    if name != "days-free.csv":
        assert "".join(tags.table["sex"]) == "FMFFMF"
        assert tags.table["release_date"].iloc[0] == "2019-02-03"


def test_bad_rows_are_listed_with_reasons():
    assert read_tags(MESSY / "bad-rows.csv").set_aside == (
        (4, "recapture_size is '-9999', a code for a missing value"),
        (7, "the recapture is before the release"),
        (8, "release_size is missing"),
    )


def test_unpaired_and_later_captures_are_accounted_for():
    tags = read_tags(MESSY / "one-row-per-capture.csv")
    assert [row.line for row in tags.set_aside] == [4, 6, 14, 17]
    assert tags.in_unit("day").later.loc[17].tolist() == [31.2, 43.0, pytest.approx(148), "K101"]
    assert any("The default fit adds 1 more" in notice for notice in tags.notices)
    first = read_tags(MESSY / "one-row-per-capture.csv", recaptures="first")
    assert any('recaptures="all"' in notice for notice in first.notices)


def test_ambiguous_dates_need_the_option():
    path = MESSY / "ambiguous-dates.csv"
    with pytest.raises(InputError, match=r"release_date.*`date_order="):
        read_tags(path)
    assert read_tags(path, date_order="dmy", time_unit="day").time_at_liberty[0] == 61
    assert read_tags(path, date_order="mdy", time_unit="day").time_at_liberty[0] == 61
    assert read_tags(path, date_order="mdy").table["release_date"].iloc[0] == "2019-01-02"


def test_a_missing_time_lists_the_columns():
    with pytest.raises(InputError, match=r"time_at_liberty.*'L1', 'L2'"):
        read_tags(MESSY / "no-time.csv")


@pytest.mark.skipif(not REAL.is_dir(), reason="other people's data is not kept in this repository")
@pytest.mark.parametrize(
    ("name", "animals", "release", "recapture", "unit", "first_time"),
    [
        ("bonito", 138, "L1", "L2", None, 0.19178),
        ("rig", 114, "L1", "L2", None, 1.91233),
        ("blackisland", 108, "l1", "l2", None, 1.02192),
        ("middleground", 350, "Lt", "RecapL", "year", 367 / 365.25),
        ("toothfish", 315, "Length1", "Length2", "year", 405 / 365.25),
    ],
)
def test_real_files_read_as_they_are(name, animals, release, recapture, unit, first_time):
    path = REAL / f"{name}.csv"
    frame = pd.read_csv(path)
    for tags in (read_tags(path), read_tags(frame)):
        assert (len(tags), tags.time_unit, tags.set_aside) == (animals, unit, ())
        assert list(tags.release_size) == list(frame[release])
        assert list(tags.recapture_size) == list(frame[recapture])
        assert tags.time_at_liberty[0] == pytest.approx(first_time, abs=1e-5)
        assert not any("disagrees" in notice for notice in tags.notices)
