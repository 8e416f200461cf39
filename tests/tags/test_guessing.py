"""Roles that are found from the cells."""

import pandas as pd
import pytest

from bayesgrowth.tags import read_tags
from support.tag_files import CAUGHT_AGAIN, PROGRAMMES, rounded, text


def test_whole_dates_of_something_else_do_not_displace_a_year_and_month():
    frame = pd.read_csv(PROGRAMMES / "fecha-beside-ano-mes.csv").assign(fecha="2023-01-20")
    assert read_tags(frame).columns["date"] == "año+mes"


def test_whole_dates_come_before_whole_years(read_text):
    rows = [(30 + n, 35 + n, 2019, 2020, "2019-12-20", "2020-02-18") for n in range(6)]
    tags = read_text(text("L1,L2,RelYear,RecYear,puesta,vuelta", rows), time_unit="day")
    assert ({*tags.time_at_liberty}, tags.warnings) == ({60}, [])


def test_old_and_new_tags_under_unknown_names():
    frame = pd.read_csv(PROGRAMMES / "new-and-previous-tag.csv")
    tags = read_tags(frame.set_axis(["Fecha", "LCC", "Puesta", "Traía"], axis=1))
    assert list(tags.increment) == [3] * 6


@pytest.mark.parametrize("name", ["Orig_Tag", "Replaces", "Recapture tag"])
def test_old_tags_beside_a_tag_are_found_and_a_mothers_are_not(read_text, name):
    first = [("2019-01-20", n, f"A{n}", "", "") for n in range(30, 60, 3)]
    again = [("2020-01-20", n + 4, f"B{n}", f"A{n}", "") for n in range(30, 48, 3)]
    young = [("2020-01-20", 9, f"C{n}", "", f"A{n}") for n in range(48, 60, 3)]
    tags = read_text(text(f"Date,Length,Tag,{name},Mother tag", first + again + young))
    assert list(tags.increment) == [4] * 6


@pytest.mark.parametrize(
    "header",
    [
        "Marca,F. marcado,LC marcado,F. recaptura,LC recaptura",
        "Disc,Out,Shell out,Back,Shell back",
        "Nummer,Uitzet,Lengte uit,Terugvangst,Lengte terug",
    ],
)
def test_names_that_look_like_those_of_other_roles(read_text, header):
    assert rounded(read_text(text(header, CAUGHT_AGAIN), time_unit="day"))[0] == [50, 54, 403]


def test_a_date_of_hatching_is_not_that_of_a_capture(read_text):
    rows = [
        (f"K{n}", f"2009-08-{n - 20}", f"202{y}-01-20", n + 5 * y)
        for n in range(33, 50, 2)
        for y in (0, 1)
    ]
    assert read_text(text("Animal,Hatched,Measured,Carapace", rows)).columns["date"] == "Measured"
