"""Dates, decimal years and times."""

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.tag_files import MESSY


def test_ambiguous_dates_need_the_option():
    path = MESSY / "ambiguous-dates.csv"
    with pytest.raises(InputError, match=r"release_date.*`date_order="):
        read_tags(path)
    assert read_tags(path, date_order="dmy", time_unit="day").time_at_liberty[0] == 61
    assert read_tags(path, date_order="mdy", time_unit="day").time_at_liberty[0] == 61
    assert read_tags(path, date_order="mdy").table["release_date"].iloc[0] == "2019-01-02"


@pytest.mark.parametrize(
    "dates",
    [
        "2019-02-03T23:30:00+13:00;2019-03-17T01:00:00Z",
        "03FEB2019:00:00:00;17MAR2019:00:00:00",
        "Sunday, February 3rd, 2019;March 17, 2019 4:05 PM",
        "3 févr. 2019;17 mars 2019",
        "3-Feb-19;17-Mar-19",
        "03.02.19;17.03.19",
        "20190203;20190317",
        "03022019;17032019",
        "2019年2月3日;2019年3月17日",
        "43499;43541,75",
    ],
)
def test_spellings_of_dates(read_text, dates):
    tags = read_text(f"L1;L2;RelDate;RecDate\n31;36;{dates}\n")
    assert tags.table.loc[2].tolist()[2:] == [42 / 365.25, "2019-02-03", "2019-03-17"]
    assert tags.time_unit == "year"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("31,36,19/02/03,19/03/17", "day first or year first"),
        ("31,36,13/02/2019,17/03/2019\n31,36,02/13/2019,03/04/2019", "more than one order.*line 3"),
    ],
)
def test_dates_that_can_be_read_two_ways(read_text, rows, message):
    with pytest.raises(InputError, match=f"{message}.*`date_order="):
        read_text("L1,L2,Date1,Date2\n" + rows)


def test_the_header_may_state_the_date_order(read_text):
    tags = read_text("L1,L2,Date1 (mm/dd/yy),Date2 (mm/dd/yy)\n31,36,1/2/98,1/5/98\n")
    assert tags.table["recapture_date"].tolist() == ["1998-01-05"]


@pytest.mark.parametrize(
    "cell", ["31/02/2019", "Mar 2019", "00/01/1900", "9999-12-31", "0", "17/3"]
)
def test_impossible_and_partial_dates_are_set_aside(read_text, cell):
    tags = read_text(f"L1,L2,Date1,Date2\n31,36,3/2/2019,17/3/2019\n31,36,3/2/2019,{cell}\n")
    assert tags.set_aside == ((3, f"Date2 is '{cell}', which is not a date"),)


def test_dates_half_converted_by_a_spreadsheet_get_a_notice(read_text):
    tags = read_text("L1,L2,Date1,Date2\n31,36,2019-03-02,17/03/2019\n")
    assert any("swapped day and month" in notice for notice in tags.notices)


@pytest.mark.parametrize(
    ("content", "asked", "time", "unit"),
    [
        ("dt\n31,36,14", None, 14, None),
        ("dt\n31,36,14", "weeks", 14, "week"),
        ("days_free\n31,36,14", "week", 2, "week"),
        ("T1,T2\n31,36,1.25,1.75", None, 0.5, None),
        ("T1,T2\n31,36,1.25,1.75", "week", 0.5, "week"),
        ("T1,T2\n31,36,2019.25,2019.75", None, 0.5, "year"),
        ("T1,T2\n31,36,2019.25,2019.75", "month", 6, "month"),
        ("T1,T2\n31,36,2019-01-01,2019-01-15", "week", 2, "week"),
        (
            "RelDate,RelTime,RecDate,RecTime\n31,36,2019-01-01,9:00,2019-01-15,8:00",
            "day",
            14,
            "day",
        ),
    ],
)
def test_units_of_time(read_text, content, asked, time, unit):
    tags = read_text("L1,L2," + content, time_unit=asked)
    assert (list(tags.time_at_liberty), tags.time_unit) == ([time], unit)


def test_dates_that_disagree_with_a_time_column(read_text):
    content = (
        "L1,L2,Date1,Date2,days\n31,36,2019-01-01,2019-01-15,14\n31,36,2019-01-01,2019-01-21,50"
    )
    tags = read_text(content, time_unit="day")
    assert list(tags.time_at_liberty) == [14, 20]
    assert "disagrees with the dates in 1 of 2 rows (line 3)" in tags.notices[0]
    assert list(read_text(content, columns={"time_at_liberty": "days"}).time_at_liberty) == [14, 50]
