"""Bad rows, and animals caught more than once."""

import pandas as pd
import pytest

from bayesgrowth.tags import read_tags
from support.tag_files import GOOD, measured


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("31,,5,F,F", "L2 is missing"),
        ("31,#N/A,5,F,F", "L2 is missing"),
        ("31,>36,5,F,F", "not a number"),
        ("31,3.6 cm,5,F,F", "not a number"),
        ("31,1e999,5,F,F", "not a number"),
        ("0,36,5,F,F", "not above zero"),
        ("31,999,5,F,F", "a code"),
        ("31,36,9999,F,F", "a code"),
        ("31,36,-5,F,F", "before the release"),
        ("3.1,36,5,F,F", "another unit"),
        ("31,3.6,5,F,F", "another unit"),
        ("310,360,5,F,F", "another unit"),
        ("3.1,3.6,5,F,F", "another unit"),
    ],
)
def test_bad_rows_are_set_aside(read_text, row, reason):
    tags = read_text(GOOD + row)
    ((line, why),) = tags.set_aside
    assert (len(tags), line) == (6, 8)
    assert reason in why


@pytest.mark.parametrize(
    "row", ["31,25,5,F,F", "31,31,0,F,F", "10,45,300,U,M", "60,61,5,,", "31,36,5,female,M"]
)
def test_odd_but_possible_rows_are_kept(read_text, row):
    assert len(read_text(GOOD + row)) == 7


CAUGHT_TWICE = {
    "captures": "tag,date,length\nA,2019-01-31,38\nB,2019-01-05,40\na,2019-01-01,30\n"
    "A,2019-01-11,34\nB,2019-01-10,41\n",
    "chained dates": "tag,L1,L2,Date1,Date2\nA,34,38,2019-01-11,2019-01-31\n"
    "A,30,34,2019-01-01,2019-01-11\nB,40,41,2019-01-05,2019-01-10\n",
    "repeated dates": "tag,L1,L2,Date1,Date2\nA,30,38,2019-01-01,2019-01-31\n"
    "A,30,34,2019-01-01,2019-01-11\nB,40,41,2019-01-05,2019-01-10\n",
    "chained times": "tag,L1,L2,days\nA,34,38,20\nA,30,34,10\nB,40,41,5\n",
    "repeated times": "tag,L1,L2,days\nA,30,38,30\nA,30,34,10\nB,40,41,5\n",
}


def rows(frame):
    return sorted(
        frame[["tag", "release_size", "recapture_size", "time_at_liberty"]].values.tolist()
    )


@pytest.mark.parametrize("form", CAUGHT_TWICE)
def test_every_recapture_is_measured_from_the_first_release(read_text, form):
    first = read_text(CAUGHT_TWICE[form], time_unit="day")
    assert rows(first.table) == [["A", 30, 34, 10], ["B", 40, 41, 5]]
    assert rows(first.later) == [["A", 30, 38, 30]]
    assert first.set_aside == ((2, "it is a later recapture of its animal"),)

    every = read_text(CAUGHT_TWICE[form], time_unit="day", recaptures="all")
    assert rows(every.table) == [["A", 30, 34, 10], ["A", 30, 38, 30], ["B", 40, 41, 5]]
    assert (every.set_aside, len(every.later), every.table.index.is_unique) == ((), 0, True)
    if "release_date" in every.table:
        assert every.table.loc[2, "release_date"] == "2019-01-01"


def test_a_tag_on_two_animals_is_set_aside_unless_tags_are_turned_off(read_text):
    content = "id,L1,L2,dt\n1,30,34,10\n1,50,52,20\n"
    assert read_text(content).set_aside == ((3, "it has the tag of line 2, but another release"),)
    assert len(read_text(content, columns={"tag": ""})) == 2


@pytest.mark.parametrize(
    ("capture", "reason"),
    [
        ("A,2019-01-11,34,F,recapture", "same tag and time as line 3"),
        ("A,2019-01-01,30,F,release", "repeats line 2"),
        ("A,2018-01-21,36,F,recapture", "before the release"),
    ],
)
def test_bad_captures_are_set_aside(read_text, capture, reason):
    pair = "tag,date,length,sex,event\nA,2019-01-01,30,F,release\nA,2019-01-11,34,F,recapture\n"
    tags = read_text(pair + capture, time_unit="day", recaptures="all")
    assert rows(tags.table) == [["A", 30, 34, 10]]
    assert reason in dict(tags.set_aside)[4]


def test_a_tag_that_came_back_may_go_out_on_another_animal():
    releases = pd.DataFrame({"tag": 7, "date": ["2020-01-01", "2022-01-01"], "length": [60, 40]})
    recaptures = pd.DataFrame({"tag": 7, "date": ["2021-01-01", "2023-01-01"], "length": [66, 49]})
    tags = read_tags([releases, recaptures], time_unit="day")
    assert (measured(tags), tags.animal_count) == ([[60, 66, 366], [40, 49, 365]], 2)
