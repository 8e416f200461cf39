"""Dates in parts, and in the names of columns."""

import pytest

from support.tag_files import layout_example, measured, text


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("Day1,Month1,Year1,Day2,Month2,Year2", "20,11,2020,10,2,2021"),
        ("RELYR,RELMO,RELDAY,RECYR,RECMO,RECDAY", "20,11,20,21,2,10"),
        ("Year,Month,Day,Year,Month,Day", "2020,Nov,20,2021,February,10"),
        ("year_tagged,doy_tagged,year_recaptured,doy_recaptured", "2020,325,2021,41"),
        ("Tag date,Recap year,Recap month,Recap day", "2020-11-20,2021.0,2.0,10.0"),
    ],
)
def test_forms_of_split_dates(read_text, header, dates):
    assert measured(read_text(f"L1,L2,{header}\n40,43,{dates}", time_unit="day")) == [[40, 43, 82]]


@pytest.mark.parametrize("role", ["date", "time"])
def test_naming_the_years_does_not_lose_their_days(role):
    columns = {f"release_{role}": "RelYear", f"recapture_{role}": "RecYear"}
    assert list(layout_example("split-dates.csv", columns=columns).time_at_liberty) == [
        82,
        686,
        274,
        33,
        731,
    ]


def test_the_parts_of_a_date_can_be_named_and_are_checked(read_text):
    content = "tag,a,b,c,length\n1,2020,11,20,40\n1,2021,2,10,43\n1,2021,2,30,44"
    tags = read_text(content, columns={"date": "a+b+c"}, time_unit="day")
    assert (measured(tags), [row.line for row in tags.set_aside]) == ([[40, 43, 82]], [4])
    tags = read_text("tag,year,month,length\n1,2020,11,40\n1,2021,2,43", time_unit="day")
    assert measured(tags) == [[40, 43, 92]] and "15th" in tags.notices[0]


def test_a_time_at_liberty_beside_split_dates_keeps_its_unit(read_text):
    tags = read_text("L1,L2,days,y1,m1,d1,y2,m2,d2\n40,43,82,2020,11,20,2021,2,10")
    assert (measured(tags), tags.time_unit) == ([[40, 43, 82]], "day")


@pytest.mark.parametrize(
    ("names", "parts", "columns"),
    [
        ("Year,Month,Date", ["2020,11,20", "2021,2,10"], {}),
        ("CapYear,CapMonth,CapDay", ["2020,11,20", "2021,2,10"], {}),
        ("Year,Day", ["2020,325", "2021,41"], {"date": "Year+Day"}),
        ("Year,Month,Date", ["2020,11,2020-11-20", "2021,2,2021-02-10"], {}),
    ],
)
def test_more_split_dates(read_text, names, parts, columns):
    content = f"Tag,Length,{names}\n1,40,{parts[0]}\n1.0,43,{parts[1]}"
    assert measured(read_text(content, time_unit="day", columns=columns)) == [[40, 43, 82]]


@pytest.mark.parametrize(
    ("names", "months"),
    [
        ("2019,2020,2021", 12),
        ("X2019,X2020,X2021", 12),
        ("Nov,Feb,May", 3),
        ("Length_Mar,Length_June,Length_Sept", 3),
        ("Nov-19,Feb-20,May-20", 3),
        ("2019-11,2020-02,2020-05", 3),
        ("Month 0,Month 3,Month 6", 3),
        ("enero,marzo,mayo", 2),
    ],
)
@pytest.mark.parametrize("first", ["Tag", "Coquille"])
def test_sizes_under_bare_years_or_months(read_text, first, names, months):
    rows = [(f"A{n}", n, n + 4, n + 7) for n in range(30, 36)]
    tags = read_text(f"Growth trial,,,\n{text(f'{first},{names}', rows)}", time_unit="month")
    assert (list(tags.increment), len(tags.later), tags.warnings) == ([4] * 6, 6, [])
    assert tags.time_at_liberty == pytest.approx([months] * 6, abs=0.05)
